"""Our own interior-point method against IPOPT, and its linear algebra against numpy's."""

import numpy as np
import pytest

from edgdash import DG, Profile, Study
from edgdash.network.costs import Piece
from edgdash.opf import solver
from edgdash.opf.nlp.saddle import SaddleFactors, plan_pattern
from edgdash.opf.optimum import Choice, Request, Target
from edgdash.opf.solver import OpfSolver
from edgdash.problem.problem import build_problem

TARGET = Target({"cost": 1.0, "loss": 20.0})


def choice_at(problem, sites):
    whole_ranges = (Piece(own[0].low_mw, own[-1].high_mw) for own in problem.pieces)
    return Choice(sites, tuple(whole_ranges))


def only(monkeypatch, method):
    """Undoes earlier patches, and lets the other method find nothing."""
    monkeypatch.undo()
    other = {"ours": "by_ipopt", "ipopt": "by_interior_point"}[method]
    monkeypatch.setattr(solver, other, lambda *_: None)


@pytest.mark.parametrize("seed", range(10))
def test_factors_solve_and_count_negative_eigenvalues(seed):
    rng, size = np.random.default_rng(seed), 40
    upper = np.triu(rng.normal(size=(size, size)) * (rng.random((size, size)) < 0.1), 1)
    upper[:20, 39] = 1  # a crowded row
    pairs = np.array([np.arange(12), 25 + np.arange(12)])
    upper[*pairs] = 5
    diagonal = rng.choice([-4.0, 3.0], size)
    diagonal[pairs[1]] = 0  # no pivot of one row would do
    matrix, (rows, columns) = upper + upper.T + np.diag(diagonal), np.nonzero(upper)

    factors = SaddleFactors(plan_pattern(rows, columns, np.ones(size, bool), 25, pairs))
    negative = factors.factorise(upper[rows, columns], diagonal)
    assert negative == np.count_nonzero(np.linalg.eigvalsh(matrix) < 0)
    right = rng.normal(size=size)
    assert factors.solve(right) == pytest.approx(np.linalg.solve(matrix, right))
    assert factors.factorise(0 * upper[rows, columns], diagonal) == -1


@pytest.mark.parametrize(("case", "cap_mw"), [("ieee30", 60), ("ieee57", 300), ("case33bw", 1)])
def test_it_finds_ipopts_optimum_and_prices_cold_and_warm(monkeypatch, case, cap_mw):
    problem = build_problem(Study(case=case, dgs=[DG(cap_mw=cap_mw)] * 2))
    opf, found = OpfSolver(problem, strict=True), {}
    for method in ("ours", "ipopt"):
        only(monkeypatch, method)
        cold = opf.solve(Request(TARGET, choice_at(problem, (11, 29))))
        found[method] = cold, opf.solve(Request(TARGET, choice_at(problem, (14, 25)), cold))
    for ours, theirs in zip(*found.values(), strict=True):
        assert ours.objective == pytest.approx(theirs.objective, rel=1e-7)
        assert ours.dg_p_mw == pytest.approx(theirs.dg_p_mw, abs=1e-3)
        assert ours.price_p == pytest.approx(theirs.price_p, abs=1e-3)
        assert ours.dg_slopes() == pytest.approx(theirs.dg_slopes(), abs=1e-3)


def test_it_agrees_with_ipopt_where_states_outages_and_sizes_are_joined(monkeypatch):
    profile = Profile(load=[1, 0.7], solar=[0.3, 0.9], hours=[1, 3])
    dgs = [DG(cap_mw=30), DG(cap_mw=90, type="solar", annual_cost=20)]
    study = Study(profile=profile, dgs=dgs, secure_against="branches", emergency_voltage=0.05)
    problem, found = build_problem(study), []
    for method in ("ours", "ipopt"):
        only(monkeypatch, method)
        found.append(OpfSolver(problem).solve(Request(TARGET, choice_at(problem, (26, 18)))))
    ours, theirs = found
    assert ours.feasible
    assert ours.outages
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-5)
    assert ours.dg_size_mw == pytest.approx(theirs.dg_size_mw, abs=0.05)


def test_it_gives_no_answer_where_the_limits_cannot_hold(monkeypatch):
    only(monkeypatch, "ours")
    problem = build_problem(Study(case="case33bw", load_scale=2.5, dgs=[DG(cap_mw=0.01)]))
    opf, choice = OpfSolver(problem, strict=True), choice_at(problem, (1,))
    assert opf.solve(Request(TARGET, choice)) is None
    closest = OpfSolver(problem).solve(Request(TARGET, choice))
    only(monkeypatch, "ipopt")
    theirs = OpfSolver(problem).solve(Request(TARGET, choice))
    assert closest.violation_pu == pytest.approx(theirs.violation_pu, rel=1e-5)
    assert not closest.feasible
