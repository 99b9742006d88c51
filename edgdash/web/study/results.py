"""The answer: headline figures, the network, the dispatch and the trade-off."""

from typing import Any

from dash import Dash, Input, Output
from dash.development.base_component import Component

from edgdash.quantities import count, power_unit
from edgdash.runs import documents
from edgdash.runs.store import RunStore
from edgdash.search.plan import Plan
from edgdash.search.study import Study
from edgdash.web import widgets
from edgdash.web.figures.dispatch import dispatch_figure
from edgdash.web.figures.network import network_figure
from edgdash.web.figures.style import palette, placeholder
from edgdash.web.figures.tradeoff import tradeoff_figure


def _change(now: float | None, before: float | None, shown_before: str) -> str:
    if now is None or not before:
        return "No feasible dispatch without DG"
    change = 100 * (now - before) / abs(before)
    return f"{'▼' if change < 0 else '▲'} {abs(change):.1f}% from {shown_before} without DG"


def tiles(study: Study, plan: Plan | None) -> list[Component]:
    power = power_unit(study.network)
    if plan is None:
        return [widgets.tile(label, "–") for label in ("Cost", "Loss", "DG total", "Price on loss")]
    cost, loss_mw = (plan.baseline.cost, plan.baseline.loss_mw) if plan.baseline else (None, None)
    return [
        widgets.tile(
            "Cost",
            f"{plan.cost:,.2f}",
            "$/h",
            _change(plan.cost, cost, f"{cost or 0:,.2f}"),
            "cost",
        ),
        widgets.tile(
            "Loss",
            power.number(plan.loss_mw, 3),
            power.watt,
            _change(plan.loss_mw, loss_mw, power.number(loss_mw or 0, 3)),
            "loss",
        ),
        widgets.tile(
            "DG total", power.number(plan.dg_total_mw), power.watt, count(len(plan.dgs), "DG")
        ),
        widgets.tile(
            "Price on loss", "–" if plan.loss_price is None else f"{plan.loss_price:,.2f}", "$/MWh"
        ),
    ]


def register(app: Dash, store: RunStore) -> None:
    @app.callback(
        Output("notices", "children"),
        Output("tiles", "children"),
        Output("network", "figure"),
        Output("dispatch", "figure"),
        Output("tradeoff", "figure"),
        Input("run-state", "data"),
        Input("case", "value"),
        Input("theme", "data"),
    )
    def draw(state: dict[str, Any] | None, case: str, theme: str) -> tuple[Any, ...]:
        colours = palette(theme)
        run = store.get(state["id"]) if state else None
        run = run if run and run.study.case == case else None
        study = run.study if run else Study(case=case)
        plan = documents.load_plan(store, run) if run else None
        front = documents.load_front(store, run) if run else None
        return (
            widgets.notice(run.reason, "alarm")
            if run and run.status in ("failed", "interrupted")
            else None,
            tiles(study, plan),
            network_figure(study.network, plan, colours),
            dispatch_figure(study, plan, plan.baseline if plan else None, colours),
            tradeoff_figure(front, plan, power_unit(study.network), colours)
            if plan
            else placeholder(colours, "Run the study to see what lower loss costs"),
        )
