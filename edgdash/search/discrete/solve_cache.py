"""The memory of one search: which choices have been solved exactly, and the best of them."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from edgdash.arrays import Floats, Ints
from edgdash.network.costs import Piece
from edgdash.opf.nlp.optimum import Choice, Optimum, Target
from edgdash.opf.nlp.solver import OpfSolver
from edgdash.problem.variables import NO_SITE
from edgdash.search.progress import Tracker
from edgdash.study.plan import Goal

WORTHWHILE = 2e-8  # the smallest relative gain that counts; just above IPOPT's own noise
ZONE_SLACK_MW = 1e-5


class SolveCache:
    """`target` steers the search. Progress is reported in `goal`, which is free of tie-breaks."""

    def __init__(
        self, solver: OpfSolver, goal: Goal, target: Target, tracker: Tracker, seed: int
    ) -> None:
        self.solver, self.problem = solver, solver.problem
        self.goal, self.target, self.tracker = goal, target, tracker
        self.rng = np.random.default_rng(seed)
        self.pieces, self.spans = self.problem.pieces, self.problem.spans
        # Each unit's whole range, without zones or ripple: the smooth problem under the real one.
        self.smooth = tuple(Piece(own[0].low_mw, own[-1].high_mw) for own in self.pieces)
        # Prohibited zones may be all that splits the ranges. Then any output in a span is real.
        self.only_zones = self.pieces == [[Piece(*span) for span in own] for own in self.spans]
        self.best_reported = np.inf
        self._solved: dict[Hashable, Optimum | None] = {}
        self.forecast_rows: dict[Optimum, tuple[Any, ...]] = {}  # kept for the site estimates
        self.misled = False  # whether those estimates have proved unreliable
        self.restart_ends: list[float] = []  # the objectives of the restarts that followed
        dgs = self.problem.dgs
        self._twins = [
            [k for k, other in enumerate(dgs) if other == dg] for dg in dict.fromkeys(dgs)
        ]

    @property
    def stopped(self) -> bool:
        return self.tracker.stopped

    def canonical(self, site_sets: Ints) -> Ints:
        """Identical DGs are interchangeable, so keep their sites in order."""
        ordered = site_sets.copy()
        for twins in self._twins:
            ordered[:, twins] = np.sort(site_sets[:, twins], axis=1)
        return ordered

    def knows(self, choice: Choice, unit_p_mw: Floats | None = None) -> bool:
        return _key(choice, unit_p_mw) in self._solved

    def optima(self) -> list[Optimum]:
        return [optimum for optimum in self._solved.values() if optimum]

    def solve(
        self, choice: Choice, near: Optimum | None, stage: str, unit_p_mw: Floats | None = None
    ) -> Optimum | None:
        key = _key(choice, unit_p_mw)
        if key not in self._solved:
            found = self._solved[key] = self.solver.solve(self.target, choice, near, unit_p_mw)
            if found and found.feasible and self.is_real(found) and NO_SITE not in choice.sites:
                value = self.goal.weigh(found.totals)
                if value < self.best_reported:
                    self.best_reported = value
                    self.tracker.improve(self.problem, found.candidate, self.goal)
            known = self.best_reported if self.best_reported < np.inf else None
            self.tracker.step(stage, 1, known, 1 - 0.8 * 0.95 ** len(self._solved))
        return self._solved[key]

    def depth_in_zone_mw(self, optimum: Optimum) -> Floats:
        """How far each unit is from any output that it may run at."""
        outputs = zip(optimum.unit_p_mw, self.spans, strict=True)
        return np.array([min(max(a - p, p - b, 0) for a, b in spans) for p, spans in outputs])

    def is_real(self, optimum: Optimum) -> bool:
        """Whether it could be run, rather than only solving the smooth problem under that."""
        steps = [value for value in optimum.choice.steps if value is not None]
        return len(steps) == len(self.problem.stepped) and self.has_real_outputs(optimum)

    def relaxed(self, choice: Choice) -> Choice:
        """The smooth problem at the same sites."""
        return Choice(choice.sites, self.smooth)

    def has_real_outputs(self, optimum: Optimum) -> bool:
        if self.only_zones:
            return bool(self.depth_in_zone_mw(optimum).max() < ZONE_SLACK_MW)
        return all(
            piece in own for piece, own in zip(optimum.choice.pieces, self.pieces, strict=True)
        )

    def pieces_at(self, unit_p_mw: Floats) -> tuple[Piece, ...]:
        return tuple(
            min(own, key=lambda piece: max(piece.low_mw - p_mw, p_mw - piece.high_mw))
            for own, p_mw in zip(self.pieces, unit_p_mw, strict=True)
        )

    def pinned(self, optimum: Optimum) -> Optimum:
        """The same optimum, with each unit held to its own span so that no later move strays."""
        choice = optimum.choice._replace(pieces=self.pieces_at(optimum.unit_p_mw))
        if choice != optimum.choice:
            optimum = self._solved[choice] = replace(optimum, choice=choice)
        return optimum

    def beats(self, objective: float, incumbent: Optimum | None) -> bool:
        if incumbent is None:
            return True
        return objective < incumbent.objective - WORTHWHILE * abs(incumbent.objective)

    def better(self, incumbent: Optimum, other: Optimum | None) -> Optimum:
        return other if other and self.beats(other.objective, incumbent) else incumbent


def _key(choice: Choice, unit_p_mw: Floats | None) -> Hashable:
    """A valley's cost is humped, so starts on either side of the hump are different problems."""
    if unit_p_mw is None:
        return choice
    return choice, tuple(2 * unit_p_mw > np.array(choice.pieces)[:, :2].sum(axis=1))
