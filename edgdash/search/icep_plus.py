"""ICEP explores; exact local optimisation finishes its best candidates and their neighbours."""

from collections.abc import Sequence

from edgdash.opf.optimum import Choice, Optimum, Target
from edgdash.opf.solver import OpfSolver
from edgdash.search.discrete.settling import finish
from edgdash.search.discrete.sites import improve_sites
from edgdash.search.discrete.solve_cache import SolveCache
from edgdash.search.evolution.evolve import evolve
from edgdash.search.goals import tie_broken
from edgdash.search.progress import Tracker
from edgdash.search.solution import Solution
from edgdash.study.plan import Goal

ICEP_GENERATIONS = 15
ICEP_BUSES = 150  # on larger networks ICEP learns little about sites in that time, so it gets less
CANDIDATES = 2  # distinct site sets taken from ICEP
PATIENCE = 8  # exact solves without gain before a stage gives up


def icep_plus(
    solver: OpfSolver,
    goal: Goal,
    seed: int,
    tracker: Tracker,
    known_sites: Sequence[tuple[int, ...]] = (),
) -> Solution:
    """`known_sites` were best for other goals of the same study, and are tried as well."""
    problem = solver.problem
    # ICEP runs in the mean state. Unless that is the only one, it gives sites and no plans.
    gives_plans = len(problem.states) == 1 and not problem.linked.any()
    own = tracker if gives_plans else tracker.aside()
    population, found = evolve(problem, goal, "icep", seed, own, ICEP_GENERATIONS, 0.2, ICEP_BUSES)
    fallback = Solution(goal, found.column(0))
    has_plan = gives_plans and population.violation_pu[0] == 0
    if tracker.stopped and has_plan:
        return fallback
    cache = SolveCache(solver, goal, Target(goal.weights), tracker, seed)
    if has_plan:
        cache.best_reported = float(population.fitness[0])

    site_sets = list(dict.fromkeys(map(tuple, cache.canonical(found.design.dg_site.T).tolist())))
    best = None
    for sites in site_sets:
        best = cache.better(best, cache.solve(Choice(sites, cache.smooth), best, "refine"))
        if len(cache.optima()) == CANDIDATES or (best is None and sites in site_sets[3:]):
            break
    if best is None:
        return fallback
    for sites in known_sites:
        best = cache.better(best, cache.solve(Choice(sites, cache.smooth), best, "refine"))

    if not all(goal.weights.values()):
        best = improve_sites(cache, best, 1)
        cache, best = _with_tie_break(cache, best, seed)
    best = finish(cache, best, PATIENCE + len(problem.dgs))
    best = best and solver.harden(cache.target, best)
    if best is None or (has_plan and not best.feasible):
        return fallback
    return Solution(goal, best.candidate, best, cache)


def _with_tie_break(cache: SolveCache, rough: Optimum, seed: int) -> tuple[SolveCache, Optimum]:
    goal, solver = cache.goal, cache.solver
    target = tie_broken(solver.problem, goal, rough.totals)
    tied = SolveCache(solver, goal, target, cache.tracker, seed)
    tied.best_reported = cache.best_reported
    again = tied.solve(rough.choice, rough, "refine")
    return (tied, again) if again else (cache, rough)
