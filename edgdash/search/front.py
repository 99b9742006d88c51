"""The cost-versus-loss front: the cheapest plan under each of a series of caps on loss.

A cap reaches the non-convex stretches that a weighted sum skips. Each new cap halves the widest
gap that is left, which spreads the plans evenly.
"""

import math
from itertools import pairwise

from edgdash.opf.nlp.solver import Optimum, Target
from edgdash.search.discrete.sites import improve_sites
from edgdash.search.discrete.solve_cache import SolveCache
from edgdash.search.icep_plus import TIE_BREAK, Solution, choose_pieces
from edgdash.search.planner import ENDS_SEED, LEAST_COST, Planner
from edgdash.search.progress import Tracker
from edgdash.study.plan import Goal

PLANS = 21
MOST_CAPS = 70
PATIENCE = 3
EXCESS_PRICE = 300  # on loss above the cap, in multiples of the front's mean slope
DISTINCT = 1e-4  # of the span of cost
CAP_NOISE = 1e-5  # of the span of loss


class _Front:
    def __init__(self, planner: Planner, ends: list[Optimum], spans: tuple[float, float]) -> None:
        self.planner, self.points = planner, ends
        self.cost_span, self.loss_span_mw = spans
        self.searched_to_mw: dict[Optimum, float] = {}  # no plan lies between a point and this cap
        self._shared: set[tuple[Optimum, tuple[int, ...]]] = set()

    def widest_gap(self) -> tuple[Optimum, Optimum, float]:
        """Its cheaper and its dearer end, and the cap that halves what is unsearched of it."""
        gaps = []
        for left, right in pairwise(self.points):
            fall_mw, floor_mw = (
                left.loss_mw - right.loss_mw,
                self.searched_to_mw.get(right, right.loss_mw),
            )
            width = math.hypot(
                (right.cost - left.cost) / self.cost_span, fall_mw / self.loss_span_mw
            )
            unsearched = max(left.loss_mw - floor_mw, 0) / fall_mw
            gaps.append((width * unsearched**2, left, right, (left.loss_mw + floor_mw) / 2))
        return max(gaps, key=lambda gap: gap[0])[1:]

    def cheapest_under(self, cap_mw: float, starts: list[Optimum], explore: bool) -> Optimum | None:
        slope = self.cost_span / self.loss_span_mw
        target = Target(1, TIE_BREAK * slope, cap_mw, EXCESS_PRICE * slope)
        cache = SolveCache(self.planner.solver, LEAST_COST, target, Tracker(), ENDS_SEED)
        choices = {
            start.choice._replace(pieces=cache.smooth) if explore else start.choice: start
            for start in starts
        }
        found = [
            o for choice, near in choices.items() if (o := cache.solve(choice, near, "refine"))
        ]
        best = min(found, key=lambda optimum: optimum.objective, default=None)
        if best and explore:
            best = improve_sites(cache, best, PATIENCE)
            best = choose_pieces(cache, best, None, PATIENCE)
        return best if best and best.feasible and cache.is_real(best) else None

    def add(self, new: Optimum) -> None:
        """Keep only what no other point beats; of two that are nearly the same, the older."""
        cost_margin, loss_margin_mw = DISTINCT * self.cost_span, CAP_NOISE * self.loss_span_mw
        for old in self.points:
            if old.cost <= new.cost + cost_margin and old.loss_mw <= new.loss_mw + loss_margin_mw:
                return
        kept = [
            old
            for old in self.points
            if old.cost < new.cost or old.loss_mw < new.loss_mw - loss_margin_mw
        ]
        self.points = sorted([*kept, new], key=lambda optimum: optimum.cost)

    def fill_widest_gap(self) -> None:
        left, right, cap_mw = self.widest_gap()
        if found := self.cheapest_under(cap_mw, [left, right], explore=True):
            self.add(found)
        reach_mw = cap_mw + 0.1 * (left.loss_mw - cap_mw)  # IPOPT may overshoot a cap by a hair
        if under := [point for point in self.points if point.loss_mw <= reach_mw]:
            self.searched_to_mw[under[0]] = cap_mw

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
            found = self.cheapest_under(point.loss_mw, [other], explore=False)
            if (
                found
                and found.cost < point.cost
                and found.loss_mw < point.loss_mw + CAP_NOISE * self.loss_span_mw
            ):
                self.add(found)


def trace_front(
    planner: Planner, cheapest: Solution, least_loss: Solution, spans: tuple[float, float]
) -> list[Solution]:
    """Non-dominated plans, cheapest first."""
    if cheapest.optimum is None or least_loss.optimum is None:
        return [cheapest, least_loss]
    ends = {cheapest.optimum: cheapest, least_loss.optimum: least_loss}
    front, tracker = _Front(planner, list(ends), spans), planner.tracker
    for _ in range(MOST_CAPS):
        if not 1 < len(front.points) < PLANS or tracker.stopped:
            break
        solves = planner.solver.solves
        front.fill_widest_gap()
        front.share_choices()
        tracker.step("front", planner.solver.solves - solves, None, len(front.points) / PLANS)
    return [
        ends.get(point)
        or Solution(Goal(per_cost=1, per_loss=point.per_loss), point.settings, point)
        for point in front.points
    ]


def knee(costs: list[float], losses_mw: list[float]) -> int | None:
    """The plan furthest below the straight line between the ends."""
    if len(costs) < 3:
        return None
    cost_span, loss_span_mw = costs[-1] - costs[0], losses_mw[0] - losses_mw[-1]
    return min(
        range(1, len(costs) - 1), key=lambda k: costs[k] / cost_span + losses_mw[k] / loss_span_mw
    )
