"""One design run in every state of its problem: each state's figures, and their totals."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from edgdash.arrays import Bools, Floats
from edgdash.powerflow.solver import Flows
from edgdash.problem.breaches import LimitCheck, check_limits
from edgdash.problem.evaluation import operating_point, solve_flows
from edgdash.problem.limits import FEASIBLE_PU
from edgdash.problem.objectives import EMISSION, aims
from edgdash.problem.problem import Problem, stated_limits
from edgdash.problem.quantities import loading_percent
from edgdash.problem.states import States
from edgdash.problem.variables import NO_SITE, Candidates
from edgdash.study.plan import OperatingPoint
from edgdash.study.year import DGYear, Hourly, Year

AT_LIMIT_PU = 1e-5
IDLE_PU = FEASIBLE_PU / 2  # a DG that never gives more than this is not built
VALUES_AT_ONCE = 20_000  # buses x states; so that the arrays stay in the processor's cache


class Figures(NamedTuple):
    """A column for each state."""

    totals: dict[str, Floats]  # by objective
    violation_pu: Floats  # the largest; 0 within the tolerance, and infinite without a solution
    in_breach: Bools  # of any limit that the study enforces, tolerated or not
    binds: Bools  # a branch, or a bus whose voltage no unit holds, is at a limit
    vm_min_pu: Floats
    vm_max_pu: Floats
    loading_percent: Floats
    unit_p_mw: Floats
    unit_q_mvar: Floats
    unit_vm_pu: Floats


def flows_in_turn(
    problem: Problem, states: States, candidates: Candidates
) -> Iterator[tuple[Candidates, Flows]]:
    size = max(VALUES_AT_ONCE // problem.grid.n_bus // 16, 1) * 16
    for first in range(0, len(states), size):
        own = candidates.in_states(part := slice(first, first + size))
        yield own, solve_flows(problem, states.at(part), own)


def figures_of(problem: Problem, states: States, candidates: Candidates) -> Figures:
    grid, parts = problem.grid, []
    inside = np.array([not bus.internal for bus in grid.buses])
    summed = list(dict.fromkeys(aims(problem) + [EMISSION] * grid.network.has_emissions))
    is_rated, tolerates = np.isfinite(grid.rating_mva).any(), problem.study.tolerate_existing
    stated = [limit for limit in stated_limits(problem) if limit.enforced]
    for own, flows in flows_in_turn(problem, states, candidates):
        excess_pu = _worst_pu(checks := check_limits(problem.enforced, flows))
        vm_pu = flows.vm_pu if inside.all() else flows.vm_pu[inside]
        parts.append(
            (
                np.array([each.read(problem, own, flows) for each in summed]),
                np.where(flows.converged, excess_pu * (excess_pu > FEASIBLE_PU), np.inf),
                (_worst_pu(check_limits(stated, flows)) if tolerates else excess_pu) > FEASIBLE_PU,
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
    return Figures({each.name: row for each, row in zip(summed, totals, strict=True)}, *rest)


def _worst_pu(checks: list[LimitCheck]) -> Floats:
    return np.asarray(np.max([each.excess_pu.max(axis=0) for each in checks], axis=0))


def _binds(checks: list[LimitCheck]) -> Bools:
    found = np.zeros(checks[0].value.shape[1], bool)
    for check in (each for each in checks if each.limit.quantity.element != "unit"):
        limit, room = check.limit, AT_LIMIT_PU / check.limit.quantity.per_unit(check.grid)
        low, high = limit.low + room, limit.high - room
        if limit.quantity.element == "bus":
            low[check.grid.held], high[check.grid.held] = -np.inf, np.inf
        found |= ((check.value < low[:, None]) | (check.value > high[:, None])).any(axis=0)
    return found


@dataclass(frozen=True, eq=False)
class Schedule:
    problem: Problem
    candidates: Candidates  # one design, and a column of operation for each state
    insecure: tuple[int, ...] = ()  # the states that do not survive every listed outage

    @cached_property
    def figures(self) -> Figures:
        return figures_of(self.problem, self.problem.states, self.candidates)

    def point_in(self, state: int) -> OperatingPoint | None:
        own = self.candidates.in_states([state])
        return operating_point(self.problem, own, self.problem.states.at([state]))

    @cached_property
    def point(self) -> OperatingPoint | None:
        """The peak hour, with the means over all hours and the worst hour's breaches.

        It is None if any state has no power-flow solution.
        """
        states = self.problem.states
        point = self.point_in(states.peak)
        if point is None or not self.problem.study.profile:
            return point
        if (violation_pu := self.figures.violation_pu).any():
            if (worst := self.point_in(int(violation_pu.argmax()))) is None:
                return None
            point = point.replace(feasible=False, violations=worst.violations)
        year = self._year()
        summed = {"cost": year.cost, "loss_mw": year.loss_mwh, "emission_t_per_h": year.emission_t}
        means = {name: total and total / year.hours for name, total in summed.items()}
        return point.replace(**means, year=year)

    def _year(self) -> Year:
        grid, states, figures = self.problem.grid, self.problem.states, self.figures
        hours, dgs = states.hours, tuple(self._dg_years())
        totals = {name: float(hours @ values) for name, values in figures.totals.items()}
        return Year(
            hours=hours.sum(),
            load_mwh=float(hours @ states.load_mw),
            loss_mwh=totals["loss"],
            dg_mwh=sum(dg.energy_mwh for dg in dgs),
            curtailed_mwh=sum(dg.curtailed_mwh for dg in dgs),
            export_mwh=np.maximum(-figures.unit_p_mw[grid.slack_units], 0).sum(axis=0) @ hours,
            cost=totals["cost"] if grid.network.has_costs else None,
            emission_t=totals.get("emission"),
            hours_in_breach=hours[figures.in_breach].sum(),
            periods_in_breach=tuple(np.flatnonzero(figures.in_breach).tolist()),
            vm_min_pu=figures.vm_min_pu.min(),
            vm_max_pu=figures.vm_max_pu.max(),
            shown_period=states.peak,
            binding_periods=tuple(np.flatnonzero(figures.binds).tolist()),
            dgs=dgs,
        )

    def _dg_years(self) -> Iterator[DGYear]:
        problem, hours = self.problem, self.problem.states.hours
        design, operation = self.candidates.design, self.candidates.operation
        for at in np.flatnonzero(design.dg_site[:, 0] != NO_SITE).tolist():
            asset, size_mw = problem.assets[at], design.dg_size_mw[at, 0]
            energy_mwh = float(np.maximum(operation.dg_p_mw[at], 0) @ hours)
            unused_mwh = max(size_mw * (problem.states.available[at] @ hours) - energy_mwh, 0)
            owning = asset.hourly_cost * size_mw * hours.sum()
            yield DGYear(
                dg=at + 1,
                bus=problem.grid.bus_ids[design.sites[at]],
                type=asset.dg.type,
                size_mw=size_mw,
                energy_mwh=energy_mwh,
                curtailed_mwh=0 if asset.dg.type == "firm" else unused_mwh,
                cost_of_energy=asset.price + owning / energy_mwh if energy_mwh > 0 else None,
            )

    def hourly(self) -> Hourly:
        figures, operation = self.figures, self.candidates.operation
        series: dict[str, Any] = figures._asdict() | {
            "cost": figures.totals["cost"] if self.problem.grid.network.has_costs else None,
            "loss_mw": figures.totals["loss"],
            "emission_t_per_h": figures.totals.get("emission"),
            "dg_p_mw": operation.dg_p_mw,
            "tap_ratio": operation.tap_ratio,
            "shunt_mvar": operation.shunt_mvar,
        }
        listed: Any = {name: np.asarray(series[name]).tolist() for name in Hourly.model_fields}
        return Hourly(**listed)


def trimmed(problem: Problem, candidates: Candidates) -> Candidates:
    """Each DG no larger than its outputs need, so that nothing is built that never runs."""
    if not problem.study.profile:
        return candidates
    p_mw, available = candidates.operation.dg_p_mw, problem.states.available
    runs = np.abs(p_mw).max(axis=1, keepdims=True) > IDLE_PU * problem.grid.base_mva
    needed_mw = np.divide(p_mw, available, out=0 * p_mw, where=available > 0).max(axis=1)
    needed_mw[problem.linked] = np.inf  # their links may need more than their outputs do
    sizes_mw = np.minimum(candidates.design.dg_size_mw[:, 0], needed_mw)
    design = candidates.design._replace(dg_size_mw=sizes_mw[:, None] * runs)
    operation = candidates.operation._replace(dg_p_mw=p_mw * runs)
    return replace(candidates, design=design, operation=operation)
