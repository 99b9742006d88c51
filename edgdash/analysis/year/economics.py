"""What a year's design is worth, in a planner's terms."""

from typing import NamedTuple, Self

import numpy as np

from edgdash.analysis.year.single_hours import one_hour_study
from edgdash.problem.problem import build_problem
from edgdash.problem.variables import NO_SITE
from edgdash.search.planner import Planner
from edgdash.search.solution import Solution
from edgdash.study.dg import HOURS_A_YEAR, present_value
from edgdash.study.plan import OperatingPoint
from edgdash.study.study import Study
from edgdash.study.year import Economics, OneHourPlan


def economics(study: Study, point: OperatingPoint, without_dg: OperatingPoint) -> Economics | None:
    """None if nothing is built, or if the network has no costs."""
    built = [
        (dg, 1000 * own.size_mw)
        for dg, own in zip(study.fleet, point.dgs, strict=True)
        if own.size_mw
    ]
    if not built or point.cost is None or without_dg.cost is None:
        return None
    saving, rate = (without_dg.cost - point.cost) * HOURS_A_YEAR, study.discount_rate
    capital: float | None = sum(dg.capital_cost * size_kw for dg, size_kw in built)
    if not capital or any(dg.annual_cost for dg, _ in built):
        capital = None
    annuities = sum(
        dg.capital_cost * size_kw / present_value(dg.life_years, rate) for dg, size_kw in built
    )
    cash_flow, years = saving + annuities, min(dg.life_years for dg, _ in built)
    return Economics(
        yearly_saving=saving,
        capital_cost=capital,
        payback_years=capital / cash_flow if capital and cash_flow > 0 else None,
        net_present_value=saving * present_value(years, rate),
        years=years,
    )


def break_even_costs(planner: Planner, without_dg: Solution) -> list[float | None]:
    """The annual cost below which each DG would pay at its best bus, in $/kW.

    Mostly its first kW saves most, which the nodal prices tell. Past a bend in a price, such as a
    feed-in tariff's, the whole DG may save more for each kW.
    """
    problem, optimum, found = planner.problem, without_dg.optimum, list[float | None]()
    assert optimum
    prices, states, count = optimum.by_state, optimum.states, len(problem.dgs)
    for dg, (asset, sites) in enumerate(zip(problem.assets, problem.dg_sites, strict=True)):
        gain = (prices.price_p + asset.mvar_per_mw * prices.price_q)[sites] - asset.price
        saving = np.maximum(gain * states.available[dg], gain * states.required[dg]) @ states.shares
        best, is_own = saving.max(), np.arange(count) == dg
        if not problem.is_smooth and planner.at_leisure:
            alone = tuple(np.where(is_own, sites[saving.argmax()], NO_SITE).tolist())
            if built := planner.at_sites(without_dg, alone, 1, is_own * asset.cap_mw):
                saved = planner.totals(without_dg)["cost"] - planner.totals(built)["cost"]
                best = max(best, saved / asset.cap_mw + asset.hourly_cost)
        found.append(None if problem.linked[dg] else max(float(best), 0) * HOURS_A_YEAR / 1000)
    return found


class OneHour(NamedTuple):
    """The DGs sited for the study's own load as if firm and free, and then run through the year."""

    plan: OneHourPlan
    solution: Solution | None  # None unless every hour holds

    @classmethod
    def of(cls, planner: Planner, like: Solution) -> Self | None:
        study, tracker = planner.study, planner.tracker
        if (
            len(planner.problem.states) == 1
            or not study.fleet
            or study.secure_against
            or tracker.stopped
        ):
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
