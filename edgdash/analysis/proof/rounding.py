"""Turns relaxed optima into real plans, in case one beats the best so far."""

import numpy as np

from edgdash.analysis.finishing import Finisher
from edgdash.opf.conic.relaxation import Region, Relaxed
from edgdash.opf.optimum import Choice, Optimum, Target
from edgdash.opf.solver import OpfSolver
from edgdash.search.discrete.settling import make_real
from edgdash.search.discrete.solve_cache import SolveCache
from edgdash.search.goals import ENDS_SEED
from edgdash.search.planner import Planner
from edgdash.search.progress import Tracker
from edgdash.search.solution import Solution
from edgdash.study.plan import Goal, Plan

CLEARLY_BETTER = 1e-5
SETTLED_SHARE = 0.9  # of a DG's output on one bus
PATIENCE = 2


class Incumbent:
    def __init__(self, planner: Planner, goal: Goal, objective: float) -> None:
        self._planner, self._goal = planner, goal
        self.objective = objective
        self.better: Plan | None = None
        solver = OpfSolver(planner.problem, strict=True)
        self._cache = SolveCache(solver, goal, Target(goal.weights), Tracker(), ENDS_SEED)
        self._near: Optimum | None = None

    def _beaten_by(self, objective: float) -> bool:
        return objective + CLEARLY_BETTER * abs(objective) + 1e-9 < self.objective

    def offer(self, solution: Solution) -> None:
        found = self._planner.scheduled(solution)
        if found and self._beaten_by(self._goal.of(found.point)):
            self.better = Finisher(self._planner).plans([found], patience=1)[0]
            self.objective = self.better.objective

    def round(self, region: Region, relaxed: Relaxed, insist: bool) -> None:
        """Unless told to insist, only where each DG has all but settled on one bus."""
        cache = self._cache
        p_mw = np.where(region.allowed, np.maximum(relaxed.dg_p_mw, 0), -1)
        settled = p_mw.max(axis=1) >= SETTLED_SHARE * np.maximum(p_mw, 0).sum(axis=1)
        sites = tuple(p_mw.argmax(axis=1).tolist())
        if not (insist or settled.all()) or len(set(sites)) < len(sites):
            return
        choice = Choice(sites, cache.pieces_at(relaxed.unit_p_mw))
        if cache.knows(choice):
            return
        found = cache.solve(choice, self._near, "refine")
        self._near = found or self._near
        if found and self._beaten_by(found.objective):
            found = make_real(cache, found, found if cache.is_real(found) else None, PATIENCE)
            if found:
                self.offer(Solution(self._goal, found.candidate, found, cache))
