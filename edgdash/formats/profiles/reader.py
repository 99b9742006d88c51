"""The bytes of a table as a Profile."""

import os
from pathlib import Path
from typing import Any

from edgdash.errors import InputError
from edgdash.formats.tables.numbers import plain, read_number
from edgdash.formats.tables.rows import MAX_BYTES, read_rows
from edgdash.network.profile import Profile

_COLUMNS = ("load", "solar", "wind", "hours")


def load_profile(path: str | os.PathLike[str]) -> Profile:
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read the profile '{path}': {error.strerror}.") from None
    return read_profile(data, Path(path).name)


def read_profile(data: bytes, filename: str) -> Profile:
    rows = read_rows(data, filename, lambda cell: plain(cell) in _COLUMNS)
    if len(rows) < 2:
        raise InputError(f"{filename} has no table with the columns load, solar and wind.")
    headings = [plain(cell) for cell in rows[0].cells]
    fields: dict[str, Any] = {
        name: [read_number(row.cells[place], {"."}) for row in rows[1:]]
        for place, name in enumerate(headings)
        if name in _COLUMNS
    }
    if "time" in headings:
        fields["start"] = rows[1].cells[headings.index("time")]
    return Profile(name=Path(filename).stem, **fields)
