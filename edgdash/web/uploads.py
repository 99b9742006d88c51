"""File pickers that say why they refuse a file, and the reading of what they deliver.

A callback whose file takes long to read answers with a ticket, and frees its worker.
assets/connection.js waits for the ticket, and then sends the same request with it.
"""

import base64
import re
import secrets
from collections.abc import Callable
from typing import Any, TypeVar

from dash import Output, dcc, html
from dash.development.base_component import Component
from flask import Flask, Response, current_app, jsonify, request

from edgdash.errors import InputError
from edgdash.network.size_limits import MAX_BYTES
from edgdash.runs.readings import Readings, StillReadingError
from edgdash.settings import Settings

MAX_MB = MAX_BYTES // 2**20
# A file travels as base64, along with the callback's other inputs.
MAX_REQUEST_BYTES = MAX_BYTES * 4 // 3 + 4 * 2**20
TICKET_HEADER = "X-Reading"
MOST_WAIT_S = 0.25  # most files are read by then, and need no ticket

Result = TypeVar("Result")


def picker(upload_id: str, face: Any, errors_id: str, **look: Any) -> Component:
    """Dash drops a file that is too large without a word, so uploads.js writes to `errors_id`."""
    marks: dict[str, Any] = {"data-max-mb": MAX_MB, "data-errors": errors_id}
    return html.Div(dcc.Upload(face, id=upload_id, max_size=MAX_BYTES, **look), **marks)


def busy_note(note_id: str) -> Component:
    note = html.Div("Reading the file…", id=note_id, hidden=True)
    return html.Div(note, className="reading", role="status")


def showing(note_id: str) -> list[tuple[Output, bool, bool]]:
    """For a callback's `running`."""
    return [(Output(note_id, "hidden"), False, True)]


def read_apart(read: Callable[..., Result], *args: Any) -> Result:
    """`read(*args)` in a process of its own. Call it before the callback changes anything."""
    ticket = request.headers.get(TICKET_HEADER, "")
    if not re.fullmatch("[0-9a-f]{32}", ticket):
        ticket = secrets.token_hex(16)
    result: Result = current_app.extensions["readings"].outcome(ticket, MOST_WAIT_S, read, *args)
    return result


def register(server: Flask, settings: Settings) -> None:
    readings = server.extensions["readings"] = Readings(settings)

    @server.errorhandler(StillReadingError)
    def come_back(error: StillReadingError) -> Response:
        return Response(status=202, headers={TICKET_HEADER: error.ticket})

    @server.get(f"{settings.url_prefix}_reading/<string(length=32):ticket>")
    def reading(ticket: str) -> Response:
        return jsonify(wait=ticket.isalnum() and readings.is_worth_waiting(ticket))


def received(contents: Any) -> bytes:
    try:
        return base64.b64decode(str(contents).partition("base64,")[2], validate=True)
    except ValueError:
        raise InputError("The upload arrived damaged; choose the file again.") from None
