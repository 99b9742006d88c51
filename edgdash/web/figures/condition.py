"""Which limits a solved network breaks, and which it only comes near.

An optimal plan sits exactly on some of its limits, so the two must never look alike.
"""

from collections import defaultdict
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from edgdash.network.elements import Branch
from edgdash.network.model import Network
from edgdash.powerflow.grid import Grid
from edgdash.problem.limits import FEASIBLE_PU, LIMITS
from edgdash.problem.quantities import VOLTAGE
from edgdash.study.element_results import BranchResult
from edgdash.study.plan import OperatingPoint, Plan

NEAR_SHARE = 0.05  # of the way from one voltage limit to the other
NEAR_PU = 0.01  # but no further than this

Side = Literal["low", "high"]


class BusVoltage(NamedTuple):
    vm_pu: float
    low_pu: float
    high_pu: float

    @property
    def side(self) -> Side:
        return "low" if self.vm_pu - self.low_pu < self.high_pu - self.vm_pu else "high"

    @property
    def room_pu(self) -> float:
        """To the nearer limit; negative beyond it."""
        return min(self.vm_pu - self.low_pu, self.high_pu - self.vm_pu)

    @property
    def broken(self) -> bool:
        return self.room_pu < -FEASIBLE_PU

    @property
    def near(self) -> bool:
        """A bus that is limited to one voltage is near nothing."""
        reach_pu = min(NEAR_SHARE * (self.high_pu - self.low_pu), NEAR_PU)
        return not self.broken and reach_pu > FEASIBLE_PU and self.room_pu < reach_pu


@lru_cache(maxsize=8)
def _voltage_limits(network: Network) -> dict[int, tuple[float, float]]:
    """The tightest of each bus's own limits, its units' and its controller's."""
    grid = Grid(network)
    low, high = np.full(grid.n_bus, -np.inf), np.full(grid.n_bus, np.inf)
    for kind in LIMITS:
        if kind.quantity is VOLTAGE:
            bounds = kind.bounds(grid, grid.units)
            low, high = np.maximum(low, bounds.low), np.minimum(high, bounds.high)
    return dict(zip(grid.bus_ids, zip(low.tolist(), high.tolist(), strict=True), strict=True))


def bus_voltages(network: Network, point: OperatingPoint) -> dict[int, BusVoltage]:
    limits = _voltage_limits(network)
    return {bus.bus: BusVoltage(bus.vm_pu, *limits[bus.bus]) for bus in point.buses}


def is_overloaded(network: Network, branch: Branch, result: BranchResult) -> bool:
    excess_mva = ((result.loading_percent or 0) / 100 - 1) * branch.rating_mva
    return excess_mva > FEASIBLE_PU * network.base_mva


class Condition:
    """A breach that a study tolerates, or that its rules do not enforce, is still a breach."""

    def __init__(self, network: Network, point: OperatingPoint | None) -> None:
        self.voltages = bus_voltages(network, point) if point else {}
        self._messages: defaultdict[tuple[str, str], list[str]] = defaultdict(list)
        for breach in (*point.violations, *point.warnings) if point else ():
            self._messages[breach.kind, breach.element].append(breach.message)
        for old in point.existing_breaches if isinstance(point, Plan) else ():
            if old.effect != "cleared":
                self._messages[old.kind, old.element].append(old.message)

    def _breaches(self, element: int | str, *kinds: str) -> list[str]:
        return [text for kind in kinds for text in self._messages.get((kind, str(element)), ())]

    def at_bus(self, bus: int) -> list[str]:
        return self._breaches(bus, "voltage")

    def at_unit(self, number: int) -> list[str]:
        return self._breaches(number, "unit_p", "unit_q", "zone")

    def at_branch(self, label: str) -> list[str]:
        return self._breaches(label, "rating", "angle")

    def over_rating(self, label: str) -> bool:
        return bool(self._breaches(label, "rating"))

    def in_output(self, number: int) -> list[str]:
        """The breaches of a unit that concern its MW."""
        return self._breaches(number, "unit_p", "zone")
