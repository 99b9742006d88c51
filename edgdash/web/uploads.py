"""File pickers that say why they refuse a file, and the bytes that they deliver."""

import base64
from typing import Any

from dash import dcc, html
from dash.development.base_component import Component

from edgdash.errors import InputError
from edgdash.network.size_limits import MAX_BYTES

MAX_MB = MAX_BYTES // 2**20
# A file travels as base64, along with the callback's other inputs.
MAX_REQUEST_BYTES = MAX_BYTES * 4 // 3 + 4 * 2**20


def picker(upload_id: str, face: Any, errors_id: str, **look: Any) -> Component:
    """Dash drops a file that is too large without a word, so uploads.js writes to `errors_id`."""
    marks: dict[str, Any] = {"data-max-mb": MAX_MB, "data-errors": errors_id}
    return html.Div(dcc.Upload(face, id=upload_id, max_size=MAX_BYTES, **look), **marks)


def received(contents: Any) -> bytes:
    try:
        return base64.b64decode(str(contents).partition("base64,")[2], validate=True)
    except ValueError:
        raise InputError("The upload arrived damaged; choose the file again.") from None
