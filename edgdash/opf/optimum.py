"""What an exact solve is asked, and what it gives back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from edgdash.arrays import Complexes, Floats
from edgdash.network.costs import Piece
from edgdash.opf.blocks.intact import Intact
from edgdash.opf.secure.state import Key, OutageStates
from edgdash.problem.quantities import Quantity
from edgdash.problem.states import States
from edgdash.problem.variables import Candidates, Operation

SOFT_ZERO_PU = 1e-6
_BY_STATE = ("x", "x_multiplier", "g_multiplier")  # of the Vectors


class Cap(NamedTuple):
    """One objective's mean is held to `most`; each MW or the like above it costs `price`."""

    objective: str
    most: float
    price: float


class Target(NamedTuple):
    """A goal as the solver sees it."""

    weights: Mapping[str, float]  # by objective; one that is left out has none
    cap: Cap | None = None


class Choice(NamedTuple):
    """The discrete decisions."""

    sites: tuple[int, ...]  # each DG's bus position, or NO_SITE
    pieces: tuple[Piece, ...]  # of each unit's cost curve
    steps: tuple[float | None, ...] = ()  # each stepped control's value; None or none is continuous
    by_state: tuple["Choice", ...] = ()  # where each state has pieces and steps of its own

    def at(self, state: int) -> "Choice":
        return self.by_state[state]._replace(sites=self.sites) if self.by_state else self


class Request(NamedTuple):
    """One solve. It starts from `near`, with the units at `unit_p_mw` if that is given."""

    target: Target
    choice: Choice
    near: "Optimum | None" = None
    unit_p_mw: Floats | None = None


class Vectors(NamedTuple):
    """The solver's own result, with a row for each state. Only opf/ knows its layout.

    Multipliers are what they would be if that state were the only one.
    """

    block: Intact
    x: Floats
    x_multiplier: Floats
    g_multiplier: Floats
    scale: float  # what the objective was multiplied by
    links: dict[tuple[int, int | str], tuple[Floats, ...]]  # by DG, and its link or variable


class ByState(NamedTuple):
    """A column for each state."""

    violation_pu: Floats
    price_p: Floats  # of one more MW of load at each bus
    price_q: Floats
    v_pu: Complexes


@dataclass(frozen=True, eq=False)
class Optimum:
    """The best that one choice allows. Figures are means over its states, in the target's units."""

    choice: Choice
    states: States
    candidate: Candidates
    objective: float  # with penalties: it steers the search and is never reported
    totals: dict[str, float]  # by objective
    weights: dict[str, float]  # the target's, plus what its cap adds
    by_state: ByState
    vectors: Vectors
    outages: OutageStates = field(default_factory=dict)  # those that were part of the program
    broken_pu: dict[Key, float] = field(default_factory=dict)  # those that it does not survive
    is_screened: bool = False

    def at(self, state: int) -> Self:
        """One state's part. The objective and the totals stay those of all states."""
        if len(self.states) == 1:
            return self
        own = [state]
        rows: Any = {name: getattr(self.vectors, name)[own] for name in _BY_STATE}
        by_state = ByState._make(values[..., own] for values in self.by_state)
        return replace(
            self,
            choice=self.choice.at(state),
            states=self.states.at(own),
            candidate=replace(self.candidate.in_states(own), start_v_pu=by_state.v_pu[:, 0]),
            by_state=by_state,
            vectors=self.vectors._replace(**rows, links={}),
            outages={(0, o): each for (at, o), each in self.outages.items() if at == state},
            broken_pu={(0, o): pu for (at, o), pu in self.broken_pu.items() if at == state},
        )

    def with_parts(self, parts: Sequence[Self]) -> Self:
        """As a start, with each state as it was solved on its own. They must share its block."""
        rows: Any = {n: np.vstack([getattr(each.vectors, n) for each in parts]) for n in _BY_STATE}
        columns = zip(*(each.candidate.operation for each in parts), strict=True)
        return replace(
            self,
            candidate=replace(self.candidate, operation=Operation(*map(np.hstack, columns))),
            vectors=self.vectors._replace(**rows),
            outages={(at, key[1]): o for at, p in enumerate(parts) for key, o in p.outages.items()},
        )

    @cached_property
    def parts(self) -> list[Self]:
        return [self.at(state) for state in range(len(self.states))]

    @cached_property
    def violation_pu(self) -> float:
        return float(self.by_state.violation_pu.sum())

    @property
    def feasible(self) -> bool:
        return bool(self.by_state.violation_pu.max() < SOFT_ZERO_PU)

    @property
    def is_secure(self) -> bool:
        return self.is_screened and self.feasible

    @cached_property
    def price_p(self) -> Floats:
        return self.by_state.price_p @ self.states.shares

    @cached_property
    def price_q(self) -> Floats:
        return self.by_state.price_q @ self.states.shares

    @cached_property
    def unit_p_mw(self) -> Floats:
        return self.candidate.operation.unit_p_mw @ self.states.shares

    @cached_property
    def dg_p_mw(self) -> Floats:
        return self.candidate.operation.dg_p_mw @ self.states.shares

    @property
    def dg_size_mw(self) -> Floats:
        return self.candidate.design.dg_size_mw[:, 0]

    @property
    def loss_values(self) -> Floats:
        """By state, what one more MW of loss costs: its own weight, and the energy to cover it."""
        return np.maximum(self.weights["loss"] + np.median(self.by_state.price_p, axis=0), 0.0)

    def limit_slopes(self, quantity: Quantity) -> Floats:
        """Of the objective by state, as the bound that holds each element moves up one measure."""
        own = self.vectors
        multipliers = np.zeros((len(own.x), quantity.rows(own.block.grid)))
        for vector, at, rows, _ in own.block.places[quantity]:
            multipliers[:, rows] += (own.x_multiplier if vector == "x" else own.g_multiplier)[:, at]
        return -multipliers.T * quantity.per_unit(own.block.grid) / own.scale

    def dg_slopes(self) -> Floats:
        """The same for the bound that holds each DG's output, by the MW."""
        own = self.vectors
        by_bus = own.x_multiplier[:, own.block.x.at["dg"]].T
        return -by_bus[list(self.choice.sites)] / (own.scale * own.block.grid.base_mva)
