"""The markup of "Dispatch it yourself". `view=present` gives the same page for a projector."""

from collections.abc import Mapping

from dash import dcc, html
from dash.development.base_component import Component

from edgdash.errors import EdgdashError
from edgdash.runs.attempts import Edition
from edgdash.runs.store import RunStore
from edgdash.training.debrief import debrief
from edgdash.training.making import doubt_about
from edgdash.training.practice import Practice, Shelf
from edgdash.web import widgets
from edgdash.web.pages.training import desk, handing_in, results, review, sources, terms

LOST_ATTEMPT = "That attempt has been deleted, or the exercise's file has changed since."


def page(store: RunStore, query: Mapping[str, str]) -> Component:
    shelf = sources.exercises(store)
    name = query.get("exercise", next(iter(shelf.exercises), ""))
    source = {"run": query["run"]} if "run" in query else {"exercise": name}
    menu = _menu(shelf, store.exercises.titles(), source.get("exercise"))
    try:
        practice, edition = sources.opened(store, source)
    except EdgdashError as error:
        fault = [widgets.notice(str(error), "alarm")]
        if "run" in source and store.get(source["run"]):
            fault.append(html.P(_make_link(source)))
        return html.Div([html.Div(menu, className="brief"), html.Div(fault)], className="training")
    values, reviewed = _opened_attempt(store, practice, edition, query.get("attempt"))
    presenting = query.get("view") == "present"
    if presenting:
        beside = [results.class_panel(edition)] if edition else []
    else:
        beside = [handing_in.panel()] if edition else []
        beside += [_for_the_trainer(source), *menu]
    place = {"key": " ".join(edition or ("run", source["run"])), "restore": values is None}
    return html.Div(
        [
            dcc.Store("practice-source", data=source),
            dcc.Store("progress-place", data=place),
            dcc.Store("saw-optimum", data=False),
            html.Div([_task(practice, source, presenting), *beside], className="brief"),
            _board(practice, source, reviewed),
            _controls(practice, values or practice.start_values),
        ],
        className="training presenting" if presenting else "training",
    )


def _opened_attempt(
    store: RunStore, practice: Practice, edition: Edition | None, attempt_id: str | None
) -> tuple[dict[str, float] | None, list[Component]]:
    """The settings and the debrief of the attempt that a link names."""
    if not (edition and attempt_id):
        return None, []
    if (attempt := store.attempts.get(edition, attempt_id)) is None:
        return None, [widgets.notice(LOST_ATTEMPT, "warning")]
    values = practice.start_values | attempt.settings
    found = debrief(practice, values)
    return values, review.of_attempt(practice, attempt, found) if found else []


def _menu(shelf: Shelf, stored: Mapping[str, str], current: str | None) -> list[Component]:
    titles = {name: exercise.title for name, exercise in shelf.exercises.items()} | dict(stored)
    links = [
        html.Li(
            html.A(
                title,
                href=sources.address("training", {"exercise": name}),
                **widgets.aria(current="true" if name == current else "false"),
            )
        )
        for name, title in titles.items()
    ]
    faults = [
        widgets.notice([html.Strong(f"{name} was left out. "), fault], "warning")
        for name, fault in shelf.faults.items()
    ]
    own: list[str | Component] = [
        "To make your own, pick a run in the ",
        html.A("history", href="./history"),
        ".",
    ]
    listed = widgets.panel(
        "Exercises", html.Ol(links, id="exercises"), html.P(own, className="hint")
    )
    return [listed, *faults]


def _make_link(source: Mapping[str, str]) -> Component:
    return html.A(
        "Make an exercise", href=sources.address("new-exercise", source), className="button"
    )


def _for_the_trainer(source: Mapping[str, str]) -> Component:
    present = html.A(
        "Present", href=sources.address("training", source, view="present"), className="button"
    )
    if "run" in source:
        first = _make_link(source)
        hint = "An exercise has your own task and start, a link to share, and takes attempts."
    else:
        first = html.A("Results", href=sources.address("results", source), className="button")
        hint = "The results page has the class's scores and the link to share."
    buttons = html.Div([first, present], className="buttons")
    return widgets.panel("For the trainer", buttons, html.P(hint, className="hint"))


def _task(practice: Practice, source: Mapping[str, str], presenting: bool) -> Component:
    exercise, network = practice.exercise, practice.problem.grid.network
    doubt = doubt_about(exercise.study, practice.optimum)
    leave = html.A("Leave", href=sources.address("training", source), id="leave-presentation")
    return widgets.panel(
        "Dispatch it yourself",
        html.H3(exercise.title, className="task"),
        html.P(exercise.goal),
        html.P(
            f"{network.title or network.name}. {terms.scoring(practice)}", className="hint rules"
        ),
        html.P(doubt, className="hint") if doubt else None,
        html.Details([html.Summary("Hint"), html.P(exercise.hint)], id="exercise-hint"),
        None if presenting else terms.glossary(terms.PRACTICE),
        html.Button("Reveal the optimum", id="reveal"),
        tools=leave if presenting else None,
    )


def _board(practice: Practice, source: Mapping[str, str], reviewed: list[Component]) -> Component:
    movable = {str(c.number): f"DG {c.number}" for c in practice.controls if c.buses}
    first = next(iter(movable), "1")
    chooser = widgets.choice("placing", "DG that a click places", movable, first, hide_label=True)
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
            _debriefs(practice, source, reviewed),
        ],
        className="stack",
    )


def _debriefs(
    practice: Practice, source: Mapping[str, str], reviewed: list[Component]
) -> Component:
    """That of the last attempt or, once the optimum is revealed, that of the sliders."""
    tools: list[Component] = [html.Button("Load the optimum", id="adopt")]
    if "run" in source:
        tools.append(html.A("Open the run", href=sources.address("", source)))
    revealed = [
        html.Summary("Debrief"),
        html.Div([html.P(practice.exercise.debrief), *tools], className="lesson"),
        html.Div(id="live-debrief"),
    ]
    return html.Section(
        [
            html.Details(revealed, id="debrief", hidden=True, open=True),
            html.Div(reviewed, id="attempt-debrief"),
        ],
        className="panel debriefs",
        tabIndex=0,
        **widgets.aria(label="Debrief"),
    )


def _controls(practice: Practice, values: Mapping[str, float]) -> Component:
    rows = html.Div(desk.desk(practice, values), className="desk")
    return widgets.panel("Your controls", rows, tools=html.Button("Start again", id="restart"))
