"""The list of downloads for one plan."""

from urllib.parse import quote

from dash import html
from dash.development.base_component import Component

LINKS = {
    "report": ("Report", "HTML, to read or print"),
    "excel": ("Excel", "A sheet for each table"),
    "csv": ("CSV", "A row for each figure"),
    "json": ("JSON", "Imports again"),
    "matpower": ("MATPOWER", "Solved network"),
    "pandapower": ("pandapower", "Solved network"),
}
YEAR_LINKS = LINKS | {
    "matpower": ("MATPOWER", "Solved peak hour"),
    "pandapower": ("pandapower", "Solved peak hour"),
    "hourly": ("Hourly results", "CSV, a row for each hour"),
}


def export_links(run_id: str, front_index: int | None = None, is_year: bool = False) -> Component:
    query = "" if front_index is None else f"?plan={front_index}"
    links = [
        html.A(
            [label, " ", html.Small(use)],
            href=f"./export/{quote(run_id, safe='')}/{kind}{query}",
            download="",
        )
        for kind, (label, use) in (YEAR_LINKS if is_year else LINKS).items()
    ]
    listed = html.Ul([html.Li(link) for link in links])
    return html.Details([html.Summary("Export"), listed], className="export")
