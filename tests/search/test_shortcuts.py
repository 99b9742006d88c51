"""Work that the search skips must not change its answers."""

from itertools import product

import numpy as np
import pytest

from edgdash import Study
from edgdash.network.costs import Piece
from edgdash.opf import solver
from edgdash.opf.optimum import Choice, Request, Target
from edgdash.opf.solver import OpfSolver
from edgdash.problem.capacity import falls_short
from edgdash.problem.problem import build_problem
from edgdash.problem.variables import NO_SITE
from edgdash.search.discrete.valleys import Options, _rest, _tables


@pytest.mark.parametrize("seed", range(40))
def test_valley_tables_agree_with_enumeration(seed):
    rng, sources = np.random.default_rng(seed), []
    for _ in range(rng.integers(1, 5)):
        steps = np.sort(np.r_[0, rng.integers(0, 9, rng.integers(0, 5))])
        sources.append(Options(steps.astype(float), steps, rng.normal(size=len(steps))))
    total = int(rng.integers(0, sum(source.steps[-1] for source in sources) + 2))
    before, after = _tables(sources, total), _tables(sources[::-1], total)[::-1]

    expected = [np.full(len(source.steps), np.inf) for source in sources]
    for picks in product(*(range(len(source.steps)) for source in sources)):
        picked = list(zip(sources, picks, strict=True))
        if sum(source.steps[at] for source, at in picked) == total:
            value = sum(source.value[at] for source, at in picked)
            for least, at in zip(expected, picks, strict=True):
                least[at] = min(least[at], value)
    for k, source in enumerate(sources):
        found = source.value + _rest(before[k], after[k], total - source.steps)
        assert found == pytest.approx(expected[k])


@pytest.mark.parametrize(("with_dgs", "solvable"), [(False, False), (True, True)])
def test_the_capacity_check_agrees_with_ipopt(monkeypatch, with_dgs, solvable):
    problem = build_problem(Study(case="ieee30", rules="classic"))
    highs_mw = [55, 80, 50, 35, 30, 30]  # 280 MW for a load of 283.4
    pieces = tuple(map(Piece, problem.grid.p_min_mw, highs_mw))
    choice = Choice(tuple(20 + k if with_dgs else NO_SITE for k in range(len(problem.dgs))), pieces)
    for check in (falls_short, lambda *_: False):
        monkeypatch.setattr(solver, "falls_short", check)
        assert (
            bool(
                OpfSolver(problem, strict=True).solve(
                    Request(Target({"cost": 1, "loss": 0}), choice)
                )
            )
            == solvable
        )


def test_negative_resistance_may_make_up_a_shortfall():
    network = Study(case="ieee30").network
    giving = (network.branches[0].replace(r_pu=-0.02), *network.branches[1:])
    assert falls_short(build_problem(Study()), 283.0, 283.4)
    assert not falls_short(build_problem(Study()), 283.4, 283.4)
    assert not falls_short(
        build_problem(Study(case=network.replace(branches=giving))), 283.0, 283.4
    )
