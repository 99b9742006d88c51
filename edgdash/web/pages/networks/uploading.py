"""Reads an uploaded file, and reads it again with the user's corrections.

The file waits in the browser meanwhile, so the server keeps nothing that it could not read.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from dash import ALL, Dash, Input, Output, State, ctx, dcc, no_update
from dash.development.base_component import Component
from dash.exceptions import PreventUpdate

from edgdash.errors import EdgdashError, InputError
from edgdash.formats.feeder.template import TEMPLATE_CSV
from edgdash.formats.network_file import read_laid_out
from edgdash.formats.reading import FileOptions, UnclearFileError, Understanding
from edgdash.quantities import count
from edgdash.runs.store import RunStore
from edgdash.web import uploads, widgets
from edgdash.web.pages.networks import corrections

LONGEST_FILENAME = 200


class UploadOutcome(NamedTuple):
    key: Any
    said: Component | None
    form: Any
    waiting: Any  # what reading the file again needs


def read_upload(
    store: RunStore, upload: Mapping[str, Any], given: Mapping[str, Any]
) -> UploadOutcome:
    """A new reading takes the place of the one that this upload stored before."""
    filename = str(upload["filename"])[-LONGEST_FILENAME:]
    key, said, own_key = None, None, upload.get("own_key")
    try:
        options = FileOptions(**given)
    except InputError as error:  # the form stays as it was typed
        return UploadOutcome(no_update, widgets.notice(str(error), "alarm"), no_update, no_update)
    try:
        data = uploads.received(upload["contents"])
        network, understanding = uploads.read_apart(read_laid_out, data, filename, options)
        listed = {entry.key for entry in store.networks.listed()}
        key = store.networks.add(network, filename)
        if key != own_key:
            if own_key:
                store.networks.remove(str(own_key))
            own_key = None if key in listed else key
    except EdgdashError as error:
        said = _refusal(filename, error)
        if isinstance(error, UnclearFileError):
            understanding = error.understanding
        elif given:
            return UploadOutcome(None, said, no_update, no_update)
        else:
            understanding = Understanding()
    waiting = {
        **upload,
        "own_key": own_key,
        "options": options.given(),
        "shown": {column.place: column.meaning for column in understanding.columns},
        "proposals": [proposal.options.given() for proposal in understanding.proposals],
    }
    form = corrections.form(understanding, options)
    return UploadOutcome(key, said, form, waiting if understanding.options else None)


def _refusal(filename: str, error: EdgdashError) -> Component:
    faults = [p.message for p in error.problems] if isinstance(error, InputError) else [str(error)]
    heading = f"{filename} was not stored: {count(len(faults), 'error')}"
    if isinstance(error, UnclearFileError):
        heading = f"{filename} is not stored yet: {count(len(faults), 'point')} to settle"
    return widgets.notice(widgets.bullets(heading, faults), "alarm")


def _outputs(**how: Any) -> list[Output]:
    return [
        Output("network-key", "data", **how),
        Output("network-said", "children", **how),
        Output("network-understood", "children", **how),
        Output("network-waiting", "data", **how),
    ]


def register(app: Dash, store: RunStore) -> None:
    busy = uploads.showing("network-busy")

    @app.callback(
        *_outputs(),
        Output("network-file", "contents"),  # emptied, so that the same file can be chosen again
        Input("network-file", "contents"),
        State("network-file", "filename"),
        running=busy,
        prevent_initial_call=True,
    )
    def upload(contents: Any, filename: Any) -> tuple[Any, ...]:
        if contents is None:
            raise PreventUpdate
        return *read_upload(store, {"contents": contents, "filename": filename}, {}), None

    @app.callback(
        *_outputs(allow_duplicate=True),
        Input({"read-again": ALL}, "n_clicks"),
        State({"file-option": ALL}, "value"),
        State({"file-column": ALL}, "value"),
        State("network-waiting", "data"),
        running=busy,
        prevent_initial_call=True,
    )
    def read_again(_clicks: Any, _options: Any, _columns: Any, waiting: Any) -> tuple[Any, ...]:
        if not waiting or len(ctx.triggered) != 1 or not ctx.triggered[0]["value"]:
            raise PreventUpdate  # buttons also report when they are drawn
        typed, picked = (
            {state["id"][kind]: state.get("value") for state in states}
            for kind, states in zip(("file-option", "file-column"), ctx.states_list, strict=False)
        )
        given = corrections.corrected(waiting["options"], waiting["shown"], typed, picked)
        if (proposal := ctx.triggered_id["read-again"]) >= 0:
            given |= waiting["proposals"][proposal]
        return tuple(read_upload(store, waiting, given))

    @app.callback(
        Output("template-file", "data", allow_duplicate=True),
        Input("get-feeder-template", "n_clicks"),
        prevent_initial_call=True,
    )
    def download_template(clicks: int | None) -> Any:
        if not clicks:
            raise PreventUpdate
        return dcc.send_string(TEMPLATE_CSV, "feeder.csv")
