"""From the smooth problem to a real one: sites, then zones or valleys, then steps, in turns."""

from edgdash.opf.nlp.optimum import Optimum
from edgdash.search.discrete.restarts import restart_sites
from edgdash.search.discrete.sites import improve_sites, next_best, settle_sites
from edgdash.search.discrete.solve_cache import SolveCache
from edgdash.search.discrete.steps import settle_steps
from edgdash.search.discrete.valleys import settle_valleys
from edgdash.search.discrete.zones import leave_zones

CANDIDATES = 2  # site sets of the smooth problem that are always made real
MOST_CANDIDATES = 8  # where coarse steps may cost more than the next sites do


def finish(cache: SolveCache, smooth: Optimum, patience: int, wary: bool = True) -> Optimum | None:
    """Site the DGs on the smooth problem, then alternate between the other choices and sites.

    If `wary`, the search for sites restarts where its estimates prove unreliable.
    """
    smooth = settle_sites(cache, smooth, patience, wary)
    if cache.misled:
        smooth = restart_sites(cache, smooth, patience)
    if cache.is_real(smooth):
        return cache.pinned(smooth)
    count, best = CANDIDATES, None
    if cache.problem.stepped:
        count = MOST_CANDIDATES
        for dg in range(len(smooth.choice.sites)):
            next_best(cache, smooth, dg, 3)
    ranked = sorted(cache.optima(), key=lambda optimum: optimum.objective)
    for number, start in enumerate(ranked[:count]):
        if number < CANDIDATES or cache.beats(start.objective, best):
            best = make_real(cache, start, best, patience // 2)
    return alternate(cache, best, patience // 2) if best else None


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
    if not cache.problem.stepped:
        return _choose_pieces(cache, start, to_beat, patience)
    loose = cache.solve(start.choice._replace(steps=()), start, "steps")
    loose = loose and _choose_pieces(cache, loose, None, patience)
    if loose is None or not cache.beats(loose.objective, to_beat):
        return to_beat
    found = settle_steps(cache, loose)
    return cache.better(to_beat, found) if to_beat else found


def _choose_pieces(
    cache: SolveCache, start: Optimum, to_beat: Optimum | None, patience: int
) -> Optimum | None:
    if all(own == [piece] for own, piece in zip(cache.pieces, cache.smooth, strict=True)):
        return cache.better(to_beat, start) if to_beat else start
    if cache.only_zones:
        smooth = cache.solve(cache.relaxed(start.choice), start, "zones")
        return leave_zones(cache, smooth, to_beat) if smooth else to_beat
    return settle_valleys(cache, start, to_beat, patience)
