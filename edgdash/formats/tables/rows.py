"""The bytes of a CSV or .xlsx file as rows. This is the one place that decodes tables."""

import codecs
import csv
import re
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from itertools import islice
from typing import Any, NamedTuple

from edgdash.errors import InputError
from edgdash.formats.tables import archive
from edgdash.formats.tables.workbook import MAX_COLUMNS, Workbook

MAX_BYTES = 20 * 2**20
MAX_ROWS = 50_000
MAX_CELLS = 1_000_000
MAX_SHEETS = 100
HEADER_WITHIN_ROWS = 50
MAX_CELLS_AT_THE_TOP = 30_000  # different ones in those rows, each of which may be a heading
DELIMITERS = ",;\t|"
_LINE = re.compile(r"(?=.)([^\r\n]*)\r?\n?", re.DOTALL)
SAVE_AGAIN = "save it again as .xlsx or CSV"

Cell = str | float  # a float only where a workbook stores a number


class Row(NamedTuple):
    number: int  # as an editor or a spreadsheet shows it
    cells: list[Cell]


def read_rows(data: bytes, filename: str, is_heading: Callable[[Cell], bool]) -> list[Row]:
    """The header and the rows with content below it; nothing if no row has a known heading."""
    if len(data) > MAX_BYTES:
        raise _too_large(filename)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{filename} is an old .xls or a password-protected workbook; "
            "save it as plain .xlsx or CSV."
        )

    @cache
    def is_known(cell: Cell) -> bool:
        if is_known.cache_info().currsize > MAX_CELLS_AT_THE_TOP:
            raise _too_large(filename)
        return is_heading(cell)

    def known(rows: list[Row]) -> int:
        return sum(map(is_known, filter(None, rows[0].cells[:MAX_COLUMNS]))) if rows else 0

    def from_header(rows: list[Row]) -> list[Row]:
        scores = [known([row]) for row in rows[:HEADER_WITHIN_ROWS]]
        return rows[scores.index(max(scores)) :] if any(scores) else []

    if data.startswith(b"PK"):
        found = read_sheets(data, filename, MAX_CELLS, _too_large(filename))
        sheets = {name: from_header(rows) for name, rows in found.items()}
        if len(names := [name for name, rows in sheets.items() if known(rows) > 1]) > 1:
            raise InputError(
                f"{filename} has a table on several sheets ({', '.join(names)}); keep only one."
            )
        return max(sheets.values(), key=known, default=[])

    lines = split_lines(decode_text(data, filename), filename)
    top = lines[: 4 * HEADER_WITHIN_ROWS]
    if sum(map(len, top)) > MAX_CELLS:
        raise _too_large(filename)
    # The delimiter is the one that gives the best header; counting marks fails on decimal commas.
    delimiter = max(
        DELIMITERS,
        key=lambda mark: known(from_header(split_cells(top, mark, filename, strict=False))),
    )
    if sum(line.count(delimiter) for line in lines) > MAX_CELLS:
        raise _too_large(filename)
    return from_header(split_cells(lines, delimiter, filename, strict=True))


def _too_large(filename: str) -> InputError:
    return InputError(
        f"{filename} holds more than {MAX_BYTES // 2**20} MB, {MAX_ROWS:,} rows or "
        f"{MAX_CELLS:,} cells; save the table alone in a new file."
    )


def encoding_of(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if data.count(0) > len(data) / 4:  # UTF-16 without a mark
        return "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    return "utf-8"


def decode_text(data: bytes, filename: str) -> str:
    try:
        text = data.decode(encoding_of(data))
    except UnicodeDecodeError:
        # Headings and figures are ASCII in every legacy code page, so a wrong guess is harmless.
        text = data.decode("cp1252", errors="replace")
    text = text.replace("\ufeff", "").rstrip("\0\x1a")
    if "\0" in text:
        raise InputError(f"{filename} is not a text table; save it as CSV or .xlsx.")
    return text


def split_lines(text: str, filename: str) -> list[str]:
    lines = [f"{line[1]}\n" for line in islice(_LINE.finditer(text.rstrip()), MAX_ROWS + 1)]
    if len(lines) > MAX_ROWS:
        raise _too_large(filename)
    return lines


def split_cells(lines: list[str], delimiter: str, filename: str, strict: bool) -> list[Row]:
    """`strict` refuses an open quotation mark, which would swallow the rows after it."""
    records: list[list[str]] = []
    try:
        for record in csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict):
            records.append(record)
    except csv.Error:
        if strict:
            raise InputError(
                f"{filename}, row {len(records) + 1}: a quotation mark is out of place or a cell "
                "is far too long; correct it."
            ) from None
    return numbered(records)


def numbered(records: Iterable[Sequence[Any]]) -> list[Row]:
    rows = (Row(n, [_cell(value) for value in record]) for n, record in enumerate(records, 1))
    return [row for row in rows if any(cell != "" for cell in row.cells)]


def _cell(value: Any) -> Cell:
    if type(value) in (int, float):
        return float(value)
    return "" if value is None else str(value).replace("\u200b", "").strip()


def read_sheets(
    data: bytes, filename: str, most_cells: int, too_large: InputError
) -> dict[str, list[Row]]:
    """The rows with content of each visible sheet, all as wide as its widest."""
    sheets, rows_left = {}, MAX_ROWS
    with archive.opened(data, filename, SAVE_AGAIN) as parts:
        book = Workbook(parts, too_large)
        visible = [sheet for sheet in book.sheets if sheet.is_visible]
        if len(visible) > MAX_SHEETS:
            raise InputError(
                f"{filename} has over {MAX_SHEETS} sheets; keep those with its tables."
            )
        for sheet in visible:
            found = book.rows(sheet, rows_left)
            width = max(map(max, found.values()), default=0) + 1
            rows_left, most_cells = rows_left - len(found), most_cells - width * len(found)
            if most_cells < 0:
                raise too_large
            rows = (Row(n, [_cell(row.get(at)) for at in range(width)]) for n, row in found.items())
            sheets[sheet.name] = [row for row in rows if any(cell != "" for cell in row.cells)]
    return sheets
