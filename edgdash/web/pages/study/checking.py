"""Starts, stops and follows a check of the plan that the page shows.

The store `<kind>-state` changes whenever the check has something new to draw.
"""

from typing import Any

from dash import Dash, Input, Output, State, ctx, dcc, html, no_update, set_props
from dash.development.base_component import Component

from edgdash.errors import StoreError
from edgdash.runs import checks
from edgdash.runs.checks import Kind
from edgdash.runs.queue import QueueFullError
from edgdash.runs.store import Run, RunStore
from edgdash.web import widgets
from edgdash.web.pages.study.view import View, load_view
from edgdash.web.shared import run_status


def controls(kind: Kind, label: str) -> Component:
    parts = [
        html.Button(label, id=f"{kind}-start", className="primary"),
        html.Button("Stop", id=f"{kind}-stop", hidden=True),
        html.Div(id=f"{kind}-status", className="status", role="status"),
        dcc.Store(f"{kind}-state"),
        dcc.Interval(f"{kind}-poll", run_status.POLL_MS, n_intervals=0, max_intervals=0),
    ]
    return html.Div(parts, className="buttons")


def found(store: RunStore, view: View, kind: Kind) -> Run | None:
    return checks.find(store, view.run, kind, view.front_index) if view.run else None


def _status(check: Run | None) -> list[Any]:
    if check is None or check.status == "finished":
        return []
    broken = check.status in ("failed", "interrupted")
    return [*run_status.status(check), widgets.notice(check.reason, "alarm") if broken else None]


def register(app: Dash, store: RunStore, kind: Kind) -> None:
    @app.callback(
        Output(f"{kind}-status", "children"),
        Output(f"{kind}-start", "disabled"),
        Output(f"{kind}-stop", "hidden"),
        Output(f"{kind}-poll", "max_intervals"),
        Input(f"{kind}-start", "n_clicks"),
        Input(f"{kind}-stop", "n_clicks"),
        Input(f"{kind}-poll", "n_intervals"),
        Input("drawn", "data"),
        State("shown", "data"),
        State(f"{kind}-state", "data"),
    )
    def follow(
        starts: int, stops: int, polls: int, _: Any, shown: Any, known: Any
    ) -> tuple[Any, ...]:
        pressed = ctx.triggered_prop_ids.values()
        try:
            view = load_view(store, shown)
            if view.run and starts and f"{kind}-start" in pressed:
                check_id = checks.submit(store, view.run, kind, view.front_index)
                set_props("launch", {"data": check_id})
            check = found(store, view, kind)
            if check and stops and f"{kind}-stop" in pressed:
                store.cancel(check.id)
        except StoreError as error:
            if f"{kind}-poll" in pressed:
                return run_status.unknown_status(error), no_update, no_update, polls + 1
            return widgets.notice(str(error), "alarm"), no_update, no_update, no_update
        except QueueFullError as error:
            return widgets.notice(str(error), "alarm"), False, True, 0
        state = {"id": check.id, "revision": check.revision, "live": check.live} if check else {}
        if state != known:
            set_props(f"{kind}-state", {"data": state})
        live = check is not None and check.live
        return _status(check), live, not live, polls + 1 if check and not check.settled else 0
