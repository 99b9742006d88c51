"""ICEP's generations over again. The search is seeded, so they are the very ones that a run had."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from edgdash.errors import InputError
from edgdash.problem.problem import build_problem
from edgdash.search.evolution.icep import icep_stages
from edgdash.search.evolution.population import GENERATIONS, Evaluator, Population
from edgdash.study.plan import Goal
from edgdash.study.study import Study

MOST_BUSES = 150


class Snapshot(NamedTuple):
    parents: Population
    offspring: Population
    survivors: Population
    spread: float  # of the survivors' fitness, on the scale of SETTLED_SPREAD
    settled: bool

    @property
    def newcomers(self) -> int:
        """Survivors that were not among the parents."""
        same = self.survivors.genes[:, None] == self.parents.genes
        return int(np.count_nonzero(~same.all(axis=2).any(axis=1)))


@dataclass(frozen=True)
class Replay:
    evaluator: Evaluator
    generations: tuple[Snapshot, ...]

    def dgs(self, population: Population) -> list[list[tuple[int, float]]]:
        """For each individual, its DGs' buses and MW."""
        design = self.evaluator.encoding.decode(population.genes).design
        buses = np.array(self.evaluator.problem.grid.bus_ids)[design.dg_site]
        rows = zip(buses.T.tolist(), design.dg_size_mw.T.tolist(), strict=True)
        return [list(zip(*row, strict=True)) for row in rows]


@lru_cache(maxsize=4)
def replay(study: Study, goal: Goal) -> Replay:
    if study.profile is not None:
        raise InputError("The search is shown for one hour, and this run covers a year.")
    if study.secure_against:
        raise InputError("ICEP itself holds no outages, so it is shown for runs without security.")
    if (buses := len(study.network.buses)) > MOST_BUSES:
        raise InputError(
            f"Replaying the search on {buses:,} buses would keep you waiting. It works the same "
            f"way on any network, and is shown for runs with at most {MOST_BUSES} buses."
        )
    evaluator = Evaluator(build_problem(study), goal, study.seed)
    generations = []
    for found in islice(icep_stages(evaluator), GENERATIONS):
        spread = float(np.ptp(found.survivors.fitness)) / evaluator.fitness_scale
        generations.append(
            Snapshot(found.parents, found.offspring, found.survivors, spread, found.settled)
        )
    return Replay(evaluator, tuple(generations))
