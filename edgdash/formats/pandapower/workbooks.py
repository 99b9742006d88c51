"""A workbook of pandapower's as the plain data that its JSON would hold."""

from typing import Any

from edgdash.errors import InputError
from edgdash.formats import json_size
from edgdash.formats.pandapower.files import (
    NO_PART_OF_THE_MODEL,
    READ,
    check_bus_count,
    too_many_rows,
    too_many_values,
)
from edgdash.formats.pandapower.frames import (
    MAX_CELLS,
    Rows,
    SavedNet,
    TooManyRowsError,
    frame,
)
from edgdash.formats.pandapower.tables import short, unpacked
from edgdash.formats.tables import archive
from edgdash.formats.tables.workbook import MAX_TAGS, Values, Workbook
from edgdash.network.size_limits import MAX_BYTES

MAX_ROWS = 70_000  # more than fit into the size limit with the columns that pandapower writes
MAX_TITLE_ROWS = 10
STD_TYPES = "_std_types"
COLUMNS_OF_JSON_TEXT = ("object", "recycle", "coords", "element_index")


def decode_excel(data: bytes, filename: str) -> SavedNet:
    with archive.opened(data, filename, "save the net again with pandapower.to_excel") as parts:
        try:
            return _saved_net(_sheets(Workbook(parts, _too_large(filename)), filename))
        except TooManyRowsError:
            raise too_many_rows(filename) from None


def _too_large(filename: str) -> InputError:
    return InputError(
        f"{filename} holds more than {MAX_BYTES // 2**20} MB unpacked, {MAX_ROWS:,} rows or "
        f"{MAX_TAGS // 2:,} filled cells; save the net as JSON, without results and time series."
    )


def _saved_net(sheets: dict[str, Rows]) -> SavedNet:
    net: SavedNet = {}
    settings: dict[str, Any] = {}
    std_types = {}
    for name in list(sheets):
        rows = sheets.pop(name)
        if name == "user_pf_options" and rows:
            net[name] = rows[0][1]
        elif name == "parameters" and rows:
            # Older versions list the parameters down the sheet, newer ones across it.
            down = {str(key): cells["parameter"] for key, cells in rows if "parameter" in cells}
            settings = down or rows[0][1]
        elif name.endswith(STD_TYPES):
            std_types[name.removesuffix(STD_TYPES)] = {
                str(kind): {column: cell for column, cell in cells.items() if cell is not None}
                for kind, cells in rows
            }
        elif rows or name == "bus":
            for _, cells in rows:
                cells |= {c: unpacked(cells[c]) for c in COLUMNS_OF_JSON_TEXT if c in cells}
            net[name] = frame(rows)
    settings = {name: value for name, value in settings.items() if name not in READ}
    return settings | net | ({"std_types": std_types} if std_types else {})


def _sheets(book: Workbook, filename: str) -> dict[str, Rows]:
    named = {sheet.name.strip().lower(): sheet for sheet in book.sheets}
    if "bus" not in named:
        raise InputError(
            f"{filename} holds no pandapower network (it has no sheet named bus); "
            "save the net with pandapower.to_excel."
        )
    sheets: dict[str, Rows] = {}
    rows_left, cells_left, texts = MAX_ROWS, MAX_CELLS, []
    for name in sorted(named, key=lambda name: name != "bus"):
        if name in READ or name.endswith(STD_TYPES) or not NO_PART_OF_THE_MODEL.fullmatch(name):
            found = list(book.rows(named[name], rows_left).values())
            rows_left -= len(found)
            cells_left -= len(found) * max(map(len, found), default=0)
            if cells_left < 0:
                raise TooManyRowsError
            texts += [cell for row in found for cell in row.values() if isinstance(cell, str)]
            sheets[name] = _below_header(found)
            check_bus_count(len(sheets["bus"]), filename)
    if json_size.is_too_large("".join(texts)):  # some cells hold JSON
        raise too_many_values(filename)
    return sheets


def _below_header(rows: list[Values]) -> Rows:
    """The index is the column without a heading, or else the first. A title may stand on top."""
    for _ in range(MAX_TITLE_ROWS):
        if len(rows) > 2 and len(rows[0]) == 1 and (0 in rows[0] or len(rows[1]) != 2):
            del rows[0]
    if len(rows) < 2:
        return []
    header, *body = rows
    index = min({n for row in body[:2] for n in row} - header.keys() or header.keys())
    headings = {
        short(cell, 80).lower().replace(" ", "_"): n for n, cell in header.items() if n != index
    }
    return [(row.get(index), {name: row.get(n) for name, n in headings.items()}) for row in body]
