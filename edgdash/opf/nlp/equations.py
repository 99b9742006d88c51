"""The network's equations in symbols, the same before and after an outage. All is per unit."""

from typing import Any

import casadi as ca
import numpy as np
from scipy import sparse

from edgdash.arrays import Ints
from edgdash.powerflow.grid import Grid


class Equations:
    grid: Grid

    def _at_buses(self, buses: Ints, values: Any) -> Any:
        places = np.ones(len(buses)), (buses, np.arange(len(buses)))
        return ca.DM(sparse.csc_matrix(places, shape=(self.grid.n_bus, len(buses)))) @ values

    def _tap_scales(self, tap: Any) -> tuple[Any, Any]:
        """What moved taps multiply the voltage by, at each branch's from end and at its to end."""
        grid = self.grid
        at_from, at_to = (ca.SX.ones(len(grid.from_bus)) for _ in range(2))
        for row, branch in enumerate(grid.tap_branch.tolist()):
            (at_from if grid.tap_at_from[row] else at_to)[branch] = grid.taps[row].ratio / tap[row]
        return at_from, at_to

    def _branch_flows(self, vm: Any, angle: Any, tap: Any) -> tuple[Any, Any, Any, Any]:
        grid, (at_from, at_to) = self.grid, self._tap_scales(tap)
        vm_from, vm_to = rows_of(vm, grid.from_bus) * at_from, rows_of(vm, grid.to_bus) * at_to
        cos, sin = vm_from * vm_to * ca.cos(angle), vm_from * vm_to * ca.sin(angle)
        return (
            *_end_flow(grid.y_ff, grid.y_ft, vm_from**2, cos, sin),
            *_end_flow(grid.y_tt, grid.y_tf, vm_to**2, cos, -sin),
        )

    def _shunt_powers(self, vm: Any, shunt: Any) -> tuple[Any, Any]:
        grid, base = self.grid, self.grid.base_mva
        drawn_p, supplied_q = grid.shunt_mw / base, grid.shunt_mvar / base
        if grid.shunts:
            change = shunt - grid.case_shunt_mvar / base
            drawn_p = self._at_buses(grid.shunt_bus, change * grid.shunt_mw_per_mvar) + drawn_p
            supplied_q = self._at_buses(grid.shunt_bus, change) + supplied_q
        return vm**2 * drawn_p, vm**2 * supplied_q

    def _injected(self, vm: Any, units: Any, dgs: Any, load: Any, part: Any) -> Any:
        """What units and DGs give, with what a bus's voltage adds to them or to its load."""
        grid = self.grid
        total = self._at_buses(grid.unit_bus, units) + dgs
        if not len(grid.dependent):
            return total
        following = self._at_buses(grid.unit_bus, units * grid.is_static.astype(float)) + dgs - load
        change = (vm - 1) * part(grid.current_share) + (vm**2 - 1) * part(grid.impedance_share)
        return total + following * change


def rows_of(vector: Any, rows: Any) -> Any:
    return vector[np.asarray(rows).tolist(), 0]


def _end_flow(y_own: Any, y_across: Any, vm2: Any, cos: Any, sin: Any) -> tuple[Any, Any]:
    p = vm2 * y_own.real + cos * y_across.real + sin * y_across.imag
    q = -vm2 * y_own.imag - cos * y_across.imag + sin * y_across.real
    return p, q
