import json
from collections import Counter

import pandapower as pp
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edgdash import DG, InputError, Study, flow, screen, solve
from edgdash.analysis.diagnosis import check_connected
from edgdash.analysis.outages import screening
from edgdash.analysis.outages.screening import aftermath
from edgdash.analysis.outages.whatif import outage_study
from edgdash.formats.pandapower.writer import to_pandapower
from edgdash.network.elements import Branch, Bus, Unit
from edgdash.network.model import Network
from edgdash.powerflow.bridges import bridges
from edgdash.powerflow.grid import Grid
from edgdash.runs import checks, documents, jobs
from edgdash.web.export import report
from edgdash.web.export.subject import load_subject
from edgdash.web.pages.study.outages import what_if
from tests.support.after_outages import branch_mva


class Reference:
    """pandapower with a dispatch held. It finds the islands by itself."""

    def __init__(self, network, point):
        units = list(network.units)
        for result in point.units:
            units[result.unit - 1] = units[result.unit - 1].replace(
                p_mw=result.p_mw, vm_pu=result.vm_pu
            )
        self.network = network.replace(units=units)
        self.point = point
        self.net = self._built(self.network)

    def _built(self, network):
        net = to_pandapower(network)
        for number, dg in enumerate(self.point.dgs, 1):
            pp.create_sgen(net, dg.bus, dg.p_mw, dg.q_mvar, name=f"DG {number}")
        return net

    def without(self, label, slack_unit=None):
        """The solved net or None. `slack_unit` is for an outage that takes the slack with it."""
        net = self.net
        if slack_unit:
            units = [
                unit.replace(in_service=False) if label == f"unit {number}" else unit
                for number, unit in enumerate(self.network.units, 1)
            ]
            net = self._built(
                self.network.replace(units=units, slack_bus=units[slack_unit - 1].bus)
            )
        for name in ("line", "trafo", "gen", "sgen"):
            net[name]["in_service"] = [own.lower() != label.lower() for own in net[name].name]
        try:
            pp.runpp(net, numba=False, lightsim2grid=False, init="flat", max_iteration=20)
        except pp.LoadflowNotConverged:
            return None
        return net


def by_unit(net, column):
    pairs = (net[f"res_{name}"][column][net[name].in_service] for name in ("ext_grid", "gen"))
    live = net.res_bus.vm_pu.notna()
    buses = dict(net.ext_grid.bus) | dict(net.gen.bus)
    return {n: value for pair in pairs for n, value in pair.items() if live[buses[n]]}


def assert_agrees(study, point, label, outcome, net):
    assert outcome.converged == (net is not None), label
    if net is None:
        assert outcome.violations[0].kind == "no_solution"
        return
    network, after = study.network, aftermath(study, point, label)
    vm_pu, s_mva = dict(net.res_bus.vm_pu.dropna()), branch_mva(net)
    assert {bus.bus: bus.vm_pu for bus in after.point.buses} == pytest.approx(vm_pu, abs=1e-6)
    for result in after.point.branches:
        ends = (
            complex(result.p_from_mw, result.q_from_mvar),
            complex(result.p_to_mw, result.q_to_mvar),
        )
        assert max(map(abs, ends)) == pytest.approx(s_mva[result.branch], abs=1e-4)
    dead = [bus for bus in network.buses if bus.id not in vm_pu]
    assert after.cut_off_buses == [bus.id for bus in dead]
    assert outcome.lost_load_mw == pytest.approx(sum(bus.load_mw for bus in dead))
    assert outcome.vm_min_pu == pytest.approx(min(vm_pu.values()), abs=1e-6)
    assert outcome.slack_mw == pytest.approx(net.res_ext_grid.p_mw.sum(), abs=1e-4)

    buses, units = {bus.id: bus for bus in network.buses}, dict(enumerate(network.units, 1))
    ratings = dict(
        zip(network.branch_labels(), (b.rating_mva for b in network.branches), strict=True)
    )
    q_mvar = Counter()  # by bus: how its units share it is a convention
    for unit in after.point.units:
        q_mvar[unit.bus] += unit.q_mvar
    for number, value in by_unit(net, "q_mvar").items():
        q_mvar[units[number].bus] -= value
    assert max(map(abs, q_mvar.values())) < 1e-4
    ranges = [
        *(("voltage", n, v, buses[n].vm_min_pu, buses[n].vm_max_pu) for n, v in vm_pu.items()),
        *(("rating", name, s, 0, ratings[name]) for name, s in s_mva.items() if ratings[name]),
        *(
            ("unit_p", n, p_mw, units[n].p_min_mw, units[n].p_max_mw)
            for n, p_mw in by_unit(net, "p_mw").items()
        ),
        *(
            ("unit_q", u.unit, u.q_mvar, units[u.unit].q_min_mvar, units[u.unit].q_max_mvar)
            for u in after.point.units
        ),
    ]
    points = {
        (kind, str(name)): 100 * excess / (network.base_mva if "unit" in kind else high - low)
        for kind, name, value, low, high in ranges
        if (excess := max(low - value, value - high)) > (1e-5 if kind == "voltage" else 1e-3)
    }
    islanding = {("islanding", "")} if any(bus.load_mw for bus in dead) else set()
    assert {(v.kind, v.element) for v in outcome.violations} == {*points, *islanding}, label
    assert outcome.severity == pytest.approx(sum(points.values()), abs=1e-2)


@pytest.mark.parametrize("case", ["ieee30", "ieee57"])
def test_every_outage_agrees_with_pandapower_with_and_without_dg(case, plan30):
    study = Study(case=case)
    plan = plan30 if case == "ieee30" else solve(study.replace(scaling="raw"))
    found, units = screen(study, plan).contingencies, study.network.units
    assert len(found) == len(plan.branches) + len(plan.units) + len(plan.dgs)
    assert [each.rank for each in found] == sorted((each.rank for each in found), reverse=True)
    largest = max(range(2, len(units) + 1), key=lambda number: units[number - 1].p_max_mw)
    for point in (plan, plan.baseline):
        reference = Reference(study.network, point)
        for each in found:
            if outcome := each if point is plan else each.without_dg:
                net = reference.without(each.outage, largest if each.outage == "unit 1" else None)
                assert_agrees(study, point, each.outage, outcome, net)
            else:
                assert each.element == "dg"


def test_parallel_circuits_shared_buses_and_a_slack_that_is_cut_off():
    def unit(bus, p_mw, p_max_mw):
        return Unit(bus=bus, p_mw=p_mw, p_min_mw=0, p_max_mw=p_max_mw, q_min_mvar=-9, q_max_mvar=20)

    def branch(start, end, **more):
        return Branch(from_bus=start, to_bus=end, r_pu=0.02, x_pu=0.1, rating_mva=40, **more)

    loads = {7: 0, 20: 30, 31: 40, 45: 25, 50: 5, 60: 8}
    network = Network(
        name="odd",
        slack_bus=7,
        buses=[Bus(id=n, load_mw=p, load_mvar=p / 3, shunt_mvar=2) for n, p in loads.items()],
        branches=[
            *(branch(*ends, b_pu=0.03) for ends in ((7, 20), (20, 31), (31, 20), (31, 45))),
            branch(50, 45, tap=0.97),
            branch(50, 60, tap=1.02, shift_deg=3),
        ],
        units=[unit(7, 0, 60), unit(7, 10, 30), unit(31, 30, 90), unit(31, 20, 40), unit(60, 4, 9)],
    )
    study = Study(case=network, weight=0, dgs=())
    point = flow(study)
    found = {each.outage: each for each in screen(study, point).contingencies}
    reference, new_slack = Reference(network, point), {"unit 1": 2, "7-20": 3}
    for label, each in found.items():
        assert each.slack_unit == new_slack.get(label, 1)
        assert_agrees(study, point, label, each, reference.without(label, new_slack.get(label)))
    assert found["31-20#2"].cut_off_buses == ()
    assert (found["31-45"].lost_load_mw, found["31-45"].lost_generation_mw) == (38, 4)


def test_on_a_feeder_every_branch_cuts_off_load():
    study = Study(case="case33bw", weight=0, dgs=[DG(cap_mw=1, buses=[30])])
    plan = solve(study)
    found = {each.outage: each for each in screen(study, plan).contingencies}
    for label in (result.branch for result in plan.branches):
        assert found[label].violations[0].kind == "islanding"
    for label in ("1-2", "unit 1"):
        assert found[label].lost_load_mw == pytest.approx(3.715)
    assert found["6-26"].lost_generation_mw == pytest.approx(plan.dg_total_mw)
    assert found["6-26"].summary == "920 kW of load cut off"
    reference = Reference(study.network, plan)
    reference.net.line = reference.net.line[reference.net.line.in_service].copy()
    for label in ("2-3", "6-26", "17-18", "DG 1"):
        assert_agrees(study, plan, label, found[label], reference.without(label))

    after = outage_study(study.replace(load_scale=1.1), plan, "6-26")
    check_connected(after)
    assert after.fleet == ()
    assert after.network.load_mw == pytest.approx(1.1 * (3.715 - 0.92))


@settings(max_examples=40)
@given(st.integers(2, 12), st.integers(0, 6), st.randoms(use_true_random=False))
def test_bridges_are_the_branches_whose_loss_makes_an_island(size, loops, random):
    pairs = [(random.randrange(bus), bus) for bus in range(1, size)]
    pairs += [random.sample(range(size), 2) for _ in range(loops)]
    random.shuffle(pairs)
    branches = [Branch(from_bus=a, to_bus=b, r_pu=0, x_pu=1) for a, b in pairs]
    slack = random.randrange(size)
    network = Network(
        name="random",
        slack_bus=slack,
        buses=[Bus(id=bus) for bus in range(size)],
        branches=branches,
        units=[Unit(bus=slack, p_min_mw=0, p_max_mw=1)],
    )
    found = bridges(Grid(network))
    for at in range(len(branches)):
        islands = network.replace(branches=branches[:at] + branches[at + 1 :]).islands()
        assert set(found.get(at, ())) == {b for i in islands if slack not in i for b in i}


def test_a_screen_can_be_stopped_and_lists_only_the_worst_breaches(plan30, monkeypatch):
    whole = {each.outage: each for each in screen(Study(), plan30).contingencies}
    monkeypatch.setattr(screening, "AT_ONCE", 40)
    monkeypatch.setattr(screening, "LISTED_IN_ALL", 0)
    found = screen(Study(), plan30, lambda progress: True)
    assert found.stopped_early
    assert (len(found.contingencies), found.total) == (40, len(whole))
    assert any(each.unlisted for each in found.contingencies)
    for each in found.contingencies:
        full = whole[each.outage]
        assert each.violations == full.violations[: len(full.violations) - each.unlisted]
        assert (each.summary, each.severity) == (full.summary, full.severity)


def test_a_plan_of_another_study_is_refused(plan30):
    with pytest.raises(InputError, match="another network"):
        screen(Study(outages=["2-6"]), plan30)


def test_the_command_line_lists_and_ranks_outages(cli):
    words = "solve", "ieee30", "--dg", "5", "--weight", "1", "--n-1"
    status, out, _ = cli(*words, "--json")
    found = {each["outage"]: each for each in json.loads(out)["contingencies"]}
    assert status == 0
    assert {"2-6", "unit 3", "DG 1"} < found.keys()
    assert found["25-26"]["violations"][0]["kind"] == "islanding"
    assert "Branch 25-26: 3.5 MW of load cut off" in cli(*words)[1]


def test_a_stored_screen_is_in_the_report_and_opens_as_a_what_if(store, plan30):
    run = store.get(store.submit(Study()))
    documents.save_plan(store, run.id, plan30)
    assert "N-1 screen" not in report.write(load_subject(store, run.id))
    jobs.execute(store, checks.submit(store, run, "screen", None))
    assert "3.5 MW of load cut off" in report.write(load_subject(store, run.id))

    sites = [(dg.bus,) for dg in plan30.dgs]
    study, _ = what_if(store, run, "unit 2", None)
    assert (study.unit_outages, [dg.buses for dg in study.fleet]) == ((2,), sites)
    assert [dg.buses for dg in what_if(store, run, "DG 1", None)[0].fleet] == sites[1:]
    for label, index in (("2-99", None), ("2-6", "x")):
        study, warning = what_if(store, run, label, index)
        assert study == run.study
        assert "outage has been applied" in warning
