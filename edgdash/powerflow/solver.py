"""The batch AC power flow: many operating points on one topology. A column is one candidate."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse.linalg import splu

from edgdash.arrays import Bools, Complexes, Floats
from edgdash.powerflow import batch, varying
from edgdash.powerflow.elimination import Indices, plan_elimination
from edgdash.powerflow.grid import Grid
from edgdash.powerflow.varying import Regulation

TOLERANCE_PU = 1e-8
# Up to here single-precision factors, which are faster, still give a step good to about 1 %.
SINGLE_PRECISION_STIFFNESS = 2e5


@dataclass(frozen=True)
class Flows:
    """Solved operating points. Columns that did not converge hold nothing of meaning."""

    grid: Grid
    converged: Bools
    v_pu: Complexes
    unit_p_mw: Floats
    unit_q_mvar: Floats
    loss_mw: Floats
    regulation: Regulation

    @cached_property
    def vm_pu(self) -> Floats:
        return np.abs(self.v_pu)

    @cached_property
    def branch_mva(self) -> tuple[Complexes, Complexes]:
        return self.grid.branch_power_mva(self.v_pu, self.regulation.tap_ratio)


class PowerFlow:
    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self._schedule = plan_elimination(grid.y_bus, grid.slacks.tolist())
        self._places = varying.term_places(grid, self._schedule)
        self._as_given = varying.as_given(grid)
        self._injections = _shared_injections(grid, self._schedule.order)
        # Near-zero impedances put rounding noise in the mismatch that no iteration removes.
        self.tolerance_pu = max(TOLERANCE_PU, 4e-15 * float(np.abs(grid.y_bus.data).max()))
        self.precision = np.float32 if _stiffness(grid) < SINGLE_PRECISION_STIFFNESS else np.float64
        self.unloaded_v_pu = self._unloaded_voltages()
        self.start_v_pu = self._find_start()

    def solve(
        self,
        unit_p_mw: Floats,
        vm_set_pu: Floats,
        extra_mva: Complexes | None = None,
        start_v_pu: Complexes | None = None,
        regulation: Regulation | None = None,
    ) -> Flows:
        """`extra_mva` is what DGs inject at each bus. The slack units' given output is ignored."""
        grid, regulation = self.grid, regulation or self._as_given
        if extra_mva is None:
            extra_mva = np.zeros((grid.n_bus, unit_p_mw.shape[1]), complex)
        terms = varying.Terms(np.zeros((0, 4, unit_p_mw.shape[1])), extra_mva)
        if has_terms := varying.has_terms(grid):
            unit_mva = unit_p_mw + 1j * grid.fixed_q_mvar[:, None]
            following_mva = varying.static_mva(grid, unit_mva, extra_mva)
            terms = varying.terms_of(grid, regulation, following_mva, extra_mva)
        found = batch.solve_batch(
            self._schedule,
            self._injections,
            self._places,
            self.tolerance_pu,
            self.precision,
            unit_p_mw,
            vm_set_pu,
            terms.extra_mva,
            terms.values,
            self.start_v_pu if start_v_pu is None else start_v_pu,
        )
        if has_terms:
            vm_pu, regulating = np.abs(found.v_pu), grid.regulates[:, None]
            found = found._replace(
                loss_mw=found.loss_mw - varying.drawn_mw(grid, terms, vm_pu),
                unit_q_mvar=varying.as_set_mvar(grid, found.unit_q_mvar, vm_pu, regulating),
            )
        return Flows(grid, *found, regulation)

    def solve_case(self, start_v_pu: Complexes | None = None) -> Flows:
        """The dispatch and set-points that the case itself gives."""
        grid = self.grid
        return self.solve(grid.case_p_mw[:, None], grid.case_vm_set_pu[:, None], None, start_v_pu)

    def _find_start(self) -> Complexes:
        """The case's own solution if it has one, since candidates lie near it."""
        for guess in (self.grid.case_v_pu, self.unloaded_v_pu):
            flows = self.solve_case(guess)
            if flows.converged[0] and flows.vm_pu.min() > 0.5:
                return flows.v_pu[:, 0].copy()
        return self.unloaded_v_pu

    def _unloaded_voltages(self) -> Complexes:
        """A flat start, but turned by the phase shifts on the way from the slacks."""
        grid = self.grid
        weight = np.abs(grid.y_series)
        push = np.zeros(grid.n_bus)
        np.add.at(push, grid.from_bus, weight * grid.shift_rad)
        np.add.at(push, grid.to_bus, -weight * grid.shift_rad)
        return np.asarray(np.exp(1j * _dc_angles_rad(grid, push, grid.slack_va_rad)))


def _dc_angles_rad(grid: Grid, p_pu: Floats, slack_va_rad: Floats | float) -> Floats:
    """A DC power flow with |y| for each branch's susceptance. The slacks take up the balance."""
    weight = np.abs(grid.y_series)
    laplacian = grid.bus_matrix(weight, -weight, -weight, weight, 0.0)
    angles_rad, free = np.zeros(grid.n_bus), np.delete(np.arange(grid.n_bus), grid.slacks)
    angles_rad[grid.slacks] = slack_va_rad
    if len(free):
        factors = splu(laplacian[free][:, free].tocsc())
        angles_rad[free] = factors.solve((p_pu - laplacian @ angles_rad)[free])
    return angles_rad


def _stiffness(grid: Grid) -> float:
    """About how much the Jacobian magnifies rounding: most with short branches far out."""
    return float(_dc_angles_rad(grid, np.abs(grid.y_bus.diagonal()), 0.0).max())


def _shared_injections(grid: Grid, order: Indices) -> batch.Injections:
    step_of = np.argsort(order).astype(np.uint64)
    fixed_mvar = grid.units_at_bus @ grid.fixed_q_mvar - grid.load_mvar
    q_offset_mvar, q_share = _reactive_sharing(grid)
    return batch.Injections(
        base_mva=float(grid.base_mva),
        held=np.isin(order, grid.held),
        fixed_mva=(1j * fixed_mvar - grid.load_mw)[order],
        shunt_mw=grid.shunt_mw[order],
        set_point_step=step_of[grid.held],
        unit_step=step_of[grid.unit_bus],
        is_slack=np.isin(np.arange(grid.n_unit), grid.slack_units),
        slack_turn=np.exp(1j * grid.slack_va_rad),
        q_offset_mvar=q_offset_mvar,
        q_share=q_share,
    )


def _reactive_sharing(grid: Grid) -> tuple[Floats, Floats]:
    """A unit's MVAr is offset + share * its bus's, so that all on a bus reach a limit together."""
    no_limit_mvar = 100 * grid.base_mva
    low = np.where(grid.regulates, np.maximum(grid.q_min_mvar, -no_limit_mvar), 0.0)
    high = np.where(grid.regulates, np.minimum(grid.q_max_mvar, no_limit_mvar), 0.0)
    span = np.where(grid.regulates, np.maximum(high - low, 1e-9), 0.0)
    bus_span = (grid.units_at_bus @ span)[grid.unit_bus]
    share = np.divide(span, bus_span, out=np.zeros(grid.n_unit), where=bus_span > 0)
    return grid.fixed_q_mvar + low - share * (grid.units_at_bus @ low)[grid.unit_bus], share
