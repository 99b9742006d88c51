"""The N-1 tab: how many outages are safe, their ranking, and one of them on the diagram."""

from collections.abc import Sequence
from typing import Any
from urllib.parse import urlencode

from dash import Dash, Input, Output, State, html
from dash.development.base_component import Component
from dash.exceptions import PreventUpdate

from edgdash.analysis.outages.screening import Aftermath, aftermath
from edgdash.analysis.outages.whatif import outage_study
from edgdash.errors import InputError
from edgdash.quantities import count, power_unit
from edgdash.report import outage_wording, year_wording
from edgdash.runs import checks, documents
from edgdash.runs.store import Run, RunStore
from edgdash.study.plan import Plan
from edgdash.study.screen import Contingency, OutageResult, Screen
from edgdash.study.study import Study
from edgdash.web import widgets
from edgdash.web.figures.outage import outage_figure
from edgdash.web.figures.style import palette
from edgdash.web.pages.study import checking, headline
from edgdash.web.pages.study.view import View, load_view, study_at

MOMENTS = {"after": "With DG", "before": "Without DG"}
MOST_LISTED = 50
_WORDS = {"minWidth": 100, "flex": 2, "wrapText": True, "autoHeight": True, "sortable": False}
_WIDTHS_PX = {"rank": 42, "severity": 66, "severity_without": 66, "effect": 56, "unsafe_hours": 66}
_MARKS = {"help": "params.value == 'help'", "harm": "params.value == 'harm'"}
_ONE_ROW = {"mode": "singleRow", "checkboxes": False, "enableClickSelection": "enableSelection"}


def tab(view: View) -> Component:
    if view.plan is None:
        return html.P("Outages are screened once the study has a plan.", className="hint")
    parts = [checking.controls("screen", "Screen all outages"), html.Div(id="screen-result")]
    return html.Div(parts, className="screen")


def _safe_tile(label: str, outcomes: Sequence[OutageResult]) -> Component:
    safe = sum(each.safe for each in outcomes)
    dgs = sum(isinstance(each, Contingency) and each.element == "dg" for each in outcomes)
    whole = f"of {len(outcomes):,}" + (f", counting {count(dgs, 'DG')}" if dgs else "")
    label += outage_wording.in_every_hour(outcomes)
    return widgets.tile(label, f"{safe:,}", whole, outage_wording.tally(outcomes))


def _tiles(found: Screen) -> Component:
    before, worst = outage_wording.baseline_outcomes(found), found.contingencies[0]
    tiles = [_safe_tile("Safe outages with DG" if before else "Safe outages", found.contingencies)]
    if listed := [each for each in found.contingencies if each.listed]:
        tiles.insert(0, _safe_tile("Listed outages that are safe", listed))
    if before:
        effect = outage_wording.effects(found)
        rest = f"and worsen {effect['harm']:,}; {effect['same']:,} unchanged"
        eased = effect["help"]
        tiles += [
            _safe_tile("Safe outages without DG", before),
            widgets.tile("The DGs ease", f"{eased:,}", "outage" if eased == 1 else "outages", rest),
        ]
    if not worst.safe:
        tiles.append(
            widgets.tile("Worst outage", outage_wording.title(worst.outage), "", worst.summary)
        )
    return html.Div(tiles, className="tiles")


def _ranking(study: Study, found: Screen, wanted: str | None) -> Component:
    table = outage_wording.ranking(study, found)
    widths_px = _WIDTHS_PX | {"outage": 16 + 7 * max(len(row["outage"]) for row in table.rows)}
    columns = []
    for column in table.columns:
        width_px = widths_px.get(column.key)
        look: dict[str, Any] = {"flex": 0, "width": width_px, "minWidth": width_px}
        look["wrapHeaderText"] = column.key == "unsafe_hours"
        columns.append(
            widgets.column(*column, cellClassRules=_MARKS, **look if width_px else _WORDS)
        )
    grid: Any = widgets.grid("screen-table", columns, table.rows, rowSelection=_ONE_ROW)
    chosen = [row for row in table.rows if row["id"] == wanted] or table.rows[:1]
    grid.getRowId, grid.selectedRows = "params.data.id", chosen
    grid.scrollTo = {"rowId": chosen[0]["id"]}
    grid.style = {"height": "100%"}
    return html.Div(grid)


def _result(study: Study, plan: Plan, found: Screen, wanted: str | None) -> list[Component]:
    moment = widgets.choice("screen-moment", "Show", MOMENTS, "after", hide_label=True)
    compared = bool(outage_wording.baseline_outcomes(found))
    tools = [html.Div(moment, hidden=not compared), html.Span(id="screen-link")]
    heading = [html.H3(id="screen-title"), html.Div(tools, className="tools")]
    chosen = [
        html.Div(heading, className="panel-head"),
        widgets.graph("screen-diagram", "One-line diagram after the outage"),
        html.Div(id="screen-breaches", role="status", tabIndex=0),
    ]
    return [
        _tiles(found),
        *(widgets.notice(line, "warning") for line in outage_wording.cautions(plan, found)),
        html.P(outage_wording.assumptions(study), className="hint"),
        html.Div(
            [_ranking(study, found, wanted), html.Div(chosen, className="chosen")],
            className="screen-board" if found.stopped_early else "screen-board whole",
        ),
        html.P(
            f"Click a row, or press Space on it, to see it. {outage_wording.RANKING}",
            className="hint",
        ),
    ]


def _breaches(view: View, after: Aftermath) -> list[Component]:
    lines = [violation.message for violation in after.outcome.violations]
    if len(lines) > MOST_LISTED:
        lines[MOST_LISTED:] = [f"And {len(lines) - MOST_LISTED:,} lesser breaches."]
    balance = outage_wording.balance(after.outcome, power_unit(view.study.network))
    if view.study.has_outage_options:
        balance += " The colours follow the normal limits, so red can be within the emergency ones."
    return [
        html.P([html.Strong(f"{after.outcome.summary}. "), balance]),
        html.Ul([html.Li(line) for line in lines]),
    ]


def _link(run_id: str, front_index: int | None, label: str) -> Component:
    query = {"clone": run_id, "outage": label}
    query |= {} if front_index is None else {"plan": str(front_index)}
    tip = "Find the best dispatch after this outage, with the DGs kept at their buses"
    return html.A("Open as a what-if", href=f"./?{urlencode(query)}", title=tip)


def what_if(store: RunStore, run: Run, label: str, front_index: str | None) -> tuple[Study, str]:
    """The study that a link asks for; or else the run's own, and why."""
    front, index = documents.load_front(store, run), None
    if front and str(front_index) in map(str, range(len(front.points))):
        index = int(str(front_index))
    plan = documents.load_plan(store, run, index)
    if plan is None or (index is None and front_index is not None):
        return run.study, "This link's run has no such plan, so no outage has been applied."
    plan = documents.with_hourly(store, run, plan, index)
    try:
        return outage_study(study_at(run, front, index), plan, label), ""
    except InputError as error:
        return run.study, f"No outage has been applied. {error}"


def register(app: Dash, store: RunStore) -> None:
    checking.register(app, store, "screen")

    @app.callback(Output("tab", "value"), Input("wanted-outage", "data"), prevent_initial_call=True)
    def open_tab(_: Any) -> str:
        return "outages"

    @app.callback(
        Output("screen-result", "children"),
        Input("screen-state", "data"),
        Input("wanted-outage", "data"),
        State("shown", "data"),
    )
    def draw(state: Any, wanted: Any, shown: Any) -> Any:
        if state is None:
            raise PreventUpdate
        view = load_view(store, shown)
        found = checks.screen_of(store, view.run, view.front_index) if view.run else None
        if found is None or view.plan is None:
            intro = "Takes out each branch, unit and DG in turn, and solves the AC power flow."
            return html.P(f"{intro} {outage_wording.assumptions(view.study)}", className="hint")
        return _result(view.study, view.plan, found, wanted and wanted.get("outage"))

    @app.callback(
        Output("answer", "children", allow_duplicate=True),
        Input("screen-state", "data"),
        State("shown", "data"),
        prevent_initial_call=True,
    )
    def count_in_the_answer(state: Any, shown: Any) -> Any:
        """A screen that was asked for leaves the run as it is, so nothing else would redraw it."""
        if not (state and state["revision"]):
            raise PreventUpdate
        return headline.words(store, load_view(store, shown))

    @app.callback(
        Output("screen-title", "children"),
        Output("screen-diagram", "figure"),
        Output("screen-breaches", "children"),
        Output("screen-link", "children"),
        Input("screen-table", "selectedRows"),
        Input("screen-moment", "value"),
        State("theme", "data"),
        State("shown", "data"),
    )
    def draw_outage(rows: Any, moment: str, theme: str, shown: Any) -> tuple[Any, ...]:
        view = load_view(store, shown)
        if not (rows and view.plan and view.run):
            raise PreventUpdate
        label = str(rows[0].get("id"))
        plan = documents.with_hourly(store, view.run, view.plan, view.front_index)
        without_dg = moment == "before" and not label.startswith("DG") and not plan.year
        before = plan.baseline if without_dg else None
        try:
            after = aftermath(view.study, before or plan, label)
        except InputError:  # a row of the plan that was shown a moment ago
            raise PreventUpdate from None
        title = f"{outage_wording.title(label)} out{', without DG' if before else ''}"
        if after.period is not None:
            title += f", {year_wording.period_name(view.study, after.period)}"
        return (
            title,
            outage_figure(view.study, before or plan, after, palette(theme)),
            _breaches(view, after),
            _link(view.run.id, view.front_index, label),
        )
