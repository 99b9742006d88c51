"""Finds which of a trainee's moves cost the most.

Each move that differs from the optimum is put right on its own, with the others left as the trainee
had them, and the power flow is solved again. So a trainee can check every figure with the sliders.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from edgdash.problem.evaluation import score
from edgdash.problem.limits import FEASIBLE_PU
from edgdash.problem.objectives import weighted
from edgdash.problem.variables import Candidates
from edgdash.study.plan import OperatingPoint
from edgdash.training.practice import Attempt, Practice
from edgdash.training.sliders import Slider


class Difference(NamedTuple):
    control: Slider
    given: float
    best: float


Differences = tuple[Difference, ...]  # one move; a DG's bus and size go together


@dataclass(frozen=True)
class Correction:
    differences: Differences
    point: OperatingPoint  # with only this move put right

    @property
    def label(self) -> str:
        controls = [each.control for each in self.differences]
        names = (f"DG {c.number}" if c.kind.startswith("dg") else c.label for c in controls)
        return " and ".join(dict.fromkeys(names))


@dataclass(frozen=True)
class Debrief:
    attempt: Attempt
    point: OperatingPoint
    corrections: tuple[Correction, ...]  # those that help, the costliest move first

    @property
    def costliest(self) -> Correction | None:
        return next(iter(self.corrections), None)


def debrief(practice: Practice, values: Mapping[str, float], most: int = 1) -> Debrief | None:
    """None if there is no power flow. While a limit is broken, moves rank by what they break."""
    attempt = practice.attempt(values)
    if attempt.point is None:
        return None
    given = {control.key: control.nearest(values[control.key]) for control in practice.controls}
    moves = [] if attempt.score == 100 else list(_moves(practice, given))
    tries = [given | {each.control.key: each.best for each in move} for move in moves]
    corrections = []
    for at in _helpful(practice, given, tries, attempt.point.feasible)[:most]:
        if point := practice.attempt(tries[at]).point:
            corrections.append(Correction(moves[at], point))
    return Debrief(attempt, attempt.point, tuple(corrections))


def _helpful(
    practice: Practice, given: dict[str, float], tries: list[dict[str, float]], feasible: bool
) -> list[int]:
    """Indices of the tries that improve on what was given, the best first."""
    candidates = [practice.candidate(values) for values in (given, *tries)]
    arrays = [candidate.by_kind() for candidate in candidates]
    batch = {kind: np.hstack([each[kind] for each in arrays]) for kind in arrays[0]}
    totals, violation_pu = score(
        practice.problem,
        practice.problem.states,
        Candidates.from_kinds(batch, candidates[0].start_v_pu),
    )
    if rules := practice.rules:
        after = [
            rules.worst_breaches(practice.problem.states, candidate) for candidate in candidates
        ]
        violation_pu = violation_pu + [sum(each.excess_pu for each in own) for own in after]
    objective = weighted(practice.optimum.goal.weights, totals)
    if feasible:
        noise = 1e-9 * abs(objective[0])
        helps = np.isfinite(violation_pu) & (objective < objective[0] - noise)
        order = np.argsort(objective)
    else:
        helps = violation_pu < violation_pu[0] - FEASIBLE_PU / 10
        order = np.lexsort((objective, violation_pu))
    return [at - 1 for at in order.tolist() if helps[at]]


def _moves(practice: Practice, given: dict[str, float]) -> Iterator[Differences]:
    best = _nearest_optimum(practice, given)
    differences = [
        Difference(control, given[control.key], best[control.key])
        for control in practice.controls
        if given[control.key] != best[control.key]
    ]
    yield from ((each,) for each in differences if not each.control.kind.startswith("dg"))
    of_dgs = [each for each in differences if each.control.kind.startswith("dg")]
    standing = {each.given: each.control.number for each in of_dgs if each.control.buses}
    wanted = {each.control.number: each.best for each in of_dgs if each.control.buses}
    groups = []
    for first in dict.fromkeys(each.control.number for each in of_dgs):
        group = [first]  # a DG that stands on the wanted bus has to move as well
        while (other := standing.get(wanted.get(group[-1], np.nan))) and other not in group:
            group.append(other)
        groups.append(frozenset(group))
    for together in dict.fromkeys(groups):
        yield tuple(each for each in of_dgs if each.control.number in together)


def _nearest_optimum(practice: Practice, given: dict[str, float]) -> dict[str, float]:
    """Equal DGs can trade places in the optimum, so each is held against the one most like it."""
    best = practice.best_values
    numbers = [c.number for c in practice.controls if c.buses]
    if len(numbers) < 2:
        return best
    planned = practice.optimum.dgs

    def distance(own: int, other: int) -> float:
        size_key, dg = f"dg-sizes-{own}", practice.problem.dgs[own - 1]
        if dg != practice.problem.dgs[other - 1]:
            return np.inf
        if size_key in given and f"dg-sizes-{other}" in given:
            apart_mw = abs(given[size_key] - planned[other - 1].p_mw)
        elif abs(planned[own - 1].p_mw - planned[other - 1].p_mw) < 1e-4 * dg.cap_mw:
            apart_mw = 0
        else:
            return np.inf  # a size that is held cannot follow the DG to its new place
        elsewhere = given[f"dg-buses-{own}"] != planned[other - 1].bus
        return len(numbers) * elsewhere + apart_mw / dg.cap_mw + 1e-9 * (own != other)

    _, chosen = linear_sum_assignment([[distance(a, b) for b in numbers] for a in numbers])
    return best | {
        f"{kind}-{own}": best[f"{kind}-{numbers[at]}"]
        for own, at in zip(numbers, chosen, strict=True)
        for kind in ("dg-buses", "dg-sizes")
        if {f"{kind}-{own}", f"{kind}-{numbers[at]}"} <= best.keys()
    }
