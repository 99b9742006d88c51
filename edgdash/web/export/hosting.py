"""The downloads of a hosting run."""

from collections.abc import Callable
from urllib.parse import quote

from dash import Dash, html
from dash.development.base_component import Component
from flask import Response

from edgdash.report.export import spreadsheets
from edgdash.report.hosting_wording import all_tables
from edgdash.runs import documents
from edgdash.runs.store import RunStore
from edgdash.study.hosting import Hosting
from edgdash.study.study import Study
from edgdash.web.export.routes import KINDS, PRIVATE

FILES: dict[str, tuple[str, Callable[[Study, Hosting], str | bytes]]] = {
    "excel": ("Excel", lambda study, found: spreadsheets.workbook(all_tables(study, found))),
    "csv": ("CSV", lambda study, found: spreadsheets.csv_of(all_tables(study, found))),
    "json": ("JSON", lambda _, found: found.model_dump_json()),
}


def hosting_links(run_id: str) -> Component:
    links = [
        html.Li(
            html.A(label, href=f"./export/{quote(run_id, safe='')}/hosting/{kind}", download="")
        )
        for kind, (label, _) in FILES.items()
    ]
    return html.Details([html.Summary("Export"), html.Ul(links)], className="export")


def register(app: Dash, store: RunStore) -> None:
    @app.server.get(f"{app.config.routes_pathname_prefix}export/<run_id>/hosting/<kind>")
    def export_hosting(run_id: str, kind: str) -> Response:
        run = store.get(run_id)
        found = documents.load_hosting(store, run) if run else None
        if not (run and found and kind in FILES):
            words = f"There is no such export; a hosting run's are {', '.join(FILES)}.\n"
            return Response(words, 404, PRIVATE, mimetype="text/plain")
        save_as = f'attachment; filename="hosting-{run.id[:6]}{KINDS[kind].suffix}"'
        headers = PRIVATE | {"Content-Disposition": save_as}
        body = FILES[kind][1](run.study, found)
        return Response(body, 200, headers, mimetype=KINDS[kind].media_type)
