"""What pandapower's loads, motors, shunts and wards draw, added up on their buses."""

import math
from statistics import fmean

from edgdash.findings import not_applied, read_as
from edgdash.formats.pandapower.buses import Buses, DraftBus
from edgdash.formats.pandapower.tables import ElementRow, Tables
from edgdash.formats.pandapower.transformers import characteristic

LOADS = ("load", "asymmetric_load", "motor")
WARDS = ("ward", "xward")
SHARE_COLUMNS = [f"const_{kind}{part}_percent" for kind in "iz" for part in ("", "_p", "_q")]


def power_mva(row: ElementRow) -> complex:
    """An element's own MW and MVAr after its scaling, over all three phases."""
    phases = [""]
    if row.table.startswith("asymmetric"):
        row.file.warn("The three phases are summed into one balanced figure for {}.", row)
        phases = ["_a", "_b", "_c"]
    total = sum(complex(row.number(f"p{p}_mw"), row.number(f"q{p}_mvar", 0)) for p in phases)
    return total * row.number("scaling", 1)


def add_loads(file: Tables, buses: Buses) -> None:
    def add(row: ElementRow) -> None:
        node = buses.at(row)
        if not row.in_service:
            return
        if row.table == "motor":
            node.load_mva += _motor_mva(row)
        elif row.table == "shunt":
            drawn_mva = _shunt_mva(row) * shunt_voltage_factor(row, node)
            node.shunt_mva += drawn_mva
            node.own_shunts_mva += drawn_mva
        elif row.table in WARDS:
            node.load_mva += complex(row.number("ps_mw"), row.number("qs_mvar"))
            node.shunt_mva += complex(row.number("pz_mw"), row.number("qz_mvar"))
        else:
            node.load_mva += power_mva(row)
            if row.flag("controllable"):
                file.note(
                    not_applied, "Controllable loads are held at their present demand: {}.", row
                )

    for table in (*LOADS, "shunt", *WARDS):
        file.each(table, add)
    if file.options.flag("voltage_depend_loads", True):
        _share_out(file, buses)


def shunt_voltage_factor(shunt: ElementRow, node: DraftBus) -> float:
    return (node.kv / shunt.positive("vn_kv", node.kv)) ** 2


def _share_out(file: Tables, buses: Buses) -> None:
    """pandapower gives a bus the plain mean of its loads' shares, whatever their sizes."""
    at_bus: dict[int, list[ElementRow]] = {}
    for load in file["load"].values():
        at_bus.setdefault(int(load.number("bus")), []).append(load)
    # Among fused buses pandapower lets the last count, in the order of a set built like this one.
    for bus in set(iter(at_bus)):
        if not (loads := [load for load in at_bus[bus] if load.in_service]):
            continue
        of_each = [_shares(load) for load in loads]
        shares = zip(*of_each, strict=True)
        current_p, current_q, impedance_p, impedance_q = map(fmean, shares)
        node = buses.at(loads[0])
        node.constant_current = current_p, current_q
        node.constant_impedance = impedance_p, impedance_q
        if len(set(of_each)) > 1:
            file.note(
                read_as,
                "As in pandapower, loads that share a bus all follow the plain mean of their "
                "voltage dependence: bus {}.",
                node.id,
            )


def _shares(load: ElementRow) -> tuple[float, ...]:
    """Constant current in MW and in MVAr, then constant impedance. Version 2 has one for both."""
    if load.cells.keys().isdisjoint(SHARE_COLUMNS):
        return 0, 0, 0, 0
    percent = [
        load.number(f"const_{kind}_{part}_percent", load.number(f"const_{kind}_percent", 0))
        for kind in "iz"
        for part in "pq"
    ]
    if max(percent[0] + percent[2], percent[1] + percent[3]) > 100 or min(percent) < -1000:
        load.fault("", "its constant-impedance and constant-current shares exceed 100 percent")
        return 0, 0, 0, 0
    return tuple(each / 100 for each in percent)


def _motor_mva(row: ElementRow) -> complex:
    shaft_mw = row.number("pn_mech_mw") * row.number("loading_percent", 100) / 100
    p_mw = shaft_mw * row.number("scaling", 1) / (row.positive("efficiency_percent", 100) / 100)
    if (cos_phi := row.positive("cos_phi")) > 1:
        row.fault("cos_phi", f"must be at most 1, not {cos_phi:g}")
    return complex(p_mw, abs(p_mw) * math.tan(math.acos(cos_phi)))


def _shunt_mva(row: ElementRow) -> complex:
    if row.flag("step_dependency_table"):
        step = characteristic(row, "shunt_characteristic_table", "step")
        return complex(step.number("p_mw", 0), step.number("q_mvar", 0)) if step else 0
    return complex(row.number("p_mw", 0), row.number("q_mvar")) * row.number("step", 1)
