"""The route that sends a class's results as a spreadsheet."""

import re

from dash import Dash
from flask import Response, request

from edgdash.errors import EdgdashError
from edgdash.report import class_results
from edgdash.runs.store import RunStore
from edgdash.web.export.routes import PRIVATE, XLSX
from edgdash.web.pages.training import results

KINDS = {"csv": ("text/csv", class_results.write_csv), "xlsx": (XLSX, class_results.write_excel)}


def register(app: Dash, store: RunStore) -> None:
    @app.server.get(f"{app.config.routes_pathname_prefix}results.<any(csv, xlsx):suffix>")
    def class_export(suffix: str) -> Response:
        try:
            found = results.load(store, request.args.get("exercise"))
        except EdgdashError as error:
            return Response(f"{error}\n", 404, PRIVATE, mimetype="text/plain")
        words = re.findall("[a-z0-9]+", found.practice.exercise.title.lower())
        stem = "-".join(["results", *words])[:60]
        save_as = {"Content-Disposition": f'attachment; filename="{stem}.{suffix}"'}
        media_type, write = KINDS[suffix]
        return Response(write(found), 200, PRIVATE | save_as, mimetype=media_type)
