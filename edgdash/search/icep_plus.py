"""ICEP explores; exact local optimisation finishes its best candidates and their neighbours."""

from collections.abc import Sequence
from dataclasses import dataclass

from edgdash.opf.nlp.solver import Choice, OpfSolver, Optimum, Target
from edgdash.problem.model import Settings
from edgdash.search.discrete.sites import improve_sites, settle_sites
from edgdash.search.discrete.solve_cache import SolveCache
from edgdash.search.discrete.valleys import settle_valleys
from edgdash.search.discrete.zones import leave_zones
from edgdash.search.evolution.evolve import evolve
from edgdash.search.progress import Tracker
from edgdash.study.plan import Goal

ICEP_GENERATIONS = 15
CANDIDATES = 2  # distinct site sets taken from ICEP, and from the smooth problem
PATIENCE = 8  # exact solves without gain before a stage gives up
TIE_BREAK = 2e-5  # relative weight of the other objective at weights 0 and 1


@dataclass(frozen=True)
class Solution:
    """`optimum` is None where IPOPT found nothing better than the evolutionary search."""

    goal: Goal
    settings: Settings
    optimum: Optimum | None = None
    cache: SolveCache | None = None


def icep_plus(
    solver: OpfSolver,
    goal: Goal,
    seed: int,
    tracker: Tracker,
    known_sites: Sequence[tuple[int, ...]] = (),
) -> Solution:
    """`known_sites` were best for other goals of the same study, and are tried as well."""
    model = solver.model
    population, found = evolve(model, goal, "icep", seed, tracker, ICEP_GENERATIONS, 0.2)
    fallback = Solution(goal, found.column(0))
    if tracker.stopped and population.violation_pu[0] == 0:
        return fallback
    cache = SolveCache(solver, goal, Target(goal.per_cost, goal.per_loss), tracker, seed)
    if population.violation_pu[0] == 0:
        cache.best_reported = float(population.fitness[0])

    site_sets = list(dict.fromkeys(map(tuple, cache.canonical(found.dg_site.T).tolist())))
    best = None
    for sites in site_sets:
        start = cache.solve(Choice(sites, cache.smooth), best, "refine")
        best = cache.better(best, start) if best else start
        if len(cache.optima()) == CANDIDATES or (best is None and sites in site_sets[3:]):
            break
    if best is None:
        return fallback
    for sites in known_sites:
        best = cache.better(best, cache.solve(Choice(sites, cache.smooth), best, "refine"))

    if not (goal.per_cost and goal.per_loss):
        best = improve_sites(cache, best, 1)
        cache, best = _with_tie_break(cache, best, seed)
    best = finish(cache, best, PATIENCE + len(model.dgs))
    if best:
        best = solver.harden(cache.target, best)
    if best is None or (not best.feasible and population.violation_pu[0] == 0):
        return fallback
    return Solution(goal, best.settings, best, cache)


def _with_tie_break(cache: SolveCache, rough: Optimum, seed: int) -> tuple[SolveCache, Optimum]:
    """Give the other objective a weight so small that it only decides between equals."""
    goal, solver = cache.goal, cache.solver
    load_mw = abs(cache.model.grid.load_mw.sum()) or 1.0
    # Free DGs can bring the cost to zero, and the weight must stay above IPOPT's noise.
    cost_per_loss = max(abs(rough.cost), 0.25 * load_mw * solver.typical_price)
    cost_per_loss /= max(rough.loss_mw, 1e-3 * load_mw)
    target = Target(
        goal.per_cost or TIE_BREAK * goal.per_loss / cost_per_loss,
        goal.per_loss or TIE_BREAK * goal.per_cost * cost_per_loss,
    )
    tied = SolveCache(solver, goal, target, cache.tracker, seed)
    tied.best_reported = cache.best_reported
    again = tied.solve(rough.choice, rough, "refine")
    return (tied, again) if again else (cache, rough)


def finish(cache: SolveCache, smooth: Optimum, patience: int) -> Optimum | None:
    """Site the DGs on the smooth problem, then alternate between pieces and sites."""
    smooth = settle_sites(cache, smooth, patience)
    if cache.is_real(smooth):
        return cache.pinned(smooth)
    best = None
    for start in sorted(cache.optima(), key=lambda optimum: optimum.objective)[:CANDIDATES]:
        best = choose_pieces(cache, start, best, patience // 2)
    return alternate(cache, best, patience // 2) if best else None


def alternate(cache: SolveCache, best: Optimum, patience: int) -> Optimum:
    while (moved := improve_sites(cache, best, patience)) is not best:
        best = choose_pieces(cache, moved, moved, patience) or moved
        if best is moved:
            break
    return best


def choose_pieces(
    cache: SolveCache, start: Optimum, to_beat: Optimum | None, patience: int
) -> Optimum | None:
    """The best zones or valleys at `start`'s sites, or `to_beat` if that is better."""
    if cache.variant == "zones":
        smooth = cache.solve(start.choice._replace(pieces=cache.smooth), start, "zones")
        return leave_zones(cache, smooth, to_beat) if smooth else to_beat
    if all(own == [piece] for own, piece in zip(cache.pieces, cache.smooth, strict=True)):
        return cache.better(to_beat, start) if to_beat else start
    return settle_valleys(cache, start, to_beat, patience)
