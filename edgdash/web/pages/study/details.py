"""The tabs below the figures: the explanation, moves, voltages, cost curves, tables and search."""

from collections.abc import Callable
from typing import Any

from dash import Dash, Input, Output, State, html
from dash.development.base_component import Component

from edgdash.quantities import power_unit
from edgdash.report.tables import result_tables
from edgdash.runs.store import RunStore
from edgdash.study.plan import OperatingPoint
from edgdash.web import widgets
from edgdash.web.figures.curves import curve_figure
from edgdash.web.figures.style import Palette, palette
from edgdash.web.figures.voltages import voltage_figure
from edgdash.web.pages.study import help_lines, outages, why
from edgdash.web.pages.study.view import View, load_view

TABS = {
    "why": "Why this plan",
    "moves": "Moves",
    "outages": "N-1",
    "voltages": "Voltages",
    "curves": "Cost curves",
    "Units": "Units",
    "Buses": "Buses",
    "Branches": "Branches",
    "search": "Search",
}
CURVES_AT_ONCE = 12


def panel() -> Component:
    tabs = widgets.choice("tab", "Detail", TABS, "why", hide_label=True)
    return widgets.panel(
        "Detail", help_lines.line("details"), html.Div(id="detail"), tools=tabs, area="details"
    )


def _voltages(view: View, point: OperatingPoint, colours: Palette) -> Component:
    before = view.plan.baseline if view.plan else None
    profile = voltage_figure(view.study.network, point, before, colours)
    return html.Div(widgets.graph("voltages", "Voltage profile", profile), className="profile")


def _curves(view: View, point: OperatingPoint, colours: Palette) -> Any:
    numbers = [result.unit for result in point.units]
    groups = {
        at: f"Units {numbers[at]} to {numbers[at : at + CURVES_AT_ONCE][-1]}"
        for at in range(0, len(numbers), CURVES_AT_ONCE)
    }
    chooser = html.Div(widgets.select("curve-group", "Show", groups, 0), hidden=len(groups) < 2)
    return [chooser, html.Div(id="curves", className="curves")]


def _curve_group(
    view: View, point: OperatingPoint, first: int, colours: Palette
) -> list[Component]:
    network = view.study.network
    cards: list[Component] = []
    for result in point.units[first : first + CURVES_AT_ONCE]:
        unit, title = network.units[result.unit - 1], f"Unit {result.unit} at bus {result.bus}"
        body: Component = html.P("The case gives no cost for this unit.", className="hint")
        if unit.has_cost:
            curve = curve_figure(
                unit, view.study.variant, result.p_mw, power_unit(network), colours
            )
            body = widgets.graph(f"curve-{result.unit}", f"Cost of {title}", curve, tools=False)
        cards.append(html.Div([html.H3(title), body]))
    return cards


def _table(view: View, point: OperatingPoint, name: str) -> Component:
    table = result_tables(view.study, point)[name]
    columns = [widgets.column(*column, wrapHeaderText=True) for column in table.columns]
    return widgets.grid(f"table-{name.lower()}", columns, table.rows)


def _search(view: View) -> list[Component]:
    """The curve is drawn by `running`, since it grows while the search goes on."""
    curve = html.Div(widgets.graph("convergence", "Convergence", tools=False), className="profile")
    if (plan := view.plan) is None:
        return [curve]
    effort = f"The search took {plan.seconds:.2f} s and solved {plan.evaluations:,} power flows."
    return [html.P(effort, className="hint"), curve]


_BODIES: dict[str, Callable[[View, OperatingPoint, Palette], Any]] = {
    "why": lambda view, point, colours: why.explanation(view.study, point),
    "moves": lambda view, point, colours: why.moves(point),
    "outages": lambda view, point, colours: outages.tab(view),
    "voltages": _voltages,
    "curves": _curves,
}


def register(app: Dash, store: RunStore) -> None:
    outages.register(app, store)

    @app.callback(
        Output("detail", "children"),
        Input("drawn", "data"),
        Input("tab", "value"),
        Input("theme", "data"),
        State("shown", "data"),
    )
    def draw_tab(_: Any, tab: str, theme: str, shown: dict[str, Any]) -> Any:
        view = load_view(store, shown)
        if tab == "search":
            return _search(view)
        if view.point is None:
            return html.P("Run the study to see the detail of its plan.", className="hint")
        if tab in _BODIES:
            return _BODIES[tab](view, view.point, palette(theme))
        return _table(view, view.point, tab)

    @app.callback(
        Output("curves", "children"),
        Input("drawn", "data"),
        Input("curve-group", "value"),
        Input("theme", "data"),
        State("shown", "data"),
    )
    def draw_curves(_: Any, first: int, theme: str, shown: dict[str, Any]) -> Any:
        view = load_view(store, shown)
        return view.point and _curve_group(view, view.point, first, palette(theme))
