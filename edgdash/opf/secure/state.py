"""One outage as part of a solve: the limits that are watched after it, and its numbers."""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from edgdash.arrays import Floats, Ints
from edgdash.opf.blocks.block import BINDS
from edgdash.problem.outage_edges import Edge
from edgdash.problem.outages import Outage

Key = tuple[int, Outage]  # an intact state, and an outage in it


class Mode(IntEnum):
    """What the units on a bus do after an outage.

    The program is told which mode the power flow found, and so stays smooth.
    """

    HOLDS_VOLTAGE = 0
    AT_MOST_MVAR = 1
    AT_LEAST_MVAR = 2
    MUST_HOLD = 3  # within its MVAr limits, for an optimum on the very edge between two modes


class Watched(NamedTuple):
    """One limit after an outage."""

    overrun_pu: float = 0.0
    multipliers: tuple[float, ...] = ()  # of its rows; none before its first solve
    margin_pu: float = 0.0  # by which it is drawn in, to make up for a mode that is slightly wrong


@dataclass(frozen=True)
class OutageState:
    """`x`, the block's own variables, and the multipliers are where the next solve starts."""

    x: Floats
    x_multiplier: Floats
    balance_multiplier: Floats  # of each bus's MW, and then of its MVAr
    modes: Ints  # for each bus with a unit
    edges: dict[Edge, Watched] = field(default_factory=dict)
    shed_price: float = 0.0  # of 1 p.u. of load; at 0 none may be shed
    idle: int = 0  # solves since it last held the optimum back

    @property
    def binds(self) -> bool:
        return bool(np.abs(self.balance_multiplier).max() > BINDS)

    @property
    def overrun_pu(self) -> float:
        return sum(each.overrun_pu for each in self.edges.values())


OutageStates = dict[Key, OutageState]
