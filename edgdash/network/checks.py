"""What makes a network unfit to be solved. Every fault is found, with its table, row and field."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import chain, islice, pairwise
from typing import Any, NamedTuple, TypeVar

from pydantic import ValidationError

from edgdash.errors import InputError, InputFault
from edgdash.network.costs import allowed_spans
from edgdash.network.elements import Branch, Bus, NetworkData, Unit, VoltageBand
from edgdash.network.size_limits import MAX_ROWS, check_count
from edgdash.network.unit_change import LARGEST
from edgdash.record import Record

MOST_REPORTED = 50
SMALLEST_IMPEDANCE_PU = 1e-12
MAX_COST_TERMS = 10
MAX_STEPS = 10_000  # of a tap or a shunt
MAX_PAIRS = 200  # cost points or zones of one unit
MAX_COST_POINTS = 250_000  # of all units, since each takes memory
# Far wider than any real network: they catch wrong units, and keep the arithmetic finite.
RANGES = {
    "id": (-(2**31), 2**31), "base_mva": (1e-6, 1e6), "base_kv": (0, 1e6),
    "vm_min_pu": (0, 10), "vm_max_pu": (0.1, LARGEST), "tap": (1e-3, 1e3),
    "rating_mva": (0, 1e15), "emergency_rating_mva": (0, 1e15),
    "q_min_mvar": (-1e15, LARGEST), "q_max_mvar": (-LARGEST, 1e15),
    "p_min_mw": (-1e15, LARGEST), "p_max_mw": (-LARGEST, 1e15),
}  # fmt: skip

Row = TypeVar("Row", bound=Record)


class Fault(NamedTuple):
    table: str  # buses, branches or units; empty for the network as a whole
    row: int | None  # from 0
    field: str
    text: str


Naming = Callable[[str, str], tuple[str, str]]  # our table and field in the file's own words
FieldFault = tuple[str, str]  # a field, and what is wrong with it


def own_words(table: str, field: str) -> tuple[str, str]:
    return table, field


def check_fields(
    fields: Mapping[str, Any],
    filename: str,
    naming: Naming = own_words,
    known_faults: Sequence[Fault] = (),
) -> None:
    """Raises one InputError for all that is wrong with the network that `fields` describe."""
    tables = {name: fields[name] for name in MAX_ROWS if isinstance(fields.get(name), list | tuple)}
    for name, rows in tables.items():
        check_count(name, len(rows), filename)
        tables[name] = [vars(row) if isinstance(row, Record) else row for row in rows]
    if _cost_point_count(tables.get("units", ())) > MAX_COST_POINTS:
        raise InputError(f"{filename} has over {MAX_COST_POINTS:,} cost points; use fewer a unit.")
    faults = list(islice(chain(known_faults, _faults(fields, tables)), MOST_REPORTED + 1))
    if not faults:
        return
    problems = [_problem(fault, tables, filename, naming) for fault in faults[:MOST_REPORTED]]
    if len(faults) > MOST_REPORTED:
        problems.append(InputFault("", f"{filename} has more faults; correct these first."))
    raise InputError(problems)


def _cost_point_count(units: Sequence[Any]) -> int:
    curves = (unit.get("cost_points") for unit in units if isinstance(unit, dict))
    return sum(len(curve) for curve in curves if isinstance(curve, list | tuple))


def _problem(fault: Fault, tables: Mapping[str, Any], filename: str, naming: Naming) -> InputFault:
    table, field = naming(fault.table, fault.field)
    if fault.row is not None:
        table += f" row {fault.row + 1}{_identity(tables[fault.table][fault.row])}"
    path = ".".join(str(part) for part in fault[:3] if part not in ("", None))
    return InputFault(path, f"{', '.join(filter(None, (filename, table, field)))}: {fault.text}.")


def _identity(row: Any) -> str:
    """The buses of a row, by which people find it sooner than by counting."""
    keys = ("id", "bus", "from_bus", "to_bus") if isinstance(row, dict) else ()
    buses = "-".join(_shown(row[key]) for key in keys if key in row)
    return f" ({buses})" if "-" in buses[1:] else f" (bus {buses})" if buses else ""


def _shown(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.10g}".replace("nan", "NaN").replace("inf", "Inf")
    return "a list" if isinstance(value, list | tuple | dict) else repr(value)[:40]


def _faults(fields: Mapping[str, Any], tables: Mapping[str, Any]) -> Iterator[Fault]:
    head, found = _validated(NetworkData, {**fields, **dict.fromkeys(tables, ())})
    yield from (Fault("", None, *each) for each in found)
    if "buses" not in tables:
        return
    first_rows: dict[float, int] = {}
    for row, bus in enumerate(tables["buses"]):
        number = _bus_number(bus, "id")
        if number is not None and first_rows.setdefault(number, row) != row:
            text = f"row {first_rows[number] + 1} has this number too; give each bus its own"
            yield Fault("buses", row, "id", text)
    if head:
        yield from (Fault("", None, *each) for each in _head_faults(head, first_rows))
    kinds: tuple[tuple[str, type[Record], Callable[[Any], Iterator[FieldFault]]], ...] = (
        ("buses", Bus, _bus_faults),
        ("branches", Branch, _branch_faults),
        ("units", Unit, _unit_faults),
    )
    for table, kind, more_faults in kinds:
        for row, given in enumerate(tables.get(table, ())):
            element, found = _validated(kind, given)
            for field in ("bus", "from_bus", "to_bus"):
                if (bus := _bus_number(given, field)) is not None and bus not in first_rows:
                    found.append((field, _no_bus(bus)))
            for field in ("tap_changer", "switched_shunt"):
                band = getattr(getattr(element, field, None), "band", None)
                if band and band.bus not in first_rows:
                    found.append((field, _no_bus(band.bus)))
            found += more_faults(element) if element else ()
            yield from (Fault(table, row, *each) for each in found)


def _no_bus(bus: float) -> str:
    return f"there is no bus {_shown(bus)} in the bus table"


def _bus_number(row: Any, field: str) -> float | None:
    number = row.get(field) if isinstance(row, dict) else None
    return number if isinstance(number, int | float) and abs(number) < math.inf else None


def _validated(kind: type[Row], given: Any) -> tuple[Row | None, list[FieldFault]]:
    try:
        row = kind.model_validate(given)
    except ValidationError as error:
        errors = error.errors()[: MOST_REPORTED + 1]
        return None, [(ascii(e["loc"][0])[1:-1][:40] if e["loc"] else "", _why(e)) for e in errors]
    found = []
    for field, value in vars(row).items():
        if isinstance(value, float) or field == "id":
            low, high = RANGES.get(field, (-LARGEST, LARGEST))
            if not low <= value <= high:
                found.append((field, f"{_shown(value)} is outside {low:g} to {high:g}"))
        elif field in ("bus", "from_bus", "to_bus") and isinstance(given[field], str):
            found.append((field, "write the bus number without quotation marks"))
    return row, found


def _why(error: Mapping[str, Any]) -> str:
    match error["type"]:
        case "missing":
            return "this is missing"
        case "extra_forbidden":
            return "this is not a known field; check its spelling"
        case "finite_number":
            return f"{_shown(error['input'])} is not allowed here; give a number"
        case "int_from_float":
            return f"{_shown(error['input'])} is not a whole number"
    rule = error["msg"].removeprefix("Input ").replace("should", "must").split(",")[0]
    return f"this {rule}, not {_shown(error['input'])}"


def _head_faults(head: NetworkData, buses: Mapping[float, int]) -> Iterator[FieldFault]:
    if head.slack_bus not in buses:
        yield "slack_bus", _no_bus(head.slack_bus)
    for bus in head.other_slack_buses:
        if bus not in buses:
            yield "other_slack_buses", _no_bus(bus)
    if len({head.slack_bus, *head.other_slack_buses}) <= len(head.other_slack_buses):
        yield "other_slack_buses", "a slack bus is listed twice"
    if not all(0 < cap_mw <= 1e6 for cap_mw in head.default_dg_mw) or len(head.default_dg_mw) > 10:
        yield "default_dg_mw", "give at most 10 caps, each above 0 and at most 1e6 MW"


def _order(row: Record, low_field: str, high_field: str) -> Iterator[FieldFault]:
    low, high = getattr(row, low_field), getattr(row, high_field)
    if low is not None and high is not None and low > high:
        yield low_field, f"the minimum of {low:g} is above the maximum of {high:g}"


def _bus_faults(bus: Bus) -> Iterator[FieldFault]:
    if bus.in_service:
        yield from _order(bus, "vm_min_pu", "vm_max_pu")
    if not all(abs(share) <= 10 for share in (*bus.constant_current, *bus.constant_impedance)):
        yield "constant_current", "give the load's shares as fractions, such as 0.4"
    if shunt := bus.switched_shunt:
        span = shunt.q_min_mvar, shunt.q_max_mvar, shunt.step_mvar
        yield from _regulator_faults("switched_shunt", *span, shunt.band)


def _regulator_faults(
    field: str, low: float, high: float, step: float, band: VoltageBand | None
) -> Iterator[FieldFault]:
    if not -LARGEST <= low <= high <= LARGEST:
        yield field, f"its range of {low:g} to {high:g} is reversed or too wide"
    elif step < 0 or (step and (high - low) / step > MAX_STEPS):
        yield field, f"its step must be 0, or divide its range into at most {MAX_STEPS:,} parts"
    if band and not 0 <= band.vm_min_pu <= band.vm_max_pu <= 10:
        yield field, "its voltage band must be in p.u., with the lower edge first"


def _branch_faults(branch: Branch) -> Iterator[FieldFault]:
    if not branch.in_service:
        return
    if branch.from_bus == branch.to_bus:
        yield "to_bus", "the branch starts and ends at the same bus"
    if math.hypot(branch.r_pu, branch.x_pu) < SMALLEST_IMPEDANCE_PU:
        yield "x_pu", "the impedance is zero; give it a small reactance, or merge its two buses"
    yield from _order(branch, "angle_min_deg", "angle_max_deg")
    if not all(0 <= weight <= 1e3 for weight in branch.end_weights):
        yield "end_weights", "each must be from 0 to 1000"
    if tap := branch.tap_changer:
        span = tap.ratio_min, tap.ratio_max, tap.step
        yield from _regulator_faults("tap_changer", *span, tap.band)
        if not all(1e-3 <= ratio <= 1e3 for ratio in (tap.ratio, tap.ratio_min, tap.ratio_max)):
            yield "tap_changer", "its ratios must be from 0.001 to 1000"


def _unit_faults(unit: Unit) -> Iterator[FieldFault]:
    if unit.in_service:
        yield from _order(unit, "p_min_mw", "p_max_mw")
        yield from _order(unit, "q_min_mvar", "q_max_mvar")
        yield from _order(unit, "vm_min_pu", "vm_max_pu")
        if not 0.1 <= unit.vm_pu <= 10:
            yield "vm_pu", f"{unit.vm_pu:g} is no voltage set-point; give it in p.u., such as 1.02"
    for field, figures, most in (
        ("cost_polynomial", unit.cost_polynomial, MAX_COST_TERMS),
        ("cost_points", [*chain(*unit.cost_points)], 2 * MAX_PAIRS),
        ("zones_mw", [*chain(*unit.zones_mw)], 2 * MAX_PAIRS),
        ("emission", [figure for _, figure in unit.emission or ()], 5),
    ):
        if len(figures) > most or any(abs(figure) > 1e12 for figure in figures):
            yield field, f"give at most {most} figures, none of them beyond 1e12"
    if unit.cost_points and unit.cost_polynomial:
        yield "cost_points", "give either points or a polynomial, not both"
    steps_mw = [right[0] - left[0] for left, right in pairwise(unit.cost_points)]
    if unit.cost_points and min(steps_mw, default=0) < 1e-9:
        yield "cost_points", "a piecewise-linear cost needs two or more points with increasing MW"
    if any(low >= high for low, high in unit.zones_mw):
        yield "zones_mw", "a zone is reversed or empty; give the lower edge first"
    elif unit.zones_mw and unit.p_min_mw <= unit.p_max_mw and not allowed_spans(unit):
        yield "zones_mw", "the zones cover the unit's whole range"
