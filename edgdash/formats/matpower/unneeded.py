"""Faulty figures in a MATPOWER case that no study uses. Each becomes a note."""

from collections.abc import Collection
from typing import Any

from edgdash.findings import Finding, left_out, mended
from edgdash.network.checks import RANGES
from edgdash.network.tidy import at_buses, listed
from edgdash.network.unit_change import LARGEST

Fields = dict[str, Any]
_STAND_INS = {"vm_pu": 1.0, "va_deg": 0.0, "base_kv": 0.0}


def _is_sound(field: str, value: Any) -> bool:
    low, high = RANGES.get(field, (-LARGEST, LARGEST))
    return not isinstance(value, float) or low <= value <= high


def without_faulty_dead_rows(
    rows: list[Fields], table: str, buses: Collection[float], notes: list[Finding]
) -> list[Fields]:
    """A row that is out of service stays if it is sound, so that rows keep their numbers."""

    def is_faulty(row: Fields) -> bool:
        ends = [row[field] for field in ("bus", "from_bus", "to_bus") if field in row]
        return any(bus not in buses for bus in ends) or not all(map(_is_sound, row, row.values()))

    dropped = [n for n, row in enumerate(rows, 1) if not row["in_service"] and is_faulty(row)]
    if dropped:
        notes.append(
            left_out(
                f"Out of service and left out, for a missing bus or a figure out of range: {table} "
                f"{listed('row', 'rows', dropped)}."
                + (" Later units are numbered without them." if table == "gen" else "")
            )
        )
    gone = set(dropped)
    return [row for n, row in enumerate(rows, 1) if n not in gone]


def mend_starting_values(
    buses: list[Fields], slacks: Collection[float], notes: list[Finding]
) -> None:
    """The angles of several slack buses are more than a start, so those are left to the checks."""
    faulty = []
    for bus in buses:
        for field, stand_in in _STAND_INS.items():
            is_held = field == "va_deg" and len(slacks) > 1 and bus["id"] in slacks
            if not is_held and not _is_sound(field, bus[field]):
                bus[field] = stand_in
                faulty.append(bus["id"])
    if faulty:
        notes.append(
            mended(
                f"Vm, Va or baseKV is not a usable number at {at_buses(faulty)}. No study needs it."
            )
        )
