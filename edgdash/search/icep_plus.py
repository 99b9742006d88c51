"""ICEP explores; exact local optimisation finishes its best candidates and their neighbours."""

from collections.abc import Sequence
from dataclasses import dataclass

from edgdash.search.evolve import evolve
from edgdash.search.explorer import Explorer
from edgdash.search.model import Settings
from edgdash.search.plan import Goal
from edgdash.search.progress import Tracker
from edgdash.search.refine import Choice, Optimum, Refiner, Target
from edgdash.search.siting import improve_sites, settle_sites
from edgdash.search.valleys import settle_valleys
from edgdash.search.zones import leave_zones

ICEP_GENERATIONS = 15
CANDIDATES = 2  # distinct site sets taken from ICEP, and from the smooth problem
PATIENCE = 8  # exact solves without gain before a stage gives up
TIE_BREAK = 2e-5  # relative weight of the other objective at weights 0 and 1


@dataclass(frozen=True)
class Outcome:
    """`optimum` is None where IPOPT found nothing better than the evolutionary search."""

    goal: Goal
    settings: Settings
    optimum: Optimum | None = None
    explorer: Explorer | None = None


def icep_plus(
    refiner: Refiner,
    goal: Goal,
    seed: int,
    tracker: Tracker,
    known_sites: Sequence[tuple[int, ...]] = (),
) -> Outcome:
    """`known_sites` were best for other goals of the same study, and are tried as well."""
    model = refiner.model
    population, found = evolve(model, goal, "icep", seed, tracker, ICEP_GENERATIONS, 0.2)
    fallback = Outcome(goal, found.column(0))
    if tracker.stopped and population.violation_pu[0] == 0:
        return fallback
    explorer = Explorer(refiner, goal, Target(goal.per_cost, goal.per_loss), tracker, seed)
    if population.violation_pu[0] == 0:
        explorer.best_reported = float(population.fitness[0])

    site_sets = list(dict.fromkeys(map(tuple, explorer.canonical(found.dg_site.T).tolist())))
    best = None
    for sites in site_sets:
        start = explorer.solve(Choice(sites, explorer.smooth), best, "refine")
        best = explorer.better(best, start) if best else start
        if len(explorer.optima()) == CANDIDATES or (best is None and sites in site_sets[3:]):
            break
    if best is None:
        return fallback
    for sites in known_sites:
        best = explorer.better(best, explorer.solve(Choice(sites, explorer.smooth), best, "refine"))

    if not (goal.per_cost and goal.per_loss):
        best = improve_sites(explorer, best, 1)
        explorer, best = _with_tie_break(explorer, best, seed)
    best = finish(explorer, best, PATIENCE + len(model.dgs))
    if best:
        best = refiner.harden(explorer.target, best)
    if best is None or (not best.feasible and population.violation_pu[0] == 0):
        return fallback
    return Outcome(goal, best.settings, best, explorer)


def _with_tie_break(explorer: Explorer, rough: Optimum, seed: int) -> tuple[Explorer, Optimum]:
    """Give the other objective a weight so small that it only decides between equals."""
    goal, refiner = explorer.goal, explorer.refiner
    load_mw = abs(explorer.model.grid.load_mw.sum()) or 1.0
    # Free DGs can bring the cost to zero, and the weight must stay above IPOPT's noise.
    cost_per_loss = max(abs(rough.cost), 0.25 * load_mw * refiner.typical_price)
    cost_per_loss /= max(rough.loss_mw, 1e-3 * load_mw)
    target = Target(
        goal.per_cost or TIE_BREAK * goal.per_loss / cost_per_loss,
        goal.per_loss or TIE_BREAK * goal.per_cost * cost_per_loss,
    )
    tied = Explorer(refiner, goal, target, explorer.tracker, seed)
    tied.best_reported = explorer.best_reported
    again = tied.solve(rough.choice, rough, "refine")
    return (tied, again) if again else (explorer, rough)


def finish(explorer: Explorer, smooth: Optimum, patience: int) -> Optimum | None:
    """Site the DGs on the smooth problem, then alternate between pieces and sites."""
    smooth = settle_sites(explorer, smooth, patience)
    if explorer.is_real(smooth):
        return explorer.pinned(smooth)
    best = None
    for start in sorted(explorer.optima(), key=lambda optimum: optimum.objective)[:CANDIDATES]:
        best = choose_pieces(explorer, start, best, patience // 2)
    return alternate(explorer, best, patience // 2) if best else None


def alternate(explorer: Explorer, best: Optimum, patience: int) -> Optimum:
    while (moved := improve_sites(explorer, best, patience)) is not best:
        best = choose_pieces(explorer, moved, moved, patience) or moved
        if best is moved:
            break
    return best


def choose_pieces(
    explorer: Explorer, start: Optimum, to_beat: Optimum | None, patience: int
) -> Optimum | None:
    """The best zones or valleys at `start`'s sites, or `to_beat` if that is better."""
    if explorer.variant == "zones":
        smooth = explorer.solve(start.choice._replace(pieces=explorer.smooth), start, "zones")
        return leave_zones(explorer, smooth, to_beat) if smooth else to_beat
    if all(own == [piece] for own, piece in zip(explorer.pieces, explorer.smooth, strict=True)):
        return explorer.better(to_beat, start) if to_beat else start
    return settle_valleys(explorer, start, to_beat, patience)
