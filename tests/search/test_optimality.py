"""icep-plus against best-known plans, PYPOWER's optimal power flow, and enumeration."""

from itertools import pairwise, permutations

import numpy as np
import pytest

from edgdash import DG, LoadChange, NoPlanError, Study, UnitChange, front, solve
from edgdash.formats.published import published_plans
from edgdash.opf.optimum import Choice, Request, Target
from edgdash.opf.solver import OpfSolver
from edgdash.problem.problem import build_problem
from edgdash.search.planner import Planner
from edgdash.search.progress import Tracker
from edgdash.study.plan import Goal
from tests.conftest import reference_rows

BEST_KNOWN = reference_rows("best_known.csv")


@pytest.mark.parametrize("index", range(len(BEST_KNOWN)))
def test_reaches_the_best_known_objective(index):
    row = BEST_KNOWN[index]
    inputs = {name: row[name] for name in ("case", "variant", "rules", "weight")}
    plan = solve(Study(**inputs, scaling="raw", seed=index))
    assert plan.objective == pytest.approx(float(row["objective"]), rel=1e-4)


@pytest.mark.parametrize(("case", "cost"), [("ieee30", 802.20), ("ieee57", 41737.79)])
def test_the_baseline_is_the_published_optimum_without_dg(case, cost):
    assert solve(Study(case=case, weight=1)).baseline.cost == pytest.approx(cost, abs=0.01)


@pytest.mark.parametrize("seed", range(4))
def test_matches_enumeration_of_sites(seed):
    rng = np.random.default_rng(seed)
    buses = rng.choice(np.arange(2, 31), 6, replace=False).tolist()
    dgs = [DG(cap_mw=rng.uniform(10, 70), power_factor=pf, buses=buses) for pf in (1, 0.9)]
    study = Study(dgs=dgs, weight=0.01, scaling="raw", load_scale=rng.uniform(0.9, 1.2))
    problem = build_problem(study)
    whole = tuple(own[0] for own in problem.pieces)
    optima = [
        OpfSolver(problem, strict=True).solve(
            Request(Target({"cost": 0.01, "loss": 0.99}), Choice(sites, whole))
        )
        for sites in permutations(problem.grid.positions(buses).tolist(), 2)
    ]
    best = min(optimum.objective for optimum in optima if optimum)
    assert solve(study).objective == pytest.approx(best, rel=1e-6)


def test_ties_at_the_ends_go_to_the_other_objective():
    assert solve(Study(variant="zones", weight=1)).loss_mw == pytest.approx(2.1482, abs=1e-3)
    assert solve(Study(weight=0)).cost < 587  # an untied optimum of the same loss


@pytest.mark.parametrize("case", ["ieee30", "ieee57"])
def test_range_scaling_makes_the_whole_slider_matter(case):
    plans = {w: solve(Study(case=case, weight=w)) for w in (1, 0.9, 0.7, 0.5, 0.3, 0.1, 0)}
    for cheaper, dearer in pairwise(plans.values()):
        assert dearer.cost >= cheaper.cost - 1e-3
    span_mw = plans[1].loss_mw - plans[0].loss_mw
    assert plans[0.9].loss_mw - plans[0.5].loss_mw > 0.05 * span_mw
    assert plans[0.5].loss_mw - plans[0.1].loss_mw > 0.05 * span_mw


@pytest.mark.parametrize("variant", ["basic", "zones"])
@pytest.mark.parametrize("case", ["ieee30", "ieee57"])
def test_the_front_is_spread_and_beats_the_paper(case, variant):
    study = Study(case=case, variant=variant, unit_changes=[UnitChange(unit=1, p_min_mw=0)])
    found = front(study)
    points = np.array([(plan.cost, plan.loss_mw) for plan in found.plans])
    steps = np.diff(points, axis=0) / np.ptp(points, axis=0)
    assert len(points) >= 21
    assert all(plan.feasible for plan in found.plans)
    assert (steps * [1, -1] > 0).all()
    assert np.median(np.hypot(*steps.T)) > 0.03
    assert 0 < found.knee < len(points) - 1
    printed = [
        p for p in published_plans() if (p.case, p.variant, p.method) == (case, variant, "MOICEP")
    ]
    assert len(printed) == 3
    for plan in printed:
        assert (points <= (plan.cost, plan.loss_mw)).all(axis=1).any()


def test_the_front_reaches_non_convex_stretches():
    plans = front(Study()).plans
    slopes = [(b.cost - a.cost) / (a.loss_mw - b.loss_mw) for a, b in pairwise(plans)]
    assert any(later < 0.9 * earlier for earlier, later in pairwise(slopes))


def test_a_study_without_a_trade_off_says_so():
    network = Study().network
    lossless = network.replace(branches=[b.replace(r_pu=0) for b in network.branches])
    study = Study(case=lossless, dgs=[])
    assert "no trade-off" in solve(study).notes[0]
    assert len(front(study).plans) == 1


def held(study, plan):
    """The same study with each DG pinned, so that a small change cannot move one."""
    return study.replace(
        dgs=[dg.replace(buses=[at.bus]) for dg, at in zip(study.fleet, plan.dgs, strict=True)]
    )


@pytest.mark.parametrize(("case", "weight"), [("ieee30", 1), ("ieee57", 0.02), ("ieee30", 0)])
def test_nodal_prices_agree_with_finite_differences(case, weight):
    study = Study(case=case, weight=weight, scaling="raw")
    plan = solve(study)
    prices = {each.bus: each.price for each in plan.explanation.prices}
    for bus in (1, 7, 19, 26):
        up, down = (
            solve(held(study, plan).replace(load_changes=[LoadChange(bus=bus, p_mw=step_mw)]))
            for step_mw in (0.1, -0.1)
        )
        slope = (up.objective - down.objective) / 0.2 / (weight or 1)
        assert prices[bus] == pytest.approx(slope, rel=2e-3, abs=1e-4)


def test_the_search_alone_leaves_sites_where_a_voltage_limit_skews_the_prices():
    study = Study(case="ieee57", variant="zones", scaling="raw")
    planner, goal = Planner(build_problem(study), Tracker()), Goal(per_cost=0.5, per_loss=0.5)
    found = planner.scheduled(planner.search(goal, seed=6)).point
    assert goal.of(found) == pytest.approx(solve(study).objective, rel=1e-6)


def test_worths_agree_with_solving_the_changed_study():
    study = Study(weight=1)
    plan = solve(study)
    pinned, why = held(study, plan), plan.explanation
    first, *others = pinned.dgs

    def extra_cost(**changes):
        return solve(pinned.replace(**changes)).cost - plan.cost

    limits = {(limit.kind, limit.element): limit.worth for limit in why.limits}
    larger = extra_cost(dgs=[first.replace(cap_mw=5.1), *others])
    assert limits["dg_cap", "1"] == pytest.approx(-larger / 0.1, rel=0.01)
    lower = extra_cost(unit_changes=[UnitChange(unit=5, p_min_mw=9.9)])
    assert limits["unit_p", "5"] == pytest.approx(-lower / 0.1, rel=0.01)
    assert why.dgs[0].cost_saving == pytest.approx(extra_cost(dgs=others), rel=1e-4)
    runner_up = why.dgs[0].alternatives[0]
    moved = extra_cost(dgs=[first.replace(buses=[runner_up.bus]), *others])
    assert runner_up.penalty == pytest.approx(moved, rel=0.01)
    assert why.units[0].marginal_cost == pytest.approx(why.prices[0].price, rel=1e-3)


def test_a_shortfall_is_named_in_mw(cli):
    status, _, err = cli("solve", "ieee30", "--load-scale", 2.2)
    assert status == 1
    assert "43.5 MW" in err


def test_a_fruitless_search_names_the_limits_and_claims_no_proof():
    with pytest.raises(NoPlanError, match="does not prove") as caught:
        solve(Study(load_scale=1.9))
    assert not caught.value.proven
    assert caught.value.closest.violations[0].message in str(caught.value)
