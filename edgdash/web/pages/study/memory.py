"""What the browser's tab remembers: the study, its earlier drafts, and the plans to compare with.

The work is done in assets/study.js, so that none of it waits for the server.
"""

import json
from typing import Any

from dash import ClientsideFunction, Dash, Input, Output, State, dcc, html
from dash.development.base_component import Component

from edgdash.web.shared.draft import CONTROLS, Draft

RECALLED = ("edits", "run-id", "run-state", "picked")


def stores() -> list[Component]:
    return [dcc.Store("wanted"), dcc.Store("pinned"), dcc.Store("wanted-outage")]


def _setter(label: Any, store_id: str, data: Any, **more: Any) -> Component:
    sets: dict[str, Any] = {"data-store": store_id, "data-value": json.dumps(data)}
    return html.Button(label, **sets, **more)


def study_button(label: Any, draft: Draft, run: bool, stops: str = "", **more: Any) -> Component:
    """Puts this draft into the controls. It can also run it, and stop another run for that."""
    return _setter(label, "wanted", {"draft": draft, "run": run, "stops": stops}, **more)


def pin_button(label: str, plan: dict[str, Any] | None) -> Component:
    return _setter(label, "pinned", plan, className="link")


def outage_button(label: str, outage: str, tip: str) -> Component:
    """Opens the N-1 tab on this outage."""
    goes_to: dict[str, Any] = {"data-goes-to": ".screen-board", "title": tip}
    return _setter(label, "wanted-outage", {"outage": outage}, className="link binding", **goes_to)


def undo_buttons() -> Component:
    names = {"undo": "Undo", "redo": "Redo"}
    return html.Div(
        [
            html.Button(text, id=name, className="quiet", disabled=True)
            for name, text in names.items()
        ]
    )


def register(app: Dash) -> None:
    app.clientside_callback(
        ClientsideFunction("study", "recall"),
        [Output(name, "value", allow_duplicate=True) for name in CONTROLS],
        [Output(name, "data", allow_duplicate=True) for name in RECALLED],
        Output("pinned", "data"),  # no duplicate, so that `shown` waits for the recall
        Input("wanted", "data"),
        Input("undo", "n_clicks"),
        Input("redo", "n_clicks"),
        State("case", "options"),
        prevent_initial_call="initial_duplicate",
    )
    app.clientside_callback(
        ClientsideFunction("study", "shown"),
        Output("shown", "data"),
        Output("undo", "disabled"),
        Output("redo", "disabled"),
        [Input(name, "data") for name in ("run-state", "draft", "picked", "pinned")],
        State("edits", "data"),
    )
    app.clientside_callback(
        ClientsideFunction("study", "painted"), Input("painted", "data"), prevent_initial_call=True
    )
