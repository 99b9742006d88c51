"""Hard files in pandapower's JSON, whose tables are JSON inside JSON text."""

import json
from typing import Any

from benchmarks.hard.making import WIDE, Files, filled, listing, mesh

Table = list[dict[str, Any]]
LINE = {"length_km": 1, "r_ohm_per_km": 0.1, "x_ohm_per_km": 0.1, "c_nf_per_km": 1}
TRAFO = {"hv_bus": 1, "lv_bus": 2, "sn_mva": 9, "vn_hv_kv": 20, "vn_lv_kv": 20, "pfe_kw": 1}
TRAFO |= {"vk_percent": 4, "vkr_percent": 1, "i0_percent": 0, "tap_pos": 1, "tap_side": "hv"}
TRAFO |= {"tap_neutral": 0, "tap_min": -2, "tap_max": 2, "tap_step_percent": 1}
TRAFO3W = {"hv_bus": 1, "mv_bus": 2, "lv_bus": 3} | {
    name.format(side): value
    for name, value in {
        "sn_{}_mva": 9,
        "vn_{}_kv": 20,
        "vk_{}_percent": 4,
        "vkr_{}_percent": 1,
    }.items()
    for side in ("hv", "mv", "lv")
}
LOAD = {"bus": 2, "p_mw": 0.001}
GEN = {"bus": 2, "p_mw": 0.001, "vm_pu": 1, "min_p_mw": 0, "max_p_mw": 1}
MANY = 190_000


def frame(rows: Table) -> dict[str, str]:
    data = [list(row.values()) for row in rows]
    table = {"columns": list(rows[0]), "index": list(range(1, len(rows) + 1)), "data": data}
    return {"_class": "DataFrame", "_object": json.dumps(table, separators=(",", ":"))}


def net(extra: str = "0", buses: int = 3, **tables: Table) -> bytes:
    """A small sound net with these tables, and one more entry given as JSON."""
    own = {"bus": [{"vn_kv": 20}] * buses, "ext_grid": [{"bus": 1, "vm_pu": 1}], "load": [LOAD]}
    own["line"] = [{"from_bus": bus, "to_bus": bus + 1} | LINE for bus in range(1, buses)]
    entries = json.dumps({name: frame(rows) for name, rows in (own | tables).items()})
    return f'{entries[:-1]},"extra":{extra}}}'.encode()


def saved(kind: str, **fields: Any) -> dict[str, Any]:
    return {"object": {"_module": "pandapower", "_class": kind, "_object": json.dumps(fields)}}


def nested(text: str, times: int) -> str:
    for _ in range(times):
        text = json.dumps([text])
    return text


def fullest() -> bytes:
    return net(
        buses=5000,
        line=[{"from_bus": start, "to_bus": end} | LINE for start, end in mesh()],
        gen=[GEN | {"bus": 2 + n % 4999} for n in range(9999)],
        load=[LOAD | {"bus": 1 + n % 5000} for n in range(120_000)],
        switch=[{"bus": 1, "element": 1, "et": "l"}] * 40_000,
    )


def stepped_shunts() -> bytes:
    shunt = {"bus": 2, "step": 1, "step_dependency_table": True, "id_characteristic_table": 50_000}
    steps = [{"id_characteristic": n + 1, "step": 1, "q_mvar": 0.001} for n in range(50_000)]
    return net(shunt=[shunt] * 50_000, shunt_characteristic_table=steps)


def one_curve(padding: int) -> bytes:
    points = {"x_vals": list(range(200)), "y_vals": [4] * 200, "unused": [0] * padding}
    curves = {f"vk{n}_characteristic": 1 for n in range(10)}
    trafos = [TRAFO | curves | {"tap_dependent_impedance": True}] * 19_000
    return net(trafo=trafos, characteristic=[saved("SplineCharacteristic", **points)])


def tap_controller() -> bytes:
    band = {"vm_lower_pu": 0.9, "vm_upper_pu": 1.1, "element_index": [1] * 3_000_000}
    return net(trafo=[TRAFO], controller=[saved("DiscreteTapControl", **band)])


def stepped_slacks() -> bytes:
    costs = [{"et": "ext_grid", "element": n + 1, "points": [[n, n + 0.5, 1]]} for n in range(9000)]
    return net(ext_grid=[{"bus": 1, "vm_pu": 1}] * 9000, pwl_cost=costs)


def by_column(columns: int, rows: int) -> bytes:
    cells = listing('"@":0', rows)
    return ('{"bus":{' + listing('"c@":{' + cells + "}", columns) + "}}").encode()


def version_1(rows: int, columns: int) -> bytes:
    load = {"bus": 2, "p_kw": 1} | {f"c{n}_kw": 1 for n in range(columns)}
    return net(load=[load] * rows)


FILES: Files = {
    "empty-objects.json": lambda: f'{{"bus":{{"data":[{filled("{},")}0]}}}}'.encode(),
    "short-texts.json": lambda: net(f"""["{WIDE}",{listing('"ab"', 3_990_000)}]"""),
    "many-keys.json": lambda: net(f"""{{{listing('"@":0.5', 1_500_000)}}}"""),
    "escaped-commas.json": lambda: net(
        json.dumps({"_object": f"[{listing('1e1', 2_200_000)}]"}).replace(",", r"\u002c")
    ),
    "objects-and-texts.json": lambda: net(
        f"""[{listing('{"a":"bc","d":"ef"}', 490_000)},{listing('"ab"', 2_000_000)},"{WIDE}"]"""
    ),
    "text-in-text.json": lambda: net(nested(f'["_module",{listing("1.5", 3_900_000)}]', 8)),
    "broken-texts.json": lambda: net(f"[{listing(json.dumps(chr(34) + '_module'), 1_700_000)}]"),
    "long-number.json": lambda: net(f"[{listing('9' * 4000, 5000)}]"),
    "by-column.json": lambda: by_column(9, MANY),
    "wide-table.json": lambda: net(load=[LOAD | {f"c{n}": 0 for n in range(20)}] * 170_000),
    "foreign-cell.json": lambda: net(
        load=[
            LOAD | {f"c{n}": 0 for n in range(18)} | {"own": own}
            for own in [0] * 170_000 + [{"_module": "os"}]
        ]
    ),
    "version-1.json": lambda: version_1(170_000, 20),
    "many-lines.json": lambda: net(line=[{"from_bus": 1, "to_bus": 2} | LINE] * MANY),
    "many-star-points.json": lambda: net(trafo3w=[TRAFO3W] * MANY),
    "many-gens.json": lambda: net(gen=[GEN] * MANY),
    "many-slacks.json": lambda: net(ext_grid=[{"bus": 1, "vm_pu": 1}] * MANY),
    "loads-as-text.json": lambda: net(load=[{"bus": "2", "p_mw": "0,01", "q_mvar": "0"}] * MANY),
    "stepped-shunts.json": stepped_shunts,
    "stepped-slacks.json": stepped_slacks,
    "one-curve.json": lambda: one_curve(0),
    "one-long-curve.json": lambda: one_curve(1_000_000),
    "tap-controller.json": tap_controller,
    "long-cell.json": lambda: net(
        bus=[{"vn_kv": 20}] * 3,
        line=[{"from_bus": " " * 10**7 + "1", "to_bus": 2} | LINE],
        switch=[{"bus": 2, "element": 1, "et": "l", "closed": False}] * 100_000,
    ),
    "fullest.json": fullest,
}
