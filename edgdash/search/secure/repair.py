"""Moves DGs to where they cure an outage, before the search for the cheapest sites begins.

While a limit is broken, its price dwarfs all costs, and the usual estimates of other sites say
little. The nodal prices still point at the buses where one more MW would help most.
"""

from collections.abc import Iterator

import numpy as np

from edgdash.opf.optimum import Optimum
from edgdash.search.discrete.site_estimates import moves
from edgdash.search.discrete.solve_cache import SolveCache

BUSES_TRIED = 2  # for each DG and move
MUCH_BETTER = 0.7  # of the violation: such a move is taken at once


def repaired(cache: SolveCache, best: Optimum) -> Optimum:
    """The first that is secure, or else the closest."""
    while not best.feasible:
        start = best
        for sites in _moves(cache, start):
            if cache.stopped:
                return best
            found = cache.solve(start.choice._replace(sites=sites), start, "outages")
            best = cache.better(best, found)
            if best.violation_pu < MUCH_BETTER * start.violation_pu:
                break
        if best.violation_pu > 0.99 * start.violation_pu:
            break
    return best


def _moves(cache: SolveCache, start: Optimum) -> Iterator[tuple[int, ...]]:
    """Each DG to its dearest buses, where it may take a smaller DG's place.

    The one that is worth least where it stands goes first.
    """
    problem, sites = cache.problem, np.array(start.choice.sites)
    worth = start.price_p + problem.dg_mvar_per_mw[:, None] * start.price_q  # by DG and bus
    most_mw, ranked = cache.solver.scope.dg_high_mw @ start.states.shares, []
    for dg in sorted(range(len(sites)), key=lambda dg: (worth[dg, sites[dg]], start.dg_p_mw[dg])):
        own = moves(problem.dg_allowed, sites, dg)
        own = own[~np.isin(own[:, dg], sites[most_mw >= most_mw[dg]])]
        ranked.append(own[np.argsort(-worth[dg, own[:, dg]], kind="stable")].tolist())
    for rank in range(BUSES_TRIED):
        yield from (tuple(own[rank]) for own in ranked if rank < len(own))
