"""Whatever is done to a file, its reader gives a result that can be stored, or an InputError.

Each round has a seed of its own, which a failure names. FUZZ_ROUNDS=5000 makes a long run.
"""

import json
import os
import random
import re
import signal
from contextlib import contextmanager
from datetime import datetime
from functools import partial

import pandapower as pp
import pandas as pd
import pytest
from pandapower.control import DiscreteShuntController, DiscreteTapControl

from edgdash import InputError, Study
from edgdash.formats.cases import bundled_case, write_case
from edgdash.formats.network_file import read_network
from edgdash.formats.profiles.reader import read_profile
from edgdash.formats.tables.unit_table import read_unit_table, unit_table_csv
from edgdash.report.export import run_file
from edgdash.training.exercises import read_exercise
from tests.conftest import ROOT
from tests.formats.test_feeder_scripts import BASES, LINES, LOADS, PROGRAM
from tests.formats.test_pandapower_old_files import VERSION_1, saved_object
from tests.formats.test_psse import GRID
from tests.support import pandapower_nets
from tests.support.fuzzing import binary_file, json_file, text_file, workbook_file
from tests.support.matpower_files import CASE9, case9, mat, variables
from tests.support.profile_files import LOAD, SUN, pvgis, table, times, workbook

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 40))
HANG_S = 10  # of the processor, so a busy machine does not count
FEEDER = (ROOT / "docs" / "examples" / "feeder.csv").read_text("utf-8")
PLAIN_CASE = re.sub("%.*\n", "", CASE9)
STATEMENTS = """define_constants; mpc.bus_name = {'a'; 'b'}; k = find(mpc.bus(:, PD) > 9)';
for i = k, if i ~= 5 && ~isempty(k), mpc.bus(i, [PD QD]) = max(2, 3) .^ [2 1] / 4; end, end
mpc.branch(end + 1, :) = mpc.branch(1, :); mpc.gen(3, :) = []; z = zeros(size(k, 2), 2:2) * -pi;
"""
STUDY = {
    "dgs": [{"cap_mw": 5, "buses": [5, 7], "type": "solar", "capital_cost": 900}],
    "profile": {"load": [1, 0.5], "solar": [0, 1], "hours": [4000, 4760]},
    "load_changes": [{"bus": 5, "p_mw": 2}],
    "outages": ["4-5"],
    "unit_changes": [{"unit": 2, "p_max_mw": 200, "zones_mw": [[50, 60]], "e": 9, "f": 0.04}],
    "ratings": [{"branch": "1-4", "rating_mva": 300}],
    "shunts": [{"bus": 9, "q_min_mvar": 0, "q_max_mvar": 9, "step_mvar": 3}],
    "voltage_limits": [0.9, 1.1],
    "import_price": 30,
}

pytestmark = pytest.mark.filterwarnings("ignore")


def full_net():
    net = pandapower_nets.everything()
    pp.create_pwl_cost(net, 0, "gen", [[0, 4, 10], [4, 9, 30]])
    for index in (pp.create_ext_grid(net, 31), pp.create_ext_grid(net, 31)):
        pp.create_poly_cost(net, index, "ext_grid", 30)
    DiscreteTapControl(net, 0, 0.99, 1.01, side="mv", element="trafo3w")
    DiscreteShuntController(net, 0, 1.0)
    net.trafo3w[["tap_min", "tap_max"]] = -8, 8
    net.bus["geo"] = [json.dumps({"coordinates": [bus, bus % 3]}) for bus in net.bus.index]
    net.trafo[["tap_dependent_impedance", "vk_percent_characteristic"]] = True, 0
    saved = json.loads(pp.to_json(net))["_object"]
    filled = {
        name: {"_object": entry["_object"]}
        for name, entry in saved.items()
        if hasattr(net[name], "empty") and not net[name].empty
    }
    curve = saved_object("SplineCharacteristic", x_vals=[-9, 0, 9], y_vals=[10, 11, 13])
    filled["characteristic"] = {"object": {"0": curve}}
    return json.dumps(filled | {"sn_mva": 7, "user_pf_options": {"switch_rx_ratio": 2}})


def old_net():
    tables = {name: json.loads(pd.DataFrame(own).to_json()) for name, own in VERSION_1.items()}
    return json.dumps(tables | {"version": 1.2, "sn_kva": 1000})


def cells_of(text):
    rows = (line.split(",") for line in text.splitlines())
    return [[float(c) if re.fullmatch(r"[\d.]+", c) else c for c in row] for row in rows]


def exported_run():
    study = Study(case=case9(), **STUDY).model_dump(mode="json", exclude_defaults=True)
    return json.dumps({"format": "edgdash-run", "version": 1, "name": "a", "study": study})


def net_workbook():
    sheets = pandapower_nets.sheets_of(pandapower_nets.stock("simple"))
    return pandapower_nets.workbook({name: s for name, s in sheets.items() if name != "dtypes"})


def day_rows():
    days = [f"2025-03-{day}" for day in (29, 30)]
    return table("Date," + ",".join(map(str, range(1, 25))), days, *LOAD.reshape(24, 2))


def meter():
    stamps = times(30, 15, datetime(2025, 10, 26))
    days, clocks = ([f"{stamp:{form}}" for stamp in stamps] for form in ("%d.%m.%Y", "%H:%M"))
    readings = [f"{reading:.2f}".replace(".", ",") for reading in LOAD[:30].cumsum()]
    return table("Datum;Zeit;Zählerstand (kWh)", days, clocks, readings, mark=";")


def network(data, path):
    return Study(case=read_network(data, path.name), weight=0, dgs=())


def profile(data, path):
    return read_profile(data, path.name)


def units(data, path):
    return Study(unit_changes=read_unit_table(data, path.name, bundled_case("ieee30")))


def run(data, path):
    return run_file.read(data).study


def exercise(data, path):
    path.write_bytes(data)
    return read_exercise(path)


UNITS = partial(unit_table_csv, bundled_case("ieee30"))
SAMPLES = {
    "case.m": (network, lambda: PLAIN_CASE + STATEMENTS),
    "case.mat": (network, lambda: mat(variables(CASE9 + "mpc.bus_name = {'a'; 'b'};"))),
    "grid.raw": (network, lambda: GRID),
    "feeder.csv": (network, lambda: FEEDER),
    "feeder.txt": (network, lambda: FEEDER.replace(",,", ",-,").replace(",", " ")),
    "feeder.xlsx": (network, lambda: workbook(cells_of(FEEDER))),
    "feeder.m": (network, lambda: BASES + LINES + LOADS + PROGRAM),
    "net.json": (network, full_net),
    "old-net.json": (network, old_net),
    "net.xlsx": (network, net_workbook),
    "case.json": (network, lambda: write_case(case9())),
    "run.json": (run, exported_run),
    "units.csv": (units, UNITS),
    "units.xlsx": (units, lambda: workbook(cells_of(UNITS()))),
    "hours.csv": (profile, lambda: table("time,load (MW),solar", times(14), LOAD[:14], SUN[:14])),
    "parts.csv": (
        profile,
        lambda: table(
            "Year,Month,Day,Hour,kW", *[[2024] * 5, [2] * 5, [29] * 5], range(5), LOAD[:5]
        ),
    ),
    "periods.csv": (profile, lambda: table("hours,load,wind", [4000, 4760], [1, 0.5], [0, 1])),
    "pvgis.csv": (profile, lambda: pvgis(times(12), 4000 * SUN[:12])),
    "days.csv": (profile, day_rows),
    "meter.csv": (profile, meter),
    "hours.xlsx": (
        profile,
        lambda: workbook([["time", "load"], *zip(times(9), LOAD, strict=False)]),
    ),
    "exercise.toml": (exercise, (ROOT / "cases" / "exercises" / "line-outage.toml").read_bytes),
}
DAMAGE = {".json": json_file, ".xlsx": workbook_file, ".mat": binary_file}


@contextmanager
def no_hang():
    def fail(*_):
        pytest.fail("the reader hangs")

    before = signal.signal(signal.SIGVTALRM, fail)
    signal.setitimer(signal.ITIMER_VIRTUAL, HANG_S)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)


@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_gives_a_result_or_a_message(name, tmp_path):
    (read, make), path = SAMPLES[name], tmp_path / name
    sample = made.encode() if isinstance(made := make(), str) else made
    read(sample, path)
    refused, crashes = 0, {}
    for seed in range(ROUNDS):
        data, dice = sample, random.Random(f"{name} {seed}")
        for _ in range(dice.choice([1, 1, 2, 3])):
            data = DAMAGE.get(path.suffix, text_file)(data, dice)
        try:
            with no_hang():
                read(data, path).model_dump_json()
        except InputError as error:
            refused += 1
            if not 10 < len(str(error).encode(errors="replace")) < 30_000:
                crashes["the message's length"] = f"seed {seed}: {str(error)[:200]}"
        except Exception as error:
            place = pytest.ExceptionInfo.from_exception(error).traceback
            ours = [entry for entry in place if "edgdash" in str(entry.path)] or place
            crashes[f"{ours[-1].path}:{ours[-1].lineno + 1}"] = f"seed {seed}: {error!r:.200}"
    assert not crashes, "\n".join(map(" ".join, crashes.items()))
    assert 0 < refused < ROUNDS
