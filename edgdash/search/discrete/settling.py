"""From the smooth problem to a real one: sites, then zones or valleys, then steps, in turns."""

import numpy as np

from edgdash.opf.optimum import Optimum
from edgdash.search.discrete.restarts import restart_sites
from edgdash.search.discrete.sites import improve_sites, next_best, settle_sites
from edgdash.search.discrete.solve_cache import SolveCache
from edgdash.search.discrete.steps import settle_steps
from edgdash.search.discrete.valleys import settle_valleys
from edgdash.search.discrete.zones import leave_zones

CANDIDATES = 2  # site sets of the smooth problem that are always made real
MOST_CANDIDATES = 8  # where coarse steps may cost more than the next sites do
MOST_TURNS = 4  # between the choices of each state and the sizes for all
SAME_SIZE = 0.01  # of its cap


def finish(cache: SolveCache, smooth: Optimum, patience: int, wary: bool = True) -> Optimum | None:
    """Site the DGs on the smooth problem, then alternate between the other choices and sites.

    If `wary`, the search for sites restarts where its estimates prove unreliable.
    """
    smooth = settle_sites(cache, smooth, patience, wary)
    if cache.misled:
        smooth = restart_sites(cache, smooth, patience)
    if cache.is_real(smooth):
        return cache.pinned(smooth)
    count, best = CANDIDATES if len(smooth.states) == 1 else 1, None
    if cache.problem.stepped and count > 1:
        count = MOST_CANDIDATES
        for dg in range(len(smooth.choice.sites)):
            next_best(cache, smooth, dg, 3)
    ranked = sorted(cache.optima(), key=lambda optimum: optimum.objective)
    for number, start in enumerate(ranked[:count]):
        if number < CANDIDATES or cache.beats(start.objective, best):
            best = make_real(cache, start, best, patience // 2)
    if cache.problem.has_rising_price and cache.solver.scope.sized.any():
        best = cache.better(best, _with_large_dgs(cache, smooth, patience // 2))
    return alternate(cache, best, patience // 2) if best else None


def _with_large_dgs(cache: SolveCache, smooth: Optimum, patience: int) -> Optimum | None:
    """A DG may pay only once it is large enough to export, which the smooth problem cannot see.

    So the DGs are sited and run at their caps, and only then sized.
    """
    solver = cache.solver.in_states(smooth.states, cache.problem.dg_cap_mw)
    large = SolveCache(solver, cache.goal, cache.target, cache.tracker.aside(), 0)
    found = large.solve(smooth.choice, smooth, "sites")
    found = found and make_real(large, improve_sites(large, found, patience), None, patience)
    found = found and cache.solve(found.choice, found, "sites")
    return found and alternate(cache, make_real(cache, found, found, patience) or found, patience)


def alternate(cache: SolveCache, best: Optimum, patience: int) -> Optimum:
    while (moved := improve_sites(cache, best, patience)) is not best:
        best = make_real(cache, moved, moved, patience) or moved
        if best is moved:
            break
    return best


def make_real(
    cache: SolveCache, start: Optimum, to_beat: Optimum | None, patience: int
) -> Optimum | None:
    """The best pieces and steps at `start`'s sites, or `to_beat` if that is better."""
    if len(start.states) > 1:
        return _real_in_every_state(cache, start, to_beat, min(patience, 2))
    if not cache.problem.stepped:
        return _choose_pieces(cache, start, to_beat, patience)
    loose = cache.solve(start.choice._replace(steps=()), start, "steps")
    loose = loose and _choose_pieces(cache, loose, None, patience)
    if loose is None or not cache.beats(loose.objective, to_beat):
        return to_beat
    return cache.better(to_beat, settle_steps(cache, loose))


def _real_in_every_state(
    cache: SolveCache, start: Optimum, best: Optimum | None, patience: int
) -> Optimum | None:
    """In turns, each state makes its choices for given sizes, and the sizes are set for those."""
    if not start.choice.by_state and cache.is_real(start):
        return cache.better(best, cache.pinned(start))
    around, same_mw = start, SAME_SIZE * cache.solver.scope.most_size_mw
    for _ in range(MOST_TURNS):
        if (best and cache.stopped) or not (found := _for_sizes(cache, around, patience)):
            break
        best = cache.better(best, found)
        is_settled = (np.abs(found.dg_size_mw - around.dg_size_mw) <= same_mw).all()
        if is_settled or (around is not start and not cache.beats(found.objective, around)):
            break
        around = found
    return best


def _for_sizes(cache: SolveCache, around: Optimum, patience: int) -> Optimum | None:
    parts = []
    for state, part in enumerate(around.parts):
        own = cache.in_state(around, state)
        kept = own.solve(part.choice, part, "refine")
        start = own.solve(own.relaxed(part.choice), part, "refine")
        to_beat = own.pinned(kept) if kept and own.is_real(kept) else None
        if not (real := make_real(own, start, to_beat, patience) if start else to_beat):
            return None
        parts.append(real)
    if all(each.vectors.block is around.vectors.block for each in parts):
        around = around.with_parts(parts)
    unit_p_mw = np.array([each.unit_p_mw for each in parts]).T
    return cache.solve(cache.joined([each.choice for each in parts]), around, "refine", unit_p_mw)


def _choose_pieces(
    cache: SolveCache, start: Optimum, to_beat: Optimum | None, patience: int
) -> Optimum | None:
    if all(own == [piece] for own, piece in zip(cache.pieces, cache.smooth, strict=True)):
        return cache.better(to_beat, start)
    if cache.only_zones:
        smooth = cache.solve(cache.relaxed(start.choice), start, "zones")
        return leave_zones(cache, smooth, to_beat) if smooth else to_beat
    return settle_valleys(cache, start, to_beat, patience)
