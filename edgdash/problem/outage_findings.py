"""The screen as a search needs it: only the outages that break something, and as numbers."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from edgdash.powerflow.outages import Held, OutageFlows
from edgdash.problem.limits import FEASIBLE_PU
from edgdash.problem.outages import Dispatch, OutageRules
from edgdash.problem.problem import Outage
from edgdash.problem.quantities import UNIT_MW, VOLTAGE, Quantity

HOLDS_PU = FEASIBLE_PU / 2  # inside the tolerance, which leaves room for another tool's rounding
COLLAPSE_PU = 1.0  # what an outage without a power flow counts for
NEAR_SHARE, NEAR_VM_PU = 0.08, 0.01
MOST_NEAR = 5


class Edge(NamedTuple):
    """One side of one element's limit."""

    quantity: Quantity
    row: int
    is_high: bool


class Finding(NamedTuple):
    outage: Outage
    before: Held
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


def findings(
    rules: OutageRules,
    outages: Sequence[Outage],
    dispatch: Dispatch,
    holds_pu: float = HOLDS_PU,
) -> Iterator[Finding]:
    """For each outage that has no solution, or goes further past a limit than `holds_pu`."""
    limited, first = list(dict.fromkeys(limit.quantity for limit in rules.limits)), 0
    for flows in rules.after(outages, dispatch):
        excess_pu = {each: rules.excess_pu(each, flows) for each in limited}
        worst_pu = np.max([own.max(axis=0) for own in excess_pu.values()], axis=0)
        columns = np.flatnonzero((worst_pu > holds_pu) | ~flows.converged).tolist()
        values = {each: each.read(flows) for each in limited} if columns else {}
        for column in columns:
            outage, found = outages[first + column], []
            for quantity, own in excess_pu.items():
                (low, high), value = rules.allowed[quantity], values[quantity][:, column]
                near_pu = NEAR_SHARE * np.abs(value) * quantity.per_unit(rules.grid) + HOLDS_PU
                shares = own[:, column] / (NEAR_VM_PU if quantity is VOLTAGE else near_pu)
                if quantity is VOLTAGE:  # a set-point that is held has its own limit already
                    is_held = np.abs(value - np.abs(dispatch.held.v_pu[:, 0])) < 1e-8
                    shares[is_held & (own[:, column] < HOLDS_PU)] = -np.inf
                for row in np.flatnonzero(shares > -1).tolist():
                    # Every other unit keeps its MW, and so stays within its limits.
                    if quantity is not UNIT_MW or row in rules.left(outage).slack_units:
                        is_high = bool(high[row] - value[row] <= value[row] - low[row])
                        found.append((shares[row], Edge(quantity, row, is_high), own[row, column]))
            found.sort(key=lambda each: -each[0])
            count = sum(excess > HOLDS_PU for *_, excess in found) + MOST_NEAR
            nearest_pu = {edge: float(pu) for _, edge, pu in found[:count]}
            yield Finding(outage, dispatch.held, flows, column, nearest_pu)
        first += len(flows.converged)
