"""What a study can minimise, in one list. A goal gives each of them a weight."""

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from edgdash.arrays import Floats
from edgdash.network.costs import Piece, curvature, in_variant, marginal_cost, unit_cost
from edgdash.network.elements import Unit
from edgdash.network.emissions import emission_curvature, emission_slope, unit_emission
from edgdash.powerflow.l_index import l_indices
from edgdash.powerflow.solver import Flows
from edgdash.problem.problem import Problem
from edgdash.problem.variables import Candidates

Weights = Mapping[str, float]  # by objective; one that is left out has none
TYPICAL_L_INDEX = 0.1


class BySource(NamedTuple):
    """An objective that is a sum over units and DGs, as the search's estimates take it apart."""

    of_unit: Callable[[Unit, Floats], Floats]
    curvature: Callable[[Unit, float, Piece], float]
    dg_rates: Callable[[Problem], Floats]  # for each MWh


class Objective(NamedTuple):
    name: str  # a Goal has its weight as `per_<name>`
    read: Callable[[Problem, Candidates, Flows], Floats]  # one figure for each candidate
    per_mw: Callable[[Problem], float]  # about what one MW changes it by; it only sets scales
    by_source: BySource | None = None
    is_rugged: bool = False  # far apart sites are nearly as good, so a search needs several starts


def unit_costs(problem: Problem, unit_p_mw: Floats) -> Floats:
    outputs = zip(problem.units, unit_p_mw, strict=True)
    return np.array([unit_cost(unit, p_mw) for unit, p_mw in outputs])


def unit_emissions(problem: Problem, unit_p_mw: Floats) -> Floats:
    outputs = zip(problem.units, unit_p_mw, strict=True)
    return np.array([unit_emission(unit, p_mw) for unit, p_mw in outputs])


def _cost(problem: Problem, candidates: Candidates, flows: Flows) -> Floats:
    running = problem.dg_price @ candidates.operation.dg_p_mw
    owning = problem.dg_hourly_cost @ candidates.design.dg_size_mw
    return np.asarray(unit_costs(problem, flows.unit_p_mw).sum(axis=0) + (running + owning))


def _emission(problem: Problem, candidates: Candidates, flows: Flows) -> Floats:
    of_dgs = problem.dg_emission_rate @ candidates.operation.dg_p_mw
    return np.asarray(unit_emissions(problem, flows.unit_p_mw).sum(axis=0) + of_dgs)


def _typical_slope(problem: Problem, slope: Callable[[Unit, float], float]) -> float:
    """The units' mean, halfway up their ranges."""
    smooth = (in_variant(unit, "basic") for unit in problem.units if unit.can_balance)
    slopes = [slope(unit, (max(unit.p_min_mw, 0) + unit.p_max_mw) / 2) for unit in smooth]
    return float(np.mean(np.abs(slopes or [0]))) or 1.0


COST = Objective(
    "cost",
    _cost,
    lambda problem: _typical_slope(problem, marginal_cost),
    BySource(unit_cost, curvature, lambda problem: problem.dg_price),
)
LOSS = Objective("loss", lambda problem, candidates, flows: flows.loss_mw, lambda problem: 1.0)
EMISSION = Objective(
    "emission",
    _emission,
    lambda problem: _typical_slope(problem, emission_slope),
    BySource(
        unit_emission,
        lambda unit, p_mw, piece: emission_curvature(unit, p_mw),
        lambda problem: problem.dg_emission_rate,
    ),
)
L_INDEX = Objective(
    "l-index",
    lambda problem, candidates, flows: l_indices(flows).max(axis=0),
    lambda problem: TYPICAL_L_INDEX / (float(np.abs(problem.grid.load_mw).sum()) or 1.0),
    is_rugged=True,
)
OBJECTIVES = (COST, LOSS, EMISSION, L_INDEX)


def aims(problem: Problem) -> list[Objective]:
    """Those that a search carries: cost first, loss, and what the study trades cost against."""
    return [each for each in OBJECTIVES if each.name in ("cost", "loss", problem.study.against)]


@lru_cache(maxsize=8)
def per_mw(problem: Problem) -> dict[str, float]:
    """For each of its aims."""
    return {each.name: each.per_mw(problem) for each in aims(problem)}


def weighted(weights: Weights, totals: Mapping[str, Floats]) -> Floats:
    return np.asarray(sum(weight * totals[name] for name, weight in weights.items()))


class SourceTerms:
    """The weighted part of the objective that units and DGs each bring for themselves."""

    def __init__(self, problem: Problem, weights: Weights) -> None:
        self._units = problem.units
        own = [(each.name, each.by_source) for each in aims(problem) if each.by_source]
        self._weights = {name: weights.get(name, 0.0) for name, _ in own}
        self._terms = [(self._weights[name], term) for name, term in own]
        self.dg_rates = np.sum([w * term.dg_rates(problem) for w, term in self._terms], axis=0)

    def total(self, totals: Mapping[str, float]) -> float:
        return sum(weight * totals[name] for name, weight in self._weights.items())

    def of_unit(self, row: int, p_mw: Floats) -> Floats:
        return np.asarray(sum(w * term.of_unit(self._units[row], p_mw) for w, term in self._terms))

    def curvatures(self, unit_p_mw: Floats, pieces: tuple[Piece, ...]) -> Floats:
        outputs = self._units, unit_p_mw.tolist(), pieces
        weighted = (w * np.array(list(map(term.curvature, *outputs))) for w, term in self._terms)
        return np.asarray(sum(weighted))
