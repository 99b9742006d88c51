"""The markup of "Dispatch it yourself"."""

from collections.abc import Mapping
from urllib.parse import urlencode

from dash import dcc, html
from dash.development.base_component import Component

from edgdash.errors import EdgdashError
from edgdash.runs.store import RunStore
from edgdash.training.practice import FULL_MARKS_PERCENT, HALF_MARKS_PERCENT, Practice, Shelf
from edgdash.web import widgets
from edgdash.web.pages.training import desk, sources

SCORING = (
    f"Full marks within {FULL_MARKS_PERCENT:g}% of the optimum, half at {HALF_MARKS_PERCENT:g}%, "
    "and none while a limit is broken."
)


def page(store: RunStore, query: Mapping[str, str]) -> Component:
    shelf = sources.exercises(store)
    name = query.get("exercise", next(iter(shelf.exercises), ""))
    source = {"run": query["run"]} if "run" in query else {"exercise": name}
    menu = _menu(shelf, source.get("exercise"))
    try:
        practice = sources.practice(store, source)
    except EdgdashError as error:
        parts = [html.Div(menu, className="brief"), html.Div(widgets.notice(str(error), "alarm"))]
        return html.Div(parts, className="training")
    return html.Div(
        [
            dcc.Store("practice-source", data=source),
            html.Div([_task(practice, source), *menu], className="brief"),
            _board(practice),
            _controls(practice),
        ],
        className="training",
    )


def _menu(shelf: Shelf, current: str | None) -> list[Component]:
    links = [
        html.Li(
            html.A(
                exercise.title,
                href=f"./training?{urlencode({'exercise': name})}",
                **widgets.aria(current="true" if name == current else "false"),
            )
        )
        for name, exercise in shelf.exercises.items()
    ]
    faults = [
        widgets.notice([html.Strong(f"{name} was left out. "), fault], "warning")
        for name, fault in shelf.faults.items()
    ]
    return [widgets.panel("Exercises", html.Ol(links, id="exercises")), *faults]


def _task(practice: Practice, source: Mapping[str, str]) -> Component:
    exercise, network = practice.exercise, practice.problem.grid.network
    rules = (
        "Every limit counts."
        if exercise.study.rules == "secure"
        else "Only the units' MW limits count."
    )
    debrief: list[Component] = [html.H3("Debrief"), html.P(exercise.debrief)]
    if "run" in source:
        debrief.append(html.P(html.A("Open the run", href=f"./?{urlencode(source)}")))
    debrief.append(html.Button("Load the optimum", id="adopt"))
    return widgets.panel(
        "Dispatch it yourself",
        html.H3(exercise.title, className="task"),
        html.P(exercise.goal),
        html.P(f"{network.title or network.name}. {rules} {SCORING}", className="hint"),
        html.Details([html.Summary("Hint"), html.P(exercise.hint)], id="exercise-hint"),
        html.Button("Reveal the optimum", id="reveal", className="primary"),
        html.Div(debrief, id="debrief", hidden=True),
    )


def _board(practice: Practice) -> Component:
    movable = {str(c.number): f"DG {c.number}" for c in practice.controls if c.buses}
    chooser = widgets.choice("placing", "DG that a click places", movable, "1", hide_label=True)
    tools = [
        html.Span(f"Click a bus to place{'' if len(movable) > 1 else ' the DG'}", className="hint"),
        html.Div(chooser, hidden=len(movable) < 2),
    ]
    return html.Div(
        [
            html.Div(id="practice-tiles", className="tiles", role="status"),
            widgets.panel(
                "Network",
                widgets.graph("practice-network", "One-line diagram"),
                tools=html.Div(tools, className="tools", hidden=not movable),
                area="grow",
            ),
            html.Div(id="breaches", role="status", tabIndex=0, **widgets.aria(label="Limits")),
        ],
        className="stack",
    )


def _controls(practice: Practice) -> Component:
    rows = [html.P(desk.key_to_marks(practice), className="hint"), *desk.desk(practice)]
    again = html.Button("Start again", id="restart")
    return widgets.panel("Your controls", html.Div(rows, className="desk"), tools=again)
