"""An exercise's link in full. Only the browser knows the address that a proxy gives the server."""

from dash import ClientsideFunction, Dash, Input, Output, dcc, html
from dash.development.base_component import Component

from edgdash.web.pages.training import sources


def link(name: str) -> Component:
    relative = dcc.Store("share-address", data=sources.address("training", {"exercise": name}))
    return html.Div([relative, html.Div(id="share-link")])


def copy_button() -> list[Component]:
    return [
        html.Button("Copy link", id="share-copy", className="primary"),
        html.Span(id="share-copied", className="hint", role="status"),
    ]


def register(app: Dash) -> None:
    app.clientside_callback(
        ClientsideFunction("training", "wholeLink"),
        Output("share-link", "children"),
        Input("share-address", "data"),
    )
    app.clientside_callback(
        ClientsideFunction("training", "copyLink"),
        Output("share-copied", "children"),
        Input("share-copy", "n_clicks"),
        prevent_initial_call=True,
    )
