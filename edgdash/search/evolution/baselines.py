"""The paper's two baselines. It does not define them, so these are the textbook forms."""

from collections.abc import Iterator

import numpy as np

from edgdash.search.evolution.population import OFFSPRING, POPULATION, Evaluator, Population

SUCCESS_TARGET = 0.1  # share of offspring that should beat their parent
STEP_CHANGE = 1.15


def _adapt(step: float, parents: Population, offspring: Population) -> float:
    """Rechenberg's success rule, so that neither baseline is handicapped by a fixed step."""
    ties = offspring.violation_pu == parents.violation_pu
    breaks_less = offspring.violation_pu < parents.violation_pu
    better = np.where(ties, offspring.fitness < parents.fitness, breaks_less)
    return min(step * STEP_CHANGE, 0.5) if better.mean() > SUCCESS_TARGET else step / STEP_CHANGE


def ep(evaluator: Evaluator) -> Iterator[Population]:
    """Evolutionary programming: a Gaussian step scaled by fitness; the best of both generations."""
    span = evaluator.encoding.high - evaluator.encoding.low
    population, step = evaluator.first_population(), 0.2
    while not population.settled(evaluator.fitness_scale):
        parents = population.cloned(OFFSPRING // POPULATION)
        badness = parents.violation_pu if parents.violation_pu.all() else np.abs(parents.fitness)
        badness = np.nan_to_num(badness, posinf=1e9) + 1e-12
        sigma = step * (badness / badness.max())[:, None] * span
        offspring = evaluator.evaluate(evaluator.rng.normal(parents.genes, sigma))
        step = _adapt(step, parents, offspring)
        population = (population + offspring).best(POPULATION)
        yield population
    yield population


def ais(evaluator: Evaluator) -> Iterator[Population]:
    """Clonal selection: the better an antibody's rank, the more clones and the less mutation."""
    span = evaluator.encoding.high - evaluator.encoding.low
    rank = np.arange(POPULATION)
    copies = (OFFSPRING / (rank + 1) / (1 / (rank + 1)).sum()).astype(int)
    copies[0] += OFFSPRING - copies.sum()
    rate = np.repeat(np.exp(2 * (rank / POPULATION - 1)), copies)[:, None]
    population, step = evaluator.first_population(), 0.5
    while not population.settled(evaluator.fitness_scale):
        clones = population.cloned(copies)
        offspring = evaluator.evaluate(evaluator.rng.normal(clones.genes, step * rate * span))
        step = _adapt(step, clones, offspring)
        population = (population + offspring).best(POPULATION)
        yield population
    yield population
