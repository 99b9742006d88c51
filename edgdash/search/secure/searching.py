"""The secure search. It starts from the best plan without outages, and sites the DGs anew."""

from collections.abc import Sequence

from edgdash.opf.optimum import Choice
from edgdash.problem.outages import Outage
from edgdash.search.discrete.settling import finish
from edgdash.search.discrete.sites import improve_sites
from edgdash.search.discrete.solve_cache import SolveCache
from edgdash.search.failure import not_secure
from edgdash.search.secure.repair import repaired
from edgdash.search.secure.unsecurable import Diagnosis
from edgdash.search.solution import Solution

PATIENCE = 3  # secure solves without gain, and one more for each DG


def secure_search(
    cache: SolveCache,
    plain: Solution,
    broken: Sequence[Outage],
    known_sites: Sequence[tuple[int, ...]],
) -> Solution:
    """`plain` fails on the outages that are `broken`. `known_sites` were secure for other goals.

    Raises NoPlanError if no sites are known to be secure, and none are found.
    """
    goal, near = cache.goal, plain.optimum
    if near and not broken and len(near.states) == len(cache.solver.scope.states):
        same = cache.solve(near.choice, near, "refine")
        if same and same.feasible:
            return Solution(goal, same.candidate, same, cache)
    best = None  # sites that are known to be secure go first, and spare work on the others
    for sites in (*known_sites[::-1], plain.candidate.design.sites):
        best = cache.better(best, cache.solve(Choice(sites, cache.smooth), best or near, "outages"))
    if best is None:
        raise not_secure(broken, cache.stopped)
    diagnosis = Diagnosis(cache)
    if not (best.feasible or diagnosis.rules_out(best)):
        best = repaired(cache, best)
        if not (best.feasible or diagnosis.rules_out(best)):
            best = repaired(cache, improve_sites(cache, best, PATIENCE))
    if best.feasible:
        # Restarts know only the intact network's limits, so they help only where those bind.
        wary = bool(plain.cache and plain.cache.misled)
        best = finish(cache, best, PATIENCE + len(best.choice.sites), wary) or best
        best = cache.solver.harden(cache.target, best)
    if not best.feasible and (not known_sites or len(best.states) > 1):
        raise diagnosis.error(best)
    return Solution(goal, best.candidate, best, cache)
