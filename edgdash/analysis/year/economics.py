"""What a year's design is worth, in a planner's terms."""

from typing import NamedTuple, Self

import numpy as np

from edgdash.analysis.year.single_hours import one_hour_study
from edgdash.problem.problem import build_problem
from edgdash.problem.variables import NO_SITE
from edgdash.search.goals import LEAST_COST
from edgdash.search.planner import Planner
from edgdash.search.solution import Solution
from edgdash.study.dg import HOURS_A_YEAR, present_value
from edgdash.study.plan import OperatingPoint
from edgdash.study.study import Study
from edgdash.study.year import Economics, OneHourPlan


def economics(study: Study, point: OperatingPoint, without_dg: OperatingPoint) -> Economics | None:
    """None if nothing is built, or if the network has no costs."""
    sizes = zip(study.fleet, point.dgs, strict=True)
    built = [(dg, 1000 * own.size_mw) for dg, own in sizes if own.size_mw]
    if not built or point.cost is None or without_dg.cost is None:
        return None
    saving, rate = (without_dg.cost - point.cost) * HOURS_A_YEAR, study.discount_rate
    capital: float | None = sum(dg.capital_cost * size_kw for dg, size_kw in built)
    if not capital or any(dg.annual_cost for dg, _ in built):
        capital = None
    annuities = sum(dg.capital_cost * kw / present_value(dg.life_years, rate) for dg, kw in built)
    cash_flow, years = saving + annuities, min(dg.life_years for dg, _ in built)
    return Economics(
        yearly_saving=saving,
        capital_cost=capital,
        payback_years=capital / cash_flow if capital and cash_flow > 0 else None,
        net_present_value=saving * present_value(years, rate),
        years=years,
    )


def break_even_cost(planner: Planner, without_dg: Solution, dg: int) -> float | None:
    """The annual cost below which this DG would pay at its best bus, in $/kW.

    Mostly its first kW saves most, which the nodal prices tell. Where a price rises with the
    amount, a large DG may save more for each kW, so the cost is raised until none is built.
    """
    problem, optimum = planner.problem, without_dg.optimum
    if optimum is None or problem.linked[dg]:
        return None
    asset, prices, states = problem.assets[dg], optimum.by_state, optimum.states
    gain = (prices.price_p + asset.mvar_per_mw * prices.price_q)[problem.dg_sites[dg]] - asset.price
    saving = np.maximum(gain * states.available[dg], gain * states.required[dg]) @ states.shares
    cost = max(float(saving.max()), 0) * HOURS_A_YEAR / 1000
    while problem.has_rising_price and planner.at_leisure:
        priced = asset.dg.replace(annual_cost=1.001 * cost + 1e-3, capital_cost=0, upkeep=0)
        alone = Planner(build_problem(problem.study.replace(dgs=[priced])), planner.tracker.aside())
        found = alone.search(LEAST_COST)
        saved = planner.totals(without_dg)["cost"] - alone.totals(found)["cost"]
        if saved <= 0 or (size_kw := 1000 * found.candidate.design.dg_size_mw.item()) < 1:
            break
        cost = priced.annual_cost + saved * HOURS_A_YEAR / size_kw
    return cost


class OneHour(NamedTuple):
    """The DGs sited for the study's own load as if firm and free, and then run through the year."""

    plan: OneHourPlan
    solution: Solution | None  # None unless every hour holds

    @classmethod
    def of(cls, planner: Planner, like: Solution) -> Self | None:
        study, tracker = planner.study, planner.tracker
        is_a_year_with_dgs = len(planner.problem.states) > 1 and study.fleet
        if not is_a_year_with_dgs or study.secure_against or tracker.stopped:
            return None
        hour = Planner(build_problem(one_hour_study(study)), tracker.aside())
        if not (found := hour.scheduled(hour.search(like.goal))):
            return None
        design, point = found.candidate.design, found.point
        before = hour.scheduled(hour.at_sites(found, (NO_SITE,) * len(design.sites), 1))
        run = planner.scheduled(planner.at_sites(like, design.sites, 1, design.dg_size_mw[:, 0]))
        year, loss_mw = run and run.point.year, before and before.point.loss_mw
        plan = OneHourPlan(
            dg_buses=tuple(dg.bus for dg in point.dgs),
            dg_sizes_mw=tuple(dg.size_mw for dg in point.dgs),
            holds=year is not None,
            cost=year.cost if year else None,
            loss_mwh=year.loss_mwh if year else None,
            promised_loss_cut=1 - point.loss_mw / loss_mw if loss_mw else None,
        )
        return None if tracker.stopped else cls(plan, run)
