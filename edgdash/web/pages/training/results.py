"""The trainer's page: an exercise's link, and the class's results as they come in."""

from collections.abc import Mapping
from typing import Any

from dash import ClientsideFunction, Dash, Input, Output, State, dcc, html, no_update
from dash.development.base_component import Component

from edgdash.errors import EdgdashError
from edgdash.quantities import count, power_unit
from edgdash.report import class_results
from edgdash.report.class_results import ClassResults
from edgdash.runs.attempts import Edition
from edgdash.runs.store import RunStore
from edgdash.training.hand_ins import HandIn, standings
from edgdash.web import widgets
from edgdash.web.pages.training import sharing, sources, terms

POLL_MS = 3000
LATEST = 20


def load(store: RunStore, name: Any) -> ClassResults:
    practice, edition = sources.exercise(store, name)
    return ClassResults(practice, store.attempts.listed(edition), store.attempts.outdated(edition))


def page(store: RunStore, query: Mapping[str, str]) -> Component:
    practice, edition = sources.exercise(store, query.get("exercise"))
    source, network = {"exercise": edition.exercise}, practice.problem.grid.network

    def button(text: str, to: str, **more: str) -> Component:
        return html.A(text, href=sources.address(to, source, **more), className="button")

    ways = [
        button("Open", "training"),
        button("Present", "training", view="present"),
        button("Make a changed copy", "new-exercise"),
    ]
    about = widgets.panel(
        "Exercise",
        html.H3(practice.exercise.title, className="task"),
        html.P(practice.exercise.goal),
        html.P(f"{network.title or network.name}. {terms.scoring(practice)}", className="hint"),
        html.Div(ways, className="buttons"),
    )
    share = widgets.panel(
        "Link for the trainees",
        sharing.link(edition.exercise),
        html.Div(sharing.copy_button(), className="buttons"),
        html.P(terms.WHO_SEES, className="hint"),
    )
    exports = [button("Export to Excel", "results.xlsx"), button("Export as CSV", "results.csv")]
    scores = widgets.panel(
        "Results", html.Div(id="results"), terms.glossary(terms.RESULTS), tools=exports
    )
    return html.Div(
        [
            dcc.Store("results-exercise", data=edition.exercise),
            *map(dcc.Store, ("results-drawn", "results-cleared", "results-leave")),
            dcc.Interval("results-poll", POLL_MS),
            html.Div([about, share, _deleting(edition)], className="column"),
            scores,
        ],
        className="page trainer",
    )


def _deleting(edition: Edition) -> Component:
    parts = [
        html.Summary("Delete…"),
        html.P("This is for everyone and cannot be undone, so export the results first."),
        html.Div(
            [
                html.Button("Delete all attempts", id="results-clear", className="danger"),
                html.Button(
                    "Delete the exercise and its attempts",
                    id="results-delete",
                    className="danger",
                    hidden=bool(edition.key),  # a file is deleted on the server
                ),
            ],
            className="buttons",
        ),
    ]
    return html.Details(parts, className="panel")


def _tables(found: ClassResults, name: str) -> list[Component]:
    power = power_unit(found.practice.problem.grid.network)

    def cells(attempt: HandIn) -> list[Any]:
        to = sources.address("training", {"exercise": name}, attempt=attempt.id)
        return [
            _score(attempt),
            "–" if attempt.gap_percent is None else terms.percent(round(attempt.gap_percent, 6)),
            "–" if attempt.cost is None else f"{attempt.cost:,.2f}",
            power.number(attempt.loss_mw, 3),
            attempt.costliest_move or "–",
            "Yes" if attempt.saw_optimum else "No",
            html.A(f"Attempt {attempt.number}", href=to),
        ]

    parts: list[Component] = [
        html.P(" ".join(class_results.summary(found.attempts)), role="status")
    ]
    if found.outdated:
        earlier = f"The exports also hold {count(len(found.outdated), 'attempt')} from before"
        parts.append(widgets.notice(f"{earlier} the exercise's file changed.", "warning"))
    if not found.attempts:
        return [*parts, html.P("Attempts appear here as they come in.", className="hint")]
    figures = ["Above the optimum", "Cost, $/h", f"Loss, {power.watt}", "Costliest move"]
    figures += ["Optimum shown first", "Debrief"]
    trainees = [
        [html.Bdi(own.trainee), len(own.attempts), _score(own.attempts[0]), *cells(own.best)]
        for own in standings(found.attempts)
    ]
    latest = [[html.Bdi(each.trainee), *cells(each)] for each in found.attempts[::-1][:LATEST]]
    return [
        *parts,
        html.H3("Each trainee's best attempt"),
        widgets.table(["Trainee", "Attempts", "First score", "Best score", *figures], trainees),
        html.H3("The latest attempts, newest first"),
        widgets.table(["Trainee", "Score", *figures], latest),
    ]


def _score(attempt: HandIn) -> str:
    if attempt.score is None:
        return f"{count(attempt.limits_broken, 'limit')} broken"
    return str(attempt.score)


def class_panel(edition: Edition) -> Component:
    """For the projector, and so without names."""
    return widgets.panel(
        "The class",
        html.Div(id="class-summary", role="status"),
        sharing.link(edition.exercise),
        dcc.Store("class-edition", data=edition),
        dcc.Store("class-drawn"),
        dcc.Interval("class-poll", POLL_MS),
    )


def register(app: Dash, store: RunStore) -> None:
    app.clientside_callback(ClientsideFunction("training", "go"), Input("results-leave", "data"))

    @app.callback(
        Output("results", "children"),
        Output("results-drawn", "data"),
        Input("results-poll", "n_intervals"),
        Input("results-cleared", "data"),
        State("results-exercise", "data"),
        State("results-drawn", "data"),
    )
    def draw(_: Any, __: Any, name: Any, drawn: Any) -> tuple[Any, Any]:
        try:
            if (number := store.attempts.count(Edition(str(name)))) == drawn:
                return no_update, no_update
            return _tables(load(store, name), str(name)), number
        except EdgdashError as error:
            return widgets.notice(str(error), "alarm"), None

    @app.callback(
        Output("results-cleared", "data"),
        Input("results-clear", "n_clicks"),
        State("results-exercise", "data"),
        prevent_initial_call=True,
    )
    def clear(clicks: int | None, name: Any) -> Any:
        if not clicks:
            return no_update
        store.attempts.clear(Edition(str(name)))
        return clicks

    @app.callback(
        Output("results-leave", "data"),
        Input("results-delete", "n_clicks"),
        State("results-exercise", "data"),
        prevent_initial_call=True,
    )
    def delete(clicks: int | None, name: Any) -> Any:
        if not clicks:
            return no_update
        store.exercises.delete(str(name))
        return "./training"

    @app.callback(
        Output("class-summary", "children"),
        Output("class-drawn", "data"),
        Input("class-poll", "n_intervals"),
        State("class-edition", "data"),
        State("class-drawn", "data"),
    )
    def summarise(_: Any, parts: list[Any], drawn: Any) -> tuple[Any, Any]:
        edition = Edition(*map(str, parts[:2]))
        if (number := store.attempts.count(edition)) == drawn:
            return no_update, no_update
        attempts = store.attempts.listed(edition)
        lines: list[Component] = [html.P(" ".join(class_results.summary(attempts)))]
        for first in standings(attempts)[:1]:
            source = {"exercise": edition.exercise, "view": "present"}
            to = sources.address("training", source, attempt=first.best.id)
            lines.append(html.P(html.A("Show the best attempt", href=to)))
        return lines, number
