"""The list of downloads for one plan."""

from dash import html
from dash.development.base_component import Component


def export_links(run_id: str, front_index: int | None = None) -> Component:
    return html.Div()
