"""A plan's answer and its warnings, the same on the page, in the terminal and in the report."""

from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

from edgdash.findings import UNTYPED, Finding
from edgdash.quantities import count, joined, money, objective_units, power_unit
from edgdash.report import year_wording
from edgdash.report.objective_wording import emission_caution, figure
from edgdash.report.outage_wording import insecure_when, survival
from edgdash.study.aims import traded
from edgdash.study.plan import OperatingPoint, Plan, Totals
from edgdash.study.screen import Screen
from edgdash.study.security import Security
from edgdash.study.study import Study
from edgdash.study.year import Year

FAR_ABOVE, FAR_BELOW = 3.0, 0.1  # a price on loss, in multiples of the price of energy
MOST_REASONS = 4
UNSAFE_OUTAGES = "unsafe-outages"  # the kind of the warning that counts them


class Stage(NamedTuple):
    label: str
    point: Totals | OperatingPoint | None  # None where there is no such operating point
    note: str

    @property
    def cost(self) -> float | None:
        return self.point.cost if self.point else None

    @property
    def loss_mw(self) -> float | None:
        return self.point.loss_mw if self.point else None


class Yardstick(NamedTuple):
    """What a plan's gain is measured against."""

    name: str
    point: Totals | OperatingPoint


def yardstick(study: Study, plan: Plan) -> Yardstick | None:
    """The dispatch that someone would run without DG; failing that, the network as given."""
    dispatch = "secure dispatch" if plan.security and plan.security.listed else "dispatch"
    if plan.least_cost_without_dg:
        return Yardstick(f"the cheapest {dispatch} without DG", plan.least_cost_without_dg)
    if plan.baseline:
        return Yardstick(f"the {_aim(study, plan)} {dispatch} without DG", plan.baseline)
    return Yardstick("the network as given", plan.as_given) if plan.as_given else None


def _aim(study: Study, plan: Plan) -> str:
    price = plan.goal.price_on(study.against)
    return f"least-{traded(study).noun}" if price is None else "best" if price else "cheapest"


def saving_text(study: Study, before: Totals | OperatingPoint, after: OperatingPoint) -> str:
    cost_saving = None if before.cost is None or after.cost is None else before.cost - after.cost
    other = traded(study)
    if figure(before, other.name) is None:  # such as an earlier run without emission data
        other = objective_units(power_unit(study.network))["loss"]
    return other.effect(cost_saving, before.totals[other.name] - after.totals[other.name])


def answer(study: Study, plan: Plan) -> str:
    """What to build and run, and what that gains."""
    if plan.year:
        return _year_answer(study, plan, plan.year)
    power, kinds = power_unit(study.network), {move.kind for move in plan.moves}
    known = plan.explanation.in_money  # older plans do not list their moves
    built = [dg for dg in plan.dgs if dg.p_mw >= 1e-4 * study.network.base_mva]
    sites = joined([f"{power.text(dg.p_mw)} at bus {dg.bus}" for dg in built])
    steps = [f"build DG of {sites}"] if built else ["build no DG"] if plan.dgs else []
    settings = {"voltage": "voltages", "mvar": "reactive outputs", "tap": "taps", "shunt": "shunts"}
    if "output" in kinds or not known:
        steps.append("redispatch the units")
    elif moved := [noun for kind, noun in settings.items() if kind in kinds]:
        steps.append(f"reset the {joined(moved)}")
    if not built and len(steps) <= bool(plan.dgs):
        return "Change nothing: the network as given is already the best plan."
    action = ", and ".join(steps)
    sentence = action[0].upper() + action[1:]
    if against := yardstick(study, plan):
        sentence += f": that {saving_text(study, against.point, plan)} against {against.name}"
    return f"{sentence}."


def _year_answer(study: Study, plan: Plan, year: Year) -> str:
    action = year_wording.what_to_build(study, year) or "Redispatch hour by hour"
    if year.dgs and not any(dg.size_mw for dg in year.dgs):
        return f"{action}. {year_wording.build_nothing(study, plan, year)}".strip()
    if (against := yardstick(study, plan)) is None:
        return f"{action}."
    gain = saving_text(study, against.point, plan)
    return f"{action}: on average over the year that {gain} against {against.name}."


def stages(study: Study, plan: Plan) -> list[Stage]:
    """As given, after redispatch alone, and with DGs; a secure plan last, after the unsecured."""
    given, alone = plan.as_given, plan.baseline if plan.dgs else plan
    if given:
        broken = len(given.violations)
        note = f"Breaks {count(broken, 'limit')}" if broken else "Within every limit"
        found = [Stage("As given", given, note)]
    else:
        note = "Its power flow has no solution" if plan.explanation.in_money else "Not recorded"
        found = [Stage("As given", None, note)]
    if plan.security and plan.security.listed:
        return found + _secure_stages(study, plan, plan.security)
    if alone:
        note = f"Weighs {traded(study).noun} as the plan does"
        note = note if _aim(study, plan) == "best" and plan.dgs else ""
        found.append(Stage("After redispatch alone", alone, note))
    else:
        note = "Not sought" if plan.stopped_early else "None was found within every limit"
        found.append(Stage("After redispatch alone", None, note))
    if plan.dgs:
        total = power_unit(study.network).text(sum(dg.size_mw for dg in plan.dgs))
        found.append(Stage("With DGs", plan, f"{total} of DG"))
    return found


def _secure_stages(study: Study, plan: Plan, security: Security) -> list[Stage]:
    listed, survived = count(security.listed, "listed outage"), security.survived_unsecured
    always = " in every hour" * bool(plan.year)
    before = "" if survived is None else f"Survives {survived:,} of {listed}{always}"
    found = [
        Stage("Best without security", plan.unsecured, before if plan.unsecured else "Not sought")
    ]
    if plan.dgs:
        note = "Not sought" if plan.stopped_early else "None was found"
        found.append(Stage("Secure without DG", plan.baseline, "" if plan.baseline else note))
    if when := insecure_when(study, plan):
        return [*found, Stage("This plan", plan, f"Not secure {when}")]
    return [*found, Stage("Secure", plan, f"Survives {security.listed:,} of {listed}{always}")]


def cautions(study: Study, plan: Plan, screen: Screen | None = None) -> list[str]:
    return [each.message for each in warnings(study, plan, screen)]


def warnings(study: Study, plan: Plan, screen: Screen | None = None) -> list[Finding]:
    """What could make the answer mislead, most important first."""
    kinds = {each.message: each.kind for each in plan.findings}  # an older plan has none
    stopped = "The run was stopped early; this is the best plan found by then."
    said = [
        ("stopped-early", stopped * plan.stopped_early),
        (UNTYPED, _not_enforced(plan)),
        ("tolerated-breach", _tolerated(plan)),
        (UNSAFE_OUTAGES, survival(screen) if screen else ""),
        *((kinds.get(message, UNTYPED), message) for message in plan.cautions),
        (UNTYPED, _price_on_loss(study, plan)),
        (UNTYPED, plan.export.message if plan.export else ""),
        (UNTYPED, free_energy(study, plan)),
        (UNTYPED, emission_caution(study, plan)),
    ]
    found = [Finding(kind=kind, level="warning", message=text) for kind, text in said if text]
    return sorted(found, key=lambda each: each.kind != "insecure-hours")


def front_cautions(study: Study, plans: Sequence[Plan]) -> list[str]:
    """Those that hold for the cheapest plan, and are not about its weight."""
    first = plans[0]
    sentences = [
        _tolerated(first),
        first.export and first.export.message,
        free_energy(study, first),
        emission_caution(study, first),
    ]
    return [f"In the cheapest plan: {sentence}" for sentence in sentences if sentence]


def _not_enforced(plan: Plan) -> str:
    if not plan.warnings:
        return ""
    broken = count(len(plan.warnings), "limit")
    return f"Classic rules let this plan break {broken}. The worst: {plan.warnings[0].message}"


def _tolerated(plan: Plan) -> str:
    if not (old := plan.existing_breaches):
        return ""
    words = {"cleared": "clears", "eased": "eases", "unchanged": "leaves"}
    counts = {verb: sum(each.effect == kind for each in old) for kind, verb in words.items()}
    done = joined([f"{verb} {number:,}" for verb, number in counts.items() if number])
    sentence = f"The network as given breaks {count(len(old), 'limit')}; the plan {done}."
    if plan.year and (broken := plan.year.hours_in_breach):
        sentence += f" A tolerated limit stays broken in {year_wording.hours(broken)}."
    return sentence


def energy_price(study: Study, plan: Plan) -> float | None:
    """The median marginal cost of the units that can move, in $/MWh."""
    units = study.network.units
    prices = [
        margin.marginal_cost
        for margin in plan.explanation.units
        if margin.marginal_cost
        and units[margin.unit - 1].p_min_mw < units[margin.unit - 1].p_max_mw
    ]
    return abs(median(prices)) if prices else None


def weight_cost(study: Study, plan: Plan) -> str:
    """What the weight pays beyond the least cost; empty if that is nothing or is not known."""
    cheapest = plan.least_cost
    if cheapest is None or (extra := (plan.cost or 0) - (cheapest.cost or 0)) < 0.005:
        return ""
    other = traded(study)
    saving = cheapest.totals[other.name] - plan.totals[other.name]
    less = f"{other.text(saving, -(other.name == 'loss'))} less {other.noun}"
    return f"This plan costs {money(extra)} more than the cheapest plan, for {less}."


def _price_on_loss(study: Study, plan: Plan) -> str:
    price, energy, paid = plan.loss_price, energy_price(study, plan), weight_cost(study, plan)
    if not price or not energy or study.against != "loss":
        return paid
    far = f"Loss is priced at {money(price, 'MWh')}"
    far += f", while energy here costs about {money(energy, 'MWh')}"
    if price > FAR_ABOVE * energy:
        return f"{far}. {paid}".strip()
    if price < FAR_BELOW * energy and study.scaling == "raw":
        return f"{far}, so the weight changes little."
    return paid


def free_energy(study: Study, plan: Plan) -> str:
    placed, rate = zip(plan.dgs, study.fleet, strict=True), study.discount_rate
    free_mw = sum(dg.size_mw for dg, own in placed if not (own.price or own.yearly_cost(rate)))
    if plan.cost is None or free_mw < 1e-4 * study.network.base_mva:
        return ""
    total = power_unit(study.network).text(free_mw)
    return f"The cost counts {total} of DG energy as free, and nothing for building the DGs."


def assumptions(study: Study, plan: Plan) -> list[str]:
    """What was left out or assumed. Readers put first what changes the physics."""
    return [note for note in plan.notes if note not in plan.cautions]


def reasons(study: Study, plan: Plan) -> list[str]:
    """The DG that matters most, and the limits that hold the plan back most."""
    why = plan.explanation
    dgs = sorted(why.dgs, key=lambda dg: float("inf") if dg.saving is None else dg.saving)[-1:]
    weighed = [limit for limit in why.limits if limit.loss_saving_mw is not None] or why.limits
    found = [dg.summary or dg.message for dg in dgs]
    return [*found, *(limit.message for limit in weighed)][:MOST_REASONS]
