"""The answer: headline figures, the network, the dispatch and the trade-off.

The store `drawn` follows `shown` once these are on their way to the screen. The rest of the page
listens to that one, so that it does not take the browser's time before the answer is up.
"""

from typing import Any

from dash import Dash, Input, Output, State, dcc, html, no_update
from dash.development.base_component import Component

from edgdash.quantities import power_unit
from edgdash.runs.store import RunStore
from edgdash.study.study import Study
from edgdash.web import widgets
from edgdash.web.figures import paper
from edgdash.web.figures.dispatch import dispatch_figure
from edgdash.web.figures.network import network_figure, ringed
from edgdash.web.figures.style import Figure, Palette, palette, placeholder, remarked
from edgdash.web.figures.tradeoff import tradeoff_figure
from edgdash.web.pages.study import headline, inspector
from edgdash.web.pages.study.view import View, load_view

COLOURINGS = {"voltage": "Voltage", "loading": "Loading", "price": "Price"}
MOMENTS = {"before": "Without DG", "after": "With DG"}


def board() -> Component:
    tools = [
        inspector.finder(),
        widgets.choice("moment", "Show", MOMENTS, "after", hide_label=True),
        widgets.choice("colour-by", "Colour by", COLOURINGS, "voltage", hide_label=True),
    ]
    diagram = widgets.graph("network", "One-line diagram"), inspector.card()
    overlay = html.Div(dcc.Checklist(["Paper's points"], [], id="paper"), id="paper-switch")
    tradeoff = (
        widgets.graph("tradeoff", "Cost against loss"),
        html.P(id="paper-note", className="hint"),
    )
    panels = [
        widgets.panel("Network", *diagram, tools=tools, area="network"),
        widgets.panel("Dispatch", widgets.graph("dispatch", "Unit and DG outputs", tools=False)),
        widgets.panel("Cost against loss", *tradeoff, tools=overlay),
    ]
    return html.Div(panels, className="board")


def _touched(study: Study) -> set[tuple[str, Any]]:
    """The elements that a study's what-ifs concern."""
    buses = {*study.forbidden_buses, *(change.bus for change in study.load_changes)}
    buses |= {dg.buses[0] for dg in study.fleet if dg.buses and len(dg.buses) == 1}
    units = study.base_network.units
    changed = {*study.unit_outages, *(change.unit for change in study.unit_changes)}
    first_at_bus = {unit.bus: n for n, unit in reversed(list(enumerate(units, 1)))}
    return (
        {("bus", bus) for bus in buses}
        | {("branch", label) for label in study.outages}
        | {("unit", first_at_bus[units[number - 1].bus]) for number in changed}
    )


def _diagram(view: View, moment: str, colour_by: str, colours: Palette) -> Figure:
    network, plan, point, remark = view.study.network, view.plan, view.point, ""
    why = plan.explanation if plan else None
    if plan and plan.dgs and moment == "before":
        point, why = plan.baseline, None
        remark = "" if point else "No feasible dispatch was found without DG."
    prices = {each.bus: each.price for each in why.prices} if why else {}
    if point and colour_by == "price" and not prices:
        remark = "Nodal prices belong to a finished ICEP+ plan, with its DGs."
    if point and colour_by == "loading" and not any(b.rating_mva for b in network.branches):
        remark = "This network has no branch ratings."
    measure = why.price_measure if why else ""
    drawn = network_figure(network, point, colours, colour_by, prices, measure, view.study.outages)
    return remarked(ringed(drawn, _touched(view.draft), "Changed", colours), remark, colours)


def register(app: Dash, store: RunStore) -> None:
    @app.callback(
        Output("verdict", "children"),
        Output("actions", "children"),
        Output("notices", "children"),
        Output("tiles", "children"),
        Output("network", "figure"),
        Output("dispatch", "figure"),
        Output("tradeoff", "figure"),
        Output("paper-switch", "hidden"),
        Output("paper-note", "children"),
        Output("drawn", "data"),
        Input("shown", "data"),
        Input("theme", "data"),
        Input("moment", "value"),
        Input("colour-by", "value"),
        Input("paper", "value"),
        State("drawn", "data"),
    )
    def draw(
        shown: Any, theme: str, moment: str, colour_by: str, overlay: Any, drawn: Any
    ) -> tuple[Any, ...]:
        view, colours = load_view(store, shown), palette(theme)
        study, plan = view.study, view.plan
        in_paper = bool(plan and paper.printed_for(study))
        tradeoff = placeholder(colours, "Run the study to see what lower loss costs")
        if plan and plan.cost is None:
            tradeoff = placeholder(colours, "The case has no costs, so there is no trade-off")
        elif plan:
            tradeoff = tradeoff_figure(view.front, plan, power_unit(study.network), colours)
            tradeoff["data"] += paper.paper_traces(study, colours) if overlay else []
        return (
            headline.verdict(view),
            headline.actions(view),
            headline.notices(view),
            headline.tiles(study, plan),
            _diagram(view, moment, colour_by, colours),
            dispatch_figure(study, view.point, plan.baseline if plan else None, colours),
            tradeoff,
            not in_paper,
            paper.caption(study) if overlay and in_paper else None,
            no_update if shown == drawn else shown,
        )
