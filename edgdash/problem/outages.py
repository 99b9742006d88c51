"""The rules of a secure plan: which outages it must survive, and what holds after each.

The screen and the search both take them from here, so a secure plan passes its own screen.
"""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from edgdash.arrays import Bools, Complexes, Floats
from edgdash.powerflow.grid import Grid
from edgdash.powerflow.outages import Case, Held, OutageFlows, OutageSolver
from edgdash.powerflow.remains import Remains, Topology
from edgdash.problem.breaches import LimitCheck, check_limits
from edgdash.problem.controls import Range, allowed_ranges
from edgdash.problem.evaluation import solve_flows
from edgdash.problem.limits import Limit
from edgdash.problem.problem import (
    Outage,
    Problem,
    load_relief_mva,
    outage_states,
    stated_limits,
)
from edgdash.problem.quantities import (
    BRANCH_CURRENT,
    BRANCH_MVA,
    UNIT_MVAR,
    UNIT_MW,
    VOLTAGE,
    Quantity,
)
from edgdash.problem.variables import NO_SITE, Candidates

LIMITED = (VOLTAGE, BRANCH_MVA, BRANCH_CURRENT, UNIT_MW)
VALUES_AT_ONCE = 100_000  # buses x outages

_solver_for = lru_cache(maxsize=4)(OutageSolver)


class Dispatch(NamedTuple):
    """One operating point, as an outage finds it."""

    held: Held
    dg_sites: Sequence[int]
    dg_mva: Complexes  # by DG
    load_factor: float

    def shedding(self, grid: Grid, share: Floats) -> "Dispatch":
        """With this share of each bus's load gone."""
        relief_mva = self.load_factor * share * (grid.load_mw + 1j * grid.load_mvar)
        return self._replace(held=self.held._replace(dg_mva=self.held.dg_mva + relief_mva[:, None]))


class OutageRules:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.grid, study = problem, problem.grid, problem.study
        self._solver, self._topology = _solver_for(problem.power_flow), Topology(self.grid)
        self.limits = tuple(_emergency_limits(problem))
        self.allowed = allowed_ranges(self.grid, self.limits)
        every_limit = [replace(limit, enforced=True) for limit in problem.limits]
        self.mvar_range = allowed_ranges(self.grid, every_limit)[UNIT_MVAR]
        self._left: dict[Outage, Remains] = {}
        outages = [each.outage for each in outage_states(problem, len(problem.dgs)) if each.outage]
        kinds = {None: (), "branches": ("branch",), "all": ("branch", "unit", "dg")}
        asked = [each for each in outages if each.element in kinds[study.secure_against]]
        self.excepted = [each for each in asked if each.label in study.except_outages]
        asked = [each for each in asked if each.label not in study.except_outages]
        self.listed = [each for each in asked if self.left(each).buses.all()]
        self.apart = [each for each in asked if not self.left(each).buses.all()]

    def eased(self, quantity: Quantity, row: int, edge: float) -> Self:
        """As they would be if a limit of the intact network were moved out to this edge."""
        other, (low, high) = copy(self), self.problem.allowed[quantity]
        if quantity is UNIT_MVAR or quantity in LIMITED:
            own = self.mvar_range if quantity is UNIT_MVAR else self.allowed[quantity]
            own = Range(own.low.copy(), own.high.copy())
            factor = own.high[row] / high[row] if quantity.element == "branch" else 1
            own.low[row] -= max(low[row] - edge, 0)
            own.high[row] += max(edge - high[row], 0) * factor
            if quantity is UNIT_MVAR:
                other.mvar_range = own
            else:
                other.allowed = self.allowed | {quantity: own}
        return other

    def left(self, outage: Outage) -> Remains:
        if outage.element == "dg":
            return self._topology.intact
        if outage not in self._left:
            topology = self._topology
            without = topology.without_unit if outage.element == "unit" else topology.without_branch
            self._left[outage] = without(outage.position)
        return self._left[outage]

    def dispatch(self, candidate: Candidates, load_factor: float = 1.0) -> Dispatch | None:
        """None if it has no power flow even before an outage."""
        problem, factor = self.problem, np.array([load_factor])
        flows = solve_flows(problem, problem.states[0]._replace(load_factor=factor), candidate)
        if not flows.converged[0]:
            return None
        sites = candidate.design.dg_site[:, 0]
        dg_mva = candidate.dg_p_mw[:, 0] * (1 + 1j * problem.dg_mvar_per_mw) * (sites != NO_SITE)
        bus_mva = load_relief_mva(self.grid, factor)
        np.add.at(bus_mva[:, 0], sites, dg_mva)
        held = Held(
            flows.v_pu,
            flows.unit_p_mw,
            bus_mva,
            flows.regulation,
            self.kept_mvar(flows.unit_q_mvar[:, 0]),
        )
        return Dispatch(held, sites.tolist(), dg_mva, load_factor)

    def kept_mvar(self, unit_q_mvar: Floats) -> Floats:
        """A static generator has no regulator, so it keeps the MVAr that the plan gives it."""
        return np.where(self.grid.is_static, unit_q_mvar, np.nan)

    def case(self, outage: Outage, dispatch: Dispatch) -> Case:
        held = dispatch.held
        if outage.element == "dg":
            held = held._replace(dg_mva=held.dg_mva.copy())
            held.dg_mva[dispatch.dg_sites[outage.position]] -= dispatch.dg_mva[outage.position]
        return self.left(outage), held

    def flows(self, cases: Sequence[Case]) -> OutageFlows:
        return self._solver.flows_within_mvar_limits(cases, *self.mvar_range)

    def after(self, outages: Sequence[Outage], dispatch: Dispatch) -> Iterator[OutageFlows]:
        """A column for each outage, in blocks that keep the memory small."""
        size = max(VALUES_AT_ONCE // self.grid.n_bus, 1)
        for first in range(0, len(outages), size):
            yield self.flows([self.case(each, dispatch) for each in outages[first : first + size]])

    def excess_pu(self, quantity: Quantity, flows: OutageFlows) -> Floats:
        """How far past its limit each element is after each outage; negative within it."""
        value, (low, high) = quantity.read(flows), self.allowed[quantity]
        excess = np.maximum(value - high[:, None], low[:, None] - value)
        return np.where(_live(quantity, flows), excess * quantity.per_unit(self.grid), -np.inf)


def live_checks(limits: Sequence[Limit], flows: OutageFlows) -> Iterator[LimitCheck]:
    """An element that is out of service breaks no limit."""
    for each in check_limits(limits, flows):
        is_live = _live(each.limit.quantity, flows)
        yield replace(each, nearest_allowed=np.where(is_live, each.nearest_allowed, each.value))


def _live(quantity: Quantity, flows: OutageFlows) -> Bools:
    live = {"bus": flows.live_buses, "branch": flows.live_branches, "unit": flows.live_units}
    return live[quantity.element]


def _emergency_limits(problem: Problem) -> Iterator[Limit]:
    """No angle limit or prohibited zone applies. A breach that is tolerated before still is."""
    study, grid = problem.study, problem.grid
    own_mva = np.array([b.emergency_rating_mva for b in study.network.branches if b.in_service])
    factor = study.emergency_rating or np.maximum(own_mva / grid.rating_mva, 1)
    for stated, before in zip(stated_limits(problem), problem.limits, strict=True):
        if stated.kind.after_outages and stated.quantity in LIMITED:
            low, high = stated.low, stated.high
            if stated.quantity is VOLTAGE:
                low, high = low - study.emergency_voltage, high + study.emergency_voltage
            elif stated.quantity.element == "branch":
                high = high * factor
            still = frozenset(
                (row, is_high)
                for row, is_high in before.tolerated
                if (before.high[row] > high[row] if is_high else before.low[row] < low[row])
            )
            low, high = np.minimum(low, before.low), np.maximum(high, before.high)
            if np.isfinite(low).any() or np.isfinite(high).any():
                yield Limit(stated.kind, low, high, (), enforced=True, tolerated=still)
