"""Runs one of the evolutionary algorithms within its budget."""

from itertools import islice
from math import ceil, inf

from edgdash.problem.problem import Problem
from edgdash.problem.variables import Candidates
from edgdash.search.evolution.baselines import ais, ep
from edgdash.search.evolution.icep import icep
from edgdash.search.evolution.population import FIRST_DRAWS, GENERATIONS, Evaluator, Population
from edgdash.search.progress import Tracker
from edgdash.study.plan import Goal

# Each yields its ranked population after each generation; the caller may stop it there.
ALGORITHMS = {"icep": icep, "ep": ep, "ais": ais}


def evolve(
    problem: Problem,
    goal: Goal,
    algorithm: str,
    seed: int,
    tracker: Tracker,
    generations: int = GENERATIONS,
    share_of_task: float = 1.0,
    full_effort_buses: float = inf,
) -> tuple[Population, Candidates]:
    """The last population, best first, and its candidates.

    A network with more than `full_effort_buses` gets fewer generations and draws, in proportion.
    """
    effort = min(full_effort_buses / problem.grid.n_bus, 1)
    generations, draws = ceil(effort * generations), ceil(effort * FIRST_DRAWS)
    evaluator, counted = Evaluator(problem, goal, seed, draws), 0
    for number, population in enumerate(islice(ALGORITHMS[algorithm](evaluator), generations), 1):
        feasible = population.violation_pu[0] == 0
        if feasible:
            tracker.improve(problem, evaluator.encoding.decode(population.genes[:1]), goal)
        objective = float(population.fitness[0]) if feasible else None
        done = share_of_task * number / generations
        tracker.step(algorithm, evaluator.evaluations - counted, objective, done)
        counted = evaluator.evaluations
        if tracker.stopped:
            break
    return population, evaluator.encoding.decode(population.genes)
