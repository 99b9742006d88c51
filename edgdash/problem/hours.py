"""Many hours of one design through the batch power flow, and the figures that are kept of each."""

from typing import NamedTuple

import numpy as np

from edgdash.arrays import Bools, Floats, Ints
from edgdash.powerflow.solver import Flows
from edgdash.problem.breaches import LimitCheck, check_limits
from edgdash.problem.evaluation import solve_flows
from edgdash.problem.limits import FEASIBLE_PU
from edgdash.problem.objectives import COST, EMISSION, LOSS
from edgdash.problem.problem import Problem
from edgdash.problem.quantities import loading_percent
from edgdash.problem.variables import Candidates, Design, Operation

AT_LIMIT_PU = 1e-5
VALUES_AT_ONCE = 20_000  # buses x hours; so that the arrays stay in the processor's cache


class HourFigures(NamedTuple):
    """A column for each hour."""

    totals: dict[str, Floats]  # by objective
    violation_pu: Floats  # the largest; 0 within the tolerance, and infinite without a solution
    binds: Bools  # a branch, or a bus whose voltage no unit holds, is at a limit
    vm_min_pu: Floats
    vm_max_pu: Floats
    loading_percent: Floats
    unit_p_mw: Floats
    unit_q_mvar: Floats
    unit_vm_pu: Floats


def in_hours(candidates: Candidates, at: slice | Ints) -> Candidates:
    """`candidates` has one design, and a column of operation for each hour."""
    operation = Operation(
        *(values[:, at] for values in (*candidates.operation[:-1], candidates.dg_p_mw))
    )
    count = operation.unit_p_mw.shape[1]
    sites, sizes_mw = candidates.design
    return Candidates(Design(sites.repeat(count, 1), sizes_mw.repeat(count, 1)), operation)


def flows_in_hours(problem: Problem, load_factor: Floats, candidates: Candidates) -> Flows:
    return solve_flows(problem, problem.states[0]._replace(load_factor=load_factor), candidates)


def hour_figures(problem: Problem, load_factor: Floats, candidates: Candidates) -> HourFigures:
    grid, parts = problem.grid, []
    size = max(VALUES_AT_ONCE // grid.n_bus // 16, 1) * 16
    inside = np.array([not bus.internal for bus in grid.buses])
    summed = (COST, LOSS, EMISSION) if grid.network.has_emissions else (COST, LOSS)
    is_rated = np.isfinite(grid.rating_mva).any()
    for first in range(0, len(load_factor), size):
        own = in_hours(candidates, slice(first, first + size))
        flows = flows_in_hours(problem, load_factor[first : first + size], own)
        checks = check_limits(problem.enforced, flows)
        excess_pu = np.max([each.excess_pu.max(axis=0) for each in checks], axis=0)
        vm_pu = flows.vm_pu if inside.all() else flows.vm_pu[inside]
        parts.append(
            (
                np.array([each.read(problem, own, flows) for each in summed]),
                np.where(flows.converged, excess_pu * (excess_pu > FEASIBLE_PU), np.inf),
                _binds(checks),
                vm_pu.min(axis=0),
                vm_pu.max(axis=0),
                loading_percent(flows).max(axis=0) if is_rated else 0 * excess_pu,
                flows.unit_p_mw,
                flows.unit_q_mvar,
                flows.vm_pu[grid.unit_bus],
            )
        )
    totals, *rest = (np.concatenate(own, axis=-1) for own in zip(*parts, strict=True))
    return HourFigures({each.name: row for each, row in zip(summed, totals, strict=True)}, *rest)


def _binds(checks: list[LimitCheck]) -> Bools:
    found = np.zeros(checks[0].value.shape[1], bool)
    for check in (each for each in checks if each.limit.quantity.element != "unit"):
        limit, room = check.limit, AT_LIMIT_PU / check.limit.quantity.per_unit(check.grid)
        low, high = limit.low + room, limit.high - room
        if limit.quantity.element == "bus":
            low[check.grid.held], high[check.grid.held] = -np.inf, np.inf
        found |= ((check.value < low[:, None]) | (check.value > high[:, None])).any(axis=0)
    return found
