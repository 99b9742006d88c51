"""Between an outage's power flow and its place in a program: starts, bounds and parameters."""

from dataclasses import replace
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from edgdash.arrays import Bools, Floats, Ints
from edgdash.opf.blocks.after_outage import CONSTRAINTS, SMALL_PU, after_outage
from edgdash.opf.blocks.block import BINDS, OVERRUN_PRICE
from edgdash.opf.blocks.intact import ANY_VM_PU, Intact
from edgdash.opf.nlp.assembler import Assembler, Solved
from edgdash.opf.secure.state import Mode, OutageState, OutageStates, Watched
from edgdash.problem.outage_edges import HOLDS_PU, Edge, Screened
from edgdash.problem.outages import Outage, OutageRules
from edgdash.problem.quantities import UNIT_MVAR, VOLTAGE

NEAR_LIMIT_PU = 1e-5  # an optimum ends a little inside its bounds
SLIGHT_PU = 2e-3
AT_A_LIMIT = Mode.AT_MOST_MVAR, Mode.AT_LEAST_MVAR


class _Roles(NamedTuple):
    """After one outage."""

    is_slack: Bools  # by unit
    regulates: Bools
    is_held: Bools  # this and the rest by bus with a unit
    q_low: Floats
    q_high: Floats


class OutageLayout:
    """For the rules of one study."""

    def __init__(self, rules: OutageRules) -> None:
        self.rules, self.grid, self.block = rules, rules.grid, after_outage(rules.grid)
        self._at_bus = np.searchsorted(self.block.unit_buses, rules.grid.unit_bus)
        self.roles, self.limit = cache(self._roles), cache(self._limit)

    def _by_bus(self, by_unit: Floats | Bools) -> Floats:
        return np.asarray(np.bincount(self._at_bus, by_unit, len(self.block.unit_buses)), float)

    def _roles(self, outage: Outage) -> _Roles:
        grid, left = self.grid, self.rules.left(outage)
        is_slack = np.isin(np.arange(grid.n_unit), left.slack_units)
        regulates = (grid.regulates & ~grid.is_static & left.units) | is_slack
        low, high = map(self._by_bus, np.where(regulates, self.rules.allowed[UNIT_MVAR], 0))
        has_slack, base = self._by_bus(is_slack) > 0, grid.base_mva
        low[has_slack], high[has_slack] = -np.inf, np.inf
        return _Roles(is_slack, regulates, self._by_bus(regulates) > 0, low / base, high / base)

    def _limit(self, edge: Edge) -> tuple[list[int], float, float]:
        """The block's outputs that give it, their factor, and the most that each may then be."""
        low, high = self.rules.allowed[edge.quantity]
        edge_pu = (high if edge.is_high else low).item(edge.row) * edge.quantity.per_unit(self.grid)
        outputs = [self.block.g.at[name].start + edge.row for name in CONSTRAINTS[edge.quantity]]
        if edge.quantity.element == "branch":  # S^2/2R has slope 1 in S at the limit
            return outputs, 1 / (2 * edge_pu), edge_pu / 2
        return (outputs, 1, edge_pu) if edge.is_high else (outputs, -1, -edge_pu)

    def state_of(self, found: Screened) -> OutageState:
        """As the power flow has it; or as it was before the outage, if that has no solution."""
        roles, at, x = self.roles(found.outage), self.block.x.at, np.zeros(self.block.n_own)
        own = found.flows if found.converged else found.before.held
        column = found.column if found.converged else found.state
        x[at["va"]], x[at["vm"]] = np.angle(own.v_pu[:, column]), np.abs(own.v_pu[:, column])
        x[at["slack_p"]] = own.unit_p_mw[:, column] * roles.is_slack / self.grid.base_mva
        modes = np.full(len(self.block.unit_buses), Mode.HOLDS_VOLTAGE)
        state = OutageState(x, 0 * x, np.zeros(2 * self.grid.n_bus), modes)
        if not found.converged:  # then only shedding load may leave the equations an answer
            return replace(state, shed_price=OVERRUN_PRICE)
        q_mvar = found.flows.unit_q_mvar[:, column] * roles.regulates
        x[at["bus_q"]] = self._by_bus(q_mvar) / self.grid.base_mva
        return replace(state, modes=self.modes_by_mvar(found.outage, state))

    def modes_by_mvar(self, outage: Outage, state: OutageState, room_pu: float = 1e-9) -> Ints:
        """Its modes, with each unit that has reached an MVAr limit put on it."""
        roles, q = self.roles(outage), state.x[self.block.x.at["bus_q"]]
        at_limits = [q > roles.q_high - room_pu, q < roles.q_low + room_pu]
        return np.select(at_limits, AT_A_LIMIT, state.modes)

    def mode_errors(self, state: OutageState, true: OutageState) -> Floats:
        """For each bus with a unit: about how far a wrong mode puts the objective out."""
        at, errors = self.block.x.at, np.abs((true.x - state.x) * state.x_multiplier)
        return np.asarray(errors[at["vm"]][self.block.unit_buses] + errors[at["bus_q"]])

    def released(self, outage: Outage, state: OutageState) -> Ints:
        """Its modes, with each unit let go of its voltage or its limit where that would pay.

        On its limit, a unit's set-point has no effect, so a solve cannot see that another would
        take it off again. That is tried where it might cure a slight overrun.
        """
        at, modes = self.block.x.at, self.modes_by_mvar(outage, state, NEAR_LIMIT_PU)
        inwards = np.where(modes == Mode.AT_MOST_MVAR, -1, 1) * self.roles(outage).is_held
        sags = inwards * state.x_multiplier[at["vm"]][self.block.unit_buses] > BINDS
        leaves = inwards * state.x_multiplier[at["bus_q"]] > BINDS
        leaves &= np.isin(state.modes, AT_A_LIMIT) & (HOLDS_PU < state.overrun_pu < SLIGHT_PU)
        own = [leaves, sags & (state.modes == Mode.MUST_HOLD)]
        return np.select(own, [Mode.MUST_HOLD, modes], state.modes)

    def low_voltages_pu(self, state: OutageState) -> dict[Edge, float]:
        """The program's own, for a state so near collapse that the power flow finds none."""
        excess_pu = self.rules.allowed[VOLTAGE].low - state.x[self.block.x.at["vm"]]
        rows = np.flatnonzero(excess_pu > 0).tolist()
        return {Edge(VOLTAGE, row, False): float(excess_pu[row]) for row in rows}

    def shed_share(self, state: OutageState) -> Floats:
        return state.x[self.block.x.at["shed"]] * SMALL_PU


outage_layout = lru_cache(maxsize=4)(OutageLayout)


class IntactPart(NamedTuple):
    """The intact states of one program, with a row for each."""

    block: Intact
    variables: Ints
    parameters: Floats
    weights: Floats  # by which their multipliers are scaled
    sites: tuple[int, ...]


class OutagePart:
    """The outage states of one program. Its arrays have a row for each."""

    def __init__(
        self, assembler: Assembler, layout: OutageLayout, states: OutageStates, intact: IntactPart
    ) -> None:
        self._layout, self._states, self._block = layout, states, layout.block
        block, at, grid = layout.block, layout.block.x.at, layout.grid
        parents, self._outages = [state for state, _ in states], [outage for _, outage in states]
        by_field = zip(*map(layout.roles, self._outages), strict=True)
        self._roles = roles = _Roles(*map(np.array, by_field))
        self._modes, self._weights = self._stacked("modes"), intact.weights[parents, None]
        self._has_set_point = roles.is_held & ~np.isin(self._modes, AT_A_LIMIT)

        x, (low, high) = self._stacked("x"), self._bounds()
        # From half the load, a state that is near collapse has a power flow to start from.
        x[:, at["shed"]] += high[:, at["shed"]] / 2 * ~x[:, at["shed"]].any(axis=1, keepdims=True)
        multiplier = self._stacked("x_multiplier") * self._weights
        self._own = assembler.add_variables(low, high, np.clip(x, low, high), multiplier)

        # What an outage leaves as it was is the intact state's variable, and what it takes is zero.
        zero = assembler.add_variables(np.zeros(1), 0)
        was = {name: intact.variables[parents, own] for name, own in intact.block.x.at.items()}
        was["set_vm"] = self._set_vm = was["vm"][:, block.unit_buses]
        live_units = np.array([layout.rules.left(each).units for each in self._outages])
        lost = [intact.sites[o.position] if o.element == "dg" else -1 for o in self._outages]
        stays = {
            "set_vm": self._has_set_point,
            "p": live_units & ~roles.is_slack,
            "q": live_units & ~roles.regulates,
            "dg": np.arange(grid.n_bus) != np.array(lost)[:, None],
            "taps": np.True_,
            "shunts": np.True_,
        }
        shared = [np.where(stays[name], was[name], zero) for name in at if name in stays]
        parameters = self._parameters(intact.block, intact.parameters[parents])
        outputs = assembler.add_blocks(block, np.hstack([self._own, *shared]), parameters)

        multiplier = self._stacked("balance_multiplier") * self._weights
        self._balances = assembler.add_rows(0 * multiplier, 0, multiplier)
        assembler.put_outputs(self._balances, outputs[:, : 2 * grid.n_bus])
        # A slack's MW stands in for its angle, and a unit's MVAr for the voltage that it holds.
        own = self._own.copy()
        va, vm, slack_p, bus_q = (own[:, at[name]] for name in ("va", "vm", "slack_p", "bus_q"))
        state, unit = np.nonzero(roles.is_slack)
        va[state, grid.unit_bus[unit]] = slack_p[state, unit]
        vm[:, block.unit_buses] = np.where(self._has_set_point, bus_q, vm[:, block.unit_buses])
        assembler.pair(np.hstack([va, vm]), self._balances)
        self._add_limits(assembler, outputs)

    def _stacked(self, name: str) -> Floats:
        return np.array([getattr(state, name) for state in self._states.values()])

    def _bounds(self) -> tuple[Floats, Floats]:
        grid, at, roles = self._layout.grid, self._block.x.at, self._roles
        low, high = np.zeros((2, len(self._states), self._block.n_own))
        low[:, at["va"]], high[:, at["va"]] = -np.inf, np.inf
        low[:, at["vm"]], high[:, at["vm"]] = ANY_VM_PU
        state, unit = np.nonzero(roles.is_slack)
        angles_rad = np.bincount(grid.slacks, grid.slack_va_rad, grid.n_bus)
        bus = grid.unit_bus[unit]
        low[:, at["va"]][state, bus] = high[:, at["va"]][state, bus] = angles_rad[bus]
        low[:, at["slack_p"]][state, unit], high[:, at["slack_p"]][state, unit] = -np.inf, np.inf
        state, held = np.nonzero(self._has_set_point)
        bus = self._block.unit_buses[held]
        low[:, at["vm"]][state, bus] = high[:, at["vm"]][state, bus] = 0
        high[:, at["shed"]] = np.outer(self._stacked("shed_price") > 0, grid.load_mw > 0) / SMALL_PU

        holds, at_most, at_least, _ = (roles.is_held & (self._modes == mode) for mode in Mode)
        low[:, at["bus_q"]] = np.select([holds, at_most], [-np.inf, roles.q_high], roles.q_low)
        high[:, at["bus_q"]] = np.select([holds, at_least], [np.inf, roles.q_low], roles.q_high)
        return low, high

    def _parameters(self, intact: Intact, of_intact: Floats) -> Floats:
        at, rules = self._block.p.at, self._layout.rules
        p = np.zeros((len(self._states), len(self._block.p)))
        for name in at.keys() & intact.p.at.keys():
            p[:, at[name]] = of_intact[:, intact.p.at[name]]
        p[:, at["live_branches"]] = [rules.left(each).branches for each in self._outages]
        p[:, at["shed_price"]] = self._stacked("shed_price")[:, None] * p[:, at["load_p"]]
        return p

    def _add_limits(self, assembler: Assembler, outputs: Ints) -> None:
        """Each may be overrun at a price, so that there is always an answer."""
        overruns, rows = list[float](), list[tuple[float, ...]]()
        for at, state in enumerate(self._states.values()):
            for edge, (overrun_pu, multipliers, margin_pu) in state.edges.items():
                own, factor, most = self._layout.limit(edge)
                shared = len(overruns), factor, most - margin_pu
                for output, multiplier in zip(own, multipliers or (0, 0), strict=False):
                    rows.append((outputs[at, output], *shared, multiplier * self._weights[at, 0]))
                overruns.append(overrun_pu / SMALL_PU)
        output, overrun, factors, high, multiplier = np.reshape(rows, (-1, 5)).T
        start, price = np.array(overruns), OVERRUN_PRICE * SMALL_PU
        self._overruns = assembler.add_variables(0 * start, np.inf, start, -price, price)
        self._limits = assembler.add_rows(high - np.inf, high, multiplier)
        assembler.put_outputs(self._limits, output.astype(np.int64), factors)
        assembler.put_variables(self._limits, self._overruns[overrun.astype(np.int64)], -SMALL_PU)

    def read(self, solved: Solved) -> OutageStates:
        """The states as the solve leaves them."""
        at, x = self._block.x.at, solved.x[self._own]
        x[:, at["vm"]][:, self._block.unit_buses] += solved.x[self._set_vm] * self._has_set_point
        x_multiplier = solved.x_multiplier[self._own] / self._weights
        balance_multiplier = solved.row_multiplier[self._balances] / self._weights
        overruns = iter((solved.x[self._overruns] * SMALL_PU).tolist())
        multipliers, found = iter(solved.row_multiplier[self._limits].tolist()), {}
        for row, (key, state) in enumerate(self._states.items()):
            weight, edges = self._weights.item(row), {}
            for edge, old in state.edges.items():
                own = tuple(next(multipliers) / weight for _ in CONSTRAINTS[edge.quantity])
                edges[edge] = Watched(next(overruns), own, old.margin_pu)
            numbers = x[row], x_multiplier[row], balance_multiplier[row]
            found[key] = OutageState(*numbers, state.modes, edges, state.shed_price, state.idle)
        return found
