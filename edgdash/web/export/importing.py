"""The upload control that turns a JSON export into a new run."""

from collections.abc import Callable
from functools import partial
from typing import Any

from dash import Dash, Input, Output, dcc, html, no_update
from dash.development.base_component import Component
from dash.exceptions import PreventUpdate

from edgdash.errors import EdgdashError
from edgdash.report.export import run_file
from edgdash.runs.store import RunStore
from edgdash.web import uploads, widgets


def import_box() -> Component:
    # Not a button: the file input that lies over it takes the focus and the keys.
    picker = uploads.picker("import-file", html.Span("Import a run (JSON)"), "import-error")
    said = uploads.busy_note("import-busy"), html.Div(id="import-error")
    return html.Div([picker, *said, dcc.Location("import-link")], className="import")


def import_run(
    store: RunStore,
    data: bytes,
    read: Callable[[bytes], run_file.RunFile] = run_file.read_to_import,
) -> str:
    """Queue the file's study as a new run, and give its id."""
    found = read(data)
    study = found.study
    if not isinstance(study.case, str):
        store.networks.add(study.case)
    options: dict[str, Any] = {}
    if found.front_index is not None:
        options["front_index"] = found.front_index
    run_id = store.submit(study, **options)
    store.annotate(run_id, name=found.name, notes=found.notes)
    return run_id


def register(app: Dash, store: RunStore) -> None:
    @app.callback(
        Output("import-link", "href"),
        Output("import-error", "children"),
        Output("import-file", "contents"),  # emptied, so that the same file can be chosen again
        Input("import-file", "contents"),
        running=uploads.showing("import-busy"),
        prevent_initial_call=True,
    )
    def upload(contents: Any) -> tuple[Any, Any, None]:
        if contents is None:
            raise PreventUpdate
        try:
            read = partial(uploads.read_apart, run_file.read_to_import)
            return f"./?run={import_run(store, uploads.received(contents), read)}", None, None
        except EdgdashError as error:
            return no_update, widgets.notice(f"Nothing was imported. {error}", "alarm"), None
