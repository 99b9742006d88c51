"""The upload control that turns a JSON export into a new run."""

from dash import dcc, html
from dash.development.base_component import Component


def import_box() -> Component:
    picker = dcc.Upload(html.Button("Import a run (JSON)"), id="import-file")
    return html.Div(
        [picker, html.Div(id="import-error"), dcc.Store("import-link")], className="import"
    )
