"""The answer: headline figures, the network, the dispatch and the trade-off.

The store `drawn` follows `shown` once these are on their way to the screen. The rest of the page
listens to that one, so that it does not take the browser's time before the answer is up.
"""

import json
from collections.abc import Sequence
from typing import Any

from dash import Dash, Input, Output, State, dcc, html, no_update
from dash.development.base_component import Component

from edgdash.network.tidy import without_dead_buses
from edgdash.report.explanation_wording import NO_YEAR_PRICES
from edgdash.report.year_wording import is_sampled
from edgdash.runs.keys import content_key
from edgdash.runs.store import RunStore
from edgdash.study.aims import traded
from edgdash.study.explanation import NodalPrice
from edgdash.study.plan import Plan
from edgdash.study.study import Study
from edgdash.study.whatif import cut_off_islands
from edgdash.web import widgets
from edgdash.web.figures import paper
from edgdash.web.figures.dispatch import dispatch_figure
from edgdash.web.figures.network import network_figure, ringed
from edgdash.web.figures.style import Figure, Palette, palette, placeholder, remarked
from edgdash.web.figures.tradeoff import tradeoff_figure
from edgdash.web.pages.study import (
    comparison,
    failure,
    headline,
    help_lines,
    inspector,
    memory,
    options,
)
from edgdash.web.pages.study.comparison import EarlierPlan
from edgdash.web.pages.study.view import View, load_view
from edgdash.web.pages.study.year.charts import plan_named
from edgdash.web.shared.draft import Draft

COLOURINGS = {"voltage": "Voltage", "loading": "Loading", "price": "Price", "l-index": "L-index"}
MOMENTS = {"before": "Without DG", "after": "With DG"}
WORDS = ("verdict", "actions", "notices", "answer", "stages", "difference", "tiles")


def board(draft: Draft) -> Component:
    tools = [
        inspector.finder(),
        widgets.choice("moment", "Show", MOMENTS, "after", hide_label=True),
        widgets.choice("colour-by", "Colour by", COLOURINGS, "voltage", hide_label=True),
    ]
    diagram = (
        help_lines.line("network"),
        widgets.graph("network", "One-line diagram"),
        inspector.card(),
    )
    overlay = html.Div(dcc.Checklist(["Paper's points"], [], id="paper"), id="paper-switch")
    tradeoff = (
        help_lines.line("against"),
        widgets.field_error("against"),
        html.Div(id="against-offer", className="offer"),
        widgets.graph("tradeoff", "The trade-off"),
        html.Div(id="year-front"),
        html.P(id="paper-note", className="hint"),
    )
    panels = [
        widgets.panel("Network", *diagram, tools=tools, area="network"),
        widgets.panel(
            "Dispatch",
            help_lines.line("dispatch"),
            widgets.graph("dispatch", "Unit and DG outputs", tools=False),
        ),
        widgets.panel(
            "Cost against", *tradeoff, tools=[options.against(draft), overlay], area="trade-off"
        ),
    ]
    return html.Div(panels, className="board")


def _touched(study: Study) -> set[tuple[str, Any]]:
    """The elements that a study's what-ifs concern."""
    buses = {*study.forbidden_buses, *(change.bus for change in study.load_changes)}
    buses |= {shunt.bus for shunt in study.shunts}
    buses |= {dg.buses[0] for dg in study.fleet if dg.buses and len(dg.buses) == 1}
    units = study.base_network.units
    changed = {*study.unit_outages, *(change.unit for change in study.unit_changes)}
    first_at_bus = {unit.bus: n for n, unit in reversed(list(enumerate(units, 1)))}
    return (
        {("bus", bus) for bus in buses}
        | {("branch", label) for label in study.outages}
        | {("branch", change.branch) for change in study.ratings + study.taps}
        | {("unit", first_at_bus[units[number - 1].bus]) for number in changed}
    )


def _cut_off(study: Study) -> set[tuple[str, Any]]:
    """Such a study fails without a closest plan, so this is all that can be marked."""
    if not (study.outages or study.unit_outages):
        return set()
    intact = without_dead_buses(study.base_network).with_live_slack()
    return {("bus", bus) for island in cut_off_islands(study.network, intact) for bus in island}


def _nodal_prices(found: Sequence[NodalPrice]) -> tuple[dict[int, float], str]:
    """In money; or in loss, where that is all that counts."""
    if costs := {each.bus: each.cost for each in found if each.cost is not None}:
        return costs, "$/MWh"
    return {each.bus: each.loss for each in found if each.loss is not None}, "MW of loss per MW"


def _diagram(
    view: View, moment: str, colour_by: str, before: Plan | None, colours: Palette
) -> Figure:
    network, plan, point, remark = view.study.network, view.plan, view.point, ""
    why = plan.explanation if plan else None
    if plan and plan.year:
        remark = "At the year's peak load"
    if plan and plan.dgs and moment == "before":
        point, why, before = plan.baseline, None, None
        remark = remark if point else "No feasible dispatch was found without DG."
    prices, measure = _nodal_prices(why.prices if why else ())
    if point and colour_by == "price" and not prices:
        remark = "Nodal prices come with the DGs of a finished ICEP+ run; run it if need be."
        if why and why.prices:
            remark = "Nodal prices need a weight on cost."
        remark = NO_YEAR_PRICES if point.year and why and not why.prices else remark
    elif point and colour_by == "price" and point.year:
        estimated = ", from representative hours" * is_sampled(view.study)
        remark = f"Mean prices over the year{estimated}; flows at its peak load"
    if point and colour_by == "l-index" and point.l_index is None:
        remark = "An earlier edgdash found this plan; run it again for its L-index."
    if point and colour_by == "loading" and not any(b.rating_mva for b in network.branches):
        remark = "This network has no branch ratings."
    drawn = network_figure(
        network, point, colours, colour_by, prices, measure, view.study.outages, before
    )
    if view.point is None:
        drawn = ringed(drawn, _cut_off(view.study), "Cut off", colours)
    return remarked(ringed(drawn, _touched(view.draft), "Changed", colours), remark, colours)


def _tradeoff(view: View, overlay: bool, colours: Palette) -> Figure:
    other = traded(view.draft)
    if view.plan is None or other.name != view.study.against:
        return placeholder(colours, f"Run the study to see what lower {other.noun} costs")
    if view.plan.cost is None:
        return placeholder(colours, "The case has no costs, so there is no trade-off")
    if view.plan.year and view.front is None:
        return placeholder(colours, "Each plan on a year's trade-off takes a replay")
    if view.front and len(view.front.points) == 1:
        return placeholder(colours, f"No trade-off: the cheapest plan has the least {other.noun}")
    drawn = tradeoff_figure(view.front, view.plan, other, colours)
    drawn["data"] += paper.paper_traces(view.study, colours) if overlay else []
    return drawn


def _offer(view: View, draft: Draft) -> Component | None:
    """Another objective changes the plan as well as the trade-off, so it takes a run."""
    if view.plan is None or view.draft.against == view.study.against:
        return None
    return memory.study_button(f"Run against {traded(view.draft).noun}", draft, run=True)


def _figure_keys(view: View, shown: Any, earlier: EarlierPlan | None, *looks: Any) -> list[str]:
    """What the diagram and dispatch, and what the trade-off, are drawn from."""
    against = earlier and (earlier.run.id, earlier.front_index)
    run_id = shown["id"] if view.point or view.stale else None  # or starting a run would redraw
    point = run_id, view.front_index, view.point is None, shown["draft"], against, looks
    return [content_key(json.dumps(parts)) for parts in (point, (point, view.front is None))]


def register(app: Dash, store: RunStore) -> None:
    @app.callback(
        *(Output(name, "children") for name in WORDS),
        Output("network", "figure"),
        Output("dispatch", "figure"),
        Output("tradeoff", "figure"),
        Output("against-offer", "children"),
        Output("paper-switch", "hidden"),
        Output("paper-note", "children"),
        Output("painted", "data"),
        Output("drawn", "data"),
        Input("shown", "data"),
        Input("theme", "data"),
        Input("moment", "value"),
        Input("colour-by", "value"),
        Input("paper", "value"),
        State("painted", "data"),
        State("drawn", "data"),
    )
    def draw(
        shown: Any, theme: str, moment: str, colour_by: str, overlay: Any, painted: Any, drawn: Any
    ) -> tuple[Any, ...]:
        view, colours = load_view(store, shown), palette(theme)
        study, plan = view.study, view.plan
        earlier = comparison.earlier_plan(store, view, shown)
        in_paper = bool(plan and paper.printed_for(study) and view.draft.against == "loss")
        # The outage count and the front come after the plan, and must not redraw all of it.
        keys = _figure_keys(view, shown, earlier, theme, moment, colour_by, overlay)
        same_point, same_front = (key in (painted or {}).get("keys", ()) for key in keys)
        before = earlier.plan if earlier and not earlier.is_shown(view) else None
        baseline = plan.baseline if plan else None
        return (
            headline.verdict(view),
            headline.actions(view, pinned=bool(earlier and earlier.pinned)),
            failure.notices(store, view) or None,
            headline.words(store, view),
            headline.stages(view),
            comparison.panel(view, earlier),
            headline.tiles(study, plan),
            no_update if same_point else _diagram(view, moment, colour_by, before, colours),
            no_update if same_point else dispatch_figure(study, view.point, baseline, colours),
            no_update if same_front else _tradeoff(view, bool(overlay), colours),
            _offer(view, shown["draft"]),
            not in_paper,
            paper.caption(study) if overlay and in_paper else None,
            {"keys": keys, "run": shown["id"] if plan else None, "year": plan_named(view)},
            no_update if shown == drawn else shown,
        )
