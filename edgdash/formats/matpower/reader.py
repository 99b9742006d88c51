"""A MATPOWER case, from the variables of an .m or a .mat file, as a checked Network."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from edgdash.errors import InputError, InputFault
from edgdash.findings import Finding, assumed, left_out, read_as
from edgdash.formats.matpower import typed_units, unneeded
from edgdash.formats.matpower.columns import BRANCH, BUS, GEN
from edgdash.formats.matpower.costs import add_costs
from edgdash.formats.matpower.extras import unmodelled_notes
from edgdash.formats.matpower.matlab_values import Matrix, Value
from edgdash.formats.matpower.writer import ISOLATED, PQ, PV, SLACK
from edgdash.formats.ratings import emergency_rating
from edgdash.formats.reading import FileOptions, Reading
from edgdash.network.checks import Fault
from edgdash.network.model import Network, checked
from edgdash.network.size_limits import check_count
from edgdash.network.tidy import at_buses, listed, tidied

TABLES = {"buses": ("bus", BUS), "branches": ("branch", BRANCH), "units": ("gen", GEN)}
LEAST_COLUMNS = {"bus": 13, "gen": 10, "branch": 11}
NO_LIMIT_PU = 2.0
LONGEST_NAME = 100

Fields = dict[str, Any]


def from_matpower(
    variables: Mapping[str, Value], filename: str, name: str, options: FileOptions
) -> Reading:
    case = _case_in(variables, filename)
    options.refuse_all_but(typed_units.OPTIONS, f"{filename} is a MATPOWER case")
    notes: list[Finding] = []
    tables = typed_units.converted(_tables(case, filename), options, filename, notes)
    network = _network(case, tables, filename, name, notes)
    return typed_units.with_units_judged(network, options, filename)


def _network(
    case: Mapping[str, Value],
    tables: dict[str, Matrix],
    filename: str,
    name: str,
    notes: list[Finding],
) -> Network:
    if _is_version_1(case, tables):  # its later columns are results, not limits
        tables |= {"gen": tables["gen"][:, :10], "branch": tables["branch"][:, :11]}
    faults: list[Fault] = []
    kinds = tables["bus"][:, 1].tolist()
    buses = _buses(tables["bus"], case.get("bus_name"), notes, faults)
    kind_of = {bus["id"]: kind for bus, kind in zip(buses, kinds, strict=True)}
    units = _units(tables, kind_of, notes)
    add_costs(units, case.get("gencost", np.zeros((0, 0))), notes)
    units = unneeded.without_faulty_dead_rows(units, "gen", kind_of, notes)
    branches = [_branch(row) for row in _rows(tables["branch"], BRANCH)]
    branches = unneeded.without_faulty_dead_rows(branches, "branch", kind_of, notes)
    running = {unit["bus"] for unit in units if unit["in_service"]}
    slacks = [bus["id"] for bus, kind in zip(buses, kinds, strict=True) if kind == SLACK]
    slacks.sort(key=lambda bus: bus not in running)
    unneeded.mend_starting_values(buses, set(slacks), notes)
    if not slacks:
        faults.append(Fault("buses", None, "type", "there is no slack bus; give one bus type 3"))
    fields = {
        "name": name,
        "base_mva": tables["baseMVA"].item(),
        "slack_bus": slacks[0] if slacks else buses[0]["id"],
        "other_slack_buses": [
            bus for bus in dict.fromkeys(slacks[1:]) if bus in running and bus != slacks[0]
        ],
        "findings": [*notes, *unmodelled_notes(case, tables["gen"])],
        "buses": buses,
        "branches": branches,
        "units": units,
    }
    network = checked(fields, filename, _own_words, faults)
    return tidied(network, filename)


def _own_words(table: str, field: str) -> tuple[str, str]:
    if not table:
        return "", {"base_mva": "baseMVA", "slack_bus": "slack bus"}.get(field, field)
    name, columns = TABLES[table]
    return name, next((heading for heading, ours in columns.items() if ours == field), field)


def _case_in(variables: Mapping[str, Value], filename: str) -> Mapping[str, Value]:
    """The struct that holds the tables, whatever its name, or else the loose matrices."""
    structs = {name: value for name, value in variables.items() if isinstance(value, dict)}
    cases = {name: struct for name, struct in structs.items() if struct.keys() & LEAST_COLUMNS}
    if len(cases) > 1 and "mpc" not in cases:
        raise InputError(f"{filename} holds {listed('case', 'the cases', cases)}; keep only one.")
    if cases:
        return cases.get("mpc") or next(iter(cases.values()))
    if not variables.keys() & LEAST_COLUMNS:
        raise InputError(
            f"{filename} is not a MATPOWER case: it gives no baseMVA, bus, gen and branch. "
            "Nor does it have a matrix named linedata."
        )
    return variables


def _tables(case: Mapping[str, Value], filename: str) -> dict[str, Matrix]:
    tables, problems = {}, []
    for name in ("baseMVA", *LEAST_COLUMNS):
        table, least = case.get(name, np.zeros((0, 0))), LEAST_COLUMNS.get(name, 1)
        if name not in case:
            fault = "is missing; the file may be cut short"
        elif not isinstance(table, np.ndarray):
            fault = "must hold real numbers only"
        elif name == "baseMVA" and table.size != 1:
            fault = "must be one number"
        elif not table.size and name in ("bus", "gen"):
            fault = "is empty; it needs at least one row"
        elif table.size and table.shape[1] < least:
            fault = f"has {table.shape[1]} columns where MATPOWER's format has at least {least}"
        else:
            tables[name] = table.astype(float) if table.size else np.zeros((0, least))
            continue
        problems.append(InputFault(name, f"{filename}: {name} {fault}."))
    if problems:
        raise InputError(problems)
    for ours, (name, _) in TABLES.items():
        check_count(ours, len(tables[name]), filename)
    return tables


def _is_version_1(case: Mapping[str, Value], tables: Mapping[str, Matrix]) -> bool:
    version = case.get("version")
    if isinstance(version, np.ndarray) and version.size == 1:
        version = f"{version.item():g}"
    if tables["branch"].shape[1] == len(BRANCH):  # no table of version 1 has this width
        return False
    return version == "1" if isinstance(version, str) else tables["gen"].shape[1] < 21


def _rows(table: Matrix, columns: Mapping[str, str]) -> Iterator[Fields]:
    for cells in table[:, : len(columns)].tolist():
        row = {field: cell for field, cell in zip(columns.values(), cells, strict=False) if field}
        if not math.isnan(row.get("in_service", math.nan)):  # NaN is left for the checks to name
            row["in_service"] = row["in_service"] > 0
        yield row


def _buses(table: Matrix, names: Value, notes: list[Finding], faults: list[Fault]) -> list[Fields]:
    buses, unlimited = list(_rows(table, BUS)), []
    for row, (bus, kind) in enumerate(zip(buses, table[:, 1], strict=True)):
        if kind not in (PQ, PV, SLACK, ISOLATED):
            text = f"{kind:g} is not 1 (load), 2 (generator), 3 (slack) or 4 (isolated)"
            faults.append(Fault("buses", row, "type", text))
        bus["in_service"] = bool(kind != ISOLATED)
        if bus["vm_max_pu"] == math.inf:
            bus["vm_max_pu"] = NO_LIMIT_PU
            unlimited.append(bus["id"])
        if bus["vm_min_pu"] == -math.inf:
            bus["vm_min_pu"] = 0.0
    if unlimited:
        notes.append(
            assumed(f"Vmax is Inf at {at_buses(unlimited)}; {NO_LIMIT_PU:g} p.u. stands in for it.")
        )
    if unserved := [bus["id"] for bus in buses if bus["load_mw"] and not bus["in_service"]]:
        notes.append(left_out(f"The load at isolated (type 4) {at_buses(unserved)} is not served."))
    if isinstance(names, list) and len(names) == len(buses):
        for bus, name in zip(buses, names, strict=True):
            bus["name"] = " ".join(name[:LONGEST_NAME].split()) if isinstance(name, str) else ""
    elif names is not None:
        notes.append(left_out("bus_name does not hold one name for each bus, so it is left out."))
    return buses


def _branch(branch: Fields) -> Fields:
    low, high = branch.get("angle_min_deg", -360), branch.get("angle_max_deg", 360)
    emergency_mva = emergency_rating(
        branch["rating_mva"], branch.pop("rate_b"), branch.pop("rate_c")
    )
    return branch | {
        "emergency_rating_mva": emergency_mva,
        "rating_mva": 0.0 if branch["rating_mva"] == math.inf else branch["rating_mva"],
        "tap": branch["tap"] or 1.0,
        "transformer": bool(branch["tap"] or branch["shift_deg"]),
        "angle_min_deg": None if low <= -360 or low == high == 0 else low,
        "angle_max_deg": None if high >= 360 or low == high == 0 else high,
    }


def _units(
    tables: Mapping[str, Matrix], kind_of: Mapping[float, float], notes: list[Finding]
) -> list[Fields]:
    units, unlimited = list(_rows(tables["gen"], GEN)), []
    powers_mw = np.abs(np.r_[tables["bus"][:, 2], tables["gen"][:, 1]])
    ample_mw = 10 * max(float(powers_mw[powers_mw < 1e9].sum()), 1.0)
    for unit in units:
        unit["regulates"] = kind_of.get(unit["bus"]) != PQ
        for sign, p_limit, q_limit in (
            (-1, "p_min_mw", "q_min_mvar"),
            (1, "p_max_mw", "q_max_mvar"),
        ):
            if unit[q_limit] == sign * math.inf:
                unit[q_limit] = None
            if unit[p_limit] == sign * math.inf:
                unit[p_limit], unit["stand_in_mw"] = sign * ample_mw, ample_mw
                unlimited.append(unit["bus"])
    running = [unit for unit in units if unit["in_service"]]
    if unlimited:
        notes.append(
            assumed(
                f"Units at {at_buses(unlimited)} have an infinite MW limit; "
                f"{ample_mw:,.0f} MW stands in for it."
            )
        )
    if fixed := [unit["bus"] for unit in running if not unit["regulates"]]:
        notes.append(
            read_as(
                f"Units at {at_buses(fixed)} are on load buses (type 1): they hold their MVAr, "
                "except under secure rules, which choose every unit's voltage."
            )
        )
    if idle := {bus for bus, kind in kind_of.items() if kind == PV} - {u["bus"] for u in running}:
        notes.append(
            read_as(f"No unit runs at generator {at_buses(idle)}, so no voltage is held there.")
        )
    if loads := [unit["bus"] for unit in running if unit["p_min_mw"] < 0 == unit["p_max_mw"]]:
        notes.append(
            read_as(
                f"Dispatchable loads at {at_buses(loads)} are units with negative output; "
                "their MVAr is free within its limits, not tied to a power factor."
            )
        )
    return units
