"""What a study can minimise, in one list. A goal gives each of them a weight."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from edgdash.arrays import Floats
from edgdash.network.costs import unit_cost
from edgdash.powerflow.solver import Flows
from edgdash.problem.problem import Problem
from edgdash.problem.variables import Candidates


class Objective(NamedTuple):
    name: str  # a Goal has its weight as `per_<name>`
    measure: str
    read: Callable[[Problem, Candidates, Flows], Floats]  # one figure for each candidate


def unit_costs(problem: Problem, unit_p_mw: Floats) -> Floats:
    outputs = zip(problem.units, unit_p_mw, strict=True)
    return np.array([unit_cost(unit, p_mw) for unit, p_mw in outputs])


def _cost(problem: Problem, candidates: Candidates, flows: Flows) -> Floats:
    dg_cost = (
        problem.dg_price @ candidates.dg_p_mw
        + problem.dg_hourly_cost @ candidates.design.dg_size_mw
    )
    return np.asarray(unit_costs(problem, flows.unit_p_mw).sum(axis=0) + dg_cost)


OBJECTIVES = (
    Objective("cost", "$/h", _cost),
    Objective("loss", "MW", lambda problem, candidates, flows: flows.loss_mw),
)


def weighted(weights: Mapping[str, float], totals: Mapping[str, Floats]) -> Floats:
    return np.asarray(sum(weight * totals[name] for name, weight in weights.items()))
