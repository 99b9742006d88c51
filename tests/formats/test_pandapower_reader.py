"""pandapower's files solve as pandapower solves them."""

import json
import math

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from pandapower.control import CharacteristicControl

import edgdash
from edgdash import Study
from edgdash.analysis.verification import verify
from edgdash.formats.cases import bundled_case
from edgdash.formats.pandapower.reader import read_pandapower_excel, read_pandapower_json
from edgdash.formats.pandapower.rebuilt_export import write_pandapower
from edgdash.network.costs import unit_cost
from edgdash.problem.problem import build_problem
from tests.support.own_tool import loss_mw
from tests.support.pandapower_nets import (
    NETS,
    everything,
    frame,
    refusal,
    sheets_of,
    stock,
    through_json,
    workbook,
)

pytestmark = pytest.mark.filterwarnings("ignore")


def assert_solves_alike(network, net):
    study = Study(case=network, weight=0)
    point = edgdash.flow(study)
    assert verify(build_problem(study.replace(rules="classic")), point).solver.endswith("own net)")
    pp.runpp(net, numba=False, lightsim2grid=False)
    for island in network.islands():
        ours = {
            bus.bus: bus for bus in point.buses if bus.bus in island and bus.bus in net.bus.index
        }
        theirs = net.res_bus.loc[list(ours)]
        angles = (
            theirs.va_degree - theirs.va_degree[next(b for b in network.slack_buses if b in ours)]
        )
        our_v = [bus.vm_pu * np.exp(1j * np.radians(bus.va_deg)) for bus in ours.values()]
        assert np.abs(our_v - theirs.vm_pu * np.exp(1j * np.radians(angles))).max() < 1e-6

    in_switches_mw = (net.res_switch.p_from_mw + net.res_switch.p_to_mw)[net.switch.z_ohm > 0].sum()
    assert point.loss_mw == pytest.approx(loss_mw(net) + in_switches_mw, rel=1e-6, abs=1e-7)
    return point


@pytest.mark.parametrize("name", NETS)
def test_json_solves_as_runpp_does(name):
    assert_solves_alike(through_json(stock(name)), stock(name))


@pytest.mark.parametrize("name", ["multivoltage", "cigre_mv", "case14"])
def test_a_workbook_gives_the_same_network(name):
    net = stock(name)
    network = read_pandapower_excel(workbook(sheets_of(net)), "net.xlsx")
    assert_solves_alike(network, net)
    plain = through_json(stock(name))
    assert network.notes == plain.notes
    assert [b.name for b in network.buses] == [b.name for b in plain.buses]
    assert [b.x for b in network.buses] == pytest.approx([b.x for b in plain.buses])


def test_a_workbook_may_have_its_headings_in_words():
    net = stock("simple")
    net.load["in_service"] = False
    in_words = net.load.rename(columns=lambda name: name.replace("_", " ").title())
    sheets = sheets_of(net) | {"load": in_words}
    assert_solves_alike(read_pandapower_excel(workbook(sheets), "net.xlsx"), net)


def tap_table(net):
    figures = {f"vk{r}{s}_percent": 0.5 if r else 9.0 for r in ("", "r") for s in SUFFIXES}
    step = {"id_characteristic": 0, "voltage_ratio": 1.03, "angle_deg": 1.0, **figures}
    net["trafo_characteristic_table"] = pd.DataFrame([step | {"step": -2}, step | {"step": 2}])
    for table in ("trafo", "trafo3w"):
        net[table].loc[0, ["tap_dependency_table", "id_characteristic_table"]] = True, 0


def setting(table, **cells):
    def change(net):
        for column, value in cells.items():
            net[table][column] = value

    return change


def option(**options):
    return lambda net: pp.set_user_pf_options(net, **options)


SUFFIXES = ("", "_hv", "_mv", "_lv")
CHANGES = {
    "as built": lambda net: None,
    "pi model": option(trafo_model="pi", switch_rx_ratio=0.5, trafo3w_losses="mv"),
    "no angles": option(calculate_voltage_angles=False, consider_line_temperature=True),
    "open ends neglected": option(neglect_open_switch_branches=True),
    "tap at star": setting("trafo3w", tap_at_star_point=True, tap_step_degree=10.0),
    "ideal shifter": setting("trafo", tap_changer_type="Ideal", tap_step_degree=math.nan),
    "tap table": tap_table,
    "open winding": lambda net: pp.create_switch(net, 10, 0, "t3", closed=False),
    "loss side": setting("trafo3w", loss_side="lv"),
    "uneven leakage": setting("trafo", leakage_reactance_ratio_hv=0.5001),
    "dead winding": setting("bus", in_service=[True] * 5 + [False, True, True, False, True]),
    "fused": setting("switch", z_ohm=0.0),
    "dc line": lambda net: pp.create_dcline(net, 12, 14, 2, 1.5, 0.01, 1.0, 1.0),
}


@pytest.mark.parametrize("change", CHANGES)
def test_every_element_and_option_solves_as_runpp_does(change):
    net = everything()
    CHANGES[change](net)
    assert_solves_alike(through_json(net), net)


@pytest.mark.parametrize("way", ["current", "power"])
def test_loadings_are_pandapowers_as_shares_of_max_loading_percent(way):
    net = everything()
    pp.set_user_pf_options(net, trafo_loading=way)
    for table in ("line", "trafo", "trafo3w"):
        net[table]["max_loading_percent"] = 80.0
    network = through_json(net)
    ours = {b.branch: b.loading_percent for b in assert_solves_alike(network, net).branches}
    star = next(bus.id for bus in network.buses if bus.name.startswith("Star"))
    legs = [ours[f"10-{star}"], ours[f"{star}-20"], ours[f"{star}-14"]]
    theirs = [
        net[f"res_{table}"].loading_percent[0] / 0.8 for table in ("line", "trafo", "trafo3w")
    ]
    assert [ours["11-12"], ours["10-11"]] == pytest.approx(theirs[:2], rel=1e-6)
    # In MVA, a winding's rating also holds at the star point, which is a little stricter.
    assert 1 - 1e-6 < max(legs) / theirs[2] < (1 + 1e-6 if way == "current" else 1.02)


def test_names_ratings_and_what_was_assumed():
    network = through_json(everything())
    buses = {bus.id: bus for bus in network.buses}
    assert buses[21].name == "Bus 21" and not buses[31].in_service
    assert {bus.name for bus in network.buses if bus.id > 31} == {
        "Open end of line 2", "Open end of line 4", "Open end of line 5",
        "Open end of trafo 1", "Star point of trafo3w 0", "Source of xward 0",
    }  # fmt: skip
    ratings = dict(zip(network.branch_labels(), network.branches, strict=True))
    assert ratings["11-12"].rating_mva == pytest.approx(math.sqrt(3) * 20 * 0.3 * 2 * 0.8)
    assert ratings["10-11"].rating_mva == pytest.approx(25 * 2 * 0.9)
    assert not network.has_costs and not any(bus.x or bus.y for bus in network.buses)
    sgen = next(unit for unit in network.units if unit.bus == 21)
    assert (sgen.p_min_mw, sgen.p_max_mw, sgen.regulates) == (1, 1, False)
    notes = " ".join(network.notes)
    for named in (
        "0.9 to 1.1",
        "gen 0 (-100 to 100 MW)",
        "3.6 MW of load: 31",
        "asymmetric_load 0",
    ):
        assert named in notes


def test_a_converters_stand_in_for_no_rating_is_unrated():
    net = stock("case89pegase")
    unrated = (net.line.max_i_ka == 99999).sum() + (net.trafo.sn_mva == 99.999).sum()
    assert sum(not branch.rating_mva for branch in through_json(net).branches) == unrated


def test_what_is_not_modelled_is_named():
    net = stock("simple")
    CharacteristicControl(net, "sgen", "q_mvar", 0, "res_bus", "vm_pu", 6, 0)
    pp.create_measurement(net, "v", "bus", 1.0, 0.01, 0)
    pp.create_poly_cost(net, 0, "gen", 5, cq1_eur_per_mvar=1)
    pp.set_user_pf_options(net, distributed_slack=True)
    net.load["controllable"] = True
    net["my_table"] = pd.DataFrame({"a": [1]})
    first, second, *others = through_json(net).notes
    assert "distributed_slack" in first and "controller 0 (CharacteristicControl)" in second
    notes = " ".join(others)
    for named in (
        *("measurement", "my_table", "reactive", "Controllable loads"),
        *("no cost for ext_grid 0", "2 is in 1"),
    ):
        assert named in notes
    pp.create_svc(net, 3, 1, -10, 1.0, 90)
    assert "svc 0" in str(refusal(pp.to_json(net)))


def test_every_island_is_kept_and_drawn_to_scale():
    net = stock("oberrhein")
    network = through_json(net)
    assert len(network.islands()) == 2 and network.slack_buses == (58, 318)
    longitude, latitude = json.loads(net.bus.geo[0])["coordinates"]
    assert network.buses[0].y == pytest.approx(latitude)
    assert network.buses[0].x == pytest.approx(longitude * math.cos(math.radians(48.4)), rel=0.01)
    assert all(abs(bus.y - latitude) < 0.5 for bus in network.buses)


def test_costs_and_limits_give_pandapowers_own_optimum():
    net = stock("case9")
    net.ext_grid["controllable"] = True
    pp.create_storage(
        net, 4, 0, 99, controllable=True, min_p_mw=-20, max_p_mw=5, min_q_mvar=-3, max_q_mvar=8
    )
    pp.create_poly_cost(net, 0, "storage", -10)
    plan = edgdash.solve(Study(case=through_json(net), weight=1, dgs=()))
    pp.runopp(net, numba=False)
    assert plan.cost == pytest.approx(net.res_cost, rel=1e-4)


def test_piecewise_costs_survive_both_formats():
    net = stock("simple")
    pp.create_pwl_cost(net, 0, "gen", [[2, 4, 10], [4, 9, 30]])
    for network in (through_json(net), read_pandapower_excel(workbook(sheets_of(net)), "n.xlsx")):
        assert unit_cost(network.units[1], np.array([2, 4, 5])).tolist() == [20, 40, 70]


@pytest.mark.parametrize(("name", "cap_mw"), [("open_ring", 2), ("kerber", 0.05), ("case14", 30)])
def test_a_dg_is_placed(name, cap_mw):
    plan = edgdash.solve(Study(case=through_json(stock(name)), weight=0, dgs=[{"cap_mw": cap_mw}]))
    assert plan.feasible and plan.dgs[0].p_mw > 0
    assert plan.loss_mw < plan.baseline.loss_mw


def test_our_own_export_reads_back():
    case = bundled_case("ieee30")
    exported = write_pandapower(case, [f"Unit {n}" for n in range(6)])
    network = read_pandapower_json(exported.encode(), "ieee30.json")
    ours, back = (edgdash.flow(Study(case=each)) for each in (case, network))
    assert (back.loss_mw, back.cost) == pytest.approx((ours.loss_mw, ours.cost))
    for field in ("bus", "p_min_mw", "p_max_mw", "q_max_mvar"):
        assert [getattr(u, field) for u in network.units] == [getattr(u, field) for u in case.units]
    assert [(b.id, b.x, b.y) for b in network.buses] == [(b.id, b.x, b.y) for b in case.buses]


@pytest.mark.parametrize("layout", ["bare", "text", "columns"])
def test_version_2_layouts_and_columns(layout):
    net = stock("simple")
    net.trafo["tap_pos"] = 3.0
    trafo = net.trafo.drop(columns=["tap_changer_type", "tap_dependency_table"], errors="ignore")
    tables = {
        name: net[name] for name in ("bus", "line", "load", "sgen", "gen", "ext_grid", "shunt")
    }
    tables["trafo"] = trafo.assign(tap_phase_shifter=False)
    tables["switch"] = net.switch.drop(columns=["z_ohm", "in_ka"])
    tables["bus_geodata"] = pd.DataFrame({"x": net.bus.index * 2.0, "y": 1.0})
    old = {n: frame(t, "columns" if layout == "columns" else "split") for n, t in tables.items()}
    old |= {"version": "2.0.1", "f_hz": {"_module": "numpy", "_class": "int64", "_object": "50"}}
    if layout == "text":
        old = {
            "_module": "pandapower.auxiliary",
            "_class": "pandapowerNet",
            "_object": json.dumps(old),
        }
    network = read_pandapower_json(json.dumps(old).encode(), "old.json")
    assert_solves_alike(network, net)
    assert (network.buses[1].x, network.buses[1].y) == (2, 1)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_encodings(encoding):
    text = pp.to_json(stock("simple"))
    assert read_pandapower_json(text.encode(encoding), "net.json") == through_json(stock("simple"))
