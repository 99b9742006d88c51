"""Immune-Commensal-Evolutionary Programming, as in Mansor et al. 2021."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from edgdash.arrays import Floats
from edgdash.search.evolution.population import CLONES, POPULATION, Evaluator, Population


class Generation(NamedTuple):
    parents: Population
    clones: Population
    offspring: Population
    pool: Population
    survivors: Population
    settled: bool


def icep_stages(evaluator: Evaluator) -> Iterator[Generation]:
    parents = evaluator.first_population()  # 1. initialise
    while True:
        clones = parents.cloned(CLONES)  # 2. clone
        offspring = evaluator.evaluate(commensal_mutation(parents, evaluator.rng))  # 3. mutate
        pool = clones + offspring  # 4. combine
        survivors = pool.best(POPULATION)  # 5. select
        settled = survivors.settled(evaluator.fitness_scale)  # 6. test for convergence
        yield Generation(parents, clones, offspring, pool, survivors, settled)
        if settled:
            return
        parents = survivors


def commensal_mutation(parents: Population, rng: np.random.Generator) -> Floats:
    """x + r (x_best - x_j) for each clone. One r for each gene: one for all stalls much sooner."""
    own = np.repeat(np.arange(len(parents)), CLONES)
    other = (own + rng.integers(1, len(parents), len(own))) % len(parents)
    x, x_best, x_j = parents.genes[own], parents.genes[0], parents.genes[other]
    return x + rng.uniform(-1, 1, x.shape) * (x_best - x_j)


def icep(evaluator: Evaluator) -> Iterator[Population]:
    return (generation.survivors for generation in icep_stages(evaluator))
