"""What the three evolutionary algorithms share: individuals, their ranking and their budget."""

from dataclasses import dataclass, fields

import numpy as np

from edgdash.arrays import Floats, Ints
from edgdash.problem.evaluation import score
from edgdash.problem.objectives import weighted
from edgdash.problem.problem import Problem
from edgdash.search.evolution.encoding import Encoding
from edgdash.study.plan import Goal

POPULATION = 20
CLONES = 10
OFFSPRING = POPULATION * CLONES  # power flows in a generation, for every algorithm
GENERATIONS = 200
SETTLED_SPREAD = 1e-4
FIRST_DRAWS = 10  # batches of random individuals tried for a feasible start


@dataclass(frozen=True)
class Population:
    genes: Floats
    cost: Floats
    loss_mw: Floats
    violation_pu: Floats
    fitness: Floats  # the weighted objective; lower is better

    def __len__(self) -> int:
        return len(self.genes)

    def __getitem__(self, rows: Ints) -> "Population":
        return Population(*(getattr(self, field.name)[rows] for field in fields(self)))

    def __add__(self, other: "Population") -> "Population":
        pairs = ((getattr(self, f.name), getattr(other, f.name)) for f in fields(self))
        return Population(*map(np.concatenate, pairs))

    def cloned(self, times: int | Ints) -> "Population":
        return self[np.repeat(np.arange(len(self)), times)]

    def best(self, count: int) -> "Population":
        """Feasible ones by fitness, then the others by violation. Identical clones count once."""
        order = np.lexsort((self.loss_mw, self.cost, self.fitness, self.violation_pu))
        repeats = np.r_[False, (np.diff(self.genes[order], axis=0) == 0).all(axis=1)]
        return self[np.r_[order[~repeats], order[repeats]][:count]]

    def settled(self, scale: float) -> bool:
        return not self.violation_pu.any() and bool(np.ptp(self.fitness) <= SETTLED_SPREAD * scale)


class Evaluator:
    """Turns genes into scored individuals, and counts the power flows that this takes."""

    def __init__(self, problem: Problem, goal: Goal, seed: int, draws: int = FIRST_DRAWS) -> None:
        self.problem, self.goal, self.draws = problem, goal, draws
        self.encoding = Encoding(problem)
        self.rng = np.random.default_rng(seed)
        self.evaluations = 0
        # The paper's stopping test is for weights that add up to 1.
        self.fitness_scale = sum(goal.weights.values())

    def evaluate(self, genes: Floats) -> Population:
        genes = self.encoding.repair(genes)
        totals, violation_pu = score(self.problem, self.encoding.state, self.encoding.decode(genes))
        self.evaluations += len(genes)
        fitness = weighted(self.goal.weights, totals)
        return Population(genes, totals["cost"], totals["loss"], violation_pu, fitness)

    def first_population(self) -> Population:
        """Random individuals that pass the constraint test; if too few do, the least violating."""
        drawn = self.evaluate(self.encoding.draw(self.rng, OFFSPRING))
        for _ in range(self.draws - 1):
            if np.count_nonzero(drawn.violation_pu == 0) >= POPULATION:
                break
            drawn += self.evaluate(self.encoding.draw(self.rng, OFFSPRING))
        return drawn[np.argsort(drawn.violation_pu, kind="stable")[:POPULATION]].best(POPULATION)
