"""A workbook of pandapower's as the plain data that its JSON would hold."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any

from edgdash.errors import InputError
from edgdash.formats.pandapower.files import (
    NO_PART_OF_THE_MODEL,
    READ,
    check_bus_count,
    check_size,
    too_many_rows,
)
from edgdash.formats.pandapower.frames import MAX_ROWS, Rows, SavedNet, TooManyRowsError, frame
from edgdash.formats.pandapower.tables import short, unpacked

MAX_COLUMNS = 100
MAX_TITLE_ROWS = 10
STD_TYPES = "_std_types"
COLUMNS_OF_JSON_TEXT = ("object", "recycle", "coords", "element_index")


def decode_excel(data: bytes, filename: str) -> SavedNet:
    check_size(len(data), filename)
    try:
        return _saved_net(_sheets(data, filename))
    except InputError:
        raise
    except TooManyRowsError:
        raise too_many_rows(filename) from None
    except Exception:  # a damaged workbook can raise nearly anything from zip, XML or openpyxl
        raise InputError(
            f"{filename} is damaged or is not an .xlsx workbook; "
            "save the net again with pandapower.to_excel."
        ) from None


def _saved_net(sheets: dict[str, list[Sequence[Any]]]) -> SavedNet:
    net: SavedNet = {}
    settings: dict[str, Any] = {}
    std_types = {}
    for name, records in sheets.items():
        rows = _below_header(records)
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


def _sheets(data: bytes, filename: str) -> dict[str, list[Sequence[Any]]]:
    import openpyxl  # slow to load, and only workbooks need it

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_size(sum(member.file_size for member in archive.infolist()), filename)
        has_formulas = any(re.search(rb"[<:]f[ >]", archive.read(m)) for m in archive.infolist())

    def read(results: bool) -> dict[str, list[Sequence[Any]]]:
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=results)
        named = {sheet.title.strip().lower(): sheet for sheet in book.worksheets}
        if "bus" not in named:
            raise InputError(
                f"{filename} holds no pandapower network (it has no sheet named bus); "
                "save the net with pandapower.to_excel."
            )
        sheets: dict[str, list[Sequence[Any]]] = {}
        rows_left = MAX_ROWS
        for name in sorted(named, key=lambda name: name != "bus"):
            if name in READ or name.endswith(STD_TYPES) or not NO_PART_OF_THE_MODEL.fullmatch(name):
                named[name].reset_dimensions()  # some programs state a wrong size
                records = named[name].iter_rows(max_col=MAX_COLUMNS, values_only=True)
                sheets[name] = list(islice(records, rows_left + 1))
                if (rows_left := rows_left - len(sheets[name])) < 0:
                    raise too_many_rows(filename)
                if name == "bus":
                    check_bus_count(len(_below_header(sheets[name])), filename)
        return sheets

    with warnings.catch_warnings(action="ignore"):  # about styles and extensions we do not read
        sheets = read(results=True)
        # A formula that was never calculated has no result, and must not pass for an empty cell.
        for name, formulas in read(results=False).items() if has_formulas else ():
            sheets[name] = [
                [
                    formula if result is None else result
                    for result, formula in zip(*pair, strict=True)
                ]
                for pair in zip(sheets[name], formulas, strict=True)
            ]
    return sheets


def _below_header(records: Iterable[Sequence[Any]]) -> Rows:
    """The index is the column without a heading, or else the first. A title may stand on top."""
    rows = [{n: cell for n, cell in enumerate(row) if cell not in (None, "")} for row in records]
    rows = [row for row in rows if row]
    for _ in range(MAX_TITLE_ROWS):
        if len(rows) > 2 and len(rows[0]) == 1 and (0 in rows[0] or len(rows[1]) != 2):
            del rows[0]
    if len(rows) < 2:
        return []
    header, *body = rows
    index = min(body[0].keys() - header.keys() or header.keys())
    headings = {short(cell, 80).lower(): n for n, cell in header.items() if n != index}
    return [(row.get(index), {name: row.get(n) for name, n in headings.items()}) for row in body]
