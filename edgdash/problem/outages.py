"""Which outages a plan must survive, and what holds after each.

The screen and the search both take the rules from here, so a secure plan passes its own screen.
"""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace
from functools import cache, lru_cache
from itertools import compress
from typing import Literal, NamedTuple, Self

import numpy as np

from edgdash.arrays import Bools, Complexes, Floats, Ints
from edgdash.powerflow.outages import Case, Held, OutageFlows, OutageSolver
from edgdash.powerflow.remains import Remains, Topology
from edgdash.problem.breaches import LimitCheck, breaches, check_limits
from edgdash.problem.controls import Range, allowed_ranges
from edgdash.problem.evaluation import bus_injections_mva, solve_flows
from edgdash.problem.limits import FEASIBLE_PU, Limit
from edgdash.problem.problem import Problem, stated_limits
from edgdash.problem.quantities import (
    BRANCH_CURRENT,
    BRANCH_MVA,
    UNIT_MVAR,
    UNIT_MW,
    VOLTAGE,
    Quantity,
)
from edgdash.problem.states import States, extremes
from edgdash.problem.variables import Candidates
from edgdash.study.plan import Breach
from edgdash.study.security import after_outage

LIMITED = (VOLTAGE, BRANCH_MVA, BRANCH_CURRENT, UNIT_MW)
VALUES_AT_ONCE = 40_000  # buses x columns
COLLAPSE_PU = 1.0  # what an outage without a power flow counts for
COLLAPSES = "The voltage collapses."
COLLAPSE = Breach(
    kind="no_solution", element="", value=0, limit=0, excess_pu=COLLAPSE_PU, message=COLLAPSES
)

_solver_for = lru_cache(maxsize=4)(OutageSolver)


class Outage(NamedTuple):
    label: str
    element: Literal["branch", "unit", "dg"]
    position: int  # among the branches, units or DGs in service


class Dispatch(NamedTuple):
    """Operating points as an outage finds them, a column each."""

    held: Held
    dg_site: Ints  # by DG
    dg_mva: Complexes
    converged: Bools  # before any outage


class OutageRules:
    """Without any security option, every limit counts as it is and no unit stops at its MVAr."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.grid, study = problem, problem.grid, problem.study
        self._solver, self._topology = _solver_for(problem.power_flow), Topology(self.grid)
        self.left = cache(self._left)
        every_limit = [replace(limit, enforced=True) for limit in problem.limits]
        self.limits = [limit for limit in every_limit if limit.kind.after_outages]
        if study.has_outage_options:
            self.limits = list(_emergency_limits(problem))
        self.allowed = allowed_ranges(self.grid, self.limits)
        self.allowed[UNIT_MVAR] = allowed_ranges(self.grid, every_limit)[UNIT_MVAR]
        self.every = [
            *(Outage(label, "branch", at) for at, label in enumerate(self.grid.branch_labels)),
            *(Outage(f"unit {n}", "unit", at) for at, n in enumerate(self.grid.unit_numbers)),
            *(Outage(f"DG {at + 1}", "dg", at) for at in range(len(problem.dgs))),
        ]
        kinds = {None: (), "branches": ("branch",), "all": ("branch", "unit", "dg")}
        asked = [each for each in self.every if each.element in kinds[study.secure_against]]
        self.excepted = [each for each in asked if each.label in study.except_outages]
        asked = [each for each in asked if each.label not in study.except_outages]
        self.listed = [each for each in asked if self.left(each).buses.all()]
        self.apart = [each for each in asked if not self.left(each).buses.all()]

    def _left(self, outage: Outage) -> Remains:
        if outage.element == "dg":
            return self._topology.intact
        if outage.element == "unit":
            return self._topology.without_unit(outage.position)
        return self._topology.without_branch(outage.position)

    def eased(self, quantity: Quantity, row: int, edge: float) -> Self:
        """As they would be if a limit of the intact network were moved out to this edge."""
        other, (low, high) = copy(self), self.problem.allowed[quantity]
        own_low, own_high = (each.copy() for each in self.allowed[quantity])
        factor = own_high[row] / high[row] if quantity.measure == "MVA" else 1
        own_low[row] -= max(low[row] - edge, 0)
        own_high[row] += max(edge - high[row], 0) * factor
        other.allowed = self.allowed | {quantity: Range(own_low, own_high)}
        return other

    def run_as(self, problem: Problem) -> Self:
        """For dispatches of the same network under other rules, such as its own as given."""
        other = copy(self)
        other.problem = replace(problem, study=self.problem.study)
        return other

    def kept_mvar(self, unit_q_mvar: Floats) -> Floats:
        """A static generator has no regulator, so it keeps the MVAr that the plan gives it."""
        keeps_mvar = self.grid.is_static[:, None] & self.problem.study.has_outage_options
        return np.where(keeps_mvar, unit_q_mvar, np.nan)

    def dispatch(self, states: States, candidates: Candidates) -> Dispatch:
        problem, flows = self.problem, solve_flows(self.problem, states, candidates)
        bus_mva = bus_injections_mva(problem, states, candidates)
        kept_mvar = self.kept_mvar(flows.unit_q_mvar)
        held = Held(flows.v_pu, flows.unit_p_mw, bus_mva, flows.regulation, kept_mvar)
        dg_mva = candidates.operation.dg_p_mw * (1 + 1j * problem.dg_mvar_per_mw[:, None])
        dg_site = np.broadcast_to(candidates.design.dg_site, dg_mva.shape)
        return Dispatch(held, dg_site, dg_mva.astype(complex), flows.converged)

    def case(self, outage: Outage, dispatch: Dispatch, columns: Ints) -> Case:
        held = dispatch.held.at(columns)
        if outage.element == "dg":
            lost = outage.position, columns
            held.dg_mva[dispatch.dg_site[lost], np.arange(len(columns))] -= dispatch.dg_mva[lost]
        return self.left(outage), held

    def flows(self, cases: Sequence[Case]) -> OutageFlows:
        if not self.problem.study.has_outage_options:
            return self._solver.flows(cases)
        return self._solver.flows_within_mvar_limits(cases, *self.allowed[UNIT_MVAR])

    def after(
        self, outages: Sequence[Outage], dispatch: Dispatch, wanted: Bools | None = None
    ) -> Iterator[tuple[Ints, Ints, OutageFlows]]:
        """In blocks that keep the memory small, with each column's outage and dispatch.

        `wanted` has a row for each outage and a column for each dispatch. Without it, all are.
        """
        if wanted is None:
            wanted = np.ones((len(outages), len(dispatch.converged)), bool)
        pairs, size = np.array(np.nonzero(wanted)), max(VALUES_AT_ONCE // self.grid.n_bus, 16)
        for first in range(0, pairs.shape[1], size):
            rows, columns = pairs[:, first : first + size]
            cases = [self.case(outages[r], dispatch, columns[rows == r]) for r in np.unique(rows)]
            yield rows, columns, self.flows(cases)

    def excess_pu(self, quantity: Quantity, flows: OutageFlows) -> Floats:
        """How far past its limit each element is after each outage; negative within it."""
        value, (low, high) = quantity.read(flows), self.allowed[quantity]
        excess = np.maximum(value - high[:, None], low[:, None] - value)
        return np.where(_live(quantity, flows), excess * quantity.per_unit(self.grid), -np.inf)

    def worst_pu(self, flows: OutageFlows) -> Floats:
        """The largest excess in each column."""
        limited = {limit.quantity for limit in self.limits}
        worst_pu = np.max([self.excess_pu(each, flows).max(axis=0) for each in limited], axis=0)
        return np.where(flows.converged, worst_pu, COLLAPSE_PU)

    def screen_pu(
        self, states: States, candidates: Candidates, outages: Sequence[Outage] | None = None
    ) -> Floats:
        """The largest excess after each of these, or each listed one; a column for each state."""
        outages = self.listed if outages is None else outages
        found, size = np.empty((len(outages), len(states))), 50 * VALUES_AT_ONCE // self.grid.n_bus
        for first in range(0, len(states) if outages else 0, size):
            part = slice(first, first + size)
            dispatch = self.dispatch(states.at(part), candidates.in_states(part))
            for rows, columns, flows in self.after(outages, dispatch):
                found[rows, first + columns] = self.worst_pu(flows)
        return found

    def survived(self, states: States, candidates: Candidates) -> int:
        """The listed outages that it survives in every state. Most others fail in an extreme."""
        left = self.listed
        for own in [extremes(states), np.arange(len(states))][len(states) == 1 :]:
            found_pu = self.screen_pu(states.at(own), candidates.in_states(own), left)
            left = list(compress(left, found_pu.max(axis=1) <= FEASIBLE_PU))
        return len(left)

    def breaches(self, outage: Outage, state: States, candidate: Candidates) -> tuple[Breach, ...]:
        """All that one dispatch breaks after one outage, worst first."""
        flows = self.flows([self.case(outage, self.dispatch(state, candidate), np.zeros(1, int))])
        return breaches(live_checks(self.limits, flows)) if flows.converged[0] else (COLLAPSE,)

    def worst_breaches(self, state: States, candidate: Candidates) -> tuple[Breach, ...]:
        """The worst after each listed outage that has one, and the worst of those first."""
        found = []
        for outage in failing_outages(self.problem, state, candidate):
            for worst in self.breaches(outage, state, candidate)[:1]:
                found.append(worst.replace(message=after_outage(outage.label, worst.message)))
        return tuple(sorted(found, key=lambda breach: -breach.excess_pu))


rules_of = lru_cache(maxsize=4)(OutageRules)


def listed_outages(problem: Problem) -> list[Outage]:
    return rules_of(problem).listed if problem.study.secure_against else []


def failing_outages(problem: Problem, states: States, candidates: Candidates) -> list[Outage]:
    """The listed ones that it does not survive in all of these states."""
    if not (listed := listed_outages(problem)):
        return []
    found_pu = rules_of(problem).screen_pu(states, candidates)
    return list(compress(listed, found_pu.max(axis=1) > FEASIBLE_PU))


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
