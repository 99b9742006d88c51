"""The batch AC power flow: many operating points on one topology. A column is one candidate."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse.linalg import splu

from edgdash.grid import newton
from edgdash.grid.arrays import Bools, Complexes, Floats, Grid
from edgdash.grid.elimination import plan_elimination

TOLERANCE_PU = 1e-8


@dataclass(frozen=True)
class Flows:
    """Solved operating points. Columns that did not converge hold nothing of meaning."""

    grid: Grid
    converged: Bools
    v_pu: Complexes
    unit_p_mw: Floats
    unit_q_mvar: Floats
    loss_mw: Floats

    @cached_property
    def vm_pu(self) -> Floats:
        return np.abs(self.v_pu)

    @cached_property
    def branch_mva(self) -> tuple[Complexes, Complexes]:
        return self.grid.branch_power_mva(self.v_pu)


class PowerFlow:
    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self._schedule = plan_elimination(grid.y_bus, grid.slack)
        self._held = np.isin(self._schedule.order, grid.held)
        self._q_offset_mvar, self._q_share = _reactive_sharing(grid)
        # Near-zero impedances put rounding noise in the mismatch that no iteration removes.
        self._tolerance_pu = max(TOLERANCE_PU, 4e-15 * float(np.abs(grid.y_bus.data).max()))
        self.start_v_pu = self._find_start()

    def solve_injections(
        self, p_pu: Floats, q_or_vm_pu: Floats, start_v_pu: Complexes
    ) -> tuple[Complexes, Complexes, Bools]:
        """The bare kernel. The second array holds |V| for held buses and Q for the others."""
        lanes = min(newton.TILE, p_pu.shape[1])
        return newton.solve_batch(
            self._schedule, self._held, p_pu, q_or_vm_pu, start_v_pu, self._tolerance_pu, lanes
        )

    def solve(
        self,
        unit_p_mw: Floats,
        vm_set_pu: Floats,
        extra_mva: Complexes | None = None,
        start_v_pu: Complexes | None = None,
    ) -> Flows:
        """`extra_mva` is what DGs inject at each bus. The slack unit's given output is ignored."""
        grid = self.grid
        others_mva = -(grid.load_mw + 1j * grid.load_mvar)[:, None]
        others_mva = others_mva + 1j * (grid.units_at_bus @ grid.fixed_q_mvar)[:, None]
        if extra_mva is not None:
            others_mva = others_mva + extra_mva
        p_mw = grid.units_at_bus @ unit_p_mw + others_mva.real
        q_or_vm_pu = np.empty(p_mw.shape)
        q_or_vm_pu[:] = others_mva.imag / grid.base_mva
        q_or_vm_pu[grid.held] = vm_set_pu
        v_pu, s_pu, converged = self.solve_injections(
            np.ascontiguousarray(p_mw / grid.base_mva),
            q_or_vm_pu,
            self.start_v_pu if start_v_pu is None else start_v_pu,
        )
        v_pu[:, ~converged], s_pu[:, ~converged] = 1.0, 0.0

        unit_p_mw = unit_p_mw.astype(float)
        unit_p_mw[grid.slack_unit] += s_pu[grid.slack].real * grid.base_mva - p_mw[grid.slack]
        bus_q_mvar = s_pu[grid.unit_bus].imag * grid.base_mva - others_mva[grid.unit_bus].imag
        unit_q_mvar = self._q_offset_mvar[:, None] + self._q_share[:, None] * bus_q_mvar
        shunts = np.flatnonzero(grid.shunt_mw)
        shunt_mw = grid.shunt_mw[shunts] @ np.abs(v_pu[shunts]) ** 2
        loss_mw = s_pu.real.sum(axis=0) * grid.base_mva - shunt_mw
        return Flows(grid, converged, v_pu, unit_p_mw, unit_q_mvar, loss_mw)

    def solve_case(self, start_v_pu: Complexes | None = None) -> Flows:
        """The dispatch and set-points that the case itself gives."""
        grid = self.grid
        return self.solve(grid.case_p_mw[:, None], grid.case_vm_set_pu[:, None], None, start_v_pu)

    def _find_start(self) -> Complexes:
        """The case's own solution if it has one, since candidates lie near it."""
        unloaded = self._unloaded_voltages()
        for guess in (self.grid.case_v_pu, unloaded):
            flows = self.solve_case(guess)
            if flows.converged[0] and flows.vm_pu.min() > 0.5:
                return flows.v_pu[:, 0].copy()
        return unloaded

    def _unloaded_voltages(self) -> Complexes:
        """A flat start, but turned by the phase shifts on the way from the slack."""
        grid = self.grid
        weight = np.abs(grid.y_series)
        anchor = (np.arange(grid.n_bus) == grid.slack).astype(float)
        laplacian = grid.bus_matrix(weight, -weight, -weight, weight, anchor)
        push = np.zeros(grid.n_bus)
        np.add.at(push, grid.from_bus, weight * grid.shift_rad)
        np.add.at(push, grid.to_bus, -weight * grid.shift_rad)
        return np.asarray(np.exp(1j * splu(laplacian.tocsc()).solve(push)))


def _reactive_sharing(grid: Grid) -> tuple[Floats, Floats]:
    """A unit's MVAr is offset + share * its bus's, so that all on a bus reach a limit together."""
    no_limit_mvar = 100 * grid.base_mva
    low = np.where(grid.regulates, np.maximum(grid.q_min_mvar, -no_limit_mvar), 0.0)
    high = np.where(grid.regulates, np.minimum(grid.q_max_mvar, no_limit_mvar), 0.0)
    span = np.where(grid.regulates, np.maximum(high - low, 1e-9), 0.0)
    bus_span = (grid.units_at_bus @ span)[grid.unit_bus]
    share = np.divide(span, bus_span, out=np.zeros(grid.n_unit), where=bus_span > 0)
    return grid.fixed_q_mvar + low - share * (grid.units_at_bus @ low)[grid.unit_bus], share
