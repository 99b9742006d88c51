"""Finds the table in a file. Only a sample is split into cells until the columns are chosen."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import zip_longest
from typing import NamedTuple

from edgdash.errors import InputError
from edgdash.formats.profiles.figures import is_figure, is_missing
from edgdash.formats.profiles.headings import Heading, is_unit, read_heading
from edgdash.formats.profiles.limits import MAX_COLUMNS, MAX_LINE, MAX_ROWS, Allowance, too_large
from edgdash.formats.profiles.options import listed
from edgdash.formats.profiles.stamps import read_stamp
from edgdash.formats.profiles.workbook import read_workbook
from edgdash.formats.tables.rows import DELIMITERS, Cell, decode_text, encoding_of

HEADER_WITHIN_LINES = 100
_SAMPLE_ROWS = 60
_JUDGED_COLUMNS = 40
# Columns parted by spaces: by several, by any, or by any but that between a date and its time.
_SPACES = (r"\s{2,}", r"\s+(?![(\[])", r"\s+(?![(\[]|\d\d?:\d\d)")
_EMOJI = re.compile(rb"[\xf0-\xf4][\x80-\xbf]{3}")
_TOTAL = re.compile(r"\W*(totals?|sum|summe|gesamt|average|mean|max|min)(imum)?\W*", re.IGNORECASE)

Splitter = Callable[[str, frozenset[int] | None], list[Cell]]


class Body(NamedTuple):
    numbers: list[int]  # of the rows, as an editor shows them
    columns: dict[int, list[Cell]]
    totals: int  # rows left out


@dataclass(eq=False)
class ProfileTable:
    filename: str
    lines: list[str]
    split: Splitter
    separator: str  # empty for a workbook
    title: str  # all that stands above the headings
    headings: list[Heading]
    first_line: int
    fit: tuple[float, int]  # how well the lines split, and how many headings are known
    counts_from_1904: bool = False
    row_numbers: list[int] | None = None  # where the lines are not those of the file

    def sample(self) -> list[list[Cell]]:
        """For each column, the cells that are not missing, from the top and all the way down."""
        body = [line for line in self.lines[self.first_line :] if line]
        step = max(1, len(body) // _SAMPLE_ROWS) | 1
        rows = [self.split(line, None) for line in body[:10] + body[10::step]]
        rows = [row for row in rows if _is_data(row) and not _is_total(row)]
        return [
            [row[place] for row in rows if place < len(row) and not is_missing(row[place])]
            for place in range(len(self.headings))
        ]

    def body(self, places: Iterable[int]) -> Body:
        """These columns of every row that has anything in it."""
        columns: dict[int, list[Cell]] = {place: [] for place in places}
        wanted, width = frozenset(columns) | {0}, len(self.headings)
        numbers, totals = [], 0
        header = self.lines[self.first_line - 1] if self.first_line else ""
        for number, line in enumerate(self.lines[self.first_line :], self.first_line + 1):
            row = self.split(line, wanted) if line and line != header else []
            if not any(cell != "" for cell in row) or str(row[0]).startswith("# "):
                continue
            if _is_total(row):
                totals += 1
                continue
            if any(map(is_figure, filter(None, row[width : width + 3]))) and _is_data(row[:width]):
                raise InputError(
                    f"{self.filename}, row {number} has more figures than there are headings; "
                    "give each column a heading, and put figures with commas in quotation marks."
                )
            numbers.append(self.row_numbers[number - 1] if self.row_numbers else number)
            for place, cells in columns.items():
                cell = row[place] if place < len(row) else ""
                cells.append(_clean(cell) if isinstance(cell, str) else cell)
        return Body(numbers, columns, totals)

    def label(self, place: int) -> str:
        return self.headings[place].text[:80] or f"column {letter(place)}"


def letter(place: int) -> str:
    return (letter(place // 26 - 1) if place >= 26 else "") + chr(65 + place % 26)


def find_table(data: bytes, filename: str, allowance: Allowance) -> ProfileTable:
    allowance.spend(filename, size=len(data))
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{filename} is an old .xls or a password-protected workbook; "
            "save it as plain .xlsx or CSV."
        )
    read = _in_workbook if data.startswith(b"PK\3\4") else _in_text
    table = max(read(data, filename, allowance), key=lambda found: found.fit, default=None)
    if table is None:
        raise InputError(
            f"{filename} has no table of figures in its first {HEADER_WITHIN_LINES} lines; give "
            "CSV or .xlsx with headings such as time, load, solar and wind."
        )
    if len(table.headings) > MAX_COLUMNS:
        raise too_large(filename)
    return table


def _in_workbook(data: bytes, filename: str, allowance: Allowance) -> list[ProfileTable]:
    tables = {}
    for sheet in read_workbook(data, filename, allowance):
        top = [(n, sheet.cells(line, None)) for n, line in enumerate(_top(sheet.lines), 1)]
        if table := _table(filename, sheet.lines, sheet.cells, "", top):
            table.counts_from_1904 = sheet.counts_from_1904
            tables[sheet.name] = table
    # A sheet of remarks or of monthly sums is far shorter than the series.
    sizes = {
        name: len(table.lines) * (1 + 9 * bool(table.fit[1])) for name, table in tables.items()
    }
    names = [name for name, size in sizes.items() if 5 * size > max(sizes.values())]
    if len(names) > 1:
        raise InputError(
            f"{filename} has a table on several sheets ({listed(names)}); save each that you "
            "need as a file of its own."
        )
    return [tables[name] for name in names]


def _text_lines(data: bytes, filename: str, allowance: Allowance) -> list[str]:
    """Decoded in blocks, as the whole text and its lines together would take much memory."""
    if (encoding := encoding_of(data)) != "utf-8":  # which alone can be cut at any line's end
        pieces = io.TextIOWrapper(io.BytesIO(data), encoding, errors="replace", newline="")
        data = b"".join(piece.encode() for piece in iter(partial(pieces.read, 2**20), ""))
    ending = b"\n" if b"\n" in data else b"\r"
    lines: list[str] = []
    start = 0
    while start < len(data):
        end = len(data) if (end := data.find(ending, start + 2**20)) < 0 else end
        if end - start > 2**21:
            raise too_large(filename)
        # One emoji makes its whole line four times as large, and most other rare signs twice.
        block = _EMOJI.sub(b"?", data[start:end])
        found = decode_text(block, filename).split(ending.decode(), MAX_ROWS + 1)
        allowance.spend(filename, size=sum(len(line) for line in found if not line.isascii()))
        allowance.spend(filename, rows=len(found) - (found[-1] == ""))
        if max(map(len, found)) > MAX_LINE:
            raise too_large(filename)
        lines += [line.strip(" \r") for line in found]
        start = end + 1
    return lines


def _in_text(data: bytes, filename: str, allowance: Allowance) -> list[ProfileTable]:
    lines = _text_lines(data, filename, allowance)
    tables = []
    for mark in DELIMITERS:
        # Unlike the rows below, a heading may run over several lines.
        reader = csv.reader(
            (f"{line}\n" for line in _top(lines)), delimiter=mark, skipinitialspace=True
        )
        top: list[tuple[int, list[Cell]]] = []
        with suppress(csv.Error):
            top.extend((reader.line_num, _row(row, None)) for row in reader)
        tables.append(_table(filename, lines, partial(_at_mark, mark), mark, top))
    for spaces in _SPACES:
        split = partial(_at_spaces, re.compile(spaces))
        top = [(n, split(line, None)) for n, line in enumerate(_top(lines), 1)]
        tables.append(_table(filename, lines, split, " ", top))
    return [table for table in tables if table]


def _top(lines: list[str]) -> list[str]:
    return lines[: HEADER_WITHIN_LINES + 20]


def _at_mark(mark: str, line: str, places: frozenset[int] | None) -> list[Cell]:
    if '"' in line:
        with suppress(csv.Error):
            return _row(next(csv.reader([line], delimiter=mark, skipinitialspace=True)), places)
    return _row(line.split(mark, MAX_COLUMNS + 1), places)


def _at_spaces(spaces: re.Pattern[str], line: str, places: frozenset[int] | None) -> list[Cell]:
    return _row(spaces.split(line, MAX_COLUMNS + 1), places)


def _row(cells: list, places: frozenset[int] | None) -> list[Cell]:
    """`ProfileTable.body` cleans the few cells that it keeps."""
    return cells if places else [_clean(cell) for cell in cells[: MAX_COLUMNS + 1]]


def _clean(cell: str) -> str:
    return cell.replace("\u200b", "").strip()


@lru_cache(1024)
def _is_value(cell: Cell) -> bool:
    return cell != "" and (is_figure(cell) or read_stamp(cell) is not None)


def _is_data(row: Sequence[Cell]) -> bool:
    return any(map(_is_value, row[:_JUDGED_COLUMNS]))


def _is_total(row: Sequence[Cell]) -> bool:
    return isinstance(row[0], str) and bool(_TOTAL.fullmatch(row[0][:40]))


def _width(row: Sequence[Cell]) -> int:
    return max((place for place, cell in enumerate(row, 1) if cell != ""), default=0)


def _table(
    filename: str, lines: list[str], split: Splitter, mark: str, top: list[tuple[int, list[Cell]]]
) -> ProfileTable | None:
    """`top` has the first rows, each with the number of its last line."""
    top = [(end, row) for end, row in top if _width(row)]
    rows = [row for _, row in top]
    is_data = [_is_data(row) for row in rows]
    if not any(is_data):
        return None
    scores = {
        index: score
        for index, row in enumerate(rows[:HEADER_WITHIN_LINES])
        if any(is_data[index + 1 : index + 4]) and (score := _header_score(rows, index))
    }
    if scores:
        at = max(scores, key=lambda index: scores[index])
        names, start = rows[at], at + 1
        if _is_unit_row(rows[start]):
            pairs = zip_longest(names, rows[start], fillvalue="")
            names = [f"{name} {unit}" if is_unit(unit) else name for name, unit in pairs]
            start += 1
        start = is_data.index(True, start) if any(is_data[start:]) else start
        first_line, known = top[start - 1][0], scores[at][0]
    else:
        at = start = is_data.index(True)
        names, first_line, known = [""] * _width(rows[at]), top[at][0] - 1, 0
    below = [row for row, data in zip(rows[start:], is_data[start:], strict=True) if data][:10]
    if not below:
        return None
    width = max(_width(names), min(len(names), max(map(_width, below))))
    if not mark:
        width = max(width, *map(_width, below))
    values = [
        sum(map(_is_value, row[: min(width, _JUDGED_COLUMNS)])) * (1 if _fills(row, width) else 0.6)
        for row in below
    ]
    headings = [read_heading(name) for name in [*names, *[""] * width][:width]]
    title = "\n".join(" ".join(map(str, row))[:300] for row in rows[:at])
    fit = (sum(values) / len(below), known)
    return ProfileTable(filename, lines, split, mark, title, headings, first_line, fit)


def _fills(row: Sequence[Cell], width: int) -> bool:
    return len(row) >= width and not _is_data(row[width : width + 3])


def _is_unit_row(row: Sequence[Cell]) -> bool:
    cells = row[:_JUDGED_COLUMNS]
    named = (read_heading(cell) for cell in cells if not is_unit(cell))
    return (
        not _is_data(row)
        and any(map(is_unit, cells))
        and not any(heading.kinds or heading.traits & {"time", "power"} for heading in named)
    )


def _header_score(rows: list[list[Cell]], index: int) -> tuple[int, bool, int, int] | None:
    """The best header has the most known headings; after that, no figures and the most cells."""
    cells = [cell for cell in rows[index][:_JUDGED_COLUMNS] if cell != ""]
    words = [cell for cell in cells if not _is_value(cell) and not is_missing(cell)]
    known = sum(read_heading(cell).known for cell in words)
    has_figures = any(map(_is_value, cells))
    if not words or (has_figures and (not known or any(map(read_stamp, cells)))):
        return None
    above = rows[index - 1] if index else []
    if _width(above) >= _width(rows[index]) and not _is_data(above) and _is_unit_row(rows[index]):
        return None
    if not has_figures and _width(rows[index]) < min(map(_width, rows[index + 1 : index + 4])):
        known = 0 if len(cells) == 1 else known  # a title, whatever its words
    return known, not has_figures, len(cells), -index if has_figures else index
