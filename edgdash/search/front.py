"""The front: the cheapest plan under each of a series of caps on another objective, such as loss.

A cap reaches the non-convex stretches that a weighted sum skips. Each new cap halves the widest
gap that is left, which spreads the plans evenly.
"""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise, product, starmap

import numpy as np

from edgdash.opf.optimum import Cap, Optimum, Target
from edgdash.problem.objectives import aims
from edgdash.search.discrete.settling import make_real
from edgdash.search.discrete.sites import improve_sites
from edgdash.search.discrete.solve_cache import SolveCache
from edgdash.search.goals import ENDS_SEED, LEAST_COST, TIE_BREAK, goal_between
from edgdash.search.planner import Planner
from edgdash.search.progress import Tracker
from edgdash.search.solution import Solution
from edgdash.study.plan import Goal, Plan

PLANS = 21
PLANS_WITH_REPLAYS = 9  # where each plan and its baseline must be run through a long profile
MOST_CAPS = 70
PATIENCE = 3
START_WEIGHTS = (0.5, 0.75, 0.25, 0.9, 0.1, 0)
EXCESS_PRICE = 300  # on what is above the cap, in multiples of the front's mean slope
DISTINCT = 1e-4  # of the span of cost
CAP_NOISE = 1e-5  # of the span of the other objective


def _cost(point: Optimum) -> float:
    return point.totals["cost"]


class _Front:
    def __init__(self, planner: Planner, ends: list[Optimum], spans: tuple[float, float]) -> None:
        self.planner, self.points = planner, ends
        self.cost_span, self.other_span = spans
        self.against = planner.study.against
        self.searched_to: dict[Optimum, float] = {}  # no plan lies between a point and this cap
        self._shared: set[tuple[Optimum, tuple[int, ...]]] = set()

    def _other(self, point: Optimum) -> float:
        return point.totals[self.against]

    def widest_gap(self) -> tuple[Optimum, Optimum, float]:
        """Its cheaper and its dearer end, and the cap that halves what is unsearched of it."""
        gaps = []
        for left, right in pairwise(self.points):
            fall, rise = self._other(left) - self._other(right), _cost(right) - _cost(left)
            floor = self.searched_to.get(right, self._other(right))
            width = math.hypot(rise / self.cost_span, fall / self.other_span)
            unsearched = max(self._other(left) - floor, 0) / fall
            gaps.append((width * unsearched**2, left, right, (self._other(left) + floor) / 2))
        return max(gaps, key=lambda gap: gap[0])[1:]

    def cheapest_under(self, cap: float, starts: list[Optimum], explore: bool) -> Optimum | None:
        slope = self.cost_span / self.other_span
        weights = LEAST_COST.weights | {self.against: TIE_BREAK * slope}
        target = Target(weights, Cap(self.against, cap, EXCESS_PRICE * slope))
        tracker = self.planner.tracker.aside() if len(starts[0].states) > 1 else Tracker()
        cache = SolveCache(self.planner.solver, LEAST_COST, target, tracker, ENDS_SEED)
        choices = {cache.relaxed(own.choice) if explore else own.choice: own for own in starts}
        found = filter(None, (cache.solve(*each, "refine") for each in choices.items()))
        best = min(found, key=lambda optimum: optimum.objective, default=None)
        if best and explore:
            best = improve_sites(cache, best, PATIENCE)
            best = make_real(cache, best, None, PATIENCE)
        return best if best and best.feasible and cache.is_real(best) else None

    def add(self, new: Optimum) -> None:
        """Keep only what no other point beats; of two that are nearly the same, the older."""
        cost, most = _cost(new), self._other(new) + CAP_NOISE * self.other_span
        as_cheap = (old for old in self.points if _cost(old) <= cost + DISTINCT * self.cost_span)
        if all(self._other(old) > most for old in as_cheap):
            least = self._other(new) - CAP_NOISE * self.other_span
            kept = [old for old in self.points if _cost(old) < cost or self._other(old) < least]
            self.points = sorted([*kept, new], key=_cost)

    def fill_widest_gap(self) -> None:
        left, right, cap = self.widest_gap()
        if found := self.cheapest_under(cap, [left, right], explore=True):
            self.add(found)
        reach = cap + 0.1 * (self._other(left) - cap)  # a solve may overshoot a cap by a hair
        if under := [point for point in self.points if self._other(point) <= reach]:
            self.searched_to[under[0]] = cap

    def share_choices(self) -> None:
        """Sites found late may also suit the neighbours that were solved before."""
        while todo := [
            (point, other)
            for pair in pairwise(self.points)
            for point, other in (pair, pair[::-1])
            if point in self.points[1:-1]
            and other.choice.sites != point.choice.sites
            and (point, other.choice.sites) not in self._shared
        ]:
            point, other = todo[0]
            self._shared.add((point, other.choice.sites))
            found = self.cheapest_under(self._other(point), [other], explore=False)
            most = self._other(point) + CAP_NOISE * self.other_span
            if found and _cost(found) < _cost(point) and self._other(found) < most:
                self.add(found)


def trace_front(
    planner: Planner, cheapest: Solution, dearest: Solution, spans: tuple[float, float]
) -> list[Solution]:
    """Non-dominated plans, cheapest first."""
    if cheapest.optimum is None or dearest.optimum is None:
        return [cheapest, dearest]
    searched = {cheapest.optimum: cheapest, dearest.optimum: dearest}
    front, tracker = _Front(planner, list(searched), spans), planner.tracker
    if planner.problem.dgs and any(each.is_rugged for each in aims(planner.problem)):
        # Whole searches find sites that no small move from a neighbour's would reach.
        for seed, weight in enumerate(START_WEIGHTS, ENDS_SEED + 1):
            if tracker.stopped:
                break
            found = planner.search(goal_between(planner.study, weight, spans), seed=seed)
            if found.optimum and found.optimum.feasible:
                searched[found.optimum] = found
                front.add(found.optimum)
    wanted = PLANS_WITH_REPLAYS if planner.replays else PLANS
    for _ in range(MOST_CAPS * wanted // PLANS):
        if not 1 < len(front.points) < wanted or tracker.stopped:
            break
        solves = planner.solver.solves
        front.fill_widest_gap()
        front.share_choices()
        tracker.step("front", planner.solver.solves - solves, None, len(front.points) / wanted)
    return [
        searched.get(point) or Solution(Goal.from_weights(point.weights), point.candidate, point)
        for point in front.points
    ]


def supporting_goal(points: Sequence[Mapping[str, float]], at: int, against: str) -> Goal:
    """By the slope of the front's convex hull under this point, where it comes nearest to best.

    `points` are the totals of plans, cheapest first, and `at` is one between the ends.
    """
    costs, others = ([each[name] for each in points] for name in ("cost", against))

    def chord(left: int, right: int) -> tuple[float, float]:
        price = (costs[right] - costs[left]) / (others[left] - others[right])
        return costs[left] + price * (others[left] - others[at]), price

    _, price = min(starmap(chord, product(range(at), range(at + 1, len(points)))))
    return Goal.from_weights({"cost": 1, against: price})


def knee(plans: Sequence[Plan], against: str) -> int | None:
    """The plan furthest below the straight line between the ends."""
    if len(plans) < 3:
        return None
    costs, others = ([plan.totals[name] for plan in plans] for name in ("cost", against))
    cost_span, other_span = costs[-1] - costs[0], others[0] - others[-1]
    heights = np.divide(costs, cost_span) + np.divide(others, other_span)
    return 1 + int(heights[1:-1].argmin())
