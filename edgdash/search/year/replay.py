"""Runs one design in every period of a year, each at its own best."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from edgdash.arrays import Bools, Floats, Ints
from edgdash.opf.nlp.continuation import Continuation
from edgdash.opf.nlp.joint import must_run
from edgdash.opf.nlp.optimum import Choice, Optimum, Target
from edgdash.opf.nlp.solver import OpfSolver
from edgdash.problem.hours import HourFigures, hour_figures
from edgdash.problem.objectives import weighted
from edgdash.problem.periods import Periods, extremes
from edgdash.problem.variables import Candidates, Design, Operation
from edgdash.search.discrete.settling import make_real
from edgdash.search.discrete.solve_cache import SolveCache
from edgdash.search.progress import Tracker
from edgdash.study.plan import Goal

FIRST_BLOCK, LARGEST_BLOCK = 24, 384
MOST_BREACHES = 12  # then the design is given up, since an hour without an answer is slow to solve
SIMILAR = 0.12  # in load factor and availability: an hour this near shares zones, valleys and steps
NUDGE = 1e-3  # of a DG's output


class YearReplay(NamedTuple):
    """`figures` is None if it was given up. It then has only the `broken` periods that it met."""

    candidates: Candidates  # a column for each period
    figures: HourFigures | None
    broken: Ints  # worst first


def replay(
    solver: OpfSolver,
    target: Target,
    design: Design,
    year: Periods,
    on_share: Callable[[float], bool],
    secured: Bools | None = None,
) -> YearReplay:
    """`on_share` is told how much is done, and may return True to give up.

    If `solver` holds outages, it does so in the periods that are `secured`, and in no others.
    """
    _, first, same_as = np.unique(year.features, axis=0, return_index=True, return_inverse=True)
    own = np.isin(np.arange(len(first)), () if secured is None else same_as.ravel()[secured])
    run = _Run(solver, target, design, year.taken(first), own)
    is_whole = run.operate(on_share)
    operation = Operation(*(values[:, same_as.ravel()] for values in run.arrays))
    candidates = Candidates(design, operation)
    if not is_whole:
        return YearReplay(
            candidates, None, first[sorted(run.broken, key=run.broken.__getitem__)[::-1]]
        )
    figures = hour_figures(solver.problem, year.load_factor, candidates)
    violation_pu = figures.violation_pu.copy()
    for at in filter(own.__getitem__, run.broken):  # the figures know nothing of outages
        violation_pu[first[at]] += run.broken[at]
    worst = np.argsort(-violation_pu, kind="stable")
    return YearReplay(candidates, figures, worst[: np.count_nonzero(violation_pu)])


class _Run:
    def __init__(
        self, solver: OpfSolver, target: Target, design: Design, periods: Periods, secured: Bools
    ) -> None:
        self._solver, self._problem, self._target = solver, solver.problem, target
        self._secured, self._plain = secured, OpfSolver(solver.problem) if secured.any() else solver
        self._design, self._periods, self._features = design, periods, periods.features
        self._high_mw = periods.available * design.dg_size_mw
        self._low_mw = must_run(solver)[:, None] * self._high_mw
        count, given = len(periods.hours), self._problem.unmoved.operation[:-1]
        self.arrays = [*(np.repeat(each, count, axis=1) for each in given), self._high_mw.copy()]
        self.broken: dict[int, float] = {}
        self._anchors: dict[int, Optimum] = {}  # the periods that IPOPT has solved
        self._searched: list[int] = []  # those of them that chose their own pieces and steps
        self._goal = Goal.from_weights(target.weights)
        self._is_smooth = not self._problem.stepped and all(
            len(own) == 1 for own in self._problem.pieces
        )

    def operate(self, on_share: Callable[[float], bool]) -> bool:
        """False if it was given up."""
        waiting = self._need_optimising() | self._secured
        shuffled = np.random.default_rng(0).permutation(len(waiting))
        order = np.r_[np.flatnonzero(self._secured), extremes(self._periods), shuffled]
        for at in order.tolist():
            if not waiting[at]:
                continue
            waiting[at] = False
            hour = (self._solver if self._secured[at] else self._plain).in_hour(
                self._periods.load_factor[at], self._low_mw[:, at], self._high_mw[:, at]
            )
            if (found := self._optimum(hour, at)) is None or not found.feasible:
                self.broken[at] = found.violation_pu if found else np.inf
            if found:
                operation = found.candidate.operation._replace(dg_p_mw=found.candidate.dg_p_mw)
                self._store(np.array([at]), operation)
            if found and not found.vectors.program.soft:
                self._anchors[at] = found
                if not self._secured[at]:
                    self._spread(hour, at, waiting)
            if len(self.broken) >= MOST_BREACHES or on_share(1 - float(waiting.mean())):
                return False
        return True

    def _need_optimising(self) -> Bools:
        """With nothing to dispatch, only the periods in breach, or where curtailing pays."""
        problem, load_factor = self._problem, self._periods.load_factor
        if any(
            each.high > each.low and not each.kind.startswith("dg") for each in problem.controls
        ):
            return np.ones(len(load_factor), bool)
        for control in problem.controls:
            if control.kind == "set-points":
                self.arrays[1][control.row] = control.low

        def solved(dg_p_mw: Floats) -> HourFigures:
            operation = Operation(*self.arrays)._replace(dg_p_mw=dg_p_mw)
            return hour_figures(problem, load_factor, Candidates(self._design, operation))

        full, may_curtail = solved(self._high_mw), self._low_mw < self._high_mw
        needed, value = full.violation_pu > 0, weighted(self._target.weights, full.totals)
        for dg in np.flatnonzero(may_curtail.any(axis=1)):
            less_mw = self._high_mw.copy()
            less_mw[dg] *= 1 - NUDGE
            needed |= may_curtail[dg] & (
                weighted(self._target.weights, solved(less_mw).totals) < value
            )
        return np.asarray(needed & may_curtail.any(axis=0))

    def _distances(self, at: int, others: Ints) -> Floats:
        return np.asarray(np.abs(self._features[others] - self._features[at]).sum(axis=1))

    def _optimum(self, hour: OpfSolver, at: int) -> Optimum | None:
        sites = tuple(self._design.dg_site[:, 0].tolist())
        known = np.array(list(self._anchors), dtype=int)
        near = (
            self._anchors[int(known[self._distances(at, known).argmin()])] if len(known) else None
        )
        cache = SolveCache(hour, self._goal, self._target, Tracker(), 0)
        if near and not self._is_smooth:
            searched = np.array(self._searched, dtype=int)
            if (distances := self._distances(at, searched)).min(initial=np.inf) < SIMILAR:
                like = self._anchors.get(int(searched[distances.argmin()]), near)
                if (found := hour.solve(self._target, like.choice, like)) and found.feasible:
                    return found
        found = cache.solve(Choice(sites, cache.smooth), near, "refine")
        if found and found.feasible and not self._is_smooth:
            self._searched.append(at)
            found = make_real(cache, found, None, 1)
        return found and hour.harden(self._target, found)

    def _spread(self, hour: OpfSolver, at: int, waiting: Bools) -> None:
        """Solve the nearest periods from this one, for as long as many of them come right."""
        others = np.flatnonzero(waiting)
        distances = self._distances(at, others)
        others = others[np.argsort(distances, kind="stable")]
        if not self._is_smooth:
            others = others[: np.count_nonzero(distances < SIMILAR)]
        if len(others) < 2:
            return
        continuation, size = Continuation(hour, self._target, self._anchors[at]), FIRST_BLOCK
        while len(others):
            block, others = others[:size], others[size:]
            load_factor = self._periods.load_factor[block]
            solved, operation = continuation.solve(
                load_factor, self._low_mw[:, block], self._high_mw[:, block]
            )
            self._store(block[solved], operation)
            waiting[block[solved]] = False
            if solved.mean() < 0.15:
                return
            size = min(2 * size, LARGEST_BLOCK)

    def _store(self, periods: Ints, operation: Operation) -> None:
        for values, new in zip(self.arrays, operation, strict=True):
            values[:, periods] = new
