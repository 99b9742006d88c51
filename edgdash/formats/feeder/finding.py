"""Finds the tables on a sheet, whether stacked or side by side, and the text around them."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from edgdash.errors import InputError
from edgdash.findings import assumed
from edgdash.formats.feeder import layouts, stated
from edgdash.formats.feeder.headings import read_heading, unit_named, words_of
from edgdash.formats.feeder.meanings import fitted
from edgdash.formats.feeder.table import (
    MOST_COLUMNS,
    MOST_TEXT_CELLS,
    FileContents,
    FoundColumn,
    FoundTable,
    as_text,
    is_blank,
    is_figure,
)
from edgdash.formats.tables.rows import Cell, Row
from edgdash.formats.tables.workbook import MAX_COLUMNS

MOST_TEXT_ROWS = 500
KEYS = ("from", "ends", "bus")
_COMMENT = re.compile(r"[#*](?!\d+$|N/A|[A-Z/0]+[!?])|%|//")  # but not #1, *33 or #REF!


@dataclass
class _Band:
    """Rows of text, and the rows of figures below them."""

    head: list[Row] = field(default_factory=list)
    body: list[Row] = field(default_factory=list)
    ties: set[int] = field(default_factory=set)


def find_tables(sheets: Mapping[str, list[Row]], filename: str) -> FileContents:
    found = FileContents(texts=list(sheets))
    sheets = {name: [_trimmed(row, filename) for row in rows] for name, rows in sheets.items()}
    every = (row for rows in sheets.values() for row in rows)
    texts = [len(_filled(row)) for row in every if _is_text(row) or _is_commented_out(row)]
    if len(texts) > MOST_TEXT_ROWS or sum(texts) > MOST_TEXT_CELLS:
        raise InputError(
            f"{filename} has more than {MOST_TEXT_ROWS} rows without a figure, or "
            f"{MOST_TEXT_CELLS:,} cells in them; keep only the line and load tables, with one "
            "number in each cell."
        )
    for name, rows in sheets.items():
        rows = _without_settings(rows, found.texts)
        for first, last in pairwise(_strip_edges(rows, MOST_TEXT_CELLS // len(sheets))):
            strip = [Row(row.number, row.cells[first:last]) for row in rows]
            for band in _bands([row for row in strip if _filled(row)], found.texts):
                found.tables.append(_table(band, name, first))
                if sum(len(table.columns) for table in found.tables) > MOST_COLUMNS:
                    raise InputError(
                        f"{filename} has more than {MOST_COLUMNS} columns in all its tables; keep "
                        "only the line and load tables."
                    )
    if not any(column.heading for table in found.tables for column in table.columns):
        _lay_out_as_usual(found)
    return found


def _trimmed(row: Row, filename: str) -> Row:
    cells = list(row.cells)
    while cells[-1] == "":
        cells.pop()
    if len(cells) > MAX_COLUMNS:
        raise InputError(
            f"{filename}, row {row.number} has more than {MAX_COLUMNS} cells; put each line and "
            "each load in a row of its own."
        )
    return Row(row.number, cells)


def _filled(row: Row) -> list[Cell]:
    return [cell for cell in row.cells if cell != ""]


def _is_text(row: Row) -> bool:
    return not any(map(is_figure, row.cells))


def _cell(row: Row, at: int) -> Cell:
    return row.cells[at] if at < len(row.cells) else ""


def _meanings(row: Row) -> list[str]:
    return ["" if is_figure(cell) else read_heading(cell)[0] for cell in row.cells]


def _without_settings(rows: list[Row], texts: list[str]) -> list[Row]:
    """Moves each label such as Base kV to `texts`, with the figure beside or below it."""
    for row, below in zip(rows, [*rows[1:], Row(0, [])], strict=False):
        for at, cell in enumerate(row.cells):
            if not isinstance(cell, str) or not cell[:1].isalpha() or not stated.is_label(cell):
                continue
            if as_text(_cell(row, at + 1))[:1].isdigit():
                unit = as_text(_cell(row, at + 2))
                width = 3 if unit_named("".join(words_of(unit))) or unit == "V" else 2
                texts.append(" ".join(map(as_text, row.cells[at : at + width])))
                row.cells[at : at + width] = [""] * width
            elif is_figure(_cell(below, at)) and all(map(_is_label, _filled(row))):
                texts.append(f"{cell} {as_text(below.cells[at])}")
                row.cells[at] = below.cells[at] = ""
            if len(texts) > MOST_TEXT_ROWS:
                return rows
    return rows


def _is_label(cell: Cell) -> bool:
    return isinstance(cell, str) and stated.is_label(cell)


def _strip_edges(rows: list[Row], cells_left: int) -> list[int]:
    """An empty column parts two tables if each side has a bus column of its own."""
    tabular = [row for row in rows if not _is_text(row)]
    used = {at for row in tabular for at, cell in enumerate(row.cells) if cell != ""}
    headers = []
    for row in rows:
        if 1 < (words := sum(not is_figure(cell) for cell in _filled(row))) <= cells_left:
            headers.append(_meanings(row))
            cells_left -= words
    keys = {at for row in headers for at, meaning in enumerate(row) if meaning in KEYS} & used
    edges = [0]
    for at in range(1, MAX_COLUMNS):
        is_gap = at - 1 not in used and at in used
        if is_gap and any(edges[-1] <= key < at for key in keys) and max(keys) >= at:
            edges.append(at)
    return [*edges, MAX_COLUMNS]


def _bands(rows: list[Row], texts: list[str]) -> Iterator[_Band]:
    band, waiting, are_ties = _Band(), list[Row](), False
    for row in rows:
        if _is_remark(row) or (_is_text(row) and _leaves_table(row, band, waiting)):
            waiting.append(row)
            texts.append(_joined(row))
            continue
        if any(len(_filled(text)) > 1 and not _is_remark(text) for text in waiting):
            yield from [band] if band.body else []
            band, are_ties = _Band(), False
        band.head += waiting if not band.body else []
        if lone := [text for text in waiting if len(_filled(text)) == 1]:
            are_ties = any(stated.names_ties(_joined(text)) for text in lone)
        waiting = []
        band.body.append(row)
        band.ties |= {row.number} if are_ties else set()
    yield from [band] if band.body else []


def _joined(row: Row) -> str:
    """Commas stay, since in a CSV file they split a title such as 12,66 kV."""
    return ",".join(str(cell)[:300] for cell in _filled(row))


def _is_commented_out(row: Row) -> bool:
    return bool(_COMMENT.match(str(_filled(row)[0])))


def _is_remark(row: Row) -> bool:
    """A header may start with # too."""
    return _is_commented_out(row) and not {*_meanings(row)} & {*KEYS, "to"}


def _leaves_table(row: Row, band: _Band, waiting: list[Row]) -> bool:
    """Whether a row without figures is no row of the table above, as `Sub,-,-` would be."""
    if not band.body or waiting or len(_filled(row)) == 1:
        return True
    known = [meaning for meaning in _meanings(row) if meaning]
    is_sentence = any(str(cell).count(" ") > 2 for cell in row.cells)
    return len(known) > 1 or is_sentence or row.number > band.body[-1].number + 1


def _table(band: _Band, sheet: str, offset: int) -> FoundTable:
    head = [row for row in band.head if not _is_remark(row)]
    scores = [(len({*_meanings(row)} - {""}), len(_filled(row))) for row in head]
    best = max(range(len(head)), key=lambda n: (scores[n], n), default=0)
    if head and scores[best][1] < 2:  # only titles
        head, best = [], 0
    top = head[best].number if head else band.body[0].number
    above = head[best - 1] if best and head[best - 1].number == top - 1 else Row(0, [])
    own = [row for row in head[best : best + 3] if not stated.names_ties(_joined(row))]
    columns, span = [], ""
    for at in range(max(len(row.cells) for row in (*own, *band.body))):
        span = as_text(_cell(above, at)) or span  # a merged cell keeps its text in the first
        parts = [as_text(_cell(row, at)) for row in own if not is_blank(_cell(row, at))]
        cells = [_cell(row, at) for row in band.body]
        if any(cell != "" for cell in cells) or parts:
            place = f"{sheet}!{_letters(offset + at)}{top}".removeprefix("!")
            heading = " ".join(parts) or as_text(_cell(above, at)) * (len(_filled(above)) > 1)
            columns.append(FoundColumn(place, heading, *_understood(parts, span, heading), cells))
    rows = [row.number for row in band.body]
    caption = " ".join([sheet, *(_joined(row) for row in band.head if row.number < top)][-8:])
    return FoundTable(
        sheet, rows, columns, caption, set(rows) if stated.names_ties(sheet) else band.ties
    )


def _understood(parts: Sequence[str], span: str, heading: str) -> tuple[str, str]:
    """A heading may run over several rows, and share its unit with its neighbours."""
    meaning, unit = read_heading(heading) if heading else ("", "")
    if len(parts) > 1 and not meaning and not unit_named("".join(words_of(parts[-1]))):
        # The upper row may be a group's heading, as in Load at the bus above P (kW).
        meaning, unit = read_heading(parts[-1])
        span = parts[0]
    if parts and len(span) < 60:
        both = read_heading(f"{span} {heading}")
        if both[0] and (not meaning or both[0] in (meaning, f"{meaning}_gen", "from", "to")):
            return both
        if meaning and not unit and read_heading(span)[0]:
            unit = fitted(read_heading(span)[1], meaning)
    return meaning, unit


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column > 25 else "") + chr(ord("A") + column % 26)


def _lay_out_as_usual(found: FileContents) -> None:
    """One table without headings, which then has to be lines with their loads."""
    for table in found.tables if len(found.tables) == 1 else ():
        meanings = layouts.line_layout([column.cells for column in table.columns], False)
        for column, meaning in zip(table.columns, meanings, strict=True):
            column.meaning = meaning
        found.notes.append(
            assumed("The table has no headings, so its columns are taken in the usual order.")
        )
