"""pandapower files are data: a bad one gets a clear refusal, and none is ever executed."""

import contextlib
import io
import json
import math
import random
import sys
import zipfile

import pandapower as pp
import pandas as pd
import pytest
from pandapower.control import DiscreteShuntController, DiscreteTapControl

from edgdash.errors import InputError
from edgdash.formats.pandapower.origin import own_file
from edgdash.formats.pandapower.reader import read_pandapower_excel, read_pandapower_json
from tests.support.pandapower_nets import everything, frame, refusal, sheets_of, stock, workbook

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "not valid JSON"),
        ('{"a": 1,\n]', "line 2"),
        ("[1, 2]", "no pandapower network"),
        ("[" * 100_000, "nested too deeply"),
        ("9" * 5000, "digits"),
        ('{"bus": {"_object": "/etc/net.json"}}', "damaged"),
        ('{"bus": {"vn_kv": {"0": 20}}, "load": {"p_kw": {"0": "x"}}}', "load 0, p_kw"),
        ('{"bus": {"a": [' + "{}," * 6_000_000 + "{}]}}", "far more values"),
        ('{"bus": {"_object": "[' + "\\u007b}," * 2_000_000 + '0]"}}', "far more values"),
        ('{"bus": {"vn_kv": {"0": 20}}}', "ext_grid: none is in service"),
        (json.dumps({"bus": {"vn_kv": dict.fromkeys(range(5001), 20)}}), "5,001 buses"),
        (" " * (20 * 2**20 + 1), "20 MB"),
    ],
    ids=lambda value: value[:20],
)
def test_files_that_are_no_usable_network(text, cause):
    assert cause in str(refusal(text))


def test_workbooks_that_are_no_usable_network():
    with zipfile.ZipFile(bomb := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/big.xml", bytes(21 * 2**20))
    uncalculated = sheets_of(stock("simple"))
    uncalculated["load"]["scaling"] = "=1/2"
    for data, cause in (
        (bomb.getvalue(), "20 MB"),
        (b"PK junk", "damaged"),
        (workbook({"units": pd.DataFrame({"a": [1]})}), "no sheet named bus"),
        (workbook(uncalculated), "load 0, scaling: '=1/2' is a formula"),
    ):
        assert cause in str(refusal(data, read_pandapower_excel))


def test_all_faults_are_reported_together():
    net = stock("simple")
    net.line.loc[1, "to_bus"] = 77
    net.line.loc[2, "r_ohm_per_km"] = math.nan
    net.trafo.loc[0, "vkr_percent"] = 50
    net.load["p_mw"] = "much"
    error = refusal(pp.to_json(net))
    assert {"line.1.to_bus", "line.2.r_ohm_per_km", "trafo.0.vkr_percent", "load.0.p_mw"} == {
        problem.field for problem in error.problems
    }
    assert "line 1, to_bus: the bus table has no index 77" in str(error)


@pytest.mark.parametrize("place", ["top", "nested", "cell", "escaped", "workbook"])
def test_a_module_that_a_file_names_is_never_imported(place, tmp_path, monkeypatch):
    (tmp_path / "marker_module.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w').close()")
    monkeypatch.syspath_prepend(tmp_path)
    marker = {"_module": "marker_module", "_class": "Thing", "_object": "{}"}
    document = json.loads(pp.to_json(stock("simple")))
    document["_object"]["controller"] = {
        "top": marker,
        "nested": {"a": [[marker]]},
        "escaped": json.dumps(marker).replace('"_module', '"\\u005fmodule'),
    }.get(place, frame(pd.DataFrame({"object": [json.dumps(marker)]})))
    if place == "workbook":
        controller = {"controller": pd.DataFrame({"object": [json.dumps(marker)], "order": 0})}
        network = read_pandapower_excel(workbook(sheets_of(stock("simple")) | controller), "net")
    else:
        network = read_pandapower_json(json.dumps(document).encode(), "net")
    assert "marker_module" in network.notes[0]
    assert "marker_module" not in json.dumps(own_file(network).saved)  # so no export holds it
    assert "marker_module" not in sys.modules and not (tmp_path / "ran").exists()


ODD = [None, "", "x", "\ud800", -1, 0, 1e308, -1e308, 1e-320, 10**400, 2.5, True, [], {}, [[1]], 12]


def mutated_bytes(data, rng):
    at = rng.randrange(len(data))
    return rng.choice([data[:at], data[:at] + rng.randbytes(2) + data[at + rng.randrange(9) :]])


def test_mutated_json_gives_a_network_or_a_clear_error():
    rng, net = random.Random(1), everything()
    pp.create_pwl_cost(net, 0, "gen", [[0, 4, 10], [4, 9, 30]])
    pp.create_ext_grid(net, 31)
    pp.create_ext_grid(net, 31)
    pp.runpp(net, numba=False)
    DiscreteTapControl(net, 0, 0.99, 1.01, side="mv", element="trafo3w")
    DiscreteShuntController(net, 0, 1.0)
    net.trafo3w[["tap_min", "tap_max"]] = -8, 8
    saved = json.loads(pp.to_json(net))["_object"]
    filled = (name for name in saved if isinstance(net[name], pd.DataFrame) and len(net[name]))
    tables = {name: saved[name]["_object"] for name in filled}
    read = 0
    for trial in range(600):
        document = {name: {"_object": text} for name, text in tables.items()}
        for name in rng.sample(sorted(tables), 3):
            table = document[name]["_object"] = json.loads(tables[name])
            cells = rng.choice([*table["data"] * 9, table["index"], table["columns"]])
            cells[rng.randrange(len(cells))] = rng.choice(ODD)
        if trial % 5 == 0:
            document[rng.choice(["sn_mva", "f_hz", "name", "user_pf_options"])] = rng.choice(ODD)
        data = json.dumps(document).encode()
        with contextlib.suppress(InputError):
            data = data if trial % 4 else mutated_bytes(data, rng)
            read += bool(read_pandapower_json(data, "net.json").model_dump_json())
    assert 30 < read < 570


def test_mutated_workbooks_give_a_network_or_a_clear_error():
    rng, data, refused = random.Random(2), workbook(sheets_of(stock("simple"))), 0
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    for trial in range(40):
        victim = rng.choice(sorted(members))
        with zipfile.ZipFile(repacked := io.BytesIO(), "w") as archive:
            for name, content in members.items():
                archive.writestr(name, mutated_bytes(content, rng) if name == victim else content)
        try:
            read_pandapower_excel(
                repacked.getvalue() if trial % 4 else mutated_bytes(data, rng), "net.xlsx"
            )
        except InputError:
            refused += 1
    assert 0 < refused < 40
