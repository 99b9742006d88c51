"""What pandapower's loads, motors, shunts and wards draw, added up on their buses."""

import math

from edgdash.formats.pandapower.buses import Buses
from edgdash.formats.pandapower.tables import ElementRow, Tables
from edgdash.formats.pandapower.transformers import characteristic

VOLTAGE_DEPENDENCE = [f"const_{kind}{part}_percent" for kind in "zi" for part in ("", "_p", "_q")]


def power_mva(row: ElementRow) -> complex:
    """An element's own MW and MVAr after its scaling, over all three phases."""
    phases = [""]
    if row.table.startswith("asymmetric"):
        row.file.note("The three phases are summed into one balanced figure for {}.", row)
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
            node.shunt_mva += _shunt_mva(row) * (node.kv / row.positive("vn_kv", node.kv)) ** 2
        elif row.table.endswith("ward"):
            node.load_mva += complex(row.number("ps_mw"), row.number("qs_mvar"))
            node.shunt_mva += complex(row.number("pz_mw"), row.number("qz_mvar"))
        else:
            node.load_mva += power_mva(row)
            _note_simplifications(row)

    for table in ("load", "asymmetric_load", "motor", "shunt", "ward", "xward"):
        file.each(table, add)


def _note_simplifications(load: ElementRow) -> None:
    dependent = any(load.number(column, 0) for column in VOLTAGE_DEPENDENCE)
    if dependent and load.file.options.flag("voltage_depend_loads", True):
        load.file.note(
            "Voltage-dependent loads are read as constant power, so results differ from "
            "pandapower's: {}.",
            load,
        )
    if load.flag("controllable"):
        load.file.note("Controllable loads are held at their present demand: {}.", load)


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
