"""The memory of one search: which choices have been solved exactly, and the best of them."""

from collections.abc import Hashable
from dataclasses import replace
from operator import contains
from typing import TypeVar

import numpy as np

from edgdash.arrays import Floats, Ints
from edgdash.network.costs import Piece
from edgdash.opf.optimum import Choice, Optimum, Request, Target
from edgdash.opf.solver import OpfSolver
from edgdash.problem.variables import NO_SITE
from edgdash.search.discrete.site_estimates import Forecasts
from edgdash.search.progress import Tracker
from edgdash.study.plan import Goal

WORTHWHILE = 2e-8  # the smallest relative gain that counts; just above the solver's noise
CLEARLY = 1e-6  # the same for means over many states, or two kinds of solve
ZONE_SLACK_MW = 1e-5
_Best = TypeVar("_Best", Optimum, Optimum | None)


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
        self.forecasts: dict[Optimum, Forecasts] = {}  # for the estimates of other sites
        self.misled = False  # whether those estimates have proved unreliable
        self.restart_ends: list[float] = []  # the objectives of the restarts that followed
        dgs = self.problem.dgs
        kinds = dict.fromkeys(dgs)
        self._twins = [[k for k, dg in enumerate(dgs) if dg == kind] for kind in kinds]

    @property
    def stopped(self) -> bool:
        return self.tracker.stopped

    def in_state(self, around: Optimum, state: int) -> "SolveCache":
        """For one of an optimum's states. An asset with links keeps its output there."""
        own, linked = around.states.at([state]), self.problem.linked[:, None]
        p_mw, sizes_mw = around.candidate.operation.dg_p_mw[:, [state]], around.dg_size_mw
        share = p_mw / np.maximum(sizes_mw, 1e-12)[:, None]
        least, most = np.where(linked, share, [own.required, own.available])
        solver = self.solver.in_states(replace(own, required=least, available=most), sizes_mw)
        return SolveCache(solver, self.goal, Target(around.weights), self.tracker.aside(), 0)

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
            request = Request(self.target, choice, near, unit_p_mw)
            found = self._solved[key] = self.solver.solve(request)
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
        if len(optimum.states) > 1:
            is_plain = self.problem.is_smooth and self.only_zones
            return is_plain or all(map(self.is_real, optimum.parts))
        steps = [value for value in optimum.choice.steps if value is not None]
        return len(steps) == len(self.problem.stepped) and self.has_real_outputs(optimum)

    def relaxed(self, choice: Choice) -> Choice:
        """The smooth problem at the same sites."""
        return Choice(choice.sites, self.smooth)

    def joined(self, by_state: list[Choice]) -> Choice:
        """One choice for all states, from those of each."""
        own = tuple(each._replace(sites=()) for each in by_state)
        return Choice(by_state[0].sites, self.smooth, (), own) if len(own) > 1 else by_state[0]

    def has_real_outputs(self, optimum: Optimum) -> bool:
        if self.only_zones:
            return bool(self.depth_in_zone_mw(optimum).max() < ZONE_SLACK_MW)
        return all(map(contains, self.pieces, optimum.choice.pieces))

    def pieces_at(self, unit_p_mw: Floats) -> tuple[Piece, ...]:
        return tuple(
            min(own, key=lambda piece: max(piece.low_mw - p_mw, p_mw - piece.high_mw))
            for own, p_mw in zip(self.pieces, unit_p_mw, strict=True)
        )

    def pinned(self, optimum: Optimum) -> Optimum:
        """The same optimum, with each unit held to its own span so that no later move strays."""
        if self.problem.is_smooth and self.only_zones:
            return optimum
        outputs_mw = enumerate(optimum.candidate.operation.unit_p_mw.T)
        own = [optimum.choice.at(at)._replace(pieces=self.pieces_at(p)) for at, p in outputs_mw]
        choice = self.joined(own)
        if choice != optimum.choice:
            optimum = self._solved[choice] = replace(optimum, choice=choice)
        return optimum

    def beats(self, objective: float, incumbent: Optimum | None, clearly: bool = False) -> bool:
        if incumbent is None:
            return True
        margin = CLEARLY if clearly or len(incumbent.states) > 1 else WORTHWHILE
        return objective < incumbent.objective - margin * abs(incumbent.objective)

    def better(self, incumbent: _Best, other: Optimum | None) -> Optimum | _Best:
        return other if other and self.beats(other.objective, incumbent) else incumbent


def _key(choice: Choice, unit_p_mw: Floats | None) -> Hashable:
    """A valley's cost is humped, so starts on either side of the hump are different problems."""
    if unit_p_mw is None or unit_p_mw.size > len(choice.pieces):
        return choice
    return choice, tuple(2 * unit_p_mw.ravel() > np.array(choice.pieces)[:, :2].sum(axis=1))
