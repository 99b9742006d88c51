"""The physical quantities that limits are written in.

Each back end supplies all of them: the batch power flow by `read`, the blocks in opf/blocks/, and
the relaxation in opf/conic/.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from edgdash.arrays import Floats
from edgdash.powerflow.grid import Grid
from edgdash.powerflow.solver import Flows

Element = Literal["unit", "bus", "branch"]
Measure = Literal["MW", "MVAr", "MVA", "p.u.", "degrees"]


@dataclass(frozen=True, eq=False)
class Quantity:
    """It has a row for each element in service, and a column for each candidate."""

    element: Element
    measure: Measure
    read: Callable[[Flows], Floats]

    def per_unit(self, grid: Grid) -> float:
        """What one of its measure is in p.u., or in radians."""
        return {"p.u.": 1.0, "degrees": math.pi / 180}.get(self.measure, 1 / grid.base_mva)

    def rows(self, grid: Grid) -> int:
        return {"unit": grid.n_unit, "bus": grid.n_bus, "branch": len(grid.from_bus)}[self.element]

    def identify(self, grid: Grid, row: int) -> tuple[str, str]:
        """The element in a row: its key, and its name in a sentence."""
        if self.element == "bus":
            return str(grid.bus_ids[row]), f"Bus {grid.bus_ids[row]}"
        if self.element == "branch":
            return grid.branch_labels[row], f"Branch {grid.branch_labels[row]}"
        number = grid.unit_numbers[row]
        return str(number), f"Unit {number} at bus {grid.units[row].bus}"


def _apparent_power_mva(flows: Flows) -> Floats:
    """At the end where it is larger."""
    return np.asarray(np.maximum(*map(np.abs, flows.branch_mva)))


def _current_mva(flows: Flows) -> Floats:
    """At the end where it is larger, as the MVA that it would carry at nominal voltage."""
    grid, vm_pu = flows.grid, flows.vm_pu
    ends = zip(flows.branch_mva, grid.end_weights, (grid.from_bus, grid.to_bus), strict=True)
    currents = (np.abs(s_mva) * weight[:, None] / vm_pu[bus] for s_mva, weight, bus in ends)
    return np.asarray(np.maximum(*currents))


def _angle_deg(flows: Flows) -> Floats:
    v_pu, grid = flows.v_pu, flows.grid
    return np.angle(v_pu[grid.from_bus] * v_pu[grid.to_bus].conj(), deg=True)


UNIT_MW = Quantity("unit", "MW", lambda flows: flows.unit_p_mw)
UNIT_MVAR = Quantity("unit", "MVAr", lambda flows: flows.unit_q_mvar)
VOLTAGE = Quantity("bus", "p.u.", lambda flows: flows.vm_pu)
BRANCH_MVA = Quantity("branch", "MVA", _apparent_power_mva)  # this and the next take a maximum only
BRANCH_CURRENT = Quantity("branch", "MVA", _current_mva)
ANGLE = Quantity("branch", "degrees", _angle_deg)

QUANTITIES = (UNIT_MW, UNIT_MVAR, VOLTAGE, BRANCH_MVA, BRANCH_CURRENT, ANGLE)


def loading_percent(flows: Flows) -> Floats:
    """Of each branch's rating, by current where it is rated so; 0 where there is no rating."""
    grid, loading_mva = flows.grid, BRANCH_MVA.read(flows)
    if grid.by_current.any():
        loading_mva = np.where(grid.by_current[:, None], BRANCH_CURRENT.read(flows), loading_mva)
    return 100 * loading_mva / grid.rating_mva[:, None]
