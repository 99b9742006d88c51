"""The answer in four figures and a line or two of words."""

from typing import Any

from dash import html
from dash.development.base_component import Component

from edgdash.quantities import count, power_unit
from edgdash.search.plan import Plan
from edgdash.search.study import Study
from edgdash.web import widgets
from edgdash.web.export.menu import export_links
from edgdash.web.study.view import View


def tiles(study: Study, plan: Plan | None) -> list[Component]:
    if plan is None:
        labels = {"Cost": "cost", "Loss": "loss", "DG total": "dg", "Price on loss": "price"}
        return [widgets.tile(label, "–", name=name) for label, name in labels.items()]
    power, before = power_unit(study.network), plan.baseline
    compared = plan.dgs and not plan.stopped_early
    cost_note = loss_note = "No feasible dispatch found without DG" if compared else ""
    if before:
        loss_note = _change(plan.loss_mw, before.loss_mw, power.number(before.loss_mw, 3))
        cost_note = (
            _change(plan.cost or 0, before.cost, f"{before.cost:,.2f}") if before.cost else ""
        )
    if plan.cost is None:
        cost_note = "The network has no costs"
    buses = ", ".join(str(dg.bus) for dg in plan.dgs)
    sites = f"{count(len(plan.dgs), 'DG')} at bus {buses}" if plan.dgs else "No DG in this study"
    price, price_note = plan.loss_price, "What the weight pays to cut loss"
    return [
        widgets.tile(
            "Cost", "–" if plan.cost is None else f"{plan.cost:,.2f}", "$/h", cost_note, "cost"
        ),
        widgets.tile("Loss", power.number(plan.loss_mw, 3), power.watt, loss_note, "loss"),
        widgets.tile("DG total", power.number(plan.dg_total_mw), power.watt, sites, "dg"),
        widgets.tile("Price on loss", "–", "", "Only loss counts", "price")
        if price is None
        else widgets.tile("Price on loss", f"{price:z,.2f}", "$/MWh", price_note, "price"),
    ]


def _change(now: float, before: float, shown_before: str) -> str:
    percent = 100 * (now - before) / (abs(before) or 1)
    return f"{'▼' if percent < 0 else '▲'} {abs(percent):.1f}% from {shown_before} without DG"


def actions(view: View) -> list[Component]:
    run = view.run
    if run is None or view.plan is None:
        return []
    links = {
        f"./history?run={run.id}": run.name or "Name and share",
        f"./algorithms?from={run.id}": "Race",
        f"./training?run={run.id}": "Practise",
        f"./icep?run={run.id}": "Step through",
    }
    return [
        *(html.A(text, href=href) for href, text in links.items()),
        export_links(run.id, view.front_index),
    ]


def verdict(view: View) -> Any:
    plan = view.plan
    if view.stale:
        words = "Results no longer match the controls: press Run."
        return html.Span(words, className="stale")
    if plan is None:
        return ""
    if view.front and view.front_index is not None:
        place = f"Plan {view.front_index + 1} of {len(view.front.points)} on the trade-off"
        return f"{place}, confirmed by pandapower. Run for the exact weight."
    held = "Every limit holds" if view.study.rules == "secure" else "Unit MW limits hold"
    return f"{held}; confirmed by pandapower. Search: {plan.seconds:.2f} s."


def notices(view: View) -> list[Component]:
    run, plan, found = view.run, view.plan, []
    if run and run.status in ("failed", "interrupted"):
        shown = " The figures show that closest case; it is not a solution." if view.closest else ""
        found.append(widgets.notice(run.reason + shown, "alarm"))
    if plan and plan.warnings:
        broken = f"Classic rules let this plan break {count(len(plan.warnings), 'limit')}. "
        found.append(widgets.notice(f"{broken}The worst: {plan.warnings[0].message}", "warning"))
    own_notes = [n for n in plan.notes if n not in view.study.base_network.notes] if plan else []
    return found + [widgets.notice(note) for note in own_notes]
