"""Plans hold on the user's own pandapower net, are verified on it, and are exported into it."""

import io
import json
import random

import pandapower as pp
import pandas as pd
import pytest
from pandapower.control import ConstControl, DiscreteTapControl

from edgdash import Study, flow, solve
from edgdash.analysis.verification import verify, verify_all
from edgdash.errors import VerificationError
from edgdash.formats.cases import write_case
from edgdash.formats.network_file import read_network
from edgdash.problem.problem import build_problem
from edgdash.report.export import networks
from edgdash.report.export.subject import Subject
from tests.support.exported_cases import pypower_flow, read_m
from tests.support.own_tool import (
    assert_controllers_rest,
    assert_holds,
    assert_keeps_its_limits,
    loss_mw,
    solved,
    uploaded,
)
from tests.support.pandapower_nets import everything, field_case, field_net, sheets_of, workbook
from tests.support.random_feeders import random_feeder

pytestmark = pytest.mark.filterwarnings("ignore")
OWN = "(on the file's own net)"


def exported(study, plan):
    return pp.from_json(io.StringIO(networks.pandapower(Subject(study, plan, "0" * 8, 0))))


@pytest.mark.parametrize("seed", range(8))
def test_a_plan_holds_on_a_random_feeder(seed):
    rng, original = random.Random(seed), random_feeder(seed)
    dgs = [{"cap_mw": rng.uniform(0.5, 3), "power_factor": rng.choice([1, 0.9]), "price": 45}]
    weight = rng.choice([0, 0.5, 1])
    study = Study(
        case=uploaded(original), weight=weight, scaling="raw", dgs=dgs * rng.choice([1, 2])
    )
    plan = solve(study)
    assert plan.verification.solver.endswith(OWN)
    assert len(plan.taps) + len(plan.shunts) == len(original.controller)
    by_hand = assert_holds(original, plan)

    net = exported(study, plan)
    assert net.res_bus.vm_pu.tolist() == pytest.approx(by_hand.res_bus.vm_pu.tolist(), abs=1e-6)
    assert net.controller.in_service.all()
    assert_controllers_rest(net)
    assert loss_mw(solved(net)) == pytest.approx(plan.loss_mw, rel=1e-6)


@pytest.mark.parametrize("seed", [1, 5])
def test_a_network_without_its_file_is_rebuilt_with_all_that_it_has(seed):
    network = uploaded(random_feeder(seed)).replace(origin=None)
    study = Study(case=network, weight=0, dgs=[{"cap_mw": 2}])
    plan = solve(study)
    assert plan.taps and plan.verification.solver == f"pandapower {pp.__version__}"
    both = verify_all(build_problem(study), [plan, plan])
    assert [each.loss_mw for each in both] == pytest.approx([plan.loss_mw] * 2)

    net = exported(study, plan)
    assert loss_mw(solved(net)) == pytest.approx(plan.loss_mw, rel=1e-6)
    assert {tap.position for tap in plan.taps} <= set(net.trafo.tap_pos)
    assert len(net.ext_grid) == len(network.slack_buses)
    assert any("controllers and voltage bands" in note for note in net.edgdash_notes)
    held = [unit.holds_voltage for unit in uploaded(net).units[: len(net.ext_grid)]]
    assert held == [unit.holds_voltage for unit in network.units[: len(net.ext_grid)]]

    text = networks.matpower(Subject(study, plan, "0" * 8, 0))
    assert "Voltage-dependent loads" in text and "opf.flow_lim" in text
    case = read_m(text)
    assert (case["bus"][:, 1] == 3).sum() == len(network.slack_buses)
    vm_pu = pypower_flow(case, flat_start=False)[0]["bus"][:, 7]
    assert vm_pu == pytest.approx([bus.vm_pu for bus in plan.buses], abs=1e-6)


def test_shares_that_pandapower_refuses_are_verified_all_the_same():
    network = field_case("zip_load").replace(origin=None)
    steep = [bus.replace(constant_impedance=(1.5, 2.0)) for bus in network.buses]
    study = Study(case=network.replace(buses=steep), weight=0, dgs=[{"cap_mw": 1}])
    plan = solve(study)
    assert loss_mw(solved(exported(study, plan))) == pytest.approx(plan.loss_mw, rel=1e-6)


WHAT_IFS = {
    "load": {"load_scale": 0.7, "load_changes": [{"bus": 13, "p_mw": 1, "q_mvar": -0.2}]},
    "line": {"outages": ["12-20"]},
    "switch": {"outages": ["12-13"], "load_changes": [{"bus": 13, "p_mw": -3.6, "q_mvar": -0.9}]},
    "winding": {"outages": ["10-36"]},
    "unit": {
        "unit_outages": [2],
        "unit_changes": [{"unit": 3, "p_min_mw": -1, "p_max_mw": 2, "b": 7}],
    },
    "tap": {"taps": [{"branch": "10-11", "ratio_min": 0.9, "ratio_max": 1.1}]},
    "shunt": {"shunts": [{"bus": 12, "q_min_mvar": 0, "q_max_mvar": 4, "step_mvar": 0.5}]},
    "limits": {"voltage_limits": (0.85, 1.15), "ratings": [{"branch": "11-12", "rating_mva": 30}]},
}


@pytest.mark.parametrize("name", WHAT_IFS)
def test_what_ifs_are_applied_to_the_own_net(name):
    study = Study(
        case=uploaded(everything()),
        weight=0,
        dgs=[{"cap_mw": 3}],
        tolerate_existing=True,
        **WHAT_IFS[name],
    )
    plan = solve(study)
    assert plan.verification.solver.endswith(OWN)
    net = solved(exported(study, plan))
    ours = {bus.bus: bus.vm_pu for bus in plan.buses if bus.bus in net.bus.index}
    assert net.res_bus.vm_pu[list(ours)].tolist() == pytest.approx(list(ours.values()), abs=1e-6)
    assert len(net.trafo3w) == len(net.xward) == len(net.motor) == 1
    if name == "unit":
        assert not net.sgen.in_service[0]
        assert net.storage.loc[0, ["min_p_mw", "max_p_mw"]].tolist() == [-2, 1]
        assert net.poly_cost.cp1_eur_per_mw.tolist() == [-7]
    if name == "limits":
        assert net.bus.min_vm_pu[13] == 0.85
        assert net.line.max_loading_percent[0] == pytest.approx(3000 / (3**0.5 * 20 * 0.48))


def test_a_gen_takes_over_when_the_external_grid_is_out():
    original = field_net("gen_voltage_limits")
    original.gen["max_p_mw"] = 200.0
    study = Study(case=uploaded(original), dgs=(), weight=1, unit_outages=[1], load_scale=0.5)
    plan = solve(study)
    net = solved(exported(study, plan))
    assert plan.verification.solver.endswith(OWN) and net.gen.slack[0]
    assert loss_mw(net) == pytest.approx(plan.loss_mw, rel=1e-6)


def test_a_gen_takes_over_a_feeder_that_loses_its_substation_while_another_runs_on():
    original = field_net("two_substations")
    infeed = pp.create_bus(original, original.bus.vn_kv[5])
    pp.create_line(original, infeed, 5, 0.1, "NA2XS2Y 1x240 RM/25 12/20 kV")
    original.ext_grid.loc[1, "bus"] = infeed
    pp.create_gen(original, 6, 1, min_p_mw=0, max_p_mw=50)
    study = Study(case=uploaded(original), weight=0, outages=[f"{infeed}-5"])
    plan = solve(study)
    assert study.network.slack_buses == (0, 6) and plan.verification.solver.endswith(OWN)
    assert loss_mw(solved(exported(study, plan))) == pytest.approx(plan.loss_mw, rel=1e-6)


def test_the_export_is_the_file_with_only_the_plan_put_in():
    original = field_net("tap_changer")
    original.bus["name"], original.line["owner"] = [f"Bus é{n}" for n in original.bus.index], "DSO"
    original.bus["geo"] = [
        json.dumps({"coordinates": [n, 2.5], "type": "Point"}) for n in original.bus.index
    ]
    pp.create_std_type(original, original.std_types["line"]["NAYY 4x50 SE"], "mine")
    pp.create_measurement(original, "v", "bus", 1.0, 0.01, 0)
    ConstControl(original, "load", "p_mw", 0)
    study = Study(case=uploaded(original), weight=0, dgs=[{"cap_mw": 1}])
    plan = solve(study)
    text = networks.pandapower(Subject(study, plan, "0" * 8, 0))
    before, after = (json.loads(each)["_object"] for each in (pp.to_json(original), text))
    changed = {name for name in after if after[name] != before.get(name) and name[:4] != "res_"}
    assert changed == {"sgen", "trafo", "converged", "edgdash_notes"}

    net = pp.from_json(io.StringIO(text))
    pd.testing.assert_frame_equal(
        net.trafo.drop(columns="tap_pos"), original.trafo.drop(columns="tap_pos")
    )
    assert net.trafo.tap_pos[0] == plan.taps[0].position
    assert net.sgen.loc[0, ["name", "bus"]].tolist() == ["DG 1", plan.dgs[0].bus]
    assert loss_mw(net) == pytest.approx(plan.loss_mw, rel=1e-6)
    assert_keeps_its_limits(net, original)
    assert_controllers_rest(net)
    again = Study(case=read_network(text.encode(), "again.json"), weight=0)
    assert flow(again).loss_mw == pytest.approx(plan.loss_mw, rel=1e-6)


def test_a_workbook_is_exported_as_its_net():
    network = read_network(workbook(sheets_of(field_net("tap_changer"))), "net.xlsx")
    plan = solve(study := Study(case=network, weight=0, dgs=[{"cap_mw": 1}]))
    net = exported(study, plan)
    assert plan.verification.solver.endswith(OWN) and len(net.controller) == 1
    assert_controllers_rest(net)
    assert loss_mw(solved(net)) == pytest.approx(plan.loss_mw, rel=1e-6)


def test_a_controller_that_the_plan_ignores_is_exported_out_of_service():
    original = field_net("custom_controller")
    original.trafo["tap_step_degree"] = 20.0
    DiscreteTapControl(original, 0, 1.04, 1.06)
    plan = solve(study := Study(case=uploaded(original), weight=0, tolerate_existing=True))
    assert "their taps stay as they were saved" in plan.notes[0] and not plan.taps
    net = exported(study, plan)
    assert not net.controller.in_service[0] and "controller 0" in net.edgdash_notes[0]


def test_an_edited_network_is_not_taken_for_its_file():
    network = field_case("existing_gen")
    stored = read_network(write_case(network.replace(title="Renamed")).encode(), "case.json")
    assert solve(Study(case=stored, weight=0)).verification.solver.endswith(OWN)
    longer = [branch.replace(r_pu=branch.r_pu * 1.01) for branch in network.branches]
    unreadable = network.origin.replace(content="not base 64")
    for changes, reason in (
        ({"branches": longer}, "was changed"),
        ({"origin": unreadable}, "unreadable"),
    ):
        plan = solve(study := Study(case=network.replace(**changes), weight=0))
        assert "rebuilt net" in plan.verification.solver and reason in plan.verification.solver
        assert reason in exported(study, plan).edgdash_notes[0]


def test_the_own_net_catches_a_wrong_plan():
    study = Study(case=field_case("tap_changer"), weight=0, dgs=[{"cap_mw": 1}])
    plan, problem = solve(study), build_problem(study)
    tap, branch = plan.taps[0], plan.branches[0]
    for wrong in (
        {"taps": [tap.replace(ratio=tap.ratio + 0.015)]},
        {"dgs": ()},
        {
            "branches": [
                branch.replace(loading_percent=branch.loading_percent - 1),
                *plan.branches[1:],
            ]
        },
    ):
        with pytest.raises(VerificationError, match="disagrees"):
            verify(problem, plan.replace(**wrong))
    assert verify(problem, plan).loss_mw == pytest.approx(plan.loss_mw)
