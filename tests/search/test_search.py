import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgdash import DG, Plan, Study, VerificationError, solve
from edgdash.analysis.verification import verify, verify_all
from edgdash.network.costs import in_variant, pieces, unit_cost
from edgdash.problem.evaluation import decisions_of
from edgdash.problem.problem import build_problem
from edgdash.search.evolution.encoding import Encoding
from edgdash.search.evolution.icep import icep_stages
from edgdash.search.evolution.population import Evaluator
from edgdash.study.plan import Goal

VARIANTS = ["basic", "zones", "valve-point"]


def cost_by_the_formula(study, plan):
    total = 0.0
    for unit, result in zip(study.network.units, plan.units, strict=True):
        a, b, c = unit.cost_polynomial
        total += a * result.p_mw**2 + b * result.p_mw + c
        if study.variant == "valve-point":
            total += abs(unit.valve_e * np.sin(unit.valve_f * (unit.p_min_mw - result.p_mw)))
    return total


@pytest.mark.parametrize("weight", [0.9, 0.5, 0.1])
@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("case", ["ieee30", "ieee57"])
def test_icep_gives_feasible_plans(case, variant, weight):
    study = Study(case=case, variant=variant, weight=weight, scaling="raw", algorithm="icep")
    plan, network = solve(study), study.network
    assert plan.feasible
    assert plan.cost == pytest.approx(cost_by_the_formula(study, plan))
    assert plan.objective == pytest.approx(weight * plan.cost + (1 - weight) * plan.loss_mw)
    assert plan.loss_mw == pytest.approx(plan.verification.loss_mw, abs=1e-4)
    supply_mw = sum(unit.p_mw for unit in plan.units) + plan.dg_total_mw
    assert supply_mw == pytest.approx(network.load_mw + plan.loss_mw, abs=1e-4)
    for unit, result in zip(network.units, plan.units, strict=True):
        assert unit.p_min_mw - 1e-3 <= result.p_mw <= unit.p_max_mw + 1e-3
        assert unit.q_min_mvar - 1e-3 <= result.q_mvar <= unit.q_max_mvar + 1e-3
        if variant == "zones":
            assert not any(low + 1e-3 < result.p_mw < high - 1e-3 for low, high in unit.zones_mw)
    assert all(0.94 - 1e-5 <= bus.vm_pu <= 1.06 + 1e-5 for bus in plan.buses)
    assert all((branch.loading_percent or 0) <= 100.01 for branch in plan.branches)
    assert len({dg.bus for dg in plan.dgs} - {network.slack_bus}) == 3


@pytest.mark.parametrize("algorithm", ["icep", "ep", "ais"])
def test_the_seed_decides_the_plan(algorithm):
    study = Study(algorithm=algorithm, scaling="raw", seed=7)
    first = solve(study)
    assert first.decisions == solve(study).decisions
    assert first.decisions != solve(study.replace(seed=8)).decisions
    curve = [step.objective for step in first.history if step.objective is not None]
    assert curve == sorted(curve, reverse=True)


def test_classic_rules_keep_set_points_and_only_warn():
    study = Study(rules="classic", scaling="raw")
    plan = solve(study)
    assert [u.vm_pu for u in plan.units] == pytest.approx([u.vm_pu for u in study.network.units])
    assert not plan.violations
    assert any("Bus 11" in warning.message for warning in plan.warnings)


def test_stopping_keeps_the_best_plan_so_far():
    study = Study(algorithm="icep", scaling="raw")
    plan = solve(study, lambda progress: len(progress.history) == 10)
    assert plan.stopped_early
    assert len(plan.history) == 10
    assert plan.objective == pytest.approx(plan.history[-1].objective)


def test_a_generation_has_the_sizes_of_the_paper():
    generation = next(
        icep_stages(Evaluator(build_problem(Study()), Goal(per_cost=1, per_loss=0), 1))
    )
    assert [len(stage) for stage in generation[:5]] == [20, 200, 200, 400, 20]


def test_pandapower_catches_a_wrong_plan(plan30):
    problem = build_problem(Study())
    with pytest.raises(VerificationError, match="disagrees"):
        verify(problem, plan30.replace(loss_mw=plan30.loss_mw + 0.01))
    moved = (plan30.dgs[0].replace(bus=26), *plan30.dgs[1:])
    with pytest.raises(VerificationError, match="disagrees"):
        verify(problem, plan30.replace(dgs=moved))


def test_plans_that_are_verified_together_keep_their_own_results(plan30, monkeypatch):
    problem, points = build_problem(Study()), [plan30, plan30.baseline, plan30]
    with pytest.raises(VerificationError, match="disagrees"):
        verify_all(problem, [*points[:2], plan30.replace(dgs=plan30.dgs[1:])])
    monkeypatch.delattr("edgdash.analysis.verification.verify")  # so that none is solved alone
    losses_mw = [found.loss_mw for found in verify_all(problem, points)]
    assert losses_mw == pytest.approx([point.loss_mw for point in points], abs=1e-6)


def test_studies_and_plans_survive_json(plan30):
    assert Plan.model_validate_json(plan30.model_dump_json()) == plan30
    study = Study(case=Study().network, dgs=[DG(cap_mw=3, buses=[4, 5])])
    assert Study.model_validate_json(study.model_dump_json()) == study


@given(seed=st.integers(0, 10**6), count=st.integers(1, 5))
def test_repair_gives_distinct_allowed_sites_and_leaves_zones(seed, count):
    rng = np.random.default_rng(seed)
    dgs = [DG(cap_mw=9, buses=[2 + n, *rng.integers(2, 7, 2).tolist()]) for n in range(count)]
    problem = build_problem(Study(variant="zones", dgs=dgs))
    encoding = Encoding(problem)
    settings = encoding.decode(encoding.repair(encoding.draw(rng, 50) * rng.uniform(0.5, 1.5)))
    for column in range(50):
        decisions = decisions_of(problem, settings.column(column))
        assert len(set(decisions.dg_buses)) == count
        assert all(bus in dg.buses for bus, dg in zip(decisions.dg_buses, dgs, strict=True))
        for unit, p_mw in zip(problem.grid.units[1:], decisions.unit_p_mw[1:], strict=True):
            assert any(low <= p_mw <= high for low, high, _ in pieces(in_variant(unit, "zones")))


@given(share=st.floats(0, 1), index=st.integers(0, 6))
def test_each_valley_has_one_ripple_sign(share, index):
    unit = Study(case="ieee57").network.units[index]
    for low, high, sign in pieces(in_variant(unit, "valve-point")):
        p_mw = np.array([low + share * (high - low)])
        ripple = sign * unit.valve_e * np.sin(unit.valve_f * (p_mw - unit.p_min_mw))
        smooth = unit_cost(in_variant(unit, "basic"), p_mw)
        assert unit_cost(unit, p_mw) == pytest.approx(smooth + ripple)
