"""Power flows with one element out, on the intact network's order of elimination.

Only admittances and bus types change. A part that is cut off stays in the equations as bare series
impedances without load, so it draws no current and the rest is solved as if it were gone.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from edgdash.arrays import Bools, Complexes, Floats, Ints
from edgdash.powerflow import batch, varying
from edgdash.powerflow.elimination import Elimination, plan_elimination
from edgdash.powerflow.grid import Grid
from edgdash.powerflow.remains import Remains
from edgdash.powerflow.solver import Flows, PowerFlow
from edgdash.powerflow.varying import Regulation

COLLAPSED_PU = 0.1  # zero voltage also balances a bus without load, but is no operating point
AT_LIMIT_PU = 1e-8


class Held(NamedTuple):
    """What outages leave as it was; a column for each dispatch."""

    v_pu: Complexes  # before the outage, so also the set-points
    unit_p_mw: Floats
    dg_mva: Complexes  # by bus
    regulation: Regulation
    kept_mvar: Floats  # by unit; NaN where it is free to move

    def at(self, columns: Ints) -> "Held":
        """A copy of these dispatches."""
        regulation = Regulation(*(values[:, columns] for values in self.regulation))
        v_pu, dg_mva = self.v_pu[:, columns], self.dg_mva[:, columns]
        return Held(
            v_pu, self.unit_p_mw[:, columns], dg_mva, regulation, self.kept_mvar[:, columns]
        )


Case = tuple[Remains, Held]
Voltages = tuple[Bools, Complexes]


@dataclass(frozen=True)
class OutageFlows(Flows):
    """Each column has its own elements in service. A column with no solution has none."""

    live_buses: Bools
    live_branches: Bools
    live_units: Bools

    @cached_property
    def branch_mva(self) -> tuple[Complexes, Complexes]:
        s_from, s_to = self.grid.branch_power_mva(self.v_pu, self.regulation.tap_ratio)
        return s_from * self.live_branches, s_to * self.live_branches


class _Equations:
    """The order of elimination for one set of slack buses, and where each admittance goes in it."""

    def __init__(self, grid: Grid, slacks: tuple[int, ...]) -> None:
        ones, n = np.ones(len(grid.from_bus)), grid.n_bus
        self._schedule = plan_elimination(grid.bus_matrix(ones, ones, ones, ones, 1.0), [*slacks])
        self.places = varying.term_places(grid, self._schedule)
        self.order = self._schedule.order.astype(np.int64)
        step, own = np.argsort(self.order), np.arange(n)
        rows = np.r_[own, np.repeat(own, np.diff(self._schedule.y_start).tolist())]
        places = rows * n + np.r_[own, self._schedule.y_column.astype(np.int64)]
        f, t = step[grid.from_bus], step[grid.to_bus]
        wanted = np.r_[f, f, t, t, step] * n + np.r_[f, t, f, t, step]
        ranked = np.argsort(places)
        at = ranked[np.searchsorted(places, wanted, sorter=ranked)]
        self._adder = sparse.csr_array((np.ones(len(at), complex), (at, np.arange(len(at)))))

    def schedule(self, stamps_pu: Complexes, shunts_pu: Complexes) -> Elimination:
        y_pu, n = self._adder @ np.concatenate([*stamps_pu, shunts_pu]), len(self.order)
        g_pu, b_pu = y_pu.real.copy(), y_pu.imag.copy()
        return self._schedule._replace(
            own_g_pu=g_pu[:n], own_b_pu=b_pu[:n], g_pu=g_pu[n:], b_pu=b_pu[n:]
        )


class OutageSolver:
    def __init__(self, power_flow: PowerFlow) -> None:
        self._power_flow = power_flow
        self.grid = grid = power_flow.grid
        self._equations: dict[tuple[int, ...], _Equations] = {}
        self._stamps_pu = np.array([grid.y_ff, grid.y_ft, grid.y_tf, grid.y_tt])
        self._bare_pu = np.outer([1, -1, -1, 1], grid.y_series)
        self._shunts_pu = np.asarray(grid.shunt_mw + 1j * grid.shunt_mvar, complex) / grid.base_mva
        ends = np.r_[grid.from_bus, grid.to_bus]
        self._ends_at_bus = sparse.eye_array(grid.n_bus, format="csr")[ends].T.tocsr()
        turns = np.exp(1j * grid.slack_va_rad).tolist()
        self._slack_turn = dict(zip(grid.slacks.tolist(), turns, strict=True))

    def _reference_buses(self, left: Remains) -> tuple[int, ...]:
        """An island that is blacked out keeps a slack, so that its equations have an answer."""
        slacks = self.grid.unit_bus[list(left.slack_units)].tolist()
        if left.edge_bus is not None and not left.buses[left.edge_bus]:
            slacks.append(left.edge_bus)
        return tuple(slacks)

    def _start(self, left: Remains, slacks: tuple[int, ...], v_pu: Complexes) -> Complexes:
        """An island's new slack is its new reference for angles."""
        island_of = self.grid.island_of
        if left.edge_bus is not None:
            v_pu = np.where(left.buses, v_pu, v_pu[left.edge_bus])
        for bus in set(slacks) - self._slack_turn.keys():
            v_pu = np.where(island_of == island_of[bus], v_pu * (abs(v_pu[bus]) / v_pu[bus]), v_pu)
        return v_pu

    def voltages(self, left: Remains, held: Held) -> Voltages:
        """Whether each dispatch has a solution after one outage, and its voltages."""
        grid, count = self.grid, held.v_pu.shape[1]
        solved, v_pu = np.zeros(count, bool), np.ones((grid.n_bus, count), complex)
        if not left.slack_units:
            return ~solved, v_pu
        if (slacks := self._reference_buses(left)) not in self._equations:
            self._equations[slacks] = _Equations(grid, slacks)
        equations = self._equations[slacks]
        idle_pu = 0 if left.edge_bus is None else self._bare_pu
        schedule = equations.schedule(
            np.where(left.branches, self._stamps_pu, idle_pu), self._shunts_pu * left.buses
        )
        regulates, fixed_mvar = _regulating(grid, left, held)
        turns = np.array([self._slack_turn.get(bus, 1) for bus in slacks], dtype=complex)
        unit_mva = (held.unit_p_mw + 1j * fixed_mvar) * left.units[:, None]
        bus_mva = grid.units_at_bus @ unit_mva + held.dg_mva - grid.load_mva[:, None]
        terms = varying.Terms(np.zeros((0, 4, count)), bus_mva)
        if varying.has_terms(grid):
            following_mva = varying.static_mva(grid, unit_mva, held.dg_mva)
            live = left.buses, left.branches
            terms = varying.terms_of(grid, held.regulation, following_mva, bus_mva, live)
        for waiting in _alike(regulates):  # the kernel takes one set of bus types at a time
            holds = np.zeros(grid.n_bus, bool)
            holds[grid.unit_bus[regulates[:, waiting[0]]]] = holds[list(slacks)] = True
            given = _bus_types(grid, holds[equations.order], turns)
            for start in (0, -1, None)[len(waiting) == 1 :]:
                flat_v_pu = self._power_flow.unloaded_v_pu
                start_v_pu = flat_v_pu if start is None else held.v_pu[:, waiting[start]]
                found = batch.solve_batch(
                    schedule,
                    given,
                    equations.places,
                    self._power_flow.tolerance_pu,
                    self._power_flow.precision,
                    np.zeros((1, len(waiting))),
                    np.abs(held.v_pu[equations.order[given.held][:, None], waiting]),
                    terms.extra_mva[:, waiting] * left.buses[:, None],
                    terms.values[:, :, waiting],
                    self._start(left, slacks, start_v_pu),
                )
                new = found.converged & (np.abs(found.v_pu).min(axis=0) > COLLAPSED_PU)
                v_pu[:, waiting[new]], solved[waiting[new]] = found.v_pu[:, new], True
                if not len(waiting := waiting[~new]):
                    break
        return solved, v_pu

    def flows_within_mvar_limits(
        self, outages: Sequence[Case], low_mvar: Floats, high_mvar: Floats
    ) -> OutageFlows:
        """As pandapower's `enforce_q_lims` does it.

        All units that pass a limit are put on it and stay there. A slack has no such limit.
        """
        grid, flows = self.grid, self.flows(outages)
        within_mvar = np.clip(flows.unit_q_mvar, low_mvar[:, None], high_mvar[:, None])
        beyond = np.abs(within_mvar - flows.unit_q_mvar) > AT_LIMIT_PU * grid.base_mva
        beyond &= flows.live_units & np.isnan(np.hstack([held.kept_mvar for _, held in outages]))
        again, first = [], 0
        for left, held in outages:
            own = slice(first, first := first + held.v_pu.shape[1])
            for slack in left.slack_units:
                beyond[grid.unit_bus == grid.unit_bus[slack], own] = False
            if len(columns := np.flatnonzero(beyond[:, own].any(axis=0))):
                kept_mvar = np.where(beyond[:, own], within_mvar[:, own], held.kept_mvar)
                again.append((left, held._replace(kept_mvar=kept_mvar).at(columns)))
        if again:
            limited = self.flows_within_mvar_limits(again, low_mvar, high_mvar)
            for name, values in vars(limited).items():
                if isinstance(values, np.ndarray):
                    getattr(flows, name)[..., beyond.any(axis=0)] = values
        return flows

    def flows(self, outages: Sequence[Case]) -> OutageFlows:
        """A column for each dispatch of each outage, in that order."""
        grid, helds = self.grid, [held for _, held in outages]
        solved, v_pu = map(np.hstack, zip(*(self.voltages(*each) for each in outages), strict=True))
        counts, is_slack = (
            [held.v_pu.shape[1] for held in helds],
            np.zeros((grid.n_unit, len(helds)), bool),
        )
        for case, (left, _) in enumerate(outages):
            is_slack[list(left.slack_units), case] = True
        is_slack = is_slack.repeat(counts, axis=1)
        buses, branches, units = (
            np.array([getattr(left, name) for left, _ in outages]).T.repeat(counts, axis=1) & solved
            for name in ("buses", "branches", "units")
        )
        settings = [_regulating(grid, left, held) for left, held in outages]
        regulating, fixed_mvar = (np.hstack(each) * units for each in zip(*settings, strict=True))
        regulation = Regulation(*map(np.hstack, zip(*(h.regulation for h in helds), strict=True)))
        dg_mva = np.hstack([held.dg_mva for held in helds])
        p_mw, vm_pu = np.hstack([held.unit_p_mw for held in helds]) * units, np.abs(v_pu)

        s_from, s_to = (s * branches for s in grid.branch_power_mva(v_pu, regulation.tap_ratio))
        made_mva = vm_pu**2 * self._shunts_pu.conj()[:, None] * grid.base_mva
        made_mva += grid.load_mva[:, None] - dg_mva
        if varying.has_terms(grid):
            unit_mva = p_mw + 1j * fixed_mvar
            made_mva += varying.added_draw_mva(grid, regulation, unit_mva, dg_mva, vm_pu)
        made_mva += self._ends_at_bus @ np.concatenate([s_from, s_to])
        p_mw += is_slack * (made_mva.real - grid.units_at_bus @ p_mw)[grid.unit_bus]
        q_mvar = _shared_mvar(grid, made_mva.imag, fixed_mvar, regulating)
        q_mvar = varying.as_set_mvar(grid, q_mvar, vm_pu, regulating)
        loss_mw = (s_from + s_to).real.sum(axis=0)
        return OutageFlows(
            grid, solved, v_pu, p_mw, q_mvar, loss_mw, regulation, buses, branches, units
        )


def _regulating(grid: Grid, left: Remains, held: Held) -> tuple[Bools, Floats]:
    """The units that hold their bus's voltage, and the MVAr of the others."""
    is_free = np.isnan(held.kept_mvar)
    regulates = (grid.regulates & left.units)[:, None] & is_free
    fixed_mvar = np.where(is_free, grid.fixed_q_mvar[:, None], held.kept_mvar)
    regulates[list(left.slack_units)] = True
    return regulates, fixed_mvar


def _alike(flags: Bools) -> list[Ints]:
    """The columns, in groups that have the same flags."""
    if (flags == flags[:, :1]).all():
        return [np.arange(flags.shape[1])]
    order = np.lexsort(np.packbits(flags, axis=0))
    return np.split(order, np.flatnonzero(np.diff(flags[:, order]).any(axis=0)) + 1)


def _bus_types(grid: Grid, holds_by_step: Bools, slack_turn: Complexes) -> batch.Injections:
    """For the kernel, which gets all power by bus and so needs no unit but one slack."""
    return batch.Injections(
        base_mva=float(grid.base_mva),
        held=holds_by_step,
        fixed_mva=np.zeros(grid.n_bus, complex),
        shunt_mw=np.zeros(grid.n_bus),
        set_point_step=np.flatnonzero(holds_by_step).astype(np.uint64),
        unit_step=np.array([grid.n_bus - 1], np.uint64),
        is_slack=np.ones(1, bool),
        slack_turn=slack_turn,
        q_offset_mvar=np.zeros(1),
        q_share=np.ones(1),
    )


def _shared_mvar(grid: Grid, bus_mvar: Floats, fixed_mvar: Floats, regulating: Bools) -> Floats:
    """As in the intact network, the units on a bus reach their limits together."""
    no_limit_mvar = 100 * grid.base_mva
    low = np.maximum(grid.q_min_mvar, -no_limit_mvar)[:, None]
    high = np.minimum(grid.q_max_mvar, no_limit_mvar)[:, None]
    least = np.where(regulating, low, fixed_mvar)
    span = np.maximum(high - low, 1e-9) * regulating
    bus_span = (grid.units_at_bus @ span)[grid.unit_bus]
    share = np.divide(span, bus_span, out=np.zeros_like(span), where=regulating)
    return np.asarray(least + share * (bus_mvar - grid.units_at_bus @ least)[grid.unit_bus])
