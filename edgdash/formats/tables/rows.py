"""The bytes of a CSV or .xlsx file as rows. This is the one place that decodes tables."""

import codecs
import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from typing import Any, NamedTuple

from edgdash.errors import InputError

MAX_BYTES = 20 * 2**20
MAX_ROWS = 50_000
MAX_COLUMNS = 100
HEADER_WITHIN_ROWS = 50
DELIMITERS = ",;\t|"
_FORMULA = re.compile(rb"[<:]f[ >]")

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

    def known(rows: list[Row]) -> int:
        return sum(map(is_heading, rows[0].cells)) if rows else 0

    def from_header(rows: list[Row]) -> list[Row]:
        scores = [known([row]) for row in rows[:HEADER_WITHIN_ROWS]]
        return rows[scores.index(max(scores)) :] if any(scores) else []

    if data.startswith(b"PK"):
        sheets = {name: from_header(rows) for name, rows in read_sheets(data, filename).items()}
        if len(names := [name for name, rows in sheets.items() if known(rows) > 1]) > 1:
            raise InputError(
                f"{filename} has a table on several sheets ({', '.join(names)}); keep only one."
            )
        return max(sheets.values(), key=known, default=[])

    text = decode_text(data, filename)
    # The delimiter is the one that gives the best header; counting marks fails on decimal commas.
    top = split_lines(text, filename)[: 4 * HEADER_WITHIN_ROWS]
    delimiter = max(
        DELIMITERS,
        key=lambda mark: known(from_header(split_cells(top, mark, filename, strict=False))),
    )
    return from_header(split_cells(split_lines(text, filename), delimiter, filename, strict=True))


def _too_large(filename: str) -> InputError:
    return InputError(
        f"{filename} holds more than {MAX_BYTES // 2**20} MB or {MAX_ROWS:,} rows; "
        "save the table alone in a new file."
    )


def decode_text(data: bytes, filename: str) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif data.count(0) > len(data) / 4:  # UTF-16 without a mark
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    else:
        encoding = "utf-8"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        # Headings and figures are ASCII in every legacy code page, so a wrong guess is harmless.
        text = data.decode("cp1252", errors="replace")
    text = text.replace("\ufeff", "").rstrip("\0\x1a")
    if "\0" in text:
        raise InputError(f"{filename} is not a text table; save it as CSV or .xlsx.")
    return text


def split_lines(text: str, filename: str) -> list[str]:
    lines = list(islice(io.StringIO(text.rstrip(), newline=None), MAX_ROWS + 1))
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


def read_sheets(data: bytes, filename: str) -> dict[str, list[Row]]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise _too_large(filename)
            has_formulas = any(_FORMULA.search(archive.read(m)) for m in archive.infolist())
        results = _workbook(data, filename, results=True)
        if not has_formulas:
            return {name: numbered(records) for name, records in results.items()}
        formulas = _workbook(data, filename, results=False)
        # A formula that was never calculated has no result, and must not pass for an empty cell.
        return {
            name: numbered(
                [
                    formula if result is None else result
                    for result, formula in zip(*pair, strict=True)
                ]
                for pair in zip(records, formulas[name], strict=True)
            )
            for name, records in results.items()
        }
    except InputError:
        raise
    except Exception:  # a damaged workbook can raise nearly anything from zip, XML or openpyxl
        raise InputError(
            f"{filename} is damaged or is not an .xlsx workbook; save it again as .xlsx or CSV."
        ) from None


def _workbook(data: bytes, filename: str, results: bool) -> dict[str, list[Sequence[Any]]]:
    import openpyxl  # slow to load, and only workbooks need it

    sheets, rows_left = {}, MAX_ROWS
    with warnings.catch_warnings(action="ignore"):  # about styles and extensions we do not read
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=results)
        if len({sheet._worksheet_path for sheet in book.worksheets}) < len(book.worksheets):
            raise ValueError("sheets that share their cells would multiply the work")
        for sheet in book.worksheets:
            if sheet.sheet_state != "visible":
                continue
            sheet.reset_dimensions()  # some programs state a wrong size
            cells = sheet.iter_rows(max_col=MAX_COLUMNS)
            sheets[sheet.title] = [tuple(map(_stored, row)) for row in islice(cells, rows_left + 1)]
            rows_left -= len(sheets[sheet.title])
            if rows_left < 0:
                raise _too_large(filename)
    return dict(sheets)


def _stored(cell: Any) -> Any:
    """A formula whose result is empty text is an empty cell, not an uncalculated one."""
    return "" if cell.value is None and cell.data_type == "str" else cell.value
