"""Brings a net of pandapower 1 to the names, units and signs of version 2."""

import re
from functools import lru_cache
from typing import Any

from edgdash.findings import not_applied, read_as
from edgdash.formats.pandapower.frames import Rows, SavedNet, frame, plain, rows_of
from edgdash.formats.pandapower.tables import ElementRow, Tables

TABLES = (
    *("bus", "bus_geodata", "line", "line_geodata", "trafo", "trafo3w", "impedance", "switch"),
    *("load", "sgen", "gen", "ext_grid", "storage", "shunt", "ward", "xward", "dcline", "res_bus"),
)
GENERATORS = ("ext_grid", "gen", "sgen")  # version 1 counts what they give as negative
RENAMED = {"^tp_": "tap_", "_st_": "_step_", "_mid$": "_neutral", "^vsc": "vk", "^imax": "max_i"}
IN_THOUSANDTHS = re.compile(r"(?<!^pfe)_k(wh?|var?)$")
COSTS_LEFT_OUT = (
    "Costs that pandapower 1 gives piecewise, for MVAr or with a negative price are left out, "
    "since its versions differ in their signs: {}."
)


def upgrade_version_1(net: SavedNet, file: Tables) -> None:
    if not _is_version_1(net):
        return
    old = dict(net)
    for name, cells in rows_of(old.get("parameters")) or ():
        old[str(name)] = cells.get("parameter")
    settings = ElementRow(file, "parameters", 0, old)
    net.clear()
    net |= {"version": "2.0.0", "name": settings.text("name"), "f_hz": settings.number("f_hz", 50)}
    net["sn_mva"] = settings.number("sn_kva", 1000) / 1000
    costs = _costs(old, file)
    for table in (table for table in TABLES if table in old):
        if (rows := rows_of(old[table])) is None:
            net[table] = old[table]  # to be reported as damaged
            continue
        net[table] = frame([(i, _upgraded(ElementRow(file, table, i, c))) for i, c in rows])
        for index, cells in rows if table in GENERATORS else ():
            if (price := ElementRow(file, table, index, cells).limit("cost_per_kw")) is not None:
                costs.append({"et": table, "element": index, "cp1_eur_per_mw": 1000 * price})
    net["poly_cost"] = frame(list(enumerate(costs)))
    net["std_types"] = {kind: _std_types(old, kind, file) for kind in ("line", "trafo", "trafo3w")}
    file.unread += [name for name in ("measurement", "controller") if rows_of(old.get(name))]
    file.note(
        read_as,
        "The file is from pandapower 1: kW are read as MW / 1000, with that version's signs.",
    )


def _is_version_1(net: SavedNet) -> bool:
    if "sn_kva" in net or re.match(r"[01]\.", str(plain(net.get("version")))):
        return True
    first_rows = ((rows_of(net.get(table)) or [])[:1] for table in ("load", "sgen", "gen", "trafo"))
    return any("p_kw" in cells or "sn_kva" in cells for rows in first_rows for _, cells in rows)


@lru_cache(1024)
def _new_column(name: str, is_generator: bool) -> tuple[str, int]:
    """Its name in version 2, and what its figures are divided by."""
    for old, new in RENAMED.items():
        name = re.sub(old, new, name)
    if not IN_THOUSANDTHS.search(name):
        return name, 1
    name = IN_THOUSANDTHS.sub(r"_m\1", name)
    if not (is_generator and name.endswith(("p_mw", "q_mvar"))):
        return name, 1000
    return {"min_": "max_", "max_": "min_"}.get(name[:4], name[:4]) + name[4:], -1000


def _upgraded(row: ElementRow) -> dict[str, Any]:
    cells = {}
    for column, value in row.cells.items():
        name, divisor = _new_column(str(column)[:100], row.table in GENERATORS)
        if divisor != 1:
            value = None if (figure := row.limit(column)) is None else 0 + figure / divisor
        if not name.startswith("cost_per_"):
            cells[name] = value
    if row.table == "impedance" and "r_pu" in cells:
        cells |= {
            f"{part}{way}_pu": cells.get(f"{part}_pu") for part in "rx" for way in ("ft", "tf")
        }
    return cells


def _costs(old: SavedNet, file: Tables) -> list[dict[str, Any]]:
    for index, _ in rows_of(old.get("piecewise_linear_cost")) or ():
        file.note(not_applied, COSTS_LEFT_OUT, f"piecewise_linear_cost {str(index)[:20]}")
    costs = []
    for index, cells in rows_of(old.get("polynomial_cost")) or ():
        terms = plain(cells.get("c"))
        terms = plain(terms[0]) if isinstance(terms, list) and len(terms) == 1 else terms
        terms = [0, *map(plain, terms)] if isinstance(terms, list) and len(terms) < 4 else []
        match terms[-3:]:
            case [float(a) | int(a), float(b) | int(b), float(c) | int(c)] if (
                cells.get("type") != "q" and 0 <= a < 1e9 and 0 <= b < 1e9
            ):
                prices = {"cp2_eur_per_mw2": a * 1e6, "cp1_eur_per_mw": b * 1e3, "cp0_eur": c}
                element = {"et": cells.get("element_type"), "element": cells.get("element")}
                costs.append(element | prices)
            case _:
                file.note(not_applied, COSTS_LEFT_OUT, f"polynomial_cost {str(index)[:20]}")
    return costs


def _std_types(old: SavedNet, kind: str, file: Tables) -> dict[str, Any]:
    """No study needs them, so their faults go to a file that nobody reads."""
    rows: Rows = rows_of(old.get(f"{kind}_std_types")) or []
    if isinstance(kinds := old.get("std_types"), dict) and isinstance(kinds.get(kind), dict):
        rows = [(name, cells) for name, cells in kinds[kind].items() if isinstance(cells, dict)]
    return {
        str(name): _upgraded(ElementRow(Tables(file.filename), kind, 0, cells))
        for name, cells in rows
    }
