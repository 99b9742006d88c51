"""Runs one of the evolutionary algorithms within its budget."""

from collections.abc import Callable
from itertools import islice

from edgdash.search.baselines import ais, ep
from edgdash.search.icep import icep
from edgdash.search.model import Model, Settings
from edgdash.search.plan import Goal
from edgdash.search.population import GENERATIONS, Generations, Habitat, Population
from edgdash.search.progress import Tracker

ALGORITHMS: dict[str, Callable[[Habitat], Generations]] = {"icep": icep, "ep": ep, "ais": ais}


def evolve(
    model: Model,
    goal: Goal,
    algorithm: str,
    seed: int,
    tracker: Tracker,
    generations: int = GENERATIONS,
    share_of_task: float = 1.0,
) -> tuple[Population, Settings]:
    """The last population, best first, and its settings."""
    habitat, counted = Habitat(model, goal, seed), 0
    for number, population in enumerate(islice(ALGORITHMS[algorithm](habitat), generations), 1):
        feasible = population.violation_pu[0] == 0
        if feasible:
            tracker.improve(model, habitat.encoding.decode(population.genes[:1]), goal)
        objective = float(population.fitness[0]) if feasible else None
        done = share_of_task * number / generations
        tracker.step(algorithm, habitat.evaluations - counted, objective, done)
        counted = habitat.evaluations
        if tracker.stopped:
            break
    return population, habitat.encoding.decode(population.genes)
