"""Tries one DG at many buses, sizes and hours by the batch power flow, against every limit."""

from typing import NamedTuple, Self

import numpy as np
from scipy.sparse.linalg import splu

from edgdash.analysis.binding import Binding, worded
from edgdash.arrays import Bools, Floats, Ints
from edgdash.powerflow.solver import Flows
from edgdash.problem.breaches import check_limits
from edgdash.problem.evaluation import solve_flows
from edgdash.problem.limits import FEASIBLE_PU
from edgdash.problem.outage_edges import HOLDS_PU
from edgdash.problem.outages import listed_outages, rules_of
from edgdash.problem.problem import Problem, flows_as_given
from edgdash.problem.states import States
from edgdash.problem.variables import Candidates, Design, Operation
from edgdash.quantities import power_unit
from edgdash.study.hosting import COLLAPSE
from edgdash.study.plan import Breach

NOISE_PU = 5e-8  # of a solved power flow. A plan's tolerance would be a kilowatt on some feeders.
CELLS = 60_000  # buses times columns in one batch, which keeps its arrays in the cache


class Stop(NamedTuple):
    """What keeps a DG from being larger."""

    kind: str
    element: str | None
    sentence: str
    outage: str | None = None

    @classmethod
    def at_limit(cls, binding: Binding) -> Self:
        return cls(binding.kind, binding.element, binding.sentence, binding.outage)

    @classmethod
    def broken(cls, breach: Breach) -> Self:
        return cls(breach.kind, breach.element, breach.message)


AT_COLLAPSE = Stop(COLLAPSE, None, "Voltage collapse: with more, the power flow has no solution.")
NO_FLOW = Stop(COLLAPSE, None, "The power flow has no solution.")


class Reach(NamedTuple):
    """The sizes that one bus takes. It takes none if there is no `candidate`."""

    site: int
    stop: Stop
    hour: int  # in which it stops
    candidate: Candidates | None = None  # at the largest size, in that hour
    size_mw: float = 0.0
    least_mw: float = 0.0


def _trials(sites: Ints, dg_mw: Floats, operation: Operation) -> Candidates:
    own = operation._replace(dg_p_mw=dg_mw[None])
    columns = (np.broadcast_to(values, (len(values), len(sites))).copy() for values in own)
    return Candidates(Design(sites[None], dg_mw[None]), Operation(*columns))


class Trials:
    """The problem's limits as one table in p.u., with a row for each element of each."""

    def __init__(self, problem: Problem, hours: States) -> None:
        self.problem, self.grid, self.hours = problem, problem.grid, hours
        self.limits = problem.limits
        self.columns_at_once = max(CELLS // self.grid.n_bus, 32)
        self._rows = [np.flatnonzero(np.isfinite(e.low) | np.isfinite(e.high)) for e in self.limits]
        self._low = self._stacked([limit.low[:, None] for limit in self.limits])
        self._high = self._stacked([limit.high[:, None] for limit in self.limits])
        if given := flows_as_given(problem.study):  # what is within a plan's tolerance may stay
            value = self._values(given)
            least, most = value.min(axis=1, keepdims=True), value.max(axis=1, keepdims=True)
            np.minimum(self._low, least, out=self._low, where=least > self._low - FEASIBLE_PU)
            np.maximum(self._high, most, out=self._high, where=most < self._high + FEASIBLE_PU)

    def short_circuit_mva(self, sites: Ints) -> Floats:
        """Each bus's strength against the sources. It only sets the scale of the sizes to try."""
        grid = self.grid
        weight, free = np.abs(grid.y_series), np.delete(np.arange(grid.n_bus), grid.slacks)
        factors = splu(grid.bus_matrix(weight, -weight, -weight, weight, 0)[free][:, free].tocsc())
        rows = np.searchsorted(free, sites)
        z_pu = [factors.solve(1.0 * (np.arange(len(free)) == row))[row] for row in rows]
        return grid.base_mva / np.array(z_pu)

    def excess_pu(self, sites: Ints, dg_mw: Floats, hour: Ints, operation: Operation) -> Floats:
        """The worst breach of each trial: 0 or less if there is none, infinite without a flow.

        The units' outputs have one column for all trials, or one for each.
        """
        found, step = np.empty(len(sites)), self.columns_at_once
        for start in range(0, len(sites), step):
            part = slice(start, start + step)
            p_mw = operation.unit_p_mw
            own = operation._replace(unit_p_mw=p_mw if p_mw.shape[1] == 1 else p_mw[:, part])
            states, trials = self.hours.at(hour[part]), _trials(sites[part], dg_mw[part], own)
            flows = solve_flows(self.problem, states, trials)
            value = self._values(flows)
            worst = np.maximum(value - self._high, self._low - value).max(axis=0)
            for limit in self.limits:
                for row, low, high in limit.gaps:
                    value = limit.quantity.read(flows)[row]
                    depth = np.minimum(value - low, high - value)
                    worst = np.maximum(worst, depth * limit.quantity.per_unit(self.grid))
            found[part] = np.where(flows.converged, worst - NOISE_PU, np.inf)
            if listed_outages(self.problem) and (holds := found[part] <= 0).any():
                passed = _trials(sites[part][holds], dg_mw[part][holds], trials.operation.at(holds))
                after_pu = rules_of(self.problem).screen_pu(states.at(holds), passed)
                found[part][holds] = after_pu.max(axis=0) - HOLDS_PU
        return found

    def stops(
        self, sites: Ints, dg_mw: Floats, hour: Ints, operation: Operation, reached: Bools
    ) -> list[Stop]:
        """The worst breach of each trial, in words: as a limit just `reached`, or as it is."""
        flows = solve_flows(self.problem, self.hours.at(hour), _trials(sites, dg_mw, operation))
        value, checks = self._values(flows), check_limits(self.limits, flows)
        owners = [(at, row) for at, rows in enumerate(self._rows) for row in rows.tolist()]
        found = []
        for column, worst in enumerate(np.maximum(value - self._high, self._low - value).argmax(0)):
            at, row = owners[worst]
            if not flows.converged[column]:
                found.append(AT_COLLAPSE if reached[column] else NO_FLOW)
            elif reached[column]:
                limit, power = self.limits[at], power_unit(self.problem.study.base_network)
                is_maximum = value[worst, column] > self._high[worst, 0]
                edge, slope = (limit.high[row], -1) if is_maximum else (limit.low[row], 1)
                found.append(Stop.at_limit(worded(self.grid, limit, row, edge, slope, power)))
            else:
                found.append(Stop.broken(checks[at].breach(row, column)))
        return found

    def _values(self, flows: Flows) -> Floats:
        return self._stacked([limit.quantity.read(flows) for limit in self.limits])

    def _stacked(self, figures: list[Floats]) -> Floats:
        parts = zip(self.limits, self._rows, figures, strict=True)
        in_pu = [own[rows] * limit.quantity.per_unit(self.grid) for limit, rows, own in parts]
        return np.concatenate(in_pu)
