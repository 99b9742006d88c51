"""Each JSON text in the store carries its format version, and is upgraded when it is read."""

import json

from pydantic_core import from_json

from edgdash.errors import InputError, StoreError
from edgdash.formats import versions

STAMP = "format_version"


def todays_start() -> str:
    """How each text that this edgdash stores begins."""
    return f"{{{json.dumps(STAMP)}:{versions.VERSION}"


def stamped(text: str) -> str:
    """`text` is a JSON object. It is not parsed, since a result can take megabytes."""
    rest = text.removeprefix("{")
    return f"{todays_start()}{'' if rest == '}' else ','}{rest}"


def current_fields(kind: str, text: str) -> versions.Fields:
    """A stored document at today's version. One without a stamp is from before there were any."""
    fields = from_json(text)
    try:
        return versions.upgraded(kind, fields, fields.pop(STAMP, 1), "An entry of the run store")
    except InputError as error:
        raise StoreError(str(error)) from None
