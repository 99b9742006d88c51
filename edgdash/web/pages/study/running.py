"""Run, Cancel and the progress display. The page only ever shows what the store says."""

import secrets
from typing import Any

from dash import (
    ClientsideFunction,
    Dash,
    Input,
    Output,
    State,
    ctx,
    dcc,
    html,
    no_update,
    set_props,
)
from dash.development.base_component import Component

from edgdash.errors import EdgdashError, StoreError
from edgdash.runs import documents
from edgdash.runs.keys import content_key
from edgdash.runs.store import Run, RunStore
from edgdash.study.plan import Step
from edgdash.web import widgets
from edgdash.web.figures.convergence import convergence_figure
from edgdash.web.figures.style import palette
from edgdash.web.pages.study import help_lines
from edgdash.web.shared.draft import check
from edgdash.web.shared.run_status import POLL_MS, look_up, status, unknown_status

POLL_FOR_PLAN_MS = 80
POLL_IN_QUEUE_MS = 1000  # the server is busy enough


def _state(run: Run | None) -> dict[str, Any]:
    """Changes only when there is something new to draw."""
    return (
        {"id": run.id, "revision": run.revision, "status": run.status if not run.live else "live"}
        if run
        else {}
    )


def stores(run: Run | None) -> list[Component]:
    return [
        dcc.Store("run-id", data=run.id if run else None),
        dcc.Store("run-state", data=_state(run)),
        dcc.Store("steps"),
        dcc.Interval("poll", POLL_MS, n_intervals=0, max_intervals=0),
    ]


def status_bar() -> Component:
    parts = [html.Div(id="status", className="status"), html.Span(id="verdict")]
    said = html.Div(parts, className="status", role="status")
    actions = html.Div(id="actions", className="actions")
    return html.Div([said, actions, help_lines.switch()], className="status-bar")


def _poll_ms(run: Run | None) -> int:
    if run and run.status == "running":
        return POLL_MS if run.revision else POLL_FOR_PLAN_MS
    return POLL_IN_QUEUE_MS if run and (run.place or 0) > 1 else POLL_MS


def register(app: Dash, store: RunStore) -> None:
    @app.callback(
        Output("run-id", "data"),
        Output("run-error", "children"),
        Input("order", "data"),
        prevent_initial_call=True,
    )
    def submit(order: dict[str, Any]) -> tuple[Any, Any]:
        try:
            checked = check(store, order["draft"])
            if checked.problems:
                return no_update, widgets.notice("Fix the inputs marked in red first.", "alarm")
            if order.get("stops"):
                store.cancel(str(order["stops"]))
            # The browser repeats a request whose answer was lost; that is still one run.
            run_id = content_key(str(order.get("token") or secrets.token_hex()))[:16]
            return run_id if store.get(run_id) else store.submit(checked.study, own_id=run_id), None
        except EdgdashError as error:
            return no_update, widgets.notice(str(error), "alarm")

    app.clientside_callback(
        ClientsideFunction("edgdash", "showRun"), Output("launch", "data"), Input("run-id", "data")
    )

    @app.callback(
        Output("status", "children"),
        Output("run", "disabled"),
        Output("run", "children"),
        Output("cancel", "disabled"),
        Output("poll", "max_intervals"),
        Output("poll", "interval"),
        Input("run-id", "data"),
        Input("poll", "n_intervals"),
        Input("cancel", "n_clicks"),
        State("run-state", "data"),
        State("steps", "data"),
    )
    def follow(run_id: str | None, polls: int, _: int, drawn: Any, steps: Any) -> tuple[Any, ...]:
        try:  # Dash merges a click with a poll that is still waiting, and names the poll first
            run = look_up(store, run_id, cancel="cancel.n_clicks" in ctx.triggered_prop_ids)
        except StoreError as error:
            return unknown_status(error), no_update, no_update, no_update, polls + 1, POLL_MS
        live = run is not None and run.live
        # Not outputs, or Dash would hold back the figures whenever a poll is on its way.
        if (state := _state(run)) != drawn:
            set_props("run-state", {"data": state})
        so_far = [run_id, len(run.progress.get("history", [])) if run else 0]
        if so_far != steps:
            set_props("steps", {"data": so_far})
        # One poll at a time, or a slow server is never heard; so each must ask for the next.
        label = "Run again" if run and run.status in ("interrupted", "cancelled") else "Run"
        return (
            status(run),
            live,
            label,
            not live,
            polls + 1 if run and not run.settled else 0,
            _poll_ms(run),
        )

    @app.callback(
        Output("convergence", "figure"),
        Input("steps", "data"),
        Input("drawn", "data"),
        Input("theme", "data"),
        State("run-id", "data"),
    )
    def draw_convergence(_: Any, __: Any, theme: str, run_id: str | None) -> Any:
        run = store.get(run_id) if run_id else None
        plan = documents.load_plan(store, run) if run else None
        steps = run.progress.get("history", []) if run else []
        history = plan.history if plan else [Step(**step) for step in steps]
        return convergence_figure(history, palette(theme))
