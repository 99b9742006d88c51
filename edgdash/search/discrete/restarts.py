"""The search for DG sites where prices mislead: restarts on models that hold the branch limits.

Each restart builds its own models, so that one model's error cannot mislead them all. The effort
is bounded by counts, so a seed always gives the same plan.
"""

import numpy as np

from edgdash.findings import Finding
from edgdash.opf.optimum import Optimum
from edgdash.search.discrete.landscape import Landscape
from edgdash.search.discrete.limit_model import Sites
from edgdash.search.discrete.site_estimates import moves
from edgdash.search.discrete.sites import SiteEstimator, settle_sites
from edgdash.search.discrete.solve_cache import SolveCache

MOST_RESTARTS, MOST_SOLVES, MOST_ESTIMATES = 8, 120, 12_000
MOST_ESTIMATED_BUSES = 4_000_000  # estimates times buses, since a large network's take longer
AGREEMENT = 2e-4  # of the objective
MARGIN = 0.005  # sites that look this much dearer than the best are still worth a solve
TRIES = 2  # of each DG's next-best buses


def restart_sites(cache: SolveCache, start: Optimum, patience: int) -> Optimum:
    """The best of the restarts. How they ended is left in the cache."""
    search = _Restarts(cache, start)
    ends, avoided = [search.run(start)], list[int]()
    for _ in range(MOST_RESTARTS - 1):
        ends.sort(key=lambda end: end.objective)
        # Better sites lack one of the best one's buses, unless they only reorder them.
        bus = min(ends[0].choice.sites, key=avoided.count)
        if search.spent or (bus in avoided and _confirmed([end.objective for end in ends])):
            break
        avoided.append(bus)
        choice = start.choice._replace(sites=search.kicked(start.choice.sites, len(search.dgs)))
        if unlike := cache.solve(choice, start, "sites"):
            end = search.run(unlike, bus)
            if not search.spent or cache.beats(end.objective, ends[0]):  # else it was cut short
                ends.append(end)
    ends.sort(key=lambda end: end.objective)
    ends[0] = settle_sites(cache, ends[0], patience)  # the prices err in other ways
    # Where free DGs bring the goal to nothing, only its tie-break is left to differ in.
    if abs(cache.goal.weigh(ends[0].totals)) > abs(ends[0].objective) / 2:
        cache.restart_ends = [end.objective for end in ends if end.feasible]
    return ends[0]


def _confirmed(objectives: list[float]) -> bool:
    """Whether two restarts ended at the best."""
    best, *others = sorted(objectives)
    return bool(others) and others[0] <= best + AGREEMENT * abs(best)


def doubts(restart_ends: list[float]) -> tuple[Finding, ...]:
    """A warning for the plan, if it took restarts and they do not confirm one another."""
    if not restart_ends or _confirmed(restart_ends):
        return ()
    found = "The search for them ended before a second restart could confirm these"
    if len(restart_ends) > 1:
        best, second, *_ = sorted(restart_ends)
        near, far = (100 * (end - best) / (abs(best) or 1) for end in (second, max(restart_ends)))
        apart = f"{far:.2f}%" if f"{near:.2f}" == f"{far:.2f}" else f"{near:.2f}% to {far:.2f}%"
        rest = "the other" if len(restart_ends) == 2 else "the others"
        found = (
            f"Of {len(restart_ends)} restarts of the search for them, one found these, and {rest} "
            f"ended {apart} higher in the objective"
        )
    message = (
        f"Better DG sites may exist, since these DGs change which limits bind. {found}. "
        "Try another seed before you rely on a small difference from another plan."
    )
    return (Finding(kind="unconfirmed-sites", level="warning", message=message),)


class _Restarts:
    def __init__(self, cache: SolveCache, start: Optimum) -> None:
        self._cache, self.dgs = cache, range(len(start.choice.sites))
        self._estimator = SiteEstimator(cache, start)
        self._last_solve = cache.solver.solves + MOST_SOLVES // cache.solver.effort
        self._estimates_left = min(MOST_ESTIMATES, MOST_ESTIMATED_BUSES // cache.problem.grid.n_bus)
        self._land: Landscape | None = None

    @property
    def spent(self) -> bool:
        has_solves = self._cache.solver.solves < self._last_solve
        has_estimates = (self._land.estimates if self._land else 0) < self._estimates_left
        return self._cache.stopped or not (has_solves and has_estimates)

    def kicked(self, sites: Sites, count: int) -> Sites:
        """With so many DGs moved at random."""
        rng, moved = self._cache.rng, np.array(sites)
        for dg in rng.permutation(len(sites))[:count]:
            moved = rng.choice(moves(self._estimator.allowed, moved, dg))
        return tuple(self._cache.canonical(moved[None])[0].tolist())

    def run(self, start: Optimum, avoid: int | None = None) -> Optimum:
        """One restart. No DG moves to the bus `avoid` until near its end."""
        self._estimates_left -= self._land.estimates if self._land else 0
        land = self._land = Landscape(self._estimator, start)
        if avoid is not None:
            land.allowed[:, avoid] = False
        self._settle(land, start.choice.sites)
        # Moving two or three at once leaves the traps that single moves end in.
        for kick in self.dgs if len(self.dgs) > 1 else ():
            self._settle(land, self.kicked(land.best.choice.sites, 2 + kick % 2))
        self._try_next_best(land, TRIES)
        if avoid is not None:
            land.allowed = self._estimator.allowed
            self._settle(land, land.best.choice.sites)
            self._try_next_best(land, 1)
        return land.best

    def _settle(self, land: Landscape, sites: Sites) -> None:
        """Descend, solve where that ends if it is promising, and go on with what was learnt."""
        while not self.spent:
            sites, best = land.descend(sites), land.best.objective
            if sites in land.exact or land.value(sites) > best + MARGIN * abs(best):
                return
            land.solve(sites)

    def _try_next_best(self, land: Landscape, tries: int) -> None:
        """Solve each DG's likeliest moves whatever the models say, for as long as that gains."""
        before = None
        while land.best is not before:
            before = land.best
            for dg in [*self.dgs] * tries:
                if self.spent:
                    return
                if sites := land.best_move(land.best.choice.sites, dg, np.inf, unsolved=True):
                    land.solve(sites)
