"""Settles what each column means: the user's word first, then the heading, then the context."""

import re
from collections.abc import Iterator
from dataclasses import replace

from edgdash.errors import InputError
from edgdash.formats.feeder.headings import unit_named, words_of
from edgdash.formats.feeder.meanings import (
    IMPEDANCES,
    MEANINGS,
    OF_BUSES,
    OF_LINES,
    POWERS,
    fitted,
)
from edgdash.formats.feeder.stated import unit_in_caption
from edgdash.formats.feeder.table import (
    FoundColumn,
    FoundTable,
    as_text,
    is_blank,
    is_figure,
)
from edgdash.formats.reading import FileOptions
from edgdash.formats.tables.numbers import plain

BOTH_ENDS = re.compile(r"\(?(\w+) ?(?:-+>?|to|→|,) ?(\w+)\)?(\*?)")
WITH_UNIT = re.compile(r"([-+−.,\d ]*\d) ?([^\d\s.,*+-][^\d]{0,11})")
UNREAD = ("", "skip", "number")


def settled(found: list[FoundTable], options: FileOptions, filename: str) -> list[FoundTable]:
    """One table for each set of lines or buses. The columns are changed in place."""
    chosen = _apply_choices([c for table in found for c in table.columns], options, filename)
    tables: list[FoundTable] = []
    for whole in found:
        _find_both_ends(whole, chosen)
        tables += _parts(whole)
    for table in tables:
        _drop_what_has_no_place(table)
        for column in table.columns:
            if column.meaning == "type" and column.place not in chosen:
                _doubt_type_codes(column, table)
            elif column.meaning and column.place not in chosen:
                _settle_unit(column, table, options)
        _share_units(table)
    return tables


def _apply_choices(columns: list[FoundColumn], options: FileOptions, filename: str) -> set[str]:
    """Returns the places of the columns whose unit is not to be touched."""
    chosen = set()
    for key, choice in options.columns.items():
        meaning, _, unit = (part.strip() for part in choice.partition(":"))
        if (meaning := meaning.lower()) not in MEANINGS:
            raise InputError(
                f"'{choice[:40]}' is not a column's meaning; use one of {', '.join(MEANINGS)}."
            )
        units = MEANINGS[meaning].units
        if unit and (unit := unit_named("".join(words_of(unit)))) not in units:
            fix = f"use {', '.join(units)}" if units else f"write only {meaning}"
            raise InputError(f"'{choice[:40]}' has a unit that does not fit; {fix}.")
        named = [c for c in columns if plain(key) == plain(c.place)]
        named = named or [c for c in columns if plain(key) == plain(c.heading)]
        if not named:
            known = ", ".join(f"{c.place} {c.heading[:30]}".strip() for c in columns[:30])
            raise InputError(f"{filename} has no column '{key[:40]}'; its columns are {known}.")
        for column in named:
            column.unit = unit or fitted(column.unit, meaning)
            column.meaning, column.is_assumed = meaning, column.is_assumed and not unit
            chosen |= {column.place} if unit or not units else set()
    return chosen


def _find_both_ends(table: FoundTable, chosen: set[str]) -> None:
    """A column named Line that holds 1-2 gives both buses."""
    if table.has("from", "ends") or not table.has(*IMPEDANCES):
        return
    for column in table.columns:
        cells = [plain(as_text(cell)) for cell in column.cells[:3]]
        is_pair = all(BOTH_ENDS.fullmatch(cell) and not is_figure(cell) for cell in cells)
        if is_pair and column.meaning in ("number", "bus", "") and column.place not in chosen:
            column.meaning = "ends"
            return


def _parts(table: FoundTable) -> Iterator[FoundTable]:
    """Tables that touch: a second column of buses starts another."""
    part: list[FoundColumn] = []
    for at, column in enumerate(table.columns):
        has = {each.meaning for each in part}
        starts_lines = column.meaning in ("from", "ends") and has & {"from", "ends", "bus"}
        owns_loads = any(later.meaning in OF_BUSES for later in table.columns[at + 1 :])
        starts_buses = column.meaning == "bus" and has & {"to", "ends", "bus"} and owns_loads
        if starts_lines or starts_buses:
            carried = [part.pop()] if part[-1].meaning == "number" else []
            yield replace(table, columns=part)
            part = carried
        part.append(column)
    yield replace(table, columns=part)


def _drop_what_has_no_place(table: FoundTable) -> None:
    """`Name` and `Type` describe the line in a table of lines, and `Rating` no load."""
    is_lines = table.has("from", "to", "ends")
    if not is_lines and not table.has("bus") and table.has("p", "s"):
        for column in table.columns:
            column.meaning = "bus" if column.meaning == "name" else column.meaning
    for column in table.columns:
        if is_lines and column.meaning in ("name", "type"):
            column.meaning = "skip"
        elif not is_lines and table.has("bus") and column.meaning in OF_LINES:
            column.meaning, column.unit = "", ""


def _doubt_type_codes(column: FoundColumn, table: FoundTable) -> None:
    """With no voltages or generation beside them, 1, 2 and 3 may be classes of customers."""
    if not table.has("vm", "p_gen") and any(map(is_figure, column.cells)):
        column.meaning = "skip"


def _settle_unit(column: FoundColumn, table: FoundTable, options: FileOptions) -> None:
    meaning = column.meaning
    is_power = MEANINGS[meaning].units in POWERS and meaning != "rating"
    given = options.power_unit if is_power else options.impedance_unit
    if given and (is_power or meaning in IMPEDANCES):
        column.unit, column.is_assumed = fitted(given, meaning), False
    elif MEANINGS[meaning].units and not column.unit:
        first = next((cell for cell in column.cells if not is_blank(cell)), "")
        column.unit = fitted(unit_in_cell(as_text(first))[1], meaning)
        column.unit = column.unit or unit_in_caption(table.caption, meaning)


def unit_in_cell(text: str) -> tuple[str, str]:
    """`400 kW` as its figure and its unit."""
    match = WITH_UNIT.fullmatch(text)
    unit = unit_named("".join(words_of(match[2]))) if match else ""
    return (match[1], unit) if match and unit else (text, "")


def _share_units(table: FoundTable) -> None:
    """Beside P in kW, a bare Q is in kVAr. Beside R in p.u., so are a bare X and B."""
    for column in table.columns:
        if column.meaning in (*UNREAD, "rating") or column.unit:
            continue
        for other in table.columns:
            is_kin = (other.meaning in OF_BUSES) == (column.meaning in OF_BUSES)
            if is_kin and other.meaning != "rating" and fitted(other.unit, column.meaning):
                column.unit = fitted(other.unit, column.meaning)
                column.is_assumed = other.is_assumed
                break


def is_read(table: FoundTable) -> bool:
    return table.has("from", "to", "ends", "bus")


def used_columns(table: FoundTable) -> list[FoundColumn]:
    """A length counts only where something is given per length."""
    idle = () if any("/" in column.unit for column in table.columns) else ("length",)
    return [
        column
        for column in table.columns
        if column.meaning not in (*UNREAD, *idle)
        and (column.meaning in ("r", "x", "z") or not all(map(is_blank, column.cells)))
    ]
