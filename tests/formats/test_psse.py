import random
import re

import pandapower as pp
import powerio
import pytest

from edgdash import InputError, Study, flow, load_network, solve
from edgdash.formats.network_file import read_network
from tests.formats.test_damaged_files import damaged
from tests.formats.test_matpower import DATA, loss_mw, pypower_loss_mw, variables

SAMPLES = DATA.parent / "lib" / "t"
# A 110/20/10 kV transformer in kV and on its own bases, a line with a reactor, and a capacitor
GRID = """\
0, 100.0, 33, 0, 1, 50.0 / a case
A substation

1,'Grid, north',110,3,1,1,1,1.02,0
2,'Town',20,1
3,'Works',10,1
4,'Far',20,2,1,1,1,1.01,0
0
2,'1',1,1,1,12,4
3,'1',1,1,1,6,2,0,0,0,0
3,'2',0,1,1,99,99
0
0
1,'1',0,0,,,1.02
4,'1',3,0,9,-9,1.01,0,10,0,1,0,0,1,1,100,5,0
0
2,-4,'1',0.2,0.3,0.002,15,0,0,0,0,0,-0.005,1
0
1,2,3,'1',2,2,1,0,0,2,'Main',1
0.004,0.10,30, 0.003,0.06,15, 0.005,0.12,15, 1,0
107.8,110,0,40
20,20,0,30
10,10,0,15
0
0
0
0
0
0
0
0
0
0
0
3,1,0,1,1.05,0.95,0,100,'',1.5,2,1.5
0
Q
"""


def read(text):
    return read_network(text.encode(), "grid.raw")


def pandapower_grid():
    net = pp.create_empty_network()
    grid, town, works, far = (pp.create_bus(net, kv) for kv in (110, 20, 10, 20))
    pp.create_ext_grid(net, grid, 1.02)
    pp.create_gen(net, far, 3, 1.01)
    pp.create_loads(net, [town, works], [12, 6], [4, 2])
    pp.create_shunts(net, [works, far], [-1.5, 0.5])
    pp.create_line_from_parameters(net, town, far, 1, 0.8, 1.2, 0.002 / 4 / 314.159265e-9, 1)
    pairs = 0.4 + 10j, 0.3 + 6j, 0.5 + 12j  # in percent
    impedances = *map(abs, pairs), *(z.real for z in pairs)
    pp.create_transformer3w_from_parameters(
        net, grid, town, works, 107.8, 20, 10, 40, 30, 15, *impedances, 0, 0
    )
    return net


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["t_psse_case2", "t_case9_save2psse"])
def test_matpowers_raw_files_match_its_own_conversion(name):
    mpc = variables((SAMPLES / f"{name}.m").read_text())["mpc"]
    assert loss_mw(load_network(SAMPLES / f"{name}.raw")) == pytest.approx(pypower_loss_mw(mpc))


def test_matpowers_other_raw_files_say_what_is_in_the_way():
    assert (
        "2 DC lines, set to carry 7.0 MW"
        in load_network(SAMPLES / "t_case9_save2psse.raw").notes[0]
    )
    with pytest.raises(InputError, match=r"5 DC lines.*too large to leave out"):
        load_network(SAMPLES / "t_psse_case3.raw")
    with pytest.raises(InputError, match="not a PSS/E RAW case"):
        load_network(SAMPLES / "t_psse_case.raw")


def test_a_three_winding_transformer_matches_pandapower():
    network, net = read(GRID), pandapower_grid()
    pp.runpp(net, numba=False)
    point = flow(Study(case=network, weight=0, dgs=()))
    assert point.loss_mw == pytest.approx(
        net.res_line.pl_mw.sum() + net.res_trafo3w.pl_mw.sum(), 1e-5
    )
    assert [bus.vm_pu for bus in point.buses[:4]] == pytest.approx(list(net.res_bus.vm_pu))
    assert (network.buses[0].name, network.buses[4].internal) == ("Grid, north", True)
    assert [branch.by_current for branch in network.branches] == [True, False, False, False]
    plan = solve(Study(case=network, weight=0, dgs=[{"cap_mw": 5}]))
    assert plan.loss_mw < point.loss_mw
    assert plan.dgs[0].bus != 5


@pytest.mark.parametrize("version", ["psse", "psse34", "psse35"])
def test_newer_versions_give_the_same_network(version):
    old = SAMPLES / "t_case9_save2psse.raw"
    case = powerio.parse(powerio.emit(powerio.parse(old), "psse35").text.encode(), format="psse")
    text = "@! a heading\n" + powerio.emit(case, version).text
    assert loss_mw(read_network(text.encode(), "case.txt")) == pytest.approx(
        loss_mw(load_network(old))
    )


def test_breakers_and_generation_behind_the_meter():
    text = powerio.emit(powerio.parse(SAMPLES / "t_case9_save2psse.raw"), "psse35").text
    text = text.replace("DEVICE DATA\n", f"DEVICE DATA\n5,7,'1',0.0001,{'0,' * 12}1\n", 1)
    text = text.replace("LOAD DATA\n", "LOAD DATA\n4,'1',1,1,1,9,0,0,0,0,0,1,1,0,5,0,1\n", 1)
    network = read(text)
    breaker = network.branches[10]
    assert (breaker.from_bus, breaker.to_bus, breaker.x_pu, breaker.in_service) == (
        5,
        7,
        1e-4,
        True,
    )
    assert network.buses[3].load_mw == 4


def test_loads_keep_their_dependence_on_voltage():
    network = read(GRID.replace("1,1,1,12,4", "1,1,1,6,1,3,1,3,-2"))
    town = network.buses[1]
    assert (town.load_mw, town.load_mvar) == (12, 4)
    assert (town.constant_current, town.constant_impedance) == ((0.25, 0.25), (0.25, 0.5))
    point = flow(Study(case=network, weight=0, dgs=()))
    vm_pu = point.buses[1].vm_pu
    served_mw = sum(unit.p_mw for unit in point.units) - point.loss_mw
    assert served_mw == pytest.approx(6 + 6 + 3 * vm_pu + 3 * vm_pu**2)


def test_every_swing_bus_is_kept():
    network, net = read(GRID.replace("'Far',20,2", "'Far',20,3")), pandapower_grid()
    net.gen.slack = True
    pp.runpp(net, numba=False)
    assert network.slack_buses == (1, 4)
    assert loss_mw(network) == pytest.approx(-net.res_bus.p_mw.sum(), rel=1e-5)


@pytest.mark.parametrize(
    ("old", "new", "note"),
    [
        ("'Main',1", "'Main',3", "bus 3, with 6,000.0 kW of load"),
        ("-9,1.01,0,", "-9,1.04,2,", "regulate another bus"),
        ("'Far',20,2", "'Far',20,1", "do not run"),
        ("0.2,0.3,0.002", "0,0,0", "no impedance"),
        ("107.8,110,0,40", "107.8,110,0,40,0,0,1,2", "automatic control"),
        ("0\n3,1,0,1", "'SVC',2,0,1\n0\n3,1,0,1", "FACTS"),
    ],
)
def test_what_is_changed_or_left_out_is_noted(old, new, note):
    assert note in " ".join(read(GRID.replace(old, new)).notes)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (GRID.replace(" 33,", " 26,"), "version 26"),
        (GRID.replace("0, 100.0", "1, 100.0"), "only changes"),
        (GRID[: GRID.index("20,20")], "ends within its transformer data"),
        (GRID.replace("2,-4,", "2,-44,"), "line 17: there is no bus 44"),
        (GRID.replace("3,'Works'", "2,'Works'"), "line 6: bus 2 is there twice"),
        (GRID.replace("1,12,4", "1,twelve,4"), "line 9: field 6, 'twelve'"),
        (GRID.replace("110,3", "110,2"), "no swing bus"),
        (GRID.replace("100,5,0", "100,5,6"), r"generator data row 2 \(bus 4\), PB"),
        (GRID.replace("2,'Town',20,1\n", "2,'Town',20,1\n" * 5000), "more than 5,000 records"),
        (GRID.replace("3,'2',0,1,1,99,99\n", "3,'2',0,1,1,99,99\n" * 600), "500 in one place"),
    ],
    ids=lambda text: re.sub(r"\W", "", text)[-12:],
)
def test_faults_are_named(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_a_figure_that_overflows_in_its_conversion_is_named():
    with pytest.raises(InputError, match="is not allowed here"):
        read(GRID.replace("0.004,0.10,30,", "1e308,0.10,30,"))


def test_damaged_files_give_a_network_or_a_message():
    rng, refused = random.Random(1), 0
    for _ in range(300):
        try:
            assert read_network(damaged(damaged(GRID.encode(), rng), rng), "grid.raw").buses
        except InputError:
            refused += 1
    assert 50 < refused < 300
