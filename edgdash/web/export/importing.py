"""The upload control that turns a JSON export into a new run."""

import base64
from typing import Any

from dash import Dash, Input, Output, dcc, html, no_update
from dash.development.base_component import Component
from dash.exceptions import PreventUpdate

from edgdash.errors import EdgdashError, InputError
from edgdash.runs.store import RunStore
from edgdash.web import widgets
from edgdash.web.export import run_file


def import_box() -> Component:
    # Not a button: the file input that lies over it takes the focus and the keys.
    picker = dcc.Upload(html.Span("Import a run (JSON)"), id="import-file")
    return html.Div(
        [picker, html.Div(id="import-error"), dcc.Location("import-link")], className="import"
    )


def import_run(store: RunStore, data: bytes) -> str:
    """Queue the file's study as a new run, and give its id."""
    found = run_file.read(data)
    if not isinstance(found.study.case, str):
        raise InputError(
            "This file brings a network of its own, and the page shows only the bundled systems; "
            "solve its study with edgdash's Python API."
        )
    options: dict[str, Any] = {}
    if found.front_index is not None:
        options["front_index"] = found.front_index
    run_id = store.submit(found.study, **options)
    store.annotate(run_id, name=found.name, notes=found.notes)
    return run_id


def _uploaded(contents: Any) -> bytes:
    try:
        return base64.b64decode(str(contents).partition("base64,")[2], validate=True)
    except ValueError:
        raise InputError("The upload arrived damaged; choose the file again.") from None


def register(app: Dash, store: RunStore) -> None:
    @app.callback(
        Output("import-link", "href"),
        Output("import-error", "children"),
        Output("import-file", "contents"),  # emptied, so that the same file can be chosen again
        Input("import-file", "contents"),
        prevent_initial_call=True,
    )
    def upload(contents: Any) -> tuple[Any, Any, None]:
        if contents is None:
            raise PreventUpdate
        try:
            return f"./?run={import_run(store, _uploaded(contents))}", None, None
        except EdgdashError as error:
            return no_update, widgets.notice(f"Nothing was imported. {error}", "alarm"), None
