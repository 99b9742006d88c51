"""A plan in a few figures and a sentence, as the main page and the report both give it."""

from typing import NamedTuple

from edgdash.quantities import ObjectiveUnit, count, power_unit
from edgdash.report.answer import energy_price, yardstick
from edgdash.report.objective_wording import figure, known_of
from edgdash.report.outage_wording import emergency_limits, insecure_when
from edgdash.report.year_wording import counted_dgs
from edgdash.study.aims import traded
from edgdash.study.plan import Plan
from edgdash.study.study import Study


class Tile(NamedTuple):
    label: str
    number: str
    measure: str
    detail: str
    name: str


def tiles(study: Study, plan: Plan | None) -> list[Tile]:
    if plan is None:
        labels = {"Cost": "cost", "Loss": "loss", "DG total": "dg"}
        labels[f"Price on {traded(study).noun}"] = "price"
        return [Tile(label, "–", "", "", name) for label, name in labels.items()]
    power, cost_note = power_unit(study.network), ""
    if against := yardstick(study, plan):
        before, name = against.point, against.name
        if before.cost:
            cost_note = f"{_change(plan.cost or 0, before.cost, f'{before.cost:,.2f}')} in {name}"
    if plan.cost is None:
        cost_note = "The network has no costs"
    dgs = counted_dgs(plan)
    buses = ", ".join(str(dg.bus) for dg in dgs)
    none = "No DG is built" if plan.dgs else "No DG in this study"
    sites = f"{count(len(dgs), 'DG')} at bus {buses}" if dgs else none
    if (
        dgs
        and plan.cost is not None
        and not any(dg.price or dg.yearly_cost(study.discount_rate) for dg in study.fleet)
    ):
        sites += "; counted as free"
    return [
        Tile("Cost", "–" if plan.cost is None else f"{plan.cost:z,.2f}", "$/h", cost_note, "cost"),
        *(_objective_tile(study, plan, each) for each in known_of(study, plan)),
        Tile("DG total", power.number(sum(dg.size_mw for dg in plan.dgs)), power.watt, sites, "dg"),
        _price_tile(study, plan),
    ]


def _objective_tile(study: Study, plan: Plan, unit: ObjectiveUnit) -> Tile:
    now, note, against = plan.totals[unit.name], "", yardstick(study, plan)
    if against and (before := figure(against.point, unit.name)) is not None:
        note = f"{_change(now, before, unit.number(before))} in {against.name}"
    return Tile(unit.title, unit.number(now), unit.measure, note, unit.name)


def _price_tile(study: Study, plan: Plan) -> Tile:
    other = traded(study)
    label, note = f"Price on {other.noun}", f"What the weight pays to cut {other.noun}"
    if (price := plan.goal.price_on(other.name)) is None:
        return Tile(label, "–", "", f"Only {other.noun} counts", "price")
    if price == study.loss_price:
        note = "As you set it"
    if other.name == "loss" and (energy := energy_price(study, plan)):
        note += f"; energy costs about {energy:,.2f}"
    if other.name == "emission" and study.carbon_price:
        note += ", beyond the carbon price"
    return Tile(label, f"{price * other.step:z,.2f}", f"$/{other.price_step}", note, "price")


def _change(now: float, before: float, shown_before: str) -> str:
    percent = 100 * (now - before) / (abs(before) or 1)
    return f"{'▼' if percent < 0 else '▲'} {abs(percent):.1f}% from {shown_before}"


def assurance(study: Study, plan: Plan) -> str:
    held = "Every limit holds" if study.rules == "secure" else "Unit MW limits hold"
    if study.tolerate_existing:
        held = "No limit is broken further than as given"
    confirmed = f"{held} in the intact network; confirmed by pandapower."
    if not study.secure_against:
        return confirmed
    if when := insecure_when(study, plan):
        return f"{confirmed} The plan is not secure {when}."
    return f"{confirmed} After an outage, {emergency_limits(study)} apply."
