"""What an exact solve is asked, and what it gives back."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edgdash.arrays import Floats
from edgdash.network.costs import Piece
from edgdash.opf.nlp.program import Program
from edgdash.problem.quantities import Quantity
from edgdash.problem.variables import Candidates

SOFT_ZERO_PU = 1e-6


class Cap(NamedTuple):
    """One objective is held to `most`; each MW or the like above it costs `price`."""

    objective: str
    most: float
    price: float


class Target(NamedTuple):
    """A goal as IPOPT sees it."""

    weights: Mapping[str, float]  # by objective; one that is left out has none
    cap: Cap | None = None


class Choice(NamedTuple):
    """The discrete decisions."""

    sites: tuple[int, ...]  # each DG's bus position, or NO_SITE
    pieces: tuple[Piece, ...]  # of each unit's cost curve
    steps: tuple[float | None, ...] = ()  # each stepped control's value; None or none is continuous


class Vectors(NamedTuple):
    """IPOPT's own result. Only opf/ knows its layout."""

    program: Program
    x: Floats
    x_slope: Floats  # of the objective, as the bound that holds each variable moves up
    g_slope: Floats
    scale: float


@dataclass(frozen=True, eq=False)
class Optimum:
    """The best that one choice allows. Slopes are in the target's units."""

    choice: Choice
    candidate: Candidates
    objective: float  # with penalties: it steers the search and is never reported
    totals: dict[str, float]  # by objective
    weights: dict[str, float]  # the target's, plus what its cap adds
    violation_pu: float
    price_p: Floats  # of one more MW of load at each bus
    price_q: Floats
    vm_pu: Floats
    vectors: Vectors

    @property
    def feasible(self) -> bool:
        return self.violation_pu < SOFT_ZERO_PU

    @property
    def loss_value(self) -> float:
        """What one more MW of loss costs: its own weight, and the energy to cover it."""
        return max(self.weights["loss"] + float(np.median(self.price_p)), 0.0)

    @property
    def unit_p_mw(self) -> Floats:
        return self.candidate.operation.unit_p_mw[:, 0]

    @property
    def dg_p_mw(self) -> Floats:
        return self.candidate.design.dg_size_mw[:, 0]

    def limit_slopes(self, quantity: Quantity) -> Floats:
        """For each element, as the bound that holds it moves up by one of its measure."""
        program = self.vectors.program
        slopes = np.zeros(quantity.rows(program.grid))
        for vector, at, rows, _ in program.places[quantity]:
            slopes[rows] += (self.vectors.x_slope if vector == "x" else self.vectors.g_slope)[at]
        return slopes * quantity.per_unit(program.grid)

    def dg_cap_slopes(self) -> Floats:
        """For each DG, as the bound that holds its size moves up by one MW."""
        program = self.vectors.program
        by_bus = self.vectors.x_slope[program.x.at["dg"]] / program.grid.base_mva
        return by_bus[list(self.choice.sites)]
