"""The base voltage and base power of a table: the user's, or else the one that the file states."""

import math
from collections.abc import Mapping, Sequence

from edgdash.formats.feeder.columns import is_read, used_columns
from edgdash.formats.feeder.entries import Entry
from edgdash.formats.feeder.meanings import KILOAMPERES, OHMS, SIEMENS
from edgdash.formats.feeder.table import FoundTable, in_words
from edgdash.formats.reading import FileOptions

Stated = Mapping[str, list[float]]
_NEED_KV = {unit for units in (OHMS, SIEMENS, KILOAMPERES) for unit, size in units.items() if size}


def _units(tables: Sequence[FoundTable]) -> set[str]:
    return {column.unit for table in tables if is_read(table) for column in used_columns(table)}


def is_per_unit(tables: Sequence[FoundTable]) -> bool:
    return bool(_units(tables) & {"pu", "%"})


def base_questions(tables: Sequence[FoundTable], stated: Stated, options: FileOptions) -> list[str]:
    found = []
    has_kv = options.base_kv or any(table.has("base_kv") for table in tables if is_read(table))
    if _units(tables) & _NEED_KV and not has_kv:
        found += _unless_one(stated["kv"], "voltage", "kV", "--base-kv 11")
    if is_per_unit(tables) and not options.base_mva:
        found += _unless_one(stated["mva"], "power", "MVA", "--base-mva 100")
    return found


def _unless_one(values: list[float], quantity: str, unit: str, option: str) -> list[str]:
    if len(values) == 1 and 1e-3 <= values[0] <= 1e5:
        return []
    doubt = f"may be {in_words(values).replace(' and ', ' or ')} {unit}" if values else ""
    return [
        f"the base {quantity} {doubt or 'is not stated'}, and the figures cannot be converted "
        f"without it; give it ({option}), or add a row 'Base {unit}' with its figure"
    ]


def voltages_kv(
    buses: Sequence[str], entries: Sequence[Entry], stated: Stated, options: FileOptions
) -> dict[str, float]:
    """0 where none is known, which per-unit tables can bear."""
    if options.base_kv:
        return dict.fromkeys(buses, options.base_kv)
    own = {
        entry.values.get("bus") or entry.values.get("to"): entry.values["base_kv"]
        for entry in entries
        if entry.values.get("base_kv", 0) >= 0.01
    }
    levels = set(own.values()) or set(stated["kv"])
    usual = levels.pop() if len(levels) == 1 else 0.0
    return {bus: own.get(bus, usual) for bus in buses}


def convenient_mva(load_mw: float) -> float:
    """Where the table needs no base, one near its load keeps the solver's figures near 1."""
    return float(10 ** math.ceil(math.log10(min(max(load_mw, 0.01), 100))))
