"""The networks and profiles that record.py uploads, each read from a file as a user's is."""

import math
from pathlib import Path
from tempfile import TemporaryDirectory

import pandapower as pp

from edgdash import Network, load_profile
from edgdash.formats.cases import write_case
from edgdash.formats.network_file import read_network

RATED = {"r_pu": 0.02, "x_pu": 0.08, "b_pu": 0.02, "rating_mva": 70}
UNIT = {"p_min_mw": 10, "vm_pu": 1.03, "q_min_mvar": -40, "q_max_mvar": 80}
VALLEY = {
    "name": "valley",
    "title": "Tal von Süd",
    "sources": ["Invented for this test."],
    "slack_bus": 1,
    "default_dg_mw": [8],
    "buses": [
        {"id": 1, "name": "Dam", "base_kv": 110},
        {"id": 2, "base_kv": 110, "load_mw": 20, "load_mvar": 5},
        {"id": 3, "base_kv": 110, "load_mw": 45, "load_mvar": 12, "shunt_mvar": 5},
        {"id": 4, "base_kv": 110, "load_mw": 40, "load_mvar": 8, "vm_min_pu": 0.95},
        {"id": 70, "base_kv": 20, "load_mw": 15, "load_mvar": 4},
    ],
    "branches": [
        RATED | {"from_bus": 1, "to_bus": 2},
        RATED | {"from_bus": 1, "to_bus": 2, "angle_min_deg": -30, "angle_max_deg": 30},
        RATED | {"from_bus": 2, "to_bus": 3},
        RATED | {"from_bus": 3, "to_bus": 4},
        RATED | {"from_bus": 1, "to_bus": 4, "rating_mva": 55},
        RATED | {"from_bus": 2, "to_bus": 4, "in_service": False},
        {"from_bus": 4, "to_bus": 70, "r_pu": 0.005, "x_pu": 0.2, "tap": 0.98, "transformer": True},
    ],
    "units": [
        UNIT | {"bus": 1, "p_max_mw": 200, "cost_polynomial": [0.004, 2, 10]},
        UNIT | {"bus": 3, "p_mw": 20, "p_max_mw": 35, "cost_polynomial": [0.02, 3, 0]}
        | {"zones_mw": [[18, 22]], "valve_e": 5, "valve_f": 0.1},
    ],
}  # fmt: skip

# The reader makes up a MW limit for the source, whose limits are infinite.
UNLIMITED = """function mpc = unlimited
mpc.version = '2';
mpc.baseMVA = 10;
mpc.bus = [
1 3 0 0 0 0 1 1 0 20 1 1.05 0.95;
2 1 0.2 0.05 0 0 1 1 0 20 1 1.05 0.95;
3 1 0.1 0.02 0 0 1 1 0 20 1 1.05 0.95;
];
mpc.gen = [1 0 0 Inf -Inf 1 10 1 Inf -Inf];
mpc.branch = [
1 2 0.005 0.01 0 12 0 0 0 0 1 -360 360;
2 3 0.005 0.01 0 9 0 0 0 0 1 -360 360;
];
"""
PERIODS = "hours,load,solar\n4000,0.5,0\n4000,0.8,0.9\n760,1,0.1\n0,1,0\n"
HOURS = 60


def feeder():
    """A pandapower net with a transformer and a plant, and no MW limits or costs."""
    net = pp.create_empty_network("feeder")
    grid, busbar, *far = pp.create_bus(net, 110), *pp.create_buses(net, 3, 20)
    pp.create_ext_grid(net, grid, vm_pu=1.02)
    pp.create_transformer(net, grid, busbar, "25 MVA 110/20 kV")
    for near, bus in zip([busbar, *far], far, strict=False):
        pp.create_line(net, near, bus, 3, "NA2XS2Y 1x95 RM/25 12/20 kV")
        pp.create_load(net, bus, 1.5, 0.4)
    pp.create_sgen(net, far[0], 0.3)
    return pp.to_json(net)


def networks():
    """By their files' names."""
    valley = write_case(Network(**VALLEY))
    texts = {"valley.json": valley, "feeder.json": feeder(), "unlimited.m": UNLIMITED}
    return {name: read_network(text.encode(), name) for name, text in texts.items()}


def hourly():
    rows = ["time,load,solar"]
    for hour in range(HOURS):
        load = 0.7 + 0.24 * math.sin((hour - 13) * math.pi / 12) + hour / 1000
        solar = max(math.sin((hour % 24 - 6) * math.pi / 12), 0)
        rows.append(f"2025-06-{1 + hour // 24:02} {hour % 24:02}:00,{load:.4f},{solar:.4f}")
    return "\n".join(rows)


def profiles():
    """Weighted periods, and hours in a row."""
    with TemporaryDirectory() as folder:
        files = {Path(folder, "periods.csv"): PERIODS, Path(folder, "hours.csv"): hourly()}
        for file, text in files.items():
            file.write_text(text)
        return [load_profile(file) for file in files]
