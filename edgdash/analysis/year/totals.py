"""A replayed year in figures."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from edgdash.arrays import Floats
from edgdash.problem.evaluation import described
from edgdash.problem.hours import HourFigures, flows_in_hours, in_hours
from edgdash.problem.periods import Periods
from edgdash.problem.problem import Problem
from edgdash.problem.variables import NO_SITE, Candidates
from edgdash.study.plan import OperatingPoint
from edgdash.study.year import DGYear, Hourly, Year


def hour_point(problem: Problem, year: Periods, candidates: Candidates, at: int) -> OperatingPoint:
    own = in_hours(candidates, np.array([at]))
    return described(problem, own, flows_in_hours(problem, year.load_factor[[at]], own))


def year_point(
    problem: Problem, year: Periods, candidates: Candidates, figures: HourFigures
) -> OperatingPoint:
    """The peak hour, with the year's mean cost, loss and emission, and its worst breaches."""
    grid, hours, peak = problem.grid, year.hours, int(year.load_factor.argmax())
    point = hour_point(problem, year, candidates, peak)
    if len(broken := np.flatnonzero(figures.violation_pu)):
        worst = hour_point(problem, year, candidates, int(figures.violation_pu.argmax()))
        point = point.replace(feasible=False, violations=worst.violations)
    dgs = tuple(_dg_years(problem, year, candidates))
    cost, loss_mwh = (float(hours @ figures.totals[name]) for name in ("cost", "loss"))
    emission_t = float(hours @ figures.totals["emission"]) if grid.network.has_emissions else None
    totals = Year(
        emission_t=emission_t,
        hours=hours.sum(),
        load_mwh=grid.load_mw.sum() * (hours @ year.load_factor),
        loss_mwh=loss_mwh,
        dg_mwh=sum(dg.energy_mwh for dg in dgs),
        curtailed_mwh=sum(dg.curtailed_mwh for dg in dgs),
        export_mwh=np.maximum(-figures.unit_p_mw[grid.slack_units], 0).sum(axis=0) @ hours,
        cost=None if point.cost is None else cost,
        hours_in_breach=hours[broken].sum(),
        periods_in_breach=tuple(broken.tolist()),
        vm_min_pu=figures.vm_min_pu.min(),
        vm_max_pu=figures.vm_max_pu.max(),
        shown_period=peak,
        binding_periods=tuple(np.flatnonzero(figures.binds).tolist()),
        dgs=dgs,
    )
    mean_cost = None if point.cost is None else cost / totals.hours
    return point.replace(
        cost=mean_cost,
        loss_mw=loss_mwh / totals.hours,
        emission_t_per_h=None if emission_t is None else emission_t / totals.hours,
        year=totals,
    )


def _dg_years(problem: Problem, year: Periods, candidates: Candidates) -> Iterator[DGYear]:
    sites, sizes_mw = (values[:, 0] for values in candidates.design)
    for at in np.flatnonzero(sites != NO_SITE).tolist():
        dg, energy_mwh = problem.dgs[at], float(candidates.dg_p_mw[at] @ year.hours)
        unused_mwh = max(sizes_mw[at] * (year.available[at] @ year.hours) - energy_mwh, 0)
        owning = problem.dg_hourly_cost[at] * sizes_mw[at] * year.hours.sum()
        yield DGYear(
            dg=at + 1,
            bus=problem.grid.bus_ids[sites[at]],
            type=dg.type,
            size_mw=sizes_mw[at],
            energy_mwh=energy_mwh,
            curtailed_mwh=0 if dg.type == "firm" else unused_mwh,
            cost_of_energy=problem.dg_price[at] + owning / energy_mwh if energy_mwh > 0 else None,
        )


def hourly(problem: Problem, candidates: Candidates, figures: HourFigures) -> Hourly:
    def listed(values: Floats) -> tuple[Any, ...]:
        return tuple(values.tolist())

    emission = figures.totals.get("emission")
    return Hourly(
        cost=listed(figures.totals["cost"]) if problem.grid.network.has_costs else None,
        loss_mw=listed(figures.totals["loss"]),
        emission_t_per_h=listed(emission) if emission is not None else None,
        vm_min_pu=listed(figures.vm_min_pu),
        vm_max_pu=listed(figures.vm_max_pu),
        loading_percent=listed(figures.loading_percent),
        unit_p_mw=listed(figures.unit_p_mw),
        unit_vm_pu=listed(figures.unit_vm_pu),
        unit_q_mvar=listed(figures.unit_q_mvar),
        dg_p_mw=listed(candidates.dg_p_mw),
        tap_ratio=listed(candidates.operation.tap_ratio),
        shunt_mvar=listed(candidates.operation.shunt_mvar),
    )
