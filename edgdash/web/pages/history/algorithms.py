"""The algorithms page: race all four on one study, and see their convergence and spread."""

import math
from collections.abc import Mapping
from statistics import median
from typing import Any

from dash import ClientsideFunction, Dash, Input, Output, State, ctx, dcc, html, no_update
from dash.development.base_component import Component

from edgdash.analysis.race import DEFAULT_SEEDS, MOST_SEEDS, TIE_PERCENT, Race, seed_count
from edgdash.errors import EdgdashError, InputError, StoreError
from edgdash.quantities import count, money, power_unit
from edgdash.runs import documents
from edgdash.runs.store import Run, RunStore
from edgdash.study.faults import refuse_year
from edgdash.study.options import VARIANTS
from edgdash.study.study import ALGORITHMS, Study
from edgdash.web import widgets
from edgdash.web.figures.race import gap_text, race_convergence_figure, race_spread_figure
from edgdash.web.figures.style import palette
from edgdash.web.pages.history import help_lines, labels
from edgdash.web.shared.draft import check
from edgdash.web.shared.network_choices import network_choices
from edgdash.web.shared.run_status import following, look_up, unknown_status

POLL_MS = 400
READY = (
    "Race ICEP+, ICEP, EP and AIS on the same study, each with several seeds. "
    "For DGs or what-ifs of your own, run the study first and choose Race there."
)


def page(store: RunStore, query: Mapping[str, str]) -> Component:
    wanted = query.get("run") or query.get("from")
    source = store.get(wanted) if wanted else None
    if source:
        refuse_year(source.study, "A race of the algorithms")
    stored = source if source and source.kind == "race" and "run" in query else None
    convergence = widgets.panel(
        "Convergence",
        help_lines.lines("convergence"),
        widgets.graph("race-convergence", "Convergence of each algorithm", tools=False),
        tools=html.Span("Line: median seed. Band: best to worst seed.", className="hint"),
    )
    spread = widgets.panel(
        "Spread",
        help_lines.lines("spread"),
        widgets.graph("race-spread", "Final result of each seed", tools=False),
        tools=html.Span("Mark: one seed. Bar: median.", className="hint"),
    )
    return html.Div(
        [
            dcc.Store("race-source", data=source.id if source else None),
            dcc.Store("race-id", data=stored.id if stored else None),
            dcc.Store("race-state"),  # changes only when there is something new to draw
            dcc.Interval("race-poll", POLL_MS, n_intervals=0, max_intervals=0),
            widgets.notice(labels.LOST, "warning") if wanted and source is None else None,
            _controls(source, network_choices(store)),
            html.Div(id="race-error"),
            html.Div(id="race-status", className="status", role="status"),
            html.Div(id="race-standings"),
            html.Div([convergence, spread], className="race-board"),
        ],
        className="page race",
    )


def _controls(source: Run | None, choices: dict[str, str]) -> Component:
    default = Study()
    pickers = [
        widgets.select("race-case", "Network", choices, default.case),
        widgets.choice("race-variant", "Dispatch variant", VARIANTS, default.variant),
    ]
    seeds = source.options.get("seeds", DEFAULT_SEEDS) if source else DEFAULT_SEEDS
    buttons = [
        html.Button("Run all four", id="race-run", className="primary"),
        html.Button("Cancel", id="race-cancel", disabled=True),
    ]
    parts = [
        html.Div(pickers, className="pickers", hidden=source is not None),
        _taken_from(source) if source else None,
        widgets.field(f"Seeds, 1 to {MOST_SEEDS}", dcc.Input(seeds, "number", id="race-seeds")),
        html.Div(buttons, className="buttons"),
        widgets.help_switch("./help/guides/history#race-the-algorithms"),
        help_lines.lines("race"),
    ]
    return html.Div(parts, className="panel race-controls")


def _taken_from(source: Run) -> Component:
    name = html.A(labels.title(source), href=f"./history?run={source.id}")
    other = html.A("choose another", href="./algorithms")
    caption = html.Div(["Study of ", name, " (", other, ")"], className="caption")
    return html.Div([caption, labels.summary(source.study)], id="race-study")


def verdict(race: Race) -> str:
    if race.best is None:
        return "No search found a feasible plan, which does not prove that none exists."
    medians = {ALGORITHMS[name]: median(gaps) for name, gaps in race.final_gaps_percent().items()}
    least = min(medians.values())
    if len(medians) < len(ALGORITHMS):
        return "Not every algorithm has had a turn."
    if math.isinf(least):
        return "No algorithm found a feasible plan with most of its seeds."
    leaders = [name for name, gap in medians.items() if gap <= least + TIE_PERCENT]
    if len(leaders) > 1:
        return f"{', '.join(leaders[:-1])} and {leaders[-1]} tie for the best median."
    second = sorted(medians, key=medians.__getitem__)[1]
    if math.isinf(medians[second]):
        return f"Only {leaders[0]} found a feasible plan with most of its seeds."
    behind = gap_text(medians[second])
    return f"{leaders[0]} has the best median; {second} is next, {behind} above the best found."


def standings(run: Run, race: Race) -> Component:
    final, rows = race.final_gaps_percent(), []
    for name, trials in race.by_algorithm().items():
        failed = [str(trial.seed) for trial in trials if trial.objective is None]
        feasible = f"{len(trials) - len(failed)} of {len(trials)}"
        if failed:
            feasible += f"; no feasible plan with seed{'s' * (len(failed) > 1)} {', '.join(failed)}"
        gaps = [gap_text(pick(final[name])) for pick in (min, median, max)]
        seconds = median(trial.seconds for trial in trials)
        rows.append([ALGORITHMS[name], *gaps, f"{seconds:.2f} s", feasible])
    header = ["Algorithm", "Best", "Median", "Worst", "Median time", "Feasible seeds"]
    note = f"{labels.summary(run.study)} · {count(run.options['seeds'], 'seed')}."
    if best := race.best:
        loss = power_unit(run.study.network).text(best.loss_mw or 0, 3)
        found = f"{loss} of loss" + ("" if best.cost is None else f" at {money(best.cost)}")
        note += f" Figures are the weighted objective's excess over the best plan found: {found}."
    below = html.P(note, className="hint"), help_lines.lines("standings")
    return widgets.panel(verdict(race), widgets.table(header, rows), *below)


def _study(store: RunStore, source_id: str | None, case: str, variant: Any) -> Study:
    if not source_id:
        # On a network without costs this is a loss-only study.
        return check(store, {"case": case}).study.replace(variant=variant)
    source = store.get(str(source_id))
    if source is None:
        raise InputError("The run that this study came from has been deleted; choose another.")
    return source.study


def register(app: Dash, store: RunStore) -> None:
    @app.callback(
        Output("race-id", "data"),
        Output("race-error", "children"),
        Input("race-run", "n_clicks"),
        State("race-source", "data"),
        State("race-case", "value"),
        State("race-variant", "value"),
        State("race-seeds", "value"),
        prevent_initial_call=True,
    )
    def submit(_: int, source: str | None, case: str, variant: str, seeds: Any) -> tuple[Any, Any]:
        try:
            study = _study(store, source, case, variant)
            return store.submit(study, "race", seeds=seed_count(seeds)), None
        except EdgdashError as error:
            return no_update, widgets.notice(str(error), "alarm")

    app.clientside_callback(
        ClientsideFunction("edgdash", "showRun"),
        Output("launch", "data", allow_duplicate=True),
        Input("race-id", "data"),
        prevent_initial_call="initial_duplicate",  # a link to a queued race starts it
    )

    @app.callback(
        Output("race-status", "children"),
        Output("race-run", "disabled"),
        Output("race-cancel", "disabled"),
        Output("race-state", "data"),
        Output("race-poll", "max_intervals"),
        Input("race-id", "data"),
        Input("race-poll", "n_intervals"),
        Input("race-cancel", "n_clicks"),
        State("race-state", "data"),
    )
    def follow(run_id: str | None, polls: int, _: int, drawn: Any) -> tuple[Any, ...]:
        try:
            run = look_up(store, run_id, cancel="race-cancel.n_clicks" in ctx.triggered_prop_ids)
        except StoreError as error:
            return unknown_status(error), no_update, no_update, no_update, polls + 1
        return following(run, READY, polls, drawn)

    @app.callback(
        Output("race-standings", "children"),
        Output("race-convergence", "figure"),
        Output("race-spread", "figure"),
        Input("race-state", "data"),
        Input("theme", "data"),
    )
    def draw(state: Any, theme: str) -> tuple[Any, ...]:
        run = store.get(str(state["id"])) if state else None
        race, colours = documents.load_race(store, run) if run else None, palette(theme)
        return (
            standings(run, race) if run and race else None,
            race_convergence_figure(race, colours),
            race_spread_figure(race, colours),
        )
