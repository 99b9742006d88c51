"""The upload control that turns a JSON export into a new run."""

from typing import Any

from dash import Dash, Input, Output, dcc, html, no_update
from dash.development.base_component import Component
from dash.exceptions import PreventUpdate

from edgdash.errors import EdgdashError
from edgdash.formats.cases import write_case
from edgdash.formats.network_file import read_network
from edgdash.network.layout import laid_out
from edgdash.report.export import run_file
from edgdash.runs.store import RunStore
from edgdash.web import uploads, widgets


def import_box() -> Component:
    # Not a button: the file input that lies over it takes the focus and the keys.
    picker = uploads.picker("import-file", html.Span("Import a run (JSON)"), "import-error")
    return html.Div(
        [picker, html.Div(id="import-error"), dcc.Location("import-link")], className="import"
    )


def import_run(store: RunStore, data: bytes) -> str:
    """Queue the file's study as a new run, and give its id."""
    found = run_file.read(data)
    study = found.study
    if not isinstance(study.case, str):
        # A network inside a run gets no more trust than one in a file of its own.
        network = laid_out(read_network(write_case(study.case).encode(), "imported.json"))
        study = study.replace(case=network)
        store.networks.add(network)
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
        prevent_initial_call=True,
    )
    def upload(contents: Any) -> tuple[Any, Any, None]:
        if contents is None:
            raise PreventUpdate
        try:
            return f"./?run={import_run(store, uploads.received(contents))}", None, None
        except EdgdashError as error:
            return no_update, widgets.notice(f"Nothing was imported. {error}", "alarm"), None
