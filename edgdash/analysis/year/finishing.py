"""Turns a year's solutions into plans, verified and set beside the years without DG."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from edgdash.analysis.explanation import Explainer
from edgdash.analysis.year.economics import break_even_costs, economics
from edgdash.analysis.year.security import year_security
from edgdash.analysis.year.single_hours import one_hour_study, verify_sample
from edgdash.analysis.year.totals import hourly, year_point
from edgdash.problem.as_given import problem_as_given, with_every_limit, year_as_given
from edgdash.problem.evaluation import operating_point
from edgdash.problem.hours import hour_figures
from edgdash.problem.periods import periods_of
from edgdash.problem.problem import build_problem
from edgdash.search.planner import (
    ENDS_SEED,
    LEAST_COST,
    Planner,
)
from edgdash.search.progress import Tracker
from edgdash.search.secure.year import SecureYearPlanner
from edgdash.search.solution import Solution
from edgdash.search.year.planner import YearPlanner, YearSolution
from edgdash.study.plan import AsGiven, Goal, OperatingPoint, Plan, Totals
from edgdash.study.study import Study
from edgdash.study.year import OneHourPlan

MINIMUMS_RELAXED = "Units may run down to 0 MW in any hour, unless you give --keep-minimums."
TOLERATED_ALL_YEAR = (
    "In any hour, a tolerated limit may be broken as far as the network as given breaks it at the "
    "year's peak or least load."
)
SHARED_CHOICES = (
    "Hours that are much alike share their zones, valleys and steps, so a single hour may not be "
    "quite at its best."
)


def flow_year(study: Study, verified: bool = True) -> OperatingPoint | None:
    """The year as given; None if one of its hours has no power-flow solution."""
    problem = with_every_limit(problem_as_given(study))
    year = periods_of(problem.study)
    candidates = year_as_given(problem, year.load_factor)
    figures = hour_figures(problem, year.load_factor, candidates)
    if np.isinf(figures.violation_pu).any():
        return None
    if verified:
        verify_sample(problem, year, candidates, figures, thorough=True)
    return year_point(problem, year, candidates, figures)


class YearFinisher:
    """Turns solutions into plans, beside the years that they are all compared with."""

    def __init__(self, planner: YearPlanner) -> None:
        self._planner, self._problem, self._study = planner, planner.problem, planner.problem.study

    def point(self, found: YearSolution) -> OperatingPoint:
        return year_point(self._problem, self._planner.year, found.candidates, found.figures)

    def _without_dg(self, goal: Goal) -> OperatingPoint | None:
        if not self._problem.dgs or self._planner.tracker.stopped:
            return None
        found = self._planner.with_design(goal, self._problem.unmoved.design)
        return self.point(found) if found else None

    @cached_property
    def _cheapest_without_dg(self) -> OperatingPoint | None:
        return self._without_dg(LEAST_COST) if self._study.network.has_costs else None

    @cached_property
    def _as_given(self) -> AsGiven | None:
        return AsGiven.of(flow_year(self._study, verified=False))

    def plan(self, found: YearSolution, notes: list[str], is_whole: bool, **more: Any) -> Plan:
        """The plans of a front are not whole: they have no baseline, and one hour is verified."""
        problem, goal, point = self._problem, found.goal, self.point(found)
        sample = problem, self._planner.year, found.candidates, found.figures
        verification, verified = verify_sample(*sample, thorough=is_whole)
        cheapest = self._cheapest_without_dg
        if goal != LEAST_COST:
            more["least_cost_without_dg"] = Totals.of(cheapest)
        if is_whole:
            more["baseline"] = cheapest if goal == LEAST_COST else self._without_dg(goal)
        assert point.year
        dgs = point.year.dgs
        if (
            cheapest
            and not any(dg.size_mw for dg in dgs)
            and (bare := self._planner.siting(LEAST_COST).without_dg())
        ):
            costs = zip(dgs, break_even_costs(problem, bare), strict=True)
            dgs = tuple(dg.replace(break_even_annual_cost=cost) for dg, cost in costs)
        money = economics(self._study, point, cheapest) if cheapest else None
        year = point.year.replace(verified_periods=verified, dgs=dgs, economics=money)
        if is_whole:
            year = year.replace(one_hour_plan=self._one_hour_plan(goal))
        if isinstance(self._planner, SecureYearPlanner):
            fields, said = year_security(self._planner, found, point)
            more, notes = more | fields, [*said, *notes]
        return Plan(
            **dict(point.replace(year=year)),
            goal=goal,
            objective=goal.of(point),
            loss_price=goal.loss_price,
            verification=verification,
            explanation=Explainer(problem, Solution(goal, found.candidates), point).explanation(),
            notes=(*self._study.network.notes, *self._assumptions(), *notes),
            cautions=tuple(notes),
            stopped_early=self._planner.tracker.stopped,
            as_given=self._as_given,
            hourly=hourly(problem, found.candidates, found.figures),
            **more,
        )

    def _one_hour_plan(self, goal: Goal) -> OneHourPlan | None:
        """Sited for the study's own load with firm, free DGs, as a one-hour study would."""
        if not self._problem.dgs or self._planner.tracker.stopped or self._study.secure_against:
            return None
        hour = Planner(build_problem(one_hour_study(self._study)), Tracker())
        found = hour.search(goal, "icep-plus", ENDS_SEED)
        point = operating_point(hour.problem, found.candidate)
        if point is None or not point.feasible:
            return None
        before = hour.without(set(range(len(point.dgs))), found, 1)
        replayed = self._planner.with_design(goal, found.candidate.design)
        year = self.point(replayed).year if replayed else None
        if self._planner.tracker.stopped:
            return None
        return OneHourPlan(
            dg_buses=tuple(dg.bus for dg in point.dgs),
            dg_sizes_mw=tuple(dg.size_mw for dg in point.dgs),
            holds=year is not None,
            cost=year.cost if year else None,
            loss_mwh=year.loss_mwh if year else None,
            promised_loss_cut=1 - point.loss_mw / before.loss_mw
            if before and before.loss_mw
            else None,
        )

    def _assumptions(self) -> Iterator[str]:
        study, grid = self._study, self._problem.grid
        yield from study.periods.notes if study.periods else ()
        if (
            not study.keep_minimums
            and ((grid.p_min_mw > 0) & (grid.p_min_mw < grid.p_max_mw)).any()
        ):
            yield MINIMUMS_RELAXED
        if ((grid.p_min_mw == grid.p_max_mw) & (grid.p_max_mw != 0)).any():
            yield "Units with a fixed output keep it in every hour."
        if study.tolerate_existing:
            yield TOLERATED_ALL_YEAR
        if self._problem.stepped or any(len(own) > 1 for own in self._problem.pieces):
            yield SHARED_CHOICES
