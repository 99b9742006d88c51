"""Branch and bound. Every plan lies in some region, so the lowest region's bound holds for all."""

import heapq
import math
from collections.abc import Callable
from itertools import count
from typing import NamedTuple

import numpy as np

from edgdash.analysis.proof.branching import best_split, blind_split
from edgdash.opf.conic.relaxation import Region, Relaxation, Relaxed
from edgdash.problem.problem import Problem
from edgdash.study.plan import Goal

MOST_SEMIDEFINITE_WORK = 4e6  # the sum of its cliques' sizes to the 6th; about a second a solve
LIFT_TRUSTED = 0.8


class Node(NamedTuple):
    lower: float
    order: int  # breaks ties; the newest first
    region: Region
    semidefinite: bool  # whether it is to be solved with the tighter, slower relaxation


def whole_region(problem: Problem) -> Region:
    grid = problem.grid
    allowed = np.zeros((len(problem.dgs), grid.n_bus), dtype=bool)
    for dg, sites in enumerate(problem.dg_sites):
        allowed[dg, sites] = True
    low_mw, high_mw = np.array([(spans[0][0], spans[-1][1]) for spans in problem.spans]).T
    return Region(allowed, low_mw, high_mw)


class Tree:
    def __init__(
        self, problem: Problem, goal: Goal, price: float, stop: Callable[[], bool]
    ) -> None:
        self._stop, self._dgs = stop, problem.dgs
        self.cone = Relaxation(problem, goal, price, semidefinite=False)
        tight = Relaxation(problem, goal, price, semidefinite=True)
        sizes = [len(clique) for clique in tight.lifted.cliques]
        worthwhile = max(sizes, default=0) > 2 and sum(n**6 for n in sizes) < MOST_SEMIDEFINITE_WORK
        self._tight = tight if worthwhile else None
        self._order = count(0, -1)
        self._open = [Node(-math.inf, next(self._order), whole_region(problem), False)]
        self._seen: set[tuple[object, ...]] = set()
        self._closed = math.inf  # the lowest bound of all that is no longer open
        self._stuck = math.inf  # the lowest that no splitting can raise
        self._lift = 0.0  # what the semidefinite relaxation adds to the cone's
        self.nodes = 0

    @property
    def lower(self) -> float:
        return min(self._closed, self._open[0].lower if self._open else math.inf)

    def done(self, enough: float) -> bool:
        return not self._open or self._open[0].lower >= min(enough, self._stuck)

    def calibrate(self, sites: list[int]) -> None:
        """Try both relaxations at the best known sites, to learn when the slower one will pay."""
        region = self._open[0].region
        allowed = np.zeros_like(region.allowed)
        allowed[np.arange(len(sites)), sites] = True
        region = region._replace(allowed=allowed)
        if self._tight and sites:
            loose, tight = (each.solve(region, self._stop) for each in (self.cone, self._tight))
            if loose and tight and math.isfinite(tight.lower):
                self._lift = max(tight.lower - loose.lower, 0)

    def step(self, enough: float) -> tuple[Region, Relaxed] | None:
        """Solve the lowest region, and close or split it. Gives it back if it may hold a plan."""
        node = heapq.heappop(self._open)
        relaxation = self._tight if node.semidefinite and self._tight else self.cone
        relaxed = relaxation.solve(node.region, self._stop)
        self.nodes += 1
        lower = max(node.lower, relaxed.lower) if relaxed else node.lower
        enough = min(enough, self._stuck)
        if lower >= enough:
            self._closed = min(self._closed, lower)
            return None
        if self._stop():  # the solve was cut short, so it shows nothing about how to split
            self._push(lower, node.region, node.semidefinite)
            return None
        region = node.region
        if relaxed:  # close each site whose own bound is already high enough
            by_site = relaxed.lower + relaxed.site_penalty
            hopeless = region.allowed & (by_site >= enough)
            self._closed = min(self._closed, by_site[hopeless].min(initial=math.inf))
            region = region._replace(allowed=region.allowed & ~hopeless)
        split = best_split(relaxation, region, relaxed) if relaxed else blind_split(region)
        could_tighten = self._tight is not None and not node.semidefinite
        if could_tighten and (split is None or lower + LIFT_TRUSTED * self._lift >= enough):
            self._push(lower, region, semidefinite=True)
        elif split:
            # Below a region that needed the tight relaxation, the cone would close nothing.
            for part in split.parts:
                if self._is_new(part):
                    self._push(lower, part, node.semidefinite)
        else:
            self._closed, self._stuck = min(self._closed, lower), min(self._stuck, lower)
        return (region, relaxed) if relaxed else None

    def _push(self, lower: float, region: Region, semidefinite: bool) -> None:
        heapq.heappush(self._open, Node(lower, next(self._order), region, semidefinite))

    def _is_new(self, region: Region) -> bool:
        """Regions that differ only by swapping identical DGs hold the same plans."""
        buses = zip(self._dgs, map(np.packbits, region.allowed), strict=True)
        sites = sorted((self._dgs.index(dg), bits.tobytes()) for dg, bits in buses)
        key = (*sites, region.low_mw.tobytes(), region.high_mw.tobytes())
        known = key in self._seen
        self._seen.add(key)
        return not known
