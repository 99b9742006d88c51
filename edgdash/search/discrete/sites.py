"""The search for DG sites: estimate thousands of moves, solve the most promising, learn, repeat."""

from itertools import permutations

import numpy as np

from edgdash.arrays import Floats, Ints
from edgdash.opf.optimum import Choice, Optimum
from edgdash.powerflow.resistance import resistance_matrix
from edgdash.problem.objectives import SourceTerms
from edgdash.problem.quantities import ANGLE, BRANCH_CURRENT, BRANCH_MVA, UNIT_MW
from edgdash.search.discrete import site_estimates
from edgdash.search.discrete.solve_cache import SolveCache
from edgdash.search.discrete.transfer_bound import transfer_bound_mw

HOPE = 0.85  # share of the loss's curvature that forecasts assume, so that they stay hopeful
MOST_FORECASTS = 12
SHORTLIST = 400
LARGE = 0.002  # of the objective: a forecast's error or promise, or what branch limits cost
MOST_MISSES = 2
SCREENING_WORK = 20_000  # buses x DGs x sources x restarts


class SiteEstimator:
    """The forecasts of all optima that share the incumbent's pieces and steps."""

    def __init__(self, cache: SolveCache, incumbent: Optimum) -> None:
        self.cache, self._choice = cache, incumbent.choice._replace(sites=())
        problem = cache.problem
        grid, no_units = problem.grid, np.zeros(problem.grid.n_unit)
        self.allowed = problem.dg_allowed
        scope, states = cache.solver.scope, incumbent.states
        pieces = [incumbent.choice.at(state).pieces for state in range(len(states))]
        low_mw, high_mw, _ = np.moveaxis(np.array(pieces), -1, 0)
        most_mw, most_load = float(scope.dg_high_mw.max()) or 1.0, max(states.load_share.max(), 1)
        self.sources = site_estimates.Sources(
            grid.unit_bus,
            np.ascontiguousarray(np.c_[low_mw, scope.dg_low_mw.T]),
            np.ascontiguousarray(np.c_[high_mw, scope.dg_high_mw.T]),
            states.shares,
            np.r_[no_units, problem.dg_mvar_per_mw],
            transfer_bound_mw(problem, most_mw) * most_load,
            resistance_matrix(grid, False),
            resistance_matrix(grid, bool(problem.dg_mvar_per_mw.any())),
        )
        self.refresh()

    def refresh(self) -> None:
        built = (each for each in self.cache.optima() if min(each.choice.sites) >= 0)
        known = [each for each in built if each.choice._replace(sites=()) == self._choice]
        best = sorted(known, key=lambda optimum: optimum.objective)[:MOST_FORECASTS]
        self.forecasts = self._forecasts(best)

    def _forecasts(self, optima: list[Optimum]) -> site_estimates.Forecasts:
        known = self.cache.forecasts
        for optimum in optima:
            if optimum not in known:
                known[optimum] = _forecast_of(self.cache, optimum)
        columns = zip(*(known[optimum] for optimum in optima), strict=True)
        return site_estimates.Forecasts(*map(np.concatenate, columns))

    def forecast(self, optimum: Optimum) -> site_estimates.Forecasts:
        return self._forecasts([optimum])

    def estimate(
        self, site_sets: Ints, cutoff: float = np.inf, by: Optimum | None = None
    ) -> Floats:
        forecasts = self.forecast(by) if by else self.forecasts
        return site_estimates.estimate(self.sources, forecasts, site_sets, cutoff)

    def shortlist(self, incumbent: Optimum, restarts: int) -> tuple[Ints, Floats]:
        """Site sets that may beat the incumbent, met on descents from it and from random kicks.

        A kick moves several DGs at once, which gets out of the traps that single moves end in.
        """
        rng, home = self.cache.rng, np.array(incumbent.choice.sites)
        seen: dict[tuple[int, ...], tuple[Ints, Floats]] = {}
        for restart in range(1 + restarts * (len(home) > 1)):
            sites = home
            for dg in rng.permutation(len(home))[: rng.integers(2, 5) if restart else 0]:
                sites = rng.choice(site_estimates.moves(self.allowed, sites, dg))
            self._descend(sites, incumbent.objective, seen)
        site_sets, values = map(np.concatenate, zip(*seen.values(), strict=True))
        hopeful = values < incumbent.objective
        ordered = self.cache.canonical(site_sets[hopeful])
        site_sets, first = np.unique(ordered, axis=0, return_index=True)
        values = values[hopeful][first]
        order = np.argsort(values, kind="stable")[:SHORTLIST]
        return site_sets[order], values[order]

    def _descend(
        self, sites: Ints, to_beat: float, seen: dict[tuple[int, ...], tuple[Ints, Floats]]
    ) -> None:
        value, unmoved = float(self.estimate(sites[None])[0]), 0
        for dg in np.tile(self.cache.rng.permutation(len(sites)), 5):
            key = (dg, *sites[:dg].tolist(), *sites[dg + 1 :].tolist())
            if key not in seen:
                site_sets = site_estimates.moves(self.allowed, sites, dg)
                seen[key] = site_sets, self.estimate(site_sets, max(value, to_beat))
            site_sets, values = seen[key]
            unmoved += 1
            if values.min() < value - 1e-9 * abs(value):
                sites, value, unmoved = site_sets[values.argmin()], values.min(), 1
            if unmoved == len(sites):
                return


def _forecast_of(cache: SolveCache, optimum: Optimum) -> site_estimates.Forecasts:
    problem, operation, own = cache.problem, optimum.candidate.operation, optimum.by_state
    terms, sites = SourceTerms(problem, optimum.weights), list(optimum.choice.sites)
    count = len(optimum.states)
    pieces = [optimum.choice.at(at).pieces for at in range(count)]
    curvature = np.array(list(map(terms.curvatures, operation.unit_p_mw.T, pieces)))
    # What a DG's energy costs with its links: its worth where it stands, and its bound's slope
    worth = own.price_p[sites] + problem.dg_mvar_per_mw[:, None] * own.price_q[sites]
    return site_estimates.Forecasts(
        np.full(count, optimum.objective),
        np.tile(sites, (count, 1)),
        np.concatenate([operation.unit_p_mw, operation.dg_p_mw]).T.copy(),
        np.concatenate([optimum.limit_slopes(UNIT_MW), worth + optimum.dg_slopes()]).T.copy(),
        np.hstack([np.maximum(curvature, 0), np.zeros((count, len(sites)))]),
        own.price_p.T.copy(),
        own.price_q.T.copy(),
        HOPE * optimum.loss_values,
        1 / np.abs(own.v_pu).T.copy(),
    )


def _is_congested(cache: SolveCache, optimum: Optimum) -> bool:
    """Whether the branch limits, each times its slope, are a large part of the objective."""
    rent = 0.0
    for quantity in (BRANCH_MVA, BRANCH_CURRENT, ANGLE):
        edge = np.abs(cache.problem.allowed[quantity]).min(axis=0)
        slopes = np.abs(optimum.limit_slopes(quantity)) @ optimum.states.shares
        rent += float(slopes @ np.where(edge < np.inf, edge, 0))
    return rent > LARGE * abs(optimum.objective)


def improve_sites(
    cache: SolveCache, incumbent: Optimum, patience: int, wary: bool = False
) -> Optimum:
    """Stops when no estimate beats the incumbent, or after `patience` solves in vain.

    If `wary`, it also stops once the estimates prove unreliable, and says so in the cache.
    """
    problem = cache.problem
    if not problem.dgs or min(incumbent.choice.sites) < 0:
        return incumbent
    forecasts = SiteEstimator(cache, incumbent)
    work = problem.grid.n_bus * len(problem.dgs) * (problem.grid.n_unit + len(problem.dgs))
    restarts = min(max(SCREENING_WORK // (work * len(incumbent.states)), 4), patience)
    misses = 0
    while not cache.stopped:
        site_sets, values = forecasts.shortlist(incumbent, restarts)
        before, tries = incumbent, 0
        while incumbent is before and len(values) and not cache.stopped:
            at = int(values.argmin())
            hoped, large = values[at], LARGE * abs(incumbent.objective)
            unkept_promises = tries >= patience and hoped < incumbent.objective - large
            # Each state's forecast may resize the DGs, so the mean over many always promises much.
            if unkept_promises and len(incumbent.states) > 1:
                unkept_promises = _is_congested(cache, incumbent)
            if wary and (misses >= MOST_MISSES or unkept_promises):
                cache.misled = True
                return incumbent
            if tries >= patience or not cache.beats(hoped, incumbent):
                break
            values[at] = np.inf
            choice = incumbent.choice._replace(sites=tuple(site_sets[at].tolist()))
            if cache.knows(choice):
                continue
            tries += 1
            if found := cache.solve(choice, incumbent, "sites"):
                missed = wary and found.objective > max(hoped + large, incumbent.objective)
                misses += missed and _is_congested(cache, incumbent)
                values = np.maximum(values, forecasts.estimate(site_sets, by=found))
                incumbent = cache.better(incumbent, found)
        if incumbent is before:
            break
        forecasts.refresh()
    return incumbent


def settle_sites(
    cache: SolveCache, incumbent: Optimum, patience: int, wary: bool = False
) -> Optimum:
    """Also tries each DG's likeliest move against the forecasts, which a binding limit can skew."""
    while True:
        before = incumbent = improve_sites(cache, incumbent, patience, wary)
        if wary and cache.misled:
            return incumbent
        for choice in _roomier_swaps(cache, before):
            incumbent = cache.better(incumbent, cache.solve(choice, before, "sites"))
        for dg in range(len(incumbent.choice.sites)):
            for rival in next_best(cache, before, dg, 1):
                incumbent = cache.better(incumbent, rival)
        if incumbent is before:
            return incumbent


def _roomier_swaps(cache: SolveCache, optimum: Optimum) -> list[Choice]:
    """A DG at its cap changes places with a larger one that it could stand in for.

    The gain may be only a tie-break's, which is too small for a forecast to see.
    """
    p_mw, cap_mw, swaps = optimum.dg_size_mw, cache.solver.scope.most_size_mw, []
    for small, large in permutations(range(len(p_mw)), 2):
        if p_mw[large] <= cap_mw[small] < min(cap_mw[large], 1.001 * p_mw[small]):
            sites = np.array(optimum.choice.sites)
            sites[[small, large]] = sites[[large, small]]
            if all(sites[dg] in cache.problem.dg_sites[dg] for dg in (small, large)):
                ordered = cache.canonical(sites[None])[0]
                swaps.append(optimum.choice._replace(sites=tuple(ordered.tolist())))
    return swaps


def next_best(cache: SolveCache, best: Optimum, dg: int, count: int) -> list[Optimum]:
    """Exact optima with this DG alone moved to each of its most promising free buses."""
    forecasts, sites = SiteEstimator(cache, best), np.array(best.choice.sites)
    site_sets = site_estimates.moves(forecasts.allowed, sites, dg)
    site_sets = site_sets[~np.isin(site_sets[:, dg], sites)]
    values, found = forecasts.estimate(site_sets), list[Optimum]()
    for _ in range(min(2 * count, len(values))):
        at = int(values.argmin())
        if cache.stopped or (len(found) >= count and values[at] >= found[count - 1].objective):
            break
        values[at] = np.inf
        choice = best.choice._replace(sites=tuple(site_sets[at].tolist()))
        if optimum := cache.solve(choice, best, "sites"):
            values = np.maximum(values, forecasts.estimate(site_sets, by=optimum))
            found = sorted([*found, optimum], key=lambda each: each.objective)
    return [optimum for optimum in found if optimum.feasible][:count]
