"""Sources, existing breaches, taps, shunts and export, against PYPOWER and published optima."""

import json
from itertools import product

import numpy as np
import pytest
from pypower.api import ppoption, runpf

from edgdash import (
    DG,
    InputError,
    NoPlanError,
    ShuntRange,
    Study,
    TapRange,
    flow,
    front,
    load_network,
    prove,
    screen,
    solve,
)
from edgdash.formats.matpower.matlab_script import read_script
from tests.conftest import ROOT

DATA = ROOT / "tests" / "data"
FIELD = DATA / "field_cases"
TAPS = ("6-9", "6-10", "4-12", "28-27")
SHUNT_BUSES = (10, 12, 15, 17, 20, 21, 23, 24, 29)


def opf30(tap_step=None, shunt_step=None, taps=TAPS, shunts=SHUNT_BUSES, **more):
    return Study(
        case=load_network(DATA / "opf30.m"),
        taps=[TapRange(branch=key, ratio_min=0.9, ratio_max=1.1, step=tap_step) for key in taps],
        shunts=[
            ShuntRange(bus=b, q_min_mvar=0, q_max_mvar=5, step_mvar=shunt_step) for b in shunts
        ],
        **{"scaling": "raw", "weight": 1} | more,
    )


def loss_in_pypower(path, plan):
    """The file as it is, with nothing changed but the plan's decisions."""
    case = read_script(path.read_text(), path.name, lambda *_: None)["mpc"]
    bus, gen, branch = (case[name].copy() for name in ("bus", "gen", "branch"))
    for unit in plan.units:
        gen[unit.unit - 1, [1, 5]] = unit.p_mw, unit.vm_pu
    for dg in plan.dgs:
        bus[bus[:, 0] == dg.bus, 2:4] -= dg.p_mw, dg.q_mvar
    for shunt in plan.shunts:
        bus[bus[:, 0] == shunt.bus, 5] = shunt.q_mvar
    for tap in plan.taps:
        branch[(branch[:, :2] == [int(end) for end in tap.branch.split("-")]).all(1), 8] = tap.ratio
    gen = np.c_[gen, np.zeros((len(gen), 21 - gen.shape[1]))]
    given = {"version": "2", "baseMVA": case["baseMVA"].item()}
    quiet = ppoption(VERBOSE=0, OUT_ALL=0)
    solved, converged = runpf(given | {"bus": bus, "gen": gen, "branch": branch}, quiet)
    assert converged
    return solved["branch"][:, [13, 15]].sum()


@pytest.mark.parametrize(("weight", "best_known"), [(1, 800.4111), (0, 3.08388)])
def test_free_taps_and_shunts_reach_the_best_known(weight, best_known):
    plan = solve(opf30(weight=weight))
    assert plan.objective == pytest.approx(best_known, rel=1e-4)
    assert loss_in_pypower(DATA / "opf30.m", plan) == pytest.approx(plan.loss_mw, rel=1e-6)
    assert {move.element for move in plan.moves if move.kind == "tap"} == set(TAPS)


def test_steps_match_enumeration():
    study = opf30(0.05, 2.5, taps=["6-9"], shunts=[24], weight=0)
    plan = solve(study)
    fixed = [
        study.replace(
            taps=[TapRange(branch="6-9", ratio_min=ratio, ratio_max=ratio)],
            shunts=[ShuntRange(bus=24, q_min_mvar=q_mvar, q_max_mvar=q_mvar)],
        )
        for ratio, q_mvar in product((0.95, 1, 1.05, 1.1), (2.5, 5))
    ]
    best = min(map(solve, fixed), key=lambda each: each.loss_mw)
    assert (plan.taps, plan.shunts) == (best.taps, best.shunts)
    assert plan.loss_mw == pytest.approx(best.loss_mw, rel=1e-6)


@pytest.mark.parametrize("algorithm", ["icep-plus", "icep"])
def test_steps_combine_with_dgs_the_screen_and_the_proof(algorithm):
    study = opf30(0.0125, 1, shunts=[10, 24], dgs=[DG(cap_mw=10)], algorithm=algorithm)
    plan = solve(study)
    for point in (plan, plan.baseline):
        steps = [(tap.ratio - 0.9) / 0.0125 for tap in point.taps]
        steps += [shunt.q_mvar for shunt in point.shunts]
        assert steps == pytest.approx(np.round(steps), abs=1e-9)
        assert loss_in_pypower(DATA / "opf30.m", point) == pytest.approx(point.loss_mw, rel=1e-6)
    assert screen(study, plan).total == 41 + 6 + 1
    if algorithm == "icep-plus":
        bound = prove(study, plan, 2)
        assert bound.lower <= solve(opf30(shunts=[10, 24], dgs=study.dgs)).objective <= plan.cost
        assert "taps and shunts" in bound.notes[0]


def test_the_front_keeps_whole_steps():
    plans = front(opf30(0.025, taps=["6-9"], shunts=[])).plans
    assert len(plans) > 10
    assert {round(plan.taps[0].ratio / 0.025, 9) % 1 for plan in plans} == {0}


def test_a_matpower_source_is_free_and_says_that_it_moved(cli):
    path = FIELD / "slack_voltage.m"
    plan = json.loads(cli("solve", path, "--weight", 0, "--json")[1])
    assert (plan["loss_mw"], plan["as_given"]["loss_mw"]) == pytest.approx((0.0890, 0.109772), 1e-3)
    assert "from 1.000 to 1.100 p.u." in cli("solve", path, "--weight", 0)[1]
    held = json.loads(cli("solve", path, "--weight", 0, "--source-voltage", "hold", "--json")[1])
    assert held["loss_mw"] == pytest.approx(0.109772, abs=1e-6)
    assert held["moves"] == []


def test_limits_of_exactly_one_are_named(cli):
    status, _, error = cli("solve", FIELD / "vlimits_all_one.m", "--weight", 0)
    assert (status, error.count("\n")) == (1, 1)
    assert "Every bus is limited to exactly 1 p.u." in error
    assert "--voltage-limits" in error
    words = "solve", FIELD / "vlimits_all_one.m", "--weight", 0, "--voltage-limits", "0.9:1.1"
    assert json.loads(cli(*words, "--json")[1])["loss_mw"] == pytest.approx(0.109772, abs=1e-6)


def feeder(**fields):
    fields = {"weight": 0, "scaling": "raw", "source_voltage": "hold"} | fields
    return Study(case=load_network(FIELD / "feeder6.m"), **fields)


def test_an_existing_breach_is_named_and_may_stay_but_not_worsen():
    study = feeder(voltage_limits=(0.99, 1.05), dgs=[DG(cap_mw=0.05)])
    with pytest.raises(NoPlanError, match="already broken as given") as failure:
        solve(study)
    assert failure.value.closest.units[0].vm_pu == 1
    given = {bus.bus: bus.vm_pu for bus in flow(study).buses}
    plan = solve(study.replace(tolerate_existing=True))
    assert all(bus.vm_pu >= min(given[bus.bus], 0.99) - 1e-5 for bus in plan.buses)
    low = {str(bus): vm_pu for bus, vm_pu in given.items() if vm_pu < 0.99}
    assert {each.element: each.as_given for each in plan.existing_breaches} == low
    assert {each.effect for each in plan.existing_breaches} == {"eased"}


def test_a_tolerated_overload_stops_the_plan_from_adding_to_it():
    study = Study(weight=1, scaling="raw", dgs=(), ratings=[{"branch": "6-2", "rating_mva": 10}])
    before = next(v for v in flow(study).violations if v.element == "2-6")
    plan = solve(study.replace(tolerate_existing=True))
    line = next(each for each in plan.branches if each.branch == "2-6")
    assert 100 < line.loading_percent <= 10 * before.value + 0.02


@pytest.mark.parametrize(("export_price", "exports"), [(10, False), (45, True), (80, True)])
def test_export_has_its_own_price_and_limit(export_price, exports):
    trade = {"import_price": 60, "export_price": export_price, "export_limit_mw": 1}
    study = feeder(weight=1, dgs=[DG(cap_mw=10, price=30)], **trade)
    plan = solve(study)
    assert plan.units[0].p_mw == pytest.approx(-1 if exports else 0, abs=1e-3)
    assert plan.cost == pytest.approx(30 * plan.dg_total_mw - exports * export_price, abs=0.05)
    assert bool(plan.export) == exports
    if exports:
        assert (plan.export.price, plan.export.earnings) == pytest.approx((export_price,) * 2, 1e-3)
    assert 0 <= prove(study, plan).gap < 2e-3


def test_islands_are_studied_together():
    path = FIELD / "two_substations.m"
    network = load_network(path)
    study = Study(case=network, weight=0, source_voltage="hold", dgs=[DG(cap_mw=0.5)])
    plan = solve(study)
    sites = study.allowed_buses(study.fleet[0])
    pinned = [solve(study.replace(dgs=[DG(cap_mw=0.5, buses=[bus])])).loss_mw for bus in sites]
    assert len(sites) == len(network.buses) - 2
    assert plan.loss_mw == pytest.approx(min(pinned), rel=1e-6)
    assert loss_in_pypower(path, plan) == pytest.approx(plan.loss_mw, rel=1e-6)
    assert prove(study, plan).gap < 2e-3

    source = next(each for each in screen(study, plan).contingencies if each.outage == "unit 2")
    island = next(own for own in network.islands() if network.units[1].bus in own)
    assert source.converged
    assert set(source.cut_off_buses) == island
    with pytest.raises(NoPlanError, match="cuts off"):
        solve(study.replace(unit_outages=[2]))


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"taps": [{"branch": "1-2", "ratio_min": 0.9, "ratio_max": 1.1}]}, "is a line"),
        ({"taps": [{"branch": "6-9", "ratio_min": 1.1, "ratio_max": 0.9}]}, "lower end first"),
        ({"taps": [{"branch": "6-9", "ratio_min": 1, "ratio_max": 1.1, "step": 1}]}, "step of 1"),
        ({"ratings": [{"branch": "1-9", "rating_mva": 5}]}, "no branch 1-9"),
        ({"ratings": [{"branch": key, "rating_mva": 5} for key in ("1-2", "2-1")]}, "twice"),
        ({"shunts": [{"bus": 99, "q_min_mvar": 0, "q_max_mvar": 1}]}, "no bus 99"),
        ({"voltage_limits": (105, 95)}, "0.95:1.05"),
        ({"source_voltage": "free", "rules": "classic"}, "secure rules"),
        ({"export_limit_mw": 5}, "minimum output"),
        ({"loss_price": 5, "weight": 0.7}, "one or the other"),
    ],
)
def test_an_option_that_cannot_apply_is_refused(fields, words):
    with pytest.raises(InputError, match=words):
        Study(**fields)


@pytest.mark.parametrize("option", ["--tap=6-9:1", "--shunt=a:0:5", "--voltage-limits=1:2:3"])
def test_a_mistyped_option_shows_its_form(cli, option):
    status, _, error = cli("solve", "ieee30", option)
    assert status == 2
    assert "; write " in error
    assert ", as in " in error
