import json
import pickle
import re
import struct
import zlib

import numpy as np
import pytest
from pypower import api as pypower

from edgdash import InputError, Study, flow, load_network, solve
from edgdash.formats.cases import bundled_case, bundled_names, write_case
from edgdash.formats.network_file import read_network
from tests.support.matpower_files import CASE9, DATA, case9, mat, variables


def bus_count(path):
    with path.open(errors="replace") as file:
        return file.read(600_000).partition("mpc.bus = [")[2].partition("];")[0].count("\n") - 1


CASES = sorted(path.stem for path in DATA.glob("case*.m") if bus_count(path) <= 3000)


def loss_mw(network):
    return flow(Study(case=network, weight=0, dgs=())).loss_mw


def pypower_loss_mw(mpc):
    gen = np.zeros((len(mpc["gen"]), 21))
    gen[:, :10] = np.clip(mpc["gen"][:, :10], -1e6, 1e6)
    ppc = {"version": "2", "baseMVA": float(np.squeeze(mpc["baseMVA"])), "gen": gen}
    ppc |= {name: mpc[name][:, :13].astype(float) for name in ("bus", "branch")}
    result, solved = pypower.runpf(ppc, pypower.ppoption(VERBOSE=0, OUT_ALL=0, PF_TOL=1e-7))
    return result["branch"][:, [13, 15]].sum() if solved else None


def test_the_package_cases_are_found():
    assert len(CASES) > 60
    assert {"case16ci", "case70da"} <= set(CASES)  # which have several slacks


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", CASES)
def test_package_case_gives_pypowers_loss(name):
    path = DATA / f"{name}.m"
    mpc = variables(path.read_text(errors="replace"))["mpc"]
    if name == "case16am":  # PYPOWER cannot converge across its one branch of 1e-8 ohm
        mpc["branch"][0, 3] = 1e-7
    assert loss_mw(load_network(path)) == pytest.approx(pypower_loss_mw(mpc), rel=1e-6, abs=1e-5)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["case4gs", "case14", "case24_ieee_rts", "case39", "case57"])
def test_loss_matches_pypowers_own_copy_of_the_case(name):
    expected = pypower_loss_mw(getattr(pypower, name)())
    assert loss_mw(load_network(DATA / f"{name}.m")) == pytest.approx(expected, abs=1e-4)


def test_ohms_and_kilowatts_are_converted():
    feeder = load_network(DATA / "case33bw.m")
    assert feeder.load_mw == pytest.approx(3.715)
    assert feeder.branches[0].r_pu == pytest.approx(0.0922 / (12.66**2 / 10))
    assert loss_mw(feeder) * 1e3 == pytest.approx(202.677, abs=1e-3)
    assert loss_mw(load_network(DATA / "case69.m")) * 1e3 == pytest.approx(225.0, abs=0.05)
    loads = [bus for bus in load_network(DATA / "case141.m").buses if bus.load_mw]
    assert np.allclose([b.load_mw / np.hypot(b.load_mw, b.load_mvar) for b in loads], 0.85)


@pytest.mark.parametrize(("name", "loss"), [("case33bw", 0.202677), ("ieee118", 132.862872)])
def test_bundled_cases_give_their_known_loss_and_pass_the_checks(name, loss):
    network = bundled_case(name)
    assert bundled_names()[0] == "ieee30"
    assert loss_mw(network) == pytest.approx(loss, abs=1e-6)
    assert read_network(write_case(network).encode(), "upload") == network


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x = [1 -2, 1 - 2, 1-2 +3]", [[1, -2, -1, -1, 3]]),
        ("a = 2; x = [a (3) a' -a^2 2^-1 1/4 -Inf 1d1]", [[2, 3, 2, -4, 0.5, 0.25, -np.inf, 10]]),
        ("x = [1, 2 ... more\n 3 % ];\n%{\n9 9 9\n%}\n\t4\t5,6;;]", [[1, 2, 3], [4, 5, 6]]),
        ("x = [1 2; 3 4] * [1 1]' ./ [3; 1]", [[1], [7]]),
        ("x = 5:-2:0; x(end + 1, :) = 1:3; x(:, 2) = []", [[5, 1], [1, 3]]),
        ("x = [1 5; 2 6]; x(x(:, 1) > 1, end) = 0; x(find(x == 1)) = 7", [[7, 5], [2, 0]]),
        ("a.b = 1; c = a; c.b = 2; x = [a.b c.b size(ones(3, 4), 2)]", [[1, 2, 4]]),
        ("if 0, x = 1; elseif 2 > 1\n x = 2; else x = y(end); end\nreturn\nx = 3", [[2]]),
    ],
)
def test_matlab_rules(text, expected):
    assert variables(text)["x"].tolist() == expected


@pytest.mark.parametrize(
    "statement",
    [
        "system('ls')",
        "mpc = scale_load(2, mpc);",
        "while 1, mpc.bus(1, 3) = 0; end",
        "mpc.bus(0, 3) = 1;",
        "mpc.bus(:, 3) = [1 2];",
        "x = zeros(1e6);",
        "x = 1:1e12;",
        "mpc.bus(1, 3) = sqrt(-1);",
        "x = ones(1000);" + "x = x + 1;" * 100,
        "x = " + "(" * 999,
        "mpc.gen = [1 2; 3];",
        "if 1",
    ],
    ids=lambda statement: statement[:20],
)
def test_what_cannot_be_interpreted_is_refused_with_its_line(statement):
    with pytest.raises(InputError, match=f"case9.m, line {CASE9.count(chr(10)) + 3}:"):
        case9(statement)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1251", "shift_jis"])
def test_encoding_line_ends_and_struct_name_do_not_matter(encoding):
    text = f"% Сеть\n{CASE9}".replace("mpc", "grid").replace("\n", "\r\n")
    assert read_network(text.encode(encoding), "case9.txt") == case9()


def test_version_1_and_mat_files_give_the_same_network():
    old = CASE9.replace("function mpc", "function [baseMVA, bus, gen, branch, areas, gencost]")
    assert read_network(old.replace("mpc.", "").encode(), "case9.m") == case9()
    mpc = variables(CASE9)["mpc"]
    for data in (mat({"mpc": mpc}), mat({"c": mpc}, do_compression=True), mat(mpc)):
        assert read_network(data, "case9.mat") == case9()
    names = np.array([[f"Süd {n}"] for n in range(9)], dtype=object)
    assert read_network(mat({"mpc": mpc | {"bus_name": names}}), "x").buses[2].name == "Süd 2"


@pytest.mark.parametrize(
    ("statements", "note"),
    [
        ("mpc.bus(2, BUS_TYPE) = PQ;", "bus 2 are on load buses"),
        ("mpc.gen(3, GEN_STATUS) = 0;", "No unit runs at generator bus 3"),
        ("mpc.gen(1, GEN_STATUS) = 0;", "bus 2 takes up the balance"),
        ("mpc.bus(5, BUS_TYPE) = NONE;", "bus 5, with 90.00 MW of load and 2 branches"),
        ("mpc.branch(4, BR_STATUS) = 0; mpc.branch(4, 3:4) = 0;", "bus 3, with 1 running unit"),
        ("mpc.gen(2, [PMAX QMAX]) = Inf;", "infinite MW limit"),
        ("mpc.gen(3, [PG PMIN PMAX]) = [-5 -5 0];", "Dispatchable loads at bus 3"),
        ("mpc.gen(2, PC2) = 100;", "Capability curves"),
        ("mpc.gencost = [mpc.gencost; mpc.gencost];", "Reactive power costs"),
        ("mpc.gencost(4, :) = mpc.gencost(3, :);", "spare rows"),
        ("mpc.dcline = [4 9 1 10];", "DC line 4-9"),
        ("mpc.A = [1 2]; mpc.u = 1;", "User constraints"),
        ("mpc.reserves.req = 25;", "Reserves"),
        ("mpc.storage = [1 2];", "field storage"),
    ],
)
def test_what_is_changed_or_left_out_is_noted_and_the_rest_solves(statements, note):
    network = case9(statements)
    assert note in " ".join(network.notes)
    assert solve(Study(case=network, weight=1)).feasible
    assert read_network(write_case(network).encode(), "again.json") == network


@pytest.mark.filterwarnings("ignore")
def test_connected_slack_buses_each_hold_their_angle():
    statement = "mpc.bus(3, [2 9]) = [3 4];"
    network, mpc = case9(statement), variables(CASE9 + statement)["mpc"]
    assert network.slack_buses == (1, 3)
    assert loss_mw(network) == pytest.approx(pypower_loss_mw(mpc), rel=1e-6)
    assert read_network(write_case(network).encode(), "again.json") == network


def test_costs_and_angle_limits():
    network = case9(
        "mpc.gencost = [2 0 0 4 1 2 3 4 0 0; 2 0 0 2 5 6 0 0 0 0; 1 0 0 3 0 0 9 10 20 50];"
        "mpc.branch(1:3, [ANGMIN ANGMAX]) = [0 0; 0 30; -20 360];"
    )
    assert [unit.cost_polynomial for unit in network.units] == [(1, 2, 3, 4), (5, 6), ()]
    assert network.units[2].cost_points == ((0, 0), (9, 10), (20, 50))
    limits = [(b.angle_min_deg, b.angle_max_deg) for b in network.branches[:4]]
    assert limits == [(None, None), (0, 30), (-20, None), (None, None)]


def test_all_faults_are_reported_together():
    with pytest.raises(InputError) as caught:
        case9(
            "mpc.bus(1, 2) = 1; mpc.bus(10, :) = mpc.bus(9, :); mpc.bus(5, PD) = NaN;"
            "mpc.branch(1, T_BUS) = 77; mpc.branch(2, 3:4) = 0; mpc.branch(3, F_BUS) = 6;"
            "mpc.branch(4, TAP) = -1; mpc.gen(2, PMIN) = 999;"
        )
    places = {re.sub(r" \(.*?\)", "", p.message).split(":")[0] for p in caught.value.problems}
    assert {place.removeprefix("case9.m, ") for place in places} == {
        *("bus, type", "bus row 10, bus_i", "bus row 5, Pd", "gen row 2, Pmin"),
        *("branch row 1, tbus", "branch row 2, x", "branch row 3, tbus", "branch row 4, ratio"),
    }


def test_our_own_json_passes_the_same_checks():
    fields = json.loads(write_case(bundled_case("ieee30")))
    fields["branches"][0]["to_bus"], fields["units"][1]["p_max_mw"] = 99, "much"
    with pytest.raises(InputError) as caught:
        read_network(json.dumps(fields).encode(), "own.json")
    assert [p.field for p in caught.value.problems] == ["branches.0.to_bus", "units.1.p_max_mw"]


def test_other_kinds_and_sizes_are_refused_by_name():
    header, bomb = mat({})[:128], zlib.compress(bytes(30 * 2**20))
    for data, name, cause in (
        (pickle.dumps({}), "net.m", "pickle"),
        (pickle.dumps({}, 0), "net.p", "pickle"),
        (header[:124] + b"\0\2IM", "net.mat", "7.3"),
        (header + struct.pack("<II", 15, len(bomb)) + bomb, "net.mat", "20 MB"),
        (b"%" * 21 * 2**20, "net.m", "20 MB"),
        ((DATA / "case6468rte.m").read_bytes(), "net.m", "6,468 buses"),
        (b"0, 100.0", "net.raw", "PSS/E"),
        (b"", "net.m", "empty"),
    ):
        with pytest.raises(InputError, match=cause):
            read_network(data, name)


def test_the_command_line_takes_a_path(cli):
    status, out, err = cli("flow", DATA / "case9Q.m", "--json")
    assert (status, "Reactive power costs" in err) == (0, True)
    assert json.loads(out)["loss_mw"] > 0
    assert "Reactive power costs" in cli("solve", DATA / "case9Q.m")[1]
    status, _, err = cli("solve", DATA / "case4gs.m")
    assert (status, "weight to 0" in err) == (2, True)
    for missing in (DATA / "nothing.m", DATA):
        status, _, err = cli("flow", missing)
        assert (status, len(err.splitlines())) == (2, 1)
