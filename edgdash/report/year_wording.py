"""A year's plan in a planner's words, the same on the page, in the terminal and in the report."""

from datetime import timedelta

from edgdash.problem.states import SOLVED_TOGETHER
from edgdash.quantities import count, joined, power_unit
from edgdash.study.element_results import DGResult
from edgdash.study.plan import OperatingPoint, Plan
from edgdash.study.study import Study
from edgdash.study.year import DGYear, Year

IN_MONEY_ALONE = (
    " That is in money alone, at least cost; this plan weighs more than cost, so it may build at "
    "a different figure."
)


def energy(mwh: float) -> str:
    return f"{mwh:z,.{3 if abs(mwh) < 1000 else 0}f} MWh"


def dollars(amount: float) -> str:
    return f"{amount:z,.0f} $"


def hours(number: float) -> str:
    """A part of an hour counts as one, so that it is never taken for none."""
    return count(max(round(number), 1) if number else 0, "hour")


def is_sampled(study: Study) -> bool:
    """Whether the search sees representative hours in place of the profile's own."""
    return bool(study.periods and len(study.periods.load) > SOLVED_TOGETHER)


def what_worths_are(study: Study) -> str:
    how = ", estimated from representative hours" * is_sampled(study)
    return f"Nodal prices and the worths of DGs and limits are means over the year{how}."


def period_name(study: Study, period: int) -> str:
    profile = study.periods
    if profile and profile.hours:
        return f"period {period + 1}"
    if profile and profile.start:
        time = profile.start + timedelta(hours=period)
        return f"{time.day} {time:%B at %H:%M}"
    return f"hour {period % 24} of day {period // 24 + 1}"


def what_is_listed(study: Study, year: Year) -> str:
    means = "Cost and loss" if year.emission_t is None else "Cost, loss and emission"
    return (
        f"{means} are means over the year. Units, buses and branches are shown at the peak "
        f"load, {period_name(study, year.shown_period)}."
    )


def counted_dgs(point: OperatingPoint) -> list[DGResult]:
    """In a year, only those that are built."""
    return [dg for dg in point.dgs if dg.size_mw or not point.year]


def what_to_build(study: Study, year: Year) -> str:
    """The start of the answer; empty if the study has no DG."""
    power = power_unit(study.network)
    built = [
        f"{power.text(dg.size_mw)} of {dg.type} DG at bus {dg.bus}" for dg in year.dgs if dg.size_mw
    ]
    return f"Build {joined(built)}" if built else "Build nothing" if year.dgs else ""


def build_nothing(study: Study, plan: Plan, year: Year) -> str:
    """Where building would start to pay. That is found at least cost, whatever the goal."""
    weighs_more = any(weight for name, weight in plan.goal.weights.items() if name != "cost")
    money_alone = IN_MONEY_ALONE * weighs_more
    parts = {
        f"{dg.type} DG below {dg.break_even_annual_cost:,.2f} $/kW a year, where it now costs "
        f"{own.yearly_cost(study.discount_rate):,.2f}": None
        for dg, own in zip(year.dgs, study.fleet, strict=True)
        if (dg.break_even_annual_cost or 0) > 0
    }
    if parts:
        return f"Building would start to pay with {'; or with '.join(parts)}.{money_alone}"
    known = all(dg.break_even_annual_cost is not None for dg in year.dgs)
    never = "At these energy prices no DG would pay, even if building it cost nothing."
    return f"{never}{money_alone}" * known


def when_intact(study: Study) -> str:
    """A secure year's hourly figures say nothing of the limits after an outage."""
    return " in the intact network" * bool(study.secure_against)


def totals(study: Study, point: OperatingPoint) -> list[str]:
    if (year := point.year) is None:
        return []
    cost = "" if year.cost is None else f", at a cost of {dollars(year.cost)}"
    held = _limits_held(study, point, year)
    sentences = [
        f"Over {year.hours:,.0f} hours, {energy(year.load_mwh)} of load is served and "
        f"{energy(year.loss_mwh)} is lost{cost}.",
        "" if year.emission_t is None else f"The units and DGs emit {year.emission_t:z,.1f} t.",
        f"{held}. Voltages run from {year.vm_min_pu:.3f} to {year.vm_max_pu:.3f} p.u.",
        f"{energy(year.export_mwh)} flows back into the sources."
        * (year.export_mwh > 1e-4 * year.load_mwh),
        *(_dg(dg) for dg in year.dgs if dg.size_mw),
        *_economics(study, year),
        _one_hour_plan(study, point),
    ]
    return list(filter(None, sentences))


def _limits_held(study: Study, point: OperatingPoint, year: Year) -> str:
    intact = when_intact(study)
    if year.hours_in_breach and study.tolerate_existing and point.feasible:
        return (
            f"In {hours(year.hours_in_breach)}, a limit that is broken as given stays broken"
            f"{intact}, which the study tolerates"
        )
    if year.hours_in_breach:
        broken = max(round(year.hours_in_breach), 1)
        return f"{count(broken, 'hour breaks', 'hours break')} a limit{intact}"
    counts_tolerated = isinstance(point, Plan) and point.findings  # an older plan has none
    if study.tolerate_existing and not counts_tolerated:
        return f"No limit is broken further than as given{intact}"
    if study.rules == "classic":
        return "The limits that classic rules enforce hold in every hour"
    return f"No hour breaks a limit{intact}"


def _dg(dg: DGYear) -> str:
    words = f"DG {dg.dg} gives {energy(dg.energy_mwh)}"
    if dg.cost_of_energy:
        words += f" at {dg.cost_of_energy:,.2f} $/MWh"
    share = dg.curtailed_mwh / ((dg.energy_mwh + dg.curtailed_mwh) or 1)
    return (
        f"{words}; {share:.1%} of what is available is curtailed." if share >= 5e-4 else f"{words}."
    )


def _one_hour_plan(study: Study, point: OperatingPoint) -> str:
    if point.year is None or (other := point.year.one_hour_plan) is None:
        return ""
    power = power_unit(study.network)
    placed = zip(other.dg_sizes_mw, other.dg_buses, strict=True)
    sites = joined([f"{power.text(size_mw)} at bus {bus}" for size_mw, bus in placed])
    start = f"A one-hour study would build {sites}."
    if other.loss_mwh is None:
        return f"{start} That design breaks a limit in some hours of this year."
    cost = "" if other.cost is None else f" and cost {dollars(other.cost)}"
    words = f"{start} Over this year, that design would lose {energy(other.loss_mwh)}{cost}."
    before = point.baseline if isinstance(point, Plan) else None
    if before and before.year and before.year.loss_mwh and other.promised_loss_cut is not None:
        cut = 1 - other.loss_mwh / before.year.loss_mwh
        words += (
            f" Against no DG, it changes the loss by {-other.promised_loss_cut:+.0%} in its own "
            f"hour, and by {-cut:+.0%} over the year."
        )
    return words


def _economics(study: Study, year: Year) -> list[str]:
    if (money := year.economics) is None:
        return []
    gain = "saves" if money.yearly_saving >= 0 else "costs a further"
    sentences = [
        f"Against the cheapest year without DG, and after paying for the DGs, the plan {gain} "
        f"{dollars(abs(money.yearly_saving))} a year. Over {money.years:g} years at "
        f"{100 * study.discount_rate:g}%, its net present value is "
        f"{dollars(money.net_present_value)}."
    ]
    if money.capital_cost:
        back = (
            f"pays back in {money.payback_years:,.1f} years"
            if money.payback_years
            else "never pays back"
        )
        sentences.append(f"The capital cost of {dollars(money.capital_cost)} {back}.")
    return sentences
