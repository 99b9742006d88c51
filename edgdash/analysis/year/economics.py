"""What a year's design is worth, in a planner's terms."""

from edgdash.opf.nlp.joint import JointOptimum
from edgdash.problem.problem import Problem
from edgdash.search.year.forecast import YearForecast
from edgdash.study.dg import HOURS_A_YEAR, present_value
from edgdash.study.plan import OperatingPoint
from edgdash.study.study import Study
from edgdash.study.year import Economics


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


def break_even_costs(problem: Problem, without_dg: JointOptimum) -> list[float]:
    """What the first kW of each DG saves a year at its best bus, from the least-cost prices."""
    worth = YearForecast(problem, without_dg).worth
    best = (worth[dg, sites].max() for dg, sites in enumerate(problem.dg_sites))
    return [float(each) * HOURS_A_YEAR / 1000 for each in best]
