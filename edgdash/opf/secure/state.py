"""One outage as part of a solve: the limits that are watched after it, and its numbers."""

from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from edgdash.arrays import Floats, Ints
from edgdash.opf.nlp.solver import GRADIENT, VIOLATION_PRICE
from edgdash.opf.secure.after_outage import SMALL_PU
from edgdash.problem.outage_findings import Edge
from edgdash.problem.problem import Outage

OVERRUN_PRICE = VIOLATION_PRICE * GRADIENT
EITHER_OR_PRICE = 2000 * GRADIENT  # of 1 p.u. of voltage, a whole MVAr range away from a limit
PULLS = 1e-4 * GRADIENT  # a multiplier above this holds the optimum back


class Mode(IntEnum):
    """What the units on a bus do after an outage.

    The program takes their word from the power flow, which keeps it smooth. Only where an optimum
    lies on the very edge between two modes does it get to choose, which is much harder to solve.
    """

    HOLDS_VOLTAGE = 0
    AT_MOST_MVAR = 1
    AT_LEAST_MVAR = 2
    EITHER = 3


@dataclass(frozen=True)
class OutageState:
    """`x` and the multipliers are where the next solve starts."""

    hour: int
    outage: Outage
    x: Floats
    lam_x: Floats
    lam_g: Floats  # of all its constraints; 0 for the limits
    modes: Ints  # for each bus with a unit
    # For each limit that is watched: the multiplier and the overrun of each of its rows
    edges: dict[Edge, tuple[Floats, Floats]] = field(default_factory=dict)
    shed_price: float = 0.0  # of 1 p.u. of load; at 0 none may be shed
    idle: int = 0  # solves since it last held the optimum back

    @property
    def pulls(self) -> bool:
        return bool(np.abs(self.lam_g).max() > PULLS)

    @property
    def overrun_pu(self) -> float:
        return float(sum(overruns.max() for _, overruns in self.edges.values()) * SMALL_PU)
