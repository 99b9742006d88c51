"""The project's own case format, and the cases that are bundled in it."""

import json
from functools import cache
from typing import Any

from pydantic import ValidationError

from edgdash.errors import InputError
from edgdash.formats import versions
from edgdash.network.model import Network
from edgdash.record import input_error
from edgdash.resources import CASES

FORMAT = "edgdash-case"


def bundled_names() -> list[str]:
    """The IEEE systems by size, then the others."""
    names = (path.stem for path in CASES.glob("*.json"))
    return sorted(names, key=lambda name: (not name.startswith("ieee"), len(name), name))


@cache
def bundled_case(name: str) -> Network:
    if name not in bundled_names():
        raise InputError(f"There is no case '{name}'; choose one of {', '.join(bundled_names())}.")
    return read_case((CASES / f"{name}.json").read_text(encoding="utf-8"))


def case_fields(document: Any) -> dict[str, Any]:
    """The network's own fields at today's version, from a case of this or any older one."""
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f'This is not an edgdash case: it lacks "format": "{FORMAT}".')
    fields = {name: value for name, value in document.items() if name not in ("format", "version")}
    return versions.upgraded("Network", fields, document.get("version"), "This case")


def read_case(text: str) -> Network:
    """For bundled cases. A user's file goes through network_file.py, which checks it."""
    try:
        return Network.trusted(case_fields(json.loads(text)))
    except ValidationError as error:
        raise input_error(error) from None


def write_case(network: Network) -> str:
    """JSON with one element to a line and defaults left out, so that it reads like a table."""
    fields: dict[str, Any] = {"format": FORMAT, "version": versions.VERSION}
    fields |= network.model_dump(exclude={"notes"}, exclude_defaults=True)
    lines = []
    for name, value in fields.items():
        if name in ("sources", "findings", "buses", "branches", "units"):
            rows = ",\n".join(f"    {json.dumps(row, ensure_ascii=False)}" for row in value)
            lines.append(f'  "{name}": [\n{rows}\n  ]')
        else:
            lines.append(f'  "{name}": {json.dumps(value, ensure_ascii=False)}')
    return "{\n" + ",\n".join(lines) + "\n}\n"
