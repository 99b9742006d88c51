"""The L-index of Kessel and Glavitsch (1986): 0 at no load, and 1 at voltage collapse.

For a bus whose voltage no unit holds it is |1 - V0 / V|. V0 is the voltage that the bus would have
if none of those buses drew any current, while the held ones kept their voltages and angles.
"""

from functools import lru_cache

import numpy as np
from scipy.sparse.linalg import splu

from edgdash.arrays import Complexes, Floats, Ints
from edgdash.powerflow.grid import Grid
from edgdash.powerflow.solver import Flows
from edgdash.powerflow.varying import Regulation

VALUES_AT_ONCE = 1_000_000


def unheld_buses(grid: Grid) -> Ints:
    return np.delete(np.arange(grid.n_bus), grid.held)


def l_indices(flows: Flows) -> Floats:
    """A row for each bus, with 0 where the voltage is held, and a column for each candidate."""
    no_load_pu = _no_load_of(flows.grid).voltages(flows.v_pu, flows.regulation)
    return np.asarray(np.abs(flows.v_pu - no_load_pu) / flows.vm_pu)


class _NoLoad:
    """The network is factorised once. Taps and shunts change it only at the buses they touch."""

    def __init__(self, grid: Grid) -> None:
        self._grid, self._unheld = grid, unheld_buses(grid)
        rows = grid.y_bus[self._unheld]
        self._to_held = rows[:, grid.held]
        self._factors = splu(rows[:, self._unheld].tocsc())
        self._ends = grid.from_bus[grid.tap_branch], grid.to_bus[grid.tap_branch]
        self._touched = np.unique(np.concatenate([*self._ends, grid.shunt_bus]))
        currents = (self._unheld[:, None] == self._touched).astype(complex)
        self._impedance = np.zeros((grid.n_bus, len(self._touched)), complex)
        self._impedance[self._unheld] = self._factors.solve(currents)

    def voltages(self, v_pu: Complexes, regulation: Regulation) -> Complexes:
        found = v_pu.copy()
        found[self._unheld] = -self._factors.solve(self._to_held @ v_pu[self._grid.held])
        if not (size := len(self._touched)):
            return found
        count, step = v_pu.shape[1], max(VALUES_AT_ONCE // size**2, 1)
        settings = [np.broadcast_to(values, (len(values), count)) for values in regulation]
        for first in range(0, count, step):
            own = slice(first, first + step)
            change = self._admittance_change(*(values[:, own] for values in settings))
            coupling = np.eye(size) + self._impedance[self._touched] @ change
            touched_pu = np.linalg.solve(coupling, found[self._touched, own].T[..., None])
            found[:, own] -= self._impedance @ (change @ touched_pu)[..., 0].T
        return found

    def _admittance_change(self, tap_ratio: Floats, shunt_mvar: Floats) -> Complexes:
        """Among the touched buses: one matrix for each candidate."""
        grid, size = self._grid, len(self._touched)
        start, end, shunt = (
            np.searchsorted(self._touched, buses) for buses in (*self._ends, grid.shunt_bus)
        )
        (at_start, at_end), branch = grid.tap_scales(tap_ratio), grid.tap_branch[:, None]
        added_pu = (shunt_mvar - grid.case_shunt_mvar[:, None]) / grid.base_mva
        change = np.zeros((size, size, tap_ratio.shape[1]), complex)
        for place, values in (
            ((start, start), grid.y_ff[branch] * (at_start**2 - 1)),
            ((start, end), grid.y_ft[branch] * (at_start * at_end - 1)),
            ((end, start), grid.y_tf[branch] * (at_start * at_end - 1)),
            ((end, end), grid.y_tt[branch] * (at_end**2 - 1)),
            ((shunt, shunt), added_pu * (grid.shunt_mw_per_mvar[:, None] + 1j)),
        ):
            np.add.at(change, place, values)
        return change.transpose(2, 0, 1)


_no_load_of = lru_cache(maxsize=8)(_NoLoad)
