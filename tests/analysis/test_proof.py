import json
from itertools import count, permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import pglib
from benchmarks.common import best_known
from edgdash import DG, NoPlanError, Study, prove, solve
from edgdash.analysis.proof.prove import tightening
from edgdash.analysis.proof.tree import whole_region
from edgdash.network.costs import unit_cost
from edgdash.network.elements import Branch, Bus, Unit
from edgdash.network.model import Network
from edgdash.opf.conic.envelope import envelope
from edgdash.opf.conic.relaxation import Relaxation
from edgdash.problem.problem import build_problem
from edgdash.search.planner import LEAST_COST
from edgdash.study.bound import percent


def cone_bound(study, goal):
    problem = build_problem(study)
    return Relaxation(problem, goal, 10, False).solve(whole_region(problem), lambda: False).lower


@pytest.mark.parametrize("name", ["case14_ieee", "case30_as", "case57_ieee", "case118_ieee"])
def test_the_cone_is_as_tight_as_pglibs(name):
    study = pglib.study(name)
    gap_percent = 100 * (1 - cone_bound(study, LEAST_COST) / solve(study).cost)
    assert 0 < gap_percent <= pglib.baselines()[name].soc_gap_percent + 0.005


@pytest.mark.parametrize(
    ("case", "variant", "weight"), [("ieee30", "zones", 0.1), ("ieee57", "basic", 1)]
)
def test_the_gap_closes_below_the_best_known_plan(case, variant, weight):
    study = Study(case=case, variant=variant, weight=weight, scaling="raw")
    bounds = list(tightening(study, solve(study), 300, None))
    lowers = [bound.lower for bound in bounds]
    assert lowers == sorted(lowers)
    assert lowers[-1] <= best_known()[study]
    assert bounds[-1].complete
    assert 0 <= bounds[-1].gap <= 0.0005


def small_study(seed):
    """A ring with a chord, a tap, a phase shift, shunts, ratings and every kind of cost."""
    rng, n = np.random.default_rng(seed), 5
    buses = [
        Bus(
            id=10 * i,
            load_mw=rng.uniform(10, 50),
            load_mvar=rng.uniform(0, 15),
            shunt_mw=rng.uniform(0, 1),
            shunt_mvar=rng.uniform(0, 5),
        )
        for i in range(n)
    ]
    branches = [
        Branch(
            from_bus=10 * i,
            to_bus=10 * j,
            r_pu=rng.uniform(0.01, 0.06),
            x_pu=rng.uniform(0.05, 0.2),
            b_pu=rng.uniform(0, 0.04),
            rating_mva=rng.choice([0, 60, 90]),
            tap=rng.choice([1, 1, 0.97]),
            shift_deg=rng.choice([0, 0, 2]),
            angle_min_deg=-9,
            angle_max_deg=12,
        )
        for i, j in [(0, 1), (2, 1), (2, 3), (3, 4), (4, 0), (1, 3), (1, 0)]
    ]
    costs = [(0.02, 8, 50), (-0.01, 12, 0), (1e-4, 0.01, 6, 5)]
    units = [
        Unit(
            bus=bus,
            p_min_mw=5,
            p_max_mw=120,
            q_min_mvar=-60,
            q_max_mvar=80,
            cost_polynomial=costs[(seed + bus) % 3],
            valve_e=30,
            valve_f=0.09,
            zones_mw=[(30, 55), (70, 85)],
        )
        for bus in (0, 20)
    ]
    return Study(
        case=Network(name="small", slack_bus=0, buses=buses, branches=branches, units=units),
        variant=["basic", "zones", "valve-point"][seed % 3],
        rules="classic" if seed % 4 == 3 else "secure",
        weight=[1, 0.1, 0, 0.02][seed % 4],
        scaling="raw",
        dgs=[DG(cap_mw=30, power_factor=0.9), DG(cap_mw=30, price=seed % 2 * 7)],
    )


@pytest.mark.parametrize("seed", range(8))
def test_no_bound_exceeds_the_best_of_all_sites(seed):
    study, objectives = small_study(seed), {}
    for sites in permutations(range(10, 50, 10), 2):
        pinned = [dg.replace(buses=[bus]) for dg, bus in zip(study.dgs, sites, strict=True)]
        plan = solve(study.replace(dgs=pinned))
        objectives[plan.objective] = plan
    best, worst = min(objectives), objectives[max(objectives)]
    bound = prove(study, worst, 300)  # from the worst, so that no good plan hides a false bound
    assert best - 0.02 * abs(best) <= bound.lower <= best
    assert bound.better.objective == pytest.approx(best, rel=1e-3)


@settings(max_examples=150)
@given(
    st.lists(st.floats(-2, 2), min_size=1, max_size=5),
    st.floats(0, 300),
    st.floats(-0.2, 0.2).filter(lambda f: abs(f) > 1e-3),
    st.floats(-20, 100),
    st.floats(0.01, 100),
)
def test_an_envelope_never_lies_above_the_cost(factors, e, f, low_mw, width_mw):
    polynomial = [factor / 30**power for power, factor in enumerate(factors)][::-1]
    unit = Unit(bus=1, p_min_mw=-20, p_max_mw=200, cost_polynomial=polynomial, valve_e=e, valve_f=f)
    under = envelope(unit, low_mw, low_mw + width_mw)
    p_mw = np.linspace(low_mw, low_mw + width_mw, 101)
    assert all(np.array([under.at(p) for p in p_mw]) <= unit_cost(unit, p_mw) + 1e-7)


def test_a_proof_that_is_stopped_in_mid_solve_is_still_valid(plan30):
    for calls in (1, 40, 60, 300):
        asked = count()
        bound = prove(Study(), plan30, 300, lambda _, asked=asked, calls=calls: next(asked) > calls)
        assert not bound.complete
        assert bound.lower is None or bound.lower <= plan30.objective


def test_a_node_that_the_solver_fails_on_keeps_its_parents_bound(monkeypatch, plan30):
    root, real, calls = cone_bound(Study(), plan30.goal), Relaxation.solve, count()
    monkeypatch.setattr(Relaxation, "solve", lambda *a: real(*a) if next(calls) < 3 else None)
    steps = tightening(Study(), plan30, 300, None)
    lowers = {bound.lower for bound, _ in zip(steps, range(30), strict=False)}
    assert len(lowers) == 1
    assert lowers.pop() == pytest.approx(root, rel=1e-3)


def test_the_command_proves_a_study_infeasible(cli):
    words = "solve", "ieee30", "--dg", "none", "--load-scale", 1.4, "--scaling", "raw"
    with pytest.raises(NoPlanError) as unproven:
        solve(Study(dgs=[], load_scale=1.4, scaling="raw"))
    assert not unproven.value.proven
    status, out, err = cli(*words, "--prove", "--json")
    assert (status, json.loads(out)["proven_infeasible"]) == (1, True)
    assert "proven infeasible" in err


def test_the_command_gives_the_gap_and_offers_a_better_plan(cli):
    words = "solve", "ieee30", "--dg", 20, "--weight", 1, "--algorithm", "ep", "--prove"
    found = json.loads(cli(*words, "--json")[1])
    bound = found["bound"]
    assert bound["gap"] == pytest.approx(1 - bound["lower"] / found["cost"])
    assert bound["lower"] <= bound["better"]["cost"] < found["cost"]
    assert f"No plan is more than {percent(bound['gap'])} better" in cli(*words)[1]
    assert cli(*words, "--prove-seconds", "0")[0] == 2


def test_a_gap_is_never_rounded_down():
    gaps = 0, 0.99e-4, 1.01e-4, 0.01234, 0.5
    assert [percent(gap) for gap in gaps] == ["0.01%", "0.01%", "0.011%", "1.3%", "50%"]
