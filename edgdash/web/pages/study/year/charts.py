"""The year of a plan: its totals, four charts, and any one of its hours on the diagram."""

from typing import Any

from dash import ClientsideFunction, Dash, Input, Output, State, ctx, dcc, html, set_props
from dash.development.base_component import Component
from dash.exceptions import PreventUpdate

from edgdash.analysis.year.single_hours import hour_of
from edgdash.quantities import count
from edgdash.report import year_wording
from edgdash.report.year_series import YearSeries
from edgdash.runs import documents
from edgdash.runs.store import RunStore
from edgdash.study.plan import OperatingPoint, Plan
from edgdash.study.study import Study
from edgdash.web import widgets
from edgdash.web.figures import year as figures
from edgdash.web.figures.network import network_figure
from edgdash.web.figures.style import palette
from edgdash.web.pages.study import checking, help_lines
from edgdash.web.pages.study.view import View

CLICKABLE = ("year-calendar", "year-week", "year-duration", "year-envelope")
MOST_LISTED = 100
MOST_BREACHES = 3


def place() -> Component:
    return html.Div(id="year")


def stores() -> list[Component]:
    return [dcc.Store("year-plan"), dcc.Store("year-theme")]


def plan_named(view: View) -> dict[str, Any] | None:
    """What `year-plan` holds. It changes only with the plan, and not with each edit."""
    if not (view.run and view.plan and view.plan.year):
        return None
    return {"run": view.run.id, "index": view.front_index, "has_front": view.front is not None}


def _load(store: RunStore, named: Any) -> tuple[Study, Plan]:
    run = store.get(str(named["run"])) if named else None
    plan = documents.load_plan(store, run, named["index"]) if run else None
    if run is None or plan is None or plan.year is None:
        raise PreventUpdate
    return run.study, documents.with_hourly(store, run, plan, named["index"])


def _limit_state(series: YearSeries, period: int) -> str:
    is_broken = period in series.year.periods_in_breach
    state = "a tolerated limit is broken" if is_broken else "a limit binds"
    return state + year_wording.when_intact(series.study)


def _hours_to_see(series: YearSeries) -> dict[int, str]:
    whys = series.extremes()
    for period in series.binding[:MOST_LISTED]:
        whys[period] = ", ".join(filter(None, [whys.get(period), _limit_state(series, period)]))
    return {period: f"{series.name(period)}: {why}" for period, why in whys.items()}


def _titled(
    title: Any, graph_id: str, description: str, figure: Any = None, tool: Any = None
) -> Component:
    head = html.Div([html.H3(title), tool], className="panel-head")
    return html.Div([head, widgets.graph(graph_id, description, figure)], className=graph_id)


def _binding(series: YearSeries) -> str:
    intact = year_wording.when_intact(series.study)
    if not series.binding:
        return f"No rating or load bus's voltage reaches its limit{intact} in any hour."
    hours = count(round(series.hours[series.binding].sum()), "hour")
    state = "binds or is broken" if series.year.periods_in_breach else "binds"
    return f"A rating or a voltage limit {state}{intact} in {hours}, marked ◆ in the first chart."


def _panel(study: Study, plan: Plan, theme: str) -> Component:
    series = YearSeries(study, plan)
    noun = "period" if series.is_weighted else "hour"
    labels = {key: measure.label for key, measure in series.measures.items()}
    measure = widgets.select("year-measure", "Show", labels, "loss")
    go_to = widgets.select(
        "year-go-to", "Go to", _hours_to_see(series), None, placeholder=f"A notable {noun}"
    )
    hour = [
        html.Div([html.H3(id="year-hour"), go_to], className="panel-head"),
        widgets.graph("year-diagram", f"One-line diagram in the chosen {noun}"),
        html.P(id="year-hour-words", role="status"),
    ]
    envelope = figures.envelope_figure(series, palette(theme))
    week = "Dispatch in each period" if series.is_weighted else "Dispatch in that week"
    charts = [
        _titled(f"Every {noun}; click one", "year-calendar", f"Every {noun}", tool=measure),
        html.Div(hour, className="year-diagram"),
        _titled(week, "year-week", week),
        _titled("Duration curve", "year-duration", "Duration curve"),
        _titled("Voltage envelope", "year-envelope", "Lowest and highest voltage", envelope),
    ]
    said = [*year_wording.totals(study, plan), _binding(series)]
    listed = year_wording.what_is_listed(study, series.year)
    return widgets.panel(
        "The year",
        html.Ul([html.Li(line) for line in said], id="year-totals"),
        help_lines.line("year"),
        html.Div(charts, className="year-board"),
        html.P(f"Outside this panel, {listed[0].lower()}{listed[1:]}", className="hint"),
    )


def _hour_words(series: YearSeries, period: int, point: OperatingPoint) -> str:
    parts = [
        f"{each.label} {each.values[period]:z,.{each.decimals}f} {each.unit}"
        for each in series.measures.values()
    ]
    breaches = [*point.violations, *point.warnings][:MOST_BREACHES]
    binds = [f"{_limit_state(series, period).capitalize()}."] * (period in series.binding)
    return " ".join([" · ".join(parts) + ".", *binds, *(each.message for each in breaches)])


def _clicked(value: Any) -> Any:
    """The period of a click on a chart, or of a choice in the list."""
    return value["points"][0].get("customdata") if isinstance(value, dict) else value


def register(app: Dash, store: RunStore) -> None:
    checking.register(app, store, "front")
    app.clientside_callback(
        ClientsideFunction("year", "plan"),
        Output("year-plan", "data"),
        Input("painted", "data"),
        State("year-plan", "data"),
        prevent_initial_call=True,
    )
    app.clientside_callback(
        ClientsideFunction("year", "theme"),
        Output("year-theme", "data"),
        [Input(name, "data") for name in ("theme", "year-draft", "year-plan")],
        State("year-theme", "data"),
        prevent_initial_call=True,
    )
    shown = [State("year-plan", "data"), State("year-theme", "data")]

    @app.callback(
        Output("year", "children"),
        Output("year-front", "children"),
        Input("year-plan", "data"),
        Input("year-theme", "data"),
        prevent_initial_call=True,
    )
    def draw(named: Any, theme: str) -> tuple[Any, Any]:
        if not named:
            return None, None
        study, plan = _load(store, named)
        can_trace = plan.cost is not None and not named["has_front"]
        trace = checking.controls("front", "Trace the trade-off") if can_trace else None
        return _panel(study, plan, theme), trace

    @app.callback(
        Output("year-calendar", "figure"),
        Output("year-duration", "figure"),
        Input("year-measure", "value"),
        *shown,
    )
    def draw_measure(key: str, named: Any, theme: str) -> tuple[Any, Any]:
        series, colours = YearSeries(*_load(store, named)), palette(theme)
        measure = series.measures.get(key, series.measures["loss"])
        return (
            figures.calendar_figure(series, measure, series.binding, colours),
            figures.duration_figure(series, measure, colours),
        )

    @app.callback(
        Output("year-hour", "children"),
        Output("year-diagram", "figure"),
        Output("year-hour-words", "children"),
        Output("year-week", "figure"),
        Output("year-go-to", "value"),
        Input("year-go-to", "value"),
        [Input(name, "clickData") for name in CLICKABLE],
        *shown,
    )
    def draw_hour(*values: Any) -> tuple[Any, ...]:
        *_, named, theme = values
        study, plan = _load(store, named)
        series, colours = YearSeries(study, plan), palette(theme)
        period = _clicked(ctx.triggered[0]["value"]) if ctx.triggered_id else None
        if type(period) is not int or period not in range(series.count):
            period = series.year.shown_period
        hour, point = hour_of(study, plan, period)
        return (
            series.name(period),
            network_figure(hour.network, point, colours, outages=study.outages, of_a_year=True),
            _hour_words(series, period, point),
            figures.week_figure(series, period, colours),
            period if period in _hours_to_see(series) else None,
        )

    @app.callback(
        Input("front-state", "data"), State("run-state", "data"), prevent_initial_call=True
    )
    def show_front(check: Any, run_state: Any) -> None:
        """The run itself has not changed, so nothing else would redraw the page."""
        if check and check["revision"]:
            set_props("run-state", {"data": run_state | {"front": check["revision"]}})
