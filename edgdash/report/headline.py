"""A plan in four figures and a sentence, as the main page and the report both give it."""

from typing import NamedTuple

from edgdash.quantities import count, power_unit
from edgdash.report.answer import energy_price, yardstick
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
        labels = {"Cost": "cost", "Loss": "loss", "DG total": "dg", "Price on loss": "price"}
        return [Tile(label, "–", "", "", name) for label, name in labels.items()]
    power, cost_note, loss_note = power_unit(study.network), "", ""
    if against := yardstick(plan):
        before, name = against.point, against.name
        loss_note = (
            f"{_change(plan.loss_mw, before.loss_mw, power.number(before.loss_mw, 3))} in {name}"
        )
        if before.cost:
            cost_note = f"{_change(plan.cost or 0, before.cost, f'{before.cost:,.2f}')} in {name}"
    if plan.cost is None:
        cost_note = "The network has no costs"
    buses = ", ".join(str(dg.bus) for dg in plan.dgs)
    sites = f"{count(len(plan.dgs), 'DG')} at bus {buses}" if plan.dgs else "No DG in this study"
    if (
        plan.dgs
        and plan.cost is not None
        and not any(dg.price or dg.yearly_cost(study.discount_rate) for dg in study.fleet)
    ):
        sites += "; counted as free"
    price, price_note = plan.loss_price, "What the weight pays to cut loss"
    if study.loss_price is not None and price == study.loss_price:
        price_note = "As you set it"
    if energy := energy_price(study, plan):
        price_note += f"; energy costs about {energy:,.2f}"
    return [
        Tile("Cost", "–" if plan.cost is None else f"{plan.cost:z,.2f}", "$/h", cost_note, "cost"),
        Tile("Loss", power.number(plan.loss_mw, 3), power.watt, loss_note, "loss"),
        Tile("DG total", power.number(sum(dg.size_mw for dg in plan.dgs)), power.watt, sites, "dg"),
        Tile("Price on loss", "–", "", "Only loss counts", "price")
        if price is None
        else Tile("Price on loss", f"{price:z,.2f}", "$/MWh", price_note, "price"),
    ]


def _change(now: float, before: float, shown_before: str) -> str:
    percent = 100 * (now - before) / (abs(before) or 1)
    return f"{'▼' if percent < 0 else '▲'} {abs(percent):.1f}% from {shown_before}"


def assurance(study: Study) -> str:
    held = "Every limit holds" if study.rules == "secure" else "Unit MW limits hold"
    if study.tolerate_existing:
        held = "No limit is broken further than as given"
    return f"{held} in the intact network; confirmed by pandapower."
