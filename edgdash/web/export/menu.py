"""The list of downloads for one plan."""

from urllib.parse import quote

from dash import html
from dash.development.base_component import Component

from edgdash.web.export.routes import KINDS


def export_links(run_id: str, front_index: int | None = None) -> Component:
    query = "" if front_index is None else f"?plan={front_index}"
    links = [
        html.A(
            [kind.label, " ", html.Small(kind.use)],
            href=f"./export/{quote(run_id, safe='')}/{name}{query}",
            download="",
        )
        for name, kind in KINDS.items()
    ]
    listed = html.Ul([html.Li(link) for link in links])
    return html.Details([html.Summary("Export"), listed], className="export")
