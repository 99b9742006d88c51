"""The screen as a search needs it: only the outages that break something, and as numbers."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from edgdash.arrays import Bools
from edgdash.powerflow.outages import OutageFlows
from edgdash.problem.limits import FEASIBLE_PU
from edgdash.problem.outages import COLLAPSE_PU, Dispatch, Outage, OutageRules
from edgdash.problem.quantities import UNIT_MW, VOLTAGE, Quantity

HOLDS_PU = FEASIBLE_PU / 2  # inside the tolerance, which leaves room for another tool's rounding
NEAR_SHARE, NEAR_VM_PU = 0.08, 0.01
MOST_NEAR = 5


class Edge(NamedTuple):
    """One side of one element's limit."""

    quantity: Quantity
    row: int
    is_high: bool


class Screened(NamedTuple):
    """One outage in one state."""

    state: int
    outage: Outage
    before: Dispatch
    flows: OutageFlows
    column: int
    excess_pu: dict[Edge, float]  # worst first: the limits that are broken, and the nearest others

    @property
    def converged(self) -> bool:
        return bool(self.flows.converged[self.column])

    @property
    def violation_pu(self) -> float:
        if not self.converged:
            return COLLAPSE_PU
        return sum(excess for excess in self.excess_pu.values() if excess > HOLDS_PU)


def screened(
    rules: OutageRules,
    outages: Sequence[Outage],
    dispatch: Dispatch,
    wanted: Bools,
    holds_pu: float,
) -> Iterator[Screened]:
    """Those that have no solution, or go further past a limit than `holds_pu`."""
    limited = list(dict.fromkeys(limit.quantity for limit in rules.limits))
    for rows, states, flows in rules.after(outages, dispatch, wanted):
        if not len(columns := np.flatnonzero(rules.worst_pu(flows) > holds_pu)):
            continue
        found: dict[int, list[tuple[float, Edge, float]]] = {at: [] for at in columns.tolist()}
        for quantity in limited:
            value, excess_pu = quantity.read(flows), rules.excess_pu(quantity, flows)
            near_pu = NEAR_SHARE * np.abs(value) * quantity.per_unit(rules.grid) + HOLDS_PU
            shares = excess_pu / (NEAR_VM_PU if quantity is VOLTAGE else near_pu)
            if quantity is VOLTAGE:  # a set-point that is held has its own limit already
                is_held = np.abs(value - np.abs(dispatch.held.v_pu[:, states])) < 1e-8
                shares[is_held & (excess_pu < HOLDS_PU)] = -np.inf
            low, high = rules.allowed[quantity]
            for row, at in zip(*np.nonzero(shares[:, columns] > -1), strict=True):
                at = columns[at]
                # Every other unit keeps its MW, and so stays within its limits.
                if quantity is not UNIT_MW or row in rules.left(outages[rows[at]]).slack_units:
                    is_high = bool(high[row] - value[row, at] <= value[row, at] - low[row])
                    edge = Edge(quantity, int(row), is_high)
                    found[at].append((shares[row, at], edge, float(excess_pu[row, at])))
        for at, own in found.items():
            own.sort(key=lambda each: -each[0])
            count = sum(excess > HOLDS_PU for *_, excess in own) + MOST_NEAR
            nearest_pu = {edge: pu for _, edge, pu in own[:count]}
            yield Screened(int(states[at]), outages[rows[at]], dispatch, flows, at, nearest_pu)
