"""The kinds of export, and the route that sends them."""

from collections.abc import Callable
from typing import NamedTuple

from dash import Dash
from flask import Response, request

from edgdash.errors import InputError
from edgdash.report.export import hourly, networks, run_file, spreadsheets
from edgdash.report.export.subject import Subject
from edgdash.runs.store import RunStore
from edgdash.web.export import report
from edgdash.web.export.subject import load_subject

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
PRIVATE = {"X-Content-Type-Options": "nosniff", "Cache-Control": "no-store"}


class Kind(NamedTuple):
    suffix: str
    media_type: str
    write: Callable[[Subject], str | bytes]


KINDS = {
    "report": Kind(".html", "text/html", report.write),
    "excel": Kind(".xlsx", XLSX, spreadsheets.write_excel),
    "csv": Kind(".csv", "text/csv", spreadsheets.write_csv),
    "json": Kind(".json", "application/json", run_file.write),
    "matpower": Kind(".m", "text/plain", networks.matpower),
    "pandapower": Kind("_pandapower.json", "application/json", networks.pandapower),
}
YEAR_KINDS = KINDS | {
    "hourly": Kind("_hourly.csv", "text/csv", lambda of: hourly.hourly_csv(of.study, of.plan))
}


def _not_found(message: str) -> Response:
    return Response(f"{message}\n", 404, PRIVATE, mimetype="text/plain")


def register(app: Dash, store: RunStore) -> None:
    @app.server.get(f"{app.config.routes_pathname_prefix}export/<run_id>/<kind_name>")
    def export(run_id: str, kind_name: str) -> Response:
        if (kind := YEAR_KINDS.get(kind_name)) is None:
            return _not_found(f"There is no such export; choose one of {', '.join(YEAR_KINDS)}.")
        try:
            subject = load_subject(store, run_id, request.args.get("plan"))
            body = kind.write(subject)
        except InputError as error:
            return _not_found(str(error))
        save_as = f'attachment; filename="{subject.file_stem}{kind.suffix}"'
        headers = PRIVATE | {"Content-Disposition": save_as}
        return Response(body, 200, headers, mimetype=kind.media_type)
