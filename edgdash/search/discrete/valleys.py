"""Valve-point valleys, by dynamic programming.

With the network reduced to nodal prices and a loss curvature for each source, the dispatch is
separable, and dynamic programming finds its global optimum on a grid of outputs. That dispatch,
and the best ones with each unit forced into another valley, are then solved exactly.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numba import njit

from edgdash.arrays import Floats, Ints
from edgdash.opf.optimum import Optimum
from edgdash.powerflow.resistance import resistance_matrix
from edgdash.problem.objectives import SourceTerms
from edgdash.problem.variables import NO_SITE
from edgdash.search.discrete.solve_cache import SolveCache

STEPS_PER_SOURCE = 25  # times the number of sources, since rounding errors add up
FEWEST_STEPS, MOST_STEPS = 2_000, 16_000


class Options(NamedTuple):
    """The outputs that one source may take, as whole steps above its lowest."""

    p_mw: Floats
    steps: Ints
    value: Floats


def settle_valleys(
    cache: SolveCache, start: Optimum, to_beat: Optimum | None, patience: int
) -> Optimum | None:
    """The best valleys at `start`'s sites, or `to_beat` if that is better."""
    best, around = to_beat, start
    while True:
        own_best, tries = None, 0
        for value, unit_p_mw in _proposals(cache, around, 3 * patience):
            # Across the bend of a feed-in tariff the change is large, and its estimate rough.
            promises = cache.beats(value, best) or (cache.problem.has_rising_price and tries < 2)
            if best and (tries == patience or cache.stopped or not promises):
                break
            choice = start.choice._replace(pieces=cache.pieces_at(unit_p_mw))
            tries += not cache.knows(choice, unit_p_mw)
            found = cache.solve(choice, around, "valleys", unit_p_mw)
            if found and cache.beats(found.objective, best):
                best = own_best = found
        if own_best is None:
            return best
        around = own_best


def _proposals(cache: SolveCache, around: Optimum, count: int) -> list[tuple[float, Floats]]:
    """Dispatches with their estimated objectives, best first."""
    sources, total = _options(cache, around)
    # before[k][s]: the least that sources before k cost in s steps. after[k] likewise, from k on.
    before, after = _tables(sources, total), _tables(sources[::-1], total)[::-1]

    forced = []
    for k, (options, pieces) in enumerate(zip(sources, cache.pieces, strict=False)):
        if len(pieces) > 1 or k == 0:
            values = options.value + _rest(before[k], after[k], total - options.steps)
            for low_mw, high_mw, _ in pieces:
                is_inside = (options.p_mw >= low_mw) & (options.p_mw <= high_mw)
                inside = np.where(is_inside, values, np.inf)
                forced.append((float(inside.min()), k, int(inside.argmin())))

    terms, size = SourceTerms(cache.problem, around.weights), abs(around.objective or 1)
    network_part = around.objective - terms.total(around.totals)
    proposals = []
    distinct = {round(value / size, 12): (value, k, at) for value, k, at in forced}
    for value, k, at in sorted(distinct.values())[:count]:
        if value < np.inf:
            left = total - sources[k].steps[at]
            first = int(np.argmin(before[k][: left + 1] + after[k][left::-1]))
            head = _trace(sources[:k][::-1], before[:k][::-1], first)[::-1]
            tail = _trace(sources[k + 1 :], after[k + 1 :], left - first)
            p_mw = np.array([*head, sources[k].p_mw[at], *tail])
            proposals.append((network_part + value, p_mw[: len(cache.pieces)]))
    return proposals or [(-np.inf, around.unit_p_mw)]


def _options(cache: SolveCache, around: Optimum) -> tuple[list[Options], int]:
    """Each source's options, and the number of steps that they must add up to."""
    problem, terms = cache.problem, SourceTerms(cache.problem, around.weights)
    grid, sites = problem.grid, np.array(around.choice.sites, dtype=np.int64)
    corners = [np.array(pieces)[:, :2].ravel() for pieces in cache.pieces]
    scope = cache.solver.scope
    corners += list(np.c_[scope.dg_low_mw, scope.dg_high_mw] * (sites != NO_SITE)[:, None])
    dg_rates = terms.dg_rates + around.weights["cost"] * problem.dg_hourly_cost * scope.size_per_mw
    bus, now_mw = np.r_[grid.unit_bus, sites], np.r_[around.unit_p_mw, around.dg_p_mw]
    mvar_per_mw = np.r_[np.zeros(grid.n_unit), problem.dg_mvar_per_mw]
    price = around.price_p[bus] + around.price_q[bus] * mvar_per_mw

    # Half the resistance to the nearest other source: the least that a change can cost in loss.
    r = resistance_matrix(grid, False)[np.ix_(bus, bus)].astype(float)
    distance = np.diag(r)[:, None] + np.diag(r) - 2 * r
    np.fill_diagonal(distance, distance.max())
    curvature = around.loss_values[0] * distance.min(axis=1) / 2

    n_steps = min(max(STEPS_PER_SOURCE * len(bus) ** 2, FEWEST_STEPS), MOST_STEPS)
    step_mw = sum(np.ptp(own) for own in corners) / n_steps or 1.0
    sources, total = [], 0
    for k, own in enumerate(corners):
        now = min(max(now_mw[k], own.min()), own.max())
        below, above = np.arange(now, own.min(), -step_mw), np.arange(now, own.max(), step_mw)
        p_mw = np.unique(np.r_[below, above, own])
        if k < grid.n_unit:
            for (_, gap_low_mw), (gap_high_mw, _) in pairwise(cache.spans[k]):
                p_mw = p_mw[(p_mw <= gap_low_mw) | (p_mw >= gap_high_mw)]
            cost = terms.of_unit(k, p_mw)
        else:
            cost = dg_rates[k - grid.n_unit] * p_mw
        change_mw = p_mw - now
        steps = np.round(change_mw / step_mw).astype(np.int64)
        value = cost - price[k] * change_mw + curvature[k] * change_mw**2
        sources.append(Options(p_mw, steps - steps[0], value))
        total -= int(steps[0])
    return sources, total


def _tables(sources: list[Options], total: int) -> list[Floats]:
    """The least cost of the first 0, 1, 2... sources, for the sums that the rest can complete."""
    tables = [np.r_[0.0, np.full(total, np.inf)]]
    fewest = total - sum(options.steps[-1] for options in sources)
    for options in sources[:-1]:
        fewest += options.steps[-1]
        tables.append(_add_source(tables[-1], options.steps, options.value, fewest))
    return tables


def _rest(before: Floats, after: Floats, totals: Ints) -> Floats:
    """The least that all other sources cost, for each total."""
    steps = np.flatnonzero(before < np.inf)
    joined = _add_source(after, steps, before[steps], totals.min())
    return np.where(totals >= 0, joined[np.maximum(totals, 0)], np.inf)


def _trace(sources: list[Options], others: list[Floats], total: int) -> list[float]:
    """Walk back through the tables to the outputs that gave their least value."""
    p_mw = []
    for options, table in zip(sources, others, strict=True):
        fits = options.steps <= total
        at = int(np.argmin(options.value[fits] + table[total - options.steps[fits]]))
        p_mw.append(options.p_mw[at])
        total -= options.steps[at]
    return p_mw


@njit(cache=True)
def _add_source(table: Floats, steps: Ints, value: Floats, fewest: int) -> Floats:
    """The table with one more source. Sums below `fewest` are of no use and stay infinite."""
    joined = np.full(len(table), np.inf)
    reached = np.flatnonzero(table < np.inf)
    for option in range(len(steps) if len(reached) else 0):
        first = max(reached[0], fewest - steps[option])
        others, own = table[first : reached[-1] + 1], value[option]
        shifted = joined[first + steps[option] :]
        for s in range(min(len(others), len(shifted))):
            shifted[s] = min(shifted[s], others[s] + own)
    return joined
