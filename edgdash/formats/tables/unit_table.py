"""Unit tables: a row of limits, costs, zones and emissions for each unit that is to change."""

import re
from collections.abc import Iterator
from typing import Any

from edgdash.errors import InputError, InputFault
from edgdash.formats.tables.numbers import decimal_marks, plain, read_number, read_ranges, shown
from edgdash.formats.tables.rows import Cell, Row, read_rows
from edgdash.formats.tables.workbook import MAX_COLUMNS
from edgdash.network.elements import Unit
from edgdash.network.emissions import COEFFICIENTS
from edgdash.network.model import Network
from edgdash.network.unit_change import LARGEST, UnitChange

FIELDS = {  # column: field of UnitChange
    "p_min": "p_min_mw",
    "p_max": "p_max_mw",
    "q_min": "q_min_mvar",
    "q_max": "q_max_mvar",
    **{term: term for term in "abcef"},
    "zones": "zones_mw",
    **{term: term for term in COEFFICIENTS},
}
COLUMNS = ("unit", "bus", *FIELDS)
# Columns for people, which are not read. Any other heading may be a misspelt one.
REMARKS = ("name", "fuel", "type", "description", "note", "notes", "comment", "comments", "remarks")
MOST_PROBLEMS = 100
LONGEST_HEADING = 200

_COLUMN_OF = {field: column for column, field in FIELDS.items()}
_SPELLINGS = {name.replace("_", ""): name for name in (*COLUMNS, *REMARKS)}
_SPELLINGS |= dict(zip("αβγωμ", COEFFICIENTS, strict=True))
_MEASURES = {"p_": "MW", "q_": "MVAr"}  # that a cell may repeat
_OTHER_MEASURE = re.compile(r"[kg](w|var)|\b(p\.?u|k?g|lbs?)\b|%|deg")

Faults = list[tuple[str, str]]  # (column, sentence)


def read_unit_table(data: bytes, filename: str, network: Network) -> tuple[UnitChange, ...]:
    """What the table changes in the network. Raises InputError with every fault and its place."""
    rows = read_rows(data, filename, lambda cell: _column(cell) in COLUMNS)
    if rows and any(rows[0].cells[MAX_COLUMNS:]):
        raise InputError(f"{filename} has over {MAX_COLUMNS} columns; keep only the units' data.")
    columns = [_column(cell) for cell in rows[0].cells[:MAX_COLUMNS]] if rows else []
    if not {"bus", "unit"} & set(columns):
        raise InputError(
            f"{filename} has no header with a 'bus' or 'unit' column; start the table with a "
            "row such as bus,p_min,p_max,a,b,c."
        )
    header = rows[0]
    body = [r for r in rows[1:] if r.cells != header.cells and not _is_comment(r)]
    if body and _states_measures(body[0], columns):
        del body[0]
    if not body:
        raise InputError(f"{filename} has no rows below its header; add one for each unit.")
    del body[len(network.units) + MOST_PROBLEMS :]  # each row beyond the units is a fault
    marks = decimal_marks(
        cell
        for row in body
        for name, cell in zip(columns, row.cells, strict=False)
        if name in FIELDS
    )

    found = [(header.number, *fault) for fault in _header_faults(header, columns)]
    changes = []
    row_of_unit: dict[int, int] = {}
    for row in body:
        values, faults = _read_cells(row, header, columns, marks)
        number = _find_unit(values, network, faults)
        if number in row_of_unit:
            key = "unit" if "unit" in values else "bus"
            faults.append((key, f"Row {row_of_unit[number]} already has unit {number}; keep one."))
        elif number:
            row_of_unit[number] = row.number
        if number and not faults:
            unit = network.units[number - 1]
            change = _change(number, unit, values)
            faults += [(_COLUMN_OF[field], text) for field, text in change.problems(unit)]
            if change.given(*FIELDS.values()):
                changes.append(change)
        found += [(row.number, *fault) for fault in faults]
        if len(found) >= MOST_PROBLEMS:
            break
    if found:
        raise InputError(
            [
                InputFault("unit_changes", f"{filename}, row {row}, column {column}: {sentence}")
                for row, column, sentence in found[:MOST_PROBLEMS]
            ]
        )
    return tuple(sorted(changes, key=lambda change: change.unit))


def unit_table_csv(network: Network) -> str:
    """The network's own unit data, as a table to edit."""
    lines = [",".join(COLUMNS)]
    for number, unit in enumerate(network.units, 1):
        values = {"unit": number, "bus": unit.bus, **unit_values(unit)}
        # 5.0-10.0 keeps its decimals, or a spreadsheet would open it as a date.
        values["zones"] = " ".join(f"{low}-{high}" for low, high in unit.zones_mw)
        cells = (values.get(column) for column in COLUMNS)
        lines.append(",".join("" if cell is None else str(cell) for cell in cells))
    return "\n".join(lines) + "\n"


def unit_values(unit: Unit) -> dict[str, Any]:
    """The unit's data by column; without a, b and c unless they are its whole cost."""
    values = {name: getattr(unit, field) for name, field in FIELDS.items() if name != field}
    if 0 < len(unit.cost_polynomial) <= 3 and not unit.cost_points:
        values.update(zip("abc", (0.0, 0.0, *unit.cost_polynomial)[-3:], strict=True))
    return values | {"e": unit.valve_e, "f": unit.valve_f} | dict(unit.emission or ())


def _change(number: int, unit: Unit, values: dict[str, Any]) -> UnitChange:
    old = unit_values(unit)
    new = {FIELDS[name]: v for name, v in values.items() if name in FIELDS and v != old.get(name)}
    return UnitChange(unit=number, **new)


def _column(heading: Cell) -> str | None:
    """`P min (MW)` is p_min. `P min (kW)` is no column, so it is never taken for MW."""
    text = plain(heading)[:LONGEST_HEADING]
    if _OTHER_MEASURE.search(text):
        return None
    letters = re.sub(r"\(.*\)|\[.*\]|[\W_]", "", text)
    return _SPELLINGS.get(letters.removesuffix("mw").removesuffix("mvar"))


def _is_comment(row: Row) -> bool:
    first = str(row.cells[0])
    return first.startswith("#") and not re.fullmatch(r"#(\d+|N/A|[A-Z/0]+[!?])", first)


def _states_measures(row: Row, columns: list[str | None]) -> bool:
    """A row such as -,MW,$/MWh. One with kW is not passed over, and so comes to be refused."""
    texts = [
        (name, plain(cell)[:LONGEST_HEADING])
        for name, cell in zip(columns, row.cells, strict=False)
    ]
    names_a_unit = any(re.search(r"\d", text) for name, text in texts if name in ("unit", "bus"))
    is_doubtful = any(_OTHER_MEASURE.search(text) or text[:1].isdigit() for _, text in texts)
    return not names_a_unit and not is_doubtful and any("mw" in t or "$" in t for _, t in texts)


def _header_faults(header: Row, columns: list[str | None]) -> Iterator[tuple[str, str]]:
    for index, (heading, name) in enumerate(zip(header.cells, columns, strict=False)):
        if name is None and heading != "":
            yield (
                str(index + 1),
                f"{shown(heading)} is not a known column; use {', '.join(COLUMNS)} "
                "(in MW and MVAr, and t/h), or 'notes' for a column to skip.",
            )
        elif name in COLUMNS and columns.index(name) < index:
            yield str(index + 1), f"{shown(heading)} is there twice; keep one."


def _read_cells(
    row: Row, header: Row, columns: list[str | None], marks: set[str]
) -> tuple[dict[str, Any], Faults]:
    values: dict[str, Any] = {}
    faults: Faults = []
    # A cell left out in mid-row would shift the rest, so only the zones may be left off the end.
    if lacking := [n for n in columns[len(row.cells) :] if n in COLUMNS and n != "zones"]:
        faults.append(
            (str(lacking[0]), "The row ends early; give every column a cell, even if empty.")
        )
    for index, cell in enumerate(row.cells):
        name = columns[index] if index < len(columns) else None
        if cell == "":
            continue
        if name and name in COLUMNS:
            try:
                values[name] = _read_cell(name, cell, marks)
            except ValueError as error:
                faults.append((name, str(error)))
        elif index >= len(columns) or header.cells[index] == "":
            fix = "name the column, or use semicolons between cells that hold commas"
            return values, [(str(index + 1), f"{shown(cell)} has no heading; {fix}.")]
    return values, faults


def _read_cell(column: str, cell: Cell, marks: set[str]) -> Any:
    if column == "zones":
        zones_mw = () if plain(cell) == "none" else read_ranges(cell, marks)
        for zone in zones_mw:
            _check_size(cell, *zone)
        return zones_mw
    if isinstance(cell, str) and (measure := _MEASURES.get(column[:2])):
        cell = re.sub(rf"(?i)(?<=\d)\s?{measure}$", "", cell)
    value = read_number(cell, marks)
    _check_size(cell, value)
    if column in FIELDS:
        return value
    if not value.is_integer():
        raise ValueError(f"{shown(cell)} is not a {column} number; write a whole number.")
    return int(value)


def _check_size(cell: Cell, *values: float) -> None:
    if not all(abs(value) <= LARGEST for value in values):
        raise ValueError(f"{shown(cell)} is too large; stay within {LARGEST:g}.")


def _find_unit(values: dict[str, Any], network: Network, faults: Faults) -> int | None:
    """The number of the row's unit; if there is none, the reason is added to `faults`."""
    number, bus, units = values.get("unit"), values.get("bus"), network.units
    if number is not None:
        if not 1 <= number <= len(units):
            faults.append(("unit", f"There is no unit {number}; use 1 to {len(units)}."))
        elif bus not in (None, own := units[number - 1].bus):
            faults.append(
                ("bus", f"Unit {number} is at bus {own}, not {bus}; correct one of them.")
            )
        else:
            return int(number)
    elif bus is not None:
        here = [n for n, unit in enumerate(units, 1) if unit.bus == bus]
        if len(here) == 1:
            return here[0]
        if here:
            listed = ", ".join(map(str, here))
            faults.append(("bus", f"Bus {bus} has units {listed}; say which in a 'unit' column."))
        else:
            buses = sorted({unit.bus for unit in units})
            listed = ", ".join(map(str, buses[:12])) + (" and more" if len(buses) > 12 else "")
            faults.append(("bus", f"There is no unit at bus {bus}; units are at {listed}."))
    elif not any(column in ("unit", "bus") for column, _ in faults):
        faults.append(("bus", "The row names no unit; give its bus or its unit number."))
    return None
