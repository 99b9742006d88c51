"""The rows of settled tables as entries with figures. Every fault is named with its place."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

from edgdash.formats.feeder.columns import BOTH_ENDS, is_read, unit_in_cell, used_columns
from edgdash.formats.feeder.meanings import MEANINGS, fitted
from edgdash.formats.feeder.stated import TIE_MARK
from edgdash.formats.feeder.table import FoundColumn, FoundTable, as_text, is_blank, is_figure
from edgdash.formats.tables.numbers import decimal_marks, plain, read_number, shown
from edgdash.formats.tables.rows import Cell
from edgdash.network.unit_change import LARGEST

MOST_FAULTS = 50
_TOTAL = re.compile(r"(grand |sub ?)?(totals?|sum|σ)\b.*")
_COMPLEX = re.compile(r"([\d.,]+(?:e-?\d+)?)([+-])(?:[ij]\*?([\d.,e-]+)|([\d.,e-]+)[ij])")
_YES = {"1", "yes", "y", "true", "x", "✓"}
_NO = {"0", "no", "n", "false"}
_CLOSED = {"closed", "close", "c", "on", "in", "nc", "n.c.", "n/c", "normally closed", "in service"}
_OPEN = {"o", "off", "out", "opened", "out of service"}
_TEXTS = ("name", "type")
_BUSES = ("from", "to", "bus")


class Entry(NamedTuple):
    """One row. A blank cell is missing from `values`; buses are there by their labels."""

    where: str
    table: int
    values: dict[str, Any]
    units: dict[str, str]


def bus_label(cell: Cell) -> str:
    """`7`, `7.0` and `Bus 7` are one bus."""
    text = as_text(cell).removeprefix("'").strip("*").strip()
    number = re.fullmatch(r"(?:bus|node)?[ _-]?(\d{1,9})(?:[.,]0+)?", plain(text))
    return str(int(number[1])) if number else text


def read_entries(tables: list[FoundTable], star_is_tie: bool, faults: list[str]) -> list[Entry]:
    read = [table for table in tables if is_read(table)]
    figures = [c for t in read for c in used_columns(t) if c.meaning not in (*_BUSES, *_TEXTS)]
    marks = decimal_marks({cell for column in figures for cell in column.cells})
    every: list[Entry] = []
    for number, table in enumerate(read):
        entries: list[Entry] = []
        used = used_columns(table)
        units = {column.meaning: column.unit for column in used}
        for at, row in enumerate(table.rows):
            if len(faults) >= MOST_FAULTS:
                break
            words = [plain(cell) for c in table.columns if _is_word(cell := c.cells[at])]
            if any(map(_TOTAL.fullmatch, words)):
                continue
            entry = Entry(table.at(row), number, {}, units)
            known = len(faults)
            faults += islice(_fill(entry, used, at, marks), 5)
            if entry.values and table.has("from", "ends"):
                faults += _mark_tie(entry, words, row in table.ties, star_is_tie)
            faults += _without_heading(table, at)
            if entry.values and len(faults) == known:
                entries.append(entry)
        every += entries[:-1] if entries and _ends_in_bare_total(entries) else entries
    return every


def _is_word(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(cell) and (cell[-1] == "*" or not is_figure(cell))


def _fill(entry: Entry, columns: list[FoundColumn], at: int, marks: set[str]) -> Iterator[str]:
    for column in columns:
        if not is_blank(cell := column.cells[at]):
            try:
                entry.values.update(_read_cell(column, cell, marks))
            except ValueError as error:
                yield f"{entry.where}, {column.title}: {str(error).rstrip('.')}"


def _read_cell(column: FoundColumn, cell: Cell, marks: set[str]) -> dict[str, Any]:
    meaning = column.meaning
    if meaning in _BUSES:
        label = bus_label(cell)
        if label[:1] in "#=" or (is_figure(label) and not label.isdecimal()):
            raise ValueError(f"{shown(cell)} is not a bus; write a whole number or a name")
        return {meaning: label}
    if meaning in _TEXTS:
        return {meaning: as_text(cell)}
    if meaning in ("status", "open"):
        return {"closed": _is_closed(meaning, cell)}
    if meaning == "ends":
        if not (ends := BOTH_ENDS.fullmatch(plain(as_text(cell)))):
            raise ValueError(f"{shown(cell)} is not two buses; write them as in 1-2, as text")
        return {"from": bus_label(ends[1]), "to": bus_label(ends[2])}
    if meaning == "z":
        if not (parts := _COMPLEX.fullmatch(plain(cell).replace(" ", ""))):
            raise ValueError(f"{shown(cell)} is not an impedance; write it as in 0.5+j0.3")
        r, x = parts[1], parts[2] + (parts[3] or parts[4])
        return {"r": _figure(column, r, marks), "x": _figure(column, x, marks)}
    if meaning == "pf":
        return {"pf": _power_factor(column, cell, marks)}
    return {meaning: _figure(column, cell, marks)}


def _figure(column: FoundColumn, cell: Cell, marks: set[str]) -> float:
    if isinstance(cell, str) and not cell[-1].isdigit():
        figure, unit = unit_in_cell(cell[:100])
        if unit and MEANINGS[column.meaning].units and fitted(unit, column.meaning) != column.unit:
            raise ValueError(f"{shown(cell)} is not in the column's {column.unit}; convert it")
        cell = figure if unit else cell
    if not abs(value := read_number(cell, marks)) <= LARGEST:
        raise ValueError(f"{shown(cell)} is not a number within {LARGEST:g}; correct it")
    return value


def _power_factor(column: FoundColumn, cell: Cell, marks: set[str]) -> float:
    """Negative where it leads."""
    text = plain(as_text(cell))
    figure = re.sub(r" ?(%|lag(ging)?|lead(ing)?)", "", text) or text
    value = _figure(column, cell if isinstance(cell, float) else figure, marks)
    value /= 100 if "%" in text else 1
    if not 0 <= abs(value) <= 1:
        raise ValueError(f"{shown(cell)} is not a power factor; write it as in 0.85")
    return -value if "lead" in text else value


def _is_closed(meaning: str, cell: Cell) -> bool:
    text = plain(bus_label(cell))
    if text in _YES | _NO:
        return (text in _YES) == (meaning == "status")
    if text in _CLOSED or text.startswith("sectionali"):
        return True
    if text in _OPEN or TIE_MARK.fullmatch(text):
        return False
    raise ValueError(f"{shown(cell)} is not a state; write open or closed")


def _mark_tie(entry: Entry, words: list[str], is_tie: bool, star_is_tie: bool) -> Iterator[str]:
    is_starred = any(word != word.strip("*") for word in words)
    if is_starred and not star_is_tie:
        yield (
            f"{entry.where} has a star that nothing explains; remove it, or add a row "
            "'* tie line' below the table"
        )
    if is_tie or is_starred or any(map(TIE_MARK.fullmatch, words)):
        entry.values.setdefault("closed", False)


def _without_heading(table: FoundTable, at: int) -> Iterator[str]:
    """Decimal commas in a file parted by commas push figures past the last heading."""
    last = table.columns[-1]
    is_stray = not last.heading and not last.meaning and is_figure(last.cells[at])
    if is_stray and table.columns[0].heading:
        yield (
            f"{table.at(table.rows[at])}: {shown(last.cells[at])} has no heading; name its column, "
            f"skip it (--column {last.place}=skip), or part the cells with semicolons"
        )


def _ends_in_bare_total(entries: list[Entry]) -> bool:
    """A last row with no bus, and the sum of the loads above it."""
    last = entries[-1].values
    load = next((name for name in ("p", "s") if name in last), None)
    if load is None or last.keys() & _BUSES:
        return False
    above = sum(entry.values.get(load, 0) for entry in entries[:-1])
    return bool(abs(above - last[load]) <= 0.01 * abs(above))
