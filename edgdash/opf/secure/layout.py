"""Between an outage's power flow and its place in a program: starts, bounds and parameters."""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from edgdash.arrays import Bools, Floats, Ints
from edgdash.opf.nlp.program import ANY_VM_PU, Program
from edgdash.opf.nlp.solver import Inputs
from edgdash.opf.secure.after_outage import BLOCKS, SMALL_PU, after_outage
from edgdash.opf.secure.state import EITHER_OR_PRICE, OVERRUN_PRICE, Mode, OutageState
from edgdash.opf.secure.with_outages import Joint
from edgdash.problem.outage_findings import Edge, Finding
from edgdash.problem.outages import OutageRules
from edgdash.problem.problem import Outage
from edgdash.problem.quantities import VOLTAGE

AT_LIMIT_PU = 1e-9


class _Roles(NamedTuple):
    """After one outage. All but the first are for each bus with a unit."""

    regulates: Bools  # by unit
    is_held: Bools
    q_low: Floats
    q_high: Floats


class Layout:
    """For the rules of one study."""

    def __init__(self, rules: OutageRules) -> None:
        self._rules, self._grid, self.after = rules, rules.grid, after_outage(rules.grid)
        self._at_bus = np.searchsorted(self.after.unit_buses, rules.grid.unit_bus)
        self._roles = cache(self._find_roles)

    def _by_bus(self, by_unit: Floats | Bools) -> Floats:
        return np.asarray(np.bincount(self._at_bus, by_unit, len(self.after.unit_buses)), float)

    def _find_roles(self, outage: Outage) -> _Roles:
        grid, left = self._grid, self._rules.left(outage)
        is_slack = np.isin(np.arange(grid.n_unit), left.slack_units)
        regulates = (grid.regulates & ~grid.is_static & left.units) | is_slack
        low, high = (self._by_bus(np.where(regulates, edge, 0)) for edge in self._rules.mvar_range)
        has_slack = self._by_bus(is_slack) > 0
        low[has_slack], high[has_slack] = -np.inf, np.inf
        base = grid.base_mva
        return _Roles(regulates, self._by_bus(regulates) > 0, low / base, high / base)

    def state_of(self, hour: int, finding: Finding) -> OutageState:
        """As the power flow has it; or as it was before the outage, if that has no solution."""
        after, base, (outage, before, flows, column, _) = self.after, self._grid.base_mva, finding
        x, at, roles = np.zeros(len(after.x.low)), after.x.at, self._roles(outage)
        modes = np.full(len(after.unit_buses), Mode.EITHER)
        state = OutageState(hour, outage, x, 0 * x, np.zeros(len(after.g.low)), modes)
        v_pu = flows.v_pu[:, column] if finding.converged else before.v_pu[:, 0]
        x[at["va"]], x[at["vm"]] = np.angle(v_pu), np.abs(v_pu)
        if not finding.converged:  # then only shedding load may leave the equations an answer
            return replace(state, shed_price=OVERRUN_PRICE)
        kept_mw = before.unit_p_mw[:, 0] * self._rules.left(outage).units
        x[at["extra_p"]] = (flows.unit_p_mw[:, column] - kept_mw) / base
        x[at["q"]] = q = self._by_bus(flows.unit_q_mvar[:, column] * roles.regulates) / base
        x[at["sag"]] = (np.abs(before.v_pu[:, 0]) - np.abs(v_pu))[after.unit_buses] / SMALL_PU
        at_limits = [q > roles.q_high - AT_LIMIT_PU, q < roles.q_low + AT_LIMIT_PU]
        modes[:] = np.select(at_limits, [Mode.AT_MOST_MVAR, Mode.AT_LEAST_MVAR], Mode.HOLDS_VOLTAGE)
        return state

    def mode_errors(self, state: OutageState, true: OutageState) -> Floats:
        """For each bus with a unit: about how far its mode puts the objective out."""
        at, x_error = self.after.x.at, np.abs(true.x - state.x)
        slopes = np.abs(state.lam_x)
        errors = slopes[at["sag"]] * x_error[at["sag"]] + slopes[at["q"]] * x_error[at["q"]]
        return np.asarray(errors * (state.modes != true.modes) * (state.modes != Mode.EITHER))

    def low_voltages_pu(self, state: OutageState) -> dict[Edge, float]:
        """The program's own, for a state so near collapse that the power flow finds none."""
        excess_pu = self._rules.allowed[VOLTAGE].low - state.x[self.after.x.at["vm"]]
        rows = np.flatnonzero(excess_pu > 0).tolist()
        return {Edge(VOLTAGE, row, False): float(excess_pu[row]) for row in rows}

    def shed_share(self, state: OutageState) -> Floats:
        return state.x[self.after.x.at["shed"]] * SMALL_PU

    def joint(self, state: OutageState, program: Program) -> Joint:
        after, at = self.after, program.x.at
        before = [np.arange(at[name].start, at[name].stop) for name in after.before.at]
        before[0] = before[0][after.unit_buses]
        equations = self.equations(state.outage)
        limits = [
            (after.g.at[name].start + edge.row, self._scale(edge))
            for edge in state.edges
            for name in BLOCKS[edge.quantity]
        ]
        return Joint(
            np.concatenate(before) + state.hour * len(program.x.low),
            np.array([*equations, *(row for row, _ in limits)]),
            np.r_[np.ones(len(equations)), [scale for _, scale in limits]],
            len(equations) + np.arange(len(limits)),
        )

    def equations(self, outage: Outage) -> Ints:
        first = self.after.g.at["set_points"].start
        return np.concatenate(
            [np.arange(first), first + np.flatnonzero(self._roles(outage).is_held)]
        )

    def _edge_pu(self, edge: Edge) -> float:
        low, high = self._rules.allowed[edge.quantity]
        return float((high if edge.is_high else low)[edge.row] * edge.quantity.per_unit(self._grid))

    def _scale(self, edge: Edge) -> float:
        """S^2/2R has slope 1 in S at the limit, so every overrun is in the quantity's own p.u."""
        if edge.quantity.element == "branch":
            return 1 / (2 * self._edge_pu(edge))
        return 1 if edge.is_high else -1

    def _bound(self, edge: Edge) -> float:
        edge_pu = self._edge_pu(edge)
        return self._scale(edge) * (edge_pu**2 if edge.quantity.element == "branch" else edge_pu)

    def inputs(
        self,
        state: OutageState,
        sites: tuple[int, ...],
        load_factor: float,
        drawn_in_pu: dict[Edge, float],
    ) -> Inputs:
        (low, high), equations, x = (
            self._x_bounds(state),
            self.equations(state.outage),
            state.x.copy(),
        )
        at = self.after.x.at
        fall = x[at["sag"]] - x[at["rise"]]
        x[at["sag"]], x[at["rise"]] = fall, -fall  # the bounds keep the one that fits its mode
        bounds = [
            self._bound(edge) - drawn_in_pu.get(edge, 0)
            for edge in state.edges
            for _ in BLOCKS[edge.quantity]
        ]
        return {
            "x0": np.clip(x, low, high),
            "lbx": low,
            "ubx": high,
            "lam_x0": state.lam_x,
            "p": self._parameters(state, sites, load_factor),
            "lbg": np.r_[0 * equations, np.full(len(bounds), -np.inf)],
            "ubg": np.r_[0 * equations, bounds],
            "lam_g0": np.r_[state.lam_g[equations], *(lam for lam, _ in state.edges.values())],
        }

    def _x_bounds(self, state: OutageState) -> tuple[Floats, Floats]:
        grid, at, (_, is_held, q_low, q_high) = (
            self._grid,
            self.after.x.at,
            self._roles(state.outage),
        )
        low, high = np.zeros((2, len(state.x)))
        low[at["va"]], high[at["va"]] = -np.inf, np.inf
        angles_rad = dict(zip(grid.slacks.tolist(), grid.slack_va_rad, strict=True))
        for unit in self._rules.left(state.outage).slack_units:
            bus = int(grid.unit_bus[unit])
            low[at["va"]][bus] = high[at["va"]][bus] = angles_rad.get(bus, 0)
            low[at["extra_p"]][unit], high[at["extra_p"]][unit] = -np.inf, np.inf
        low[at["vm"]], high[at["vm"]] = ANY_VM_PU
        high[at["shed"]] = (grid.load_mw > 0) * bool(state.shed_price) / SMALL_PU

        holds, at_most, at_least, either = (is_held & (state.modes == mode) for mode in Mode)
        low[at["q"]] = np.select([holds, at_most], [-np.inf, q_high], q_low)
        high[at["q"]] = np.select([holds, at_least], [np.inf, q_low], q_high)
        low[at["sag"]] = np.where(at_most | at_least, -np.inf, 0)
        high[at["sag"]] = np.where(at_most | at_least | (either & (q_high < np.inf)), np.inf, 0)
        high[at["rise"]] = np.where(either & (q_low > -np.inf), np.inf, 0)
        return low, high

    def _parameters(self, state: OutageState, sites: tuple[int, ...], load_factor: float) -> Floats:
        grid, left, roles = self._grid, self._rules.left(state.outage), self._roles(state.outage)
        p, at = np.zeros(len(self.after.p.low)), self.after.p.at
        p[at["live_units"]], p[at["keeps_q"]] = left.units, left.units & ~roles.regulates
        p[at["live_branches"]], p[at["load_factor"]] = left.branches, load_factor
        for dg, site in enumerate(sites):
            if site >= 0:
                p[at["live_dgs"]][site] = state.outage[1:] != ("dg", dg)
                p[at["dg_q_per_p"]][site] = self._rules.problem.dg_mvar_per_mw[dg]
        p[at["q_low"]], p[at["q_high"]] = (np.where(np.isfinite(q), q, 0) for q in roles[2:])
        price = EITHER_OR_PRICE / np.clip(roles.q_high - roles.q_low, 1e-3, 1)
        p[at["either_or_price"]] = price * (state.modes == Mode.EITHER)
        p[at["shed_price"]] = state.shed_price * grid.load_mw * load_factor / grid.base_mva
        return p
