"""The page on which a trainer makes an exercise from a run, or from another exercise."""

from collections.abc import Mapping
from typing import Any

from dash import ALL, ClientsideFunction, Dash, Input, Output, State, ctx, dcc, html, no_update
from dash.development.base_component import Component

from edgdash.errors import EdgdashError, InputError
from edgdash.report.debrief_wording import aim
from edgdash.runs.schema import storable
from edgdash.runs.store import RunStore
from edgdash.study.plan import Plan
from edgdash.training.exercises import FULL_MARKS_PERCENT, MARGINS_PERCENT, Exercise
from edgdash.training.making import LONGEST_TEXT, doubt_about, first_draft, made_exercise
from edgdash.training.practice import HALF_MARKS_MARGINS, Attempt, Practice
from edgdash.training.sliders import all_controls
from edgdash.web import widgets
from edgdash.web.pages.training import desk, feedback, sources, terms

STARTS = {"type": "start", "key": ALL}
FREED = {"type": "freed", "key": ALL}
TOO_EASY = 80  # as a score for the start
ABOUT_TEXTS = {
    "title": "Its name in the list of exercises.",
    "goal": "What has happened, and what the trainee should achieve.",
    "hint": "Folded away until a trainee asks for it.",
    "debrief": "The lesson, shown with the optimum. edgdash adds each trainee's costliest move.",
}
ABOUT_MARGIN = (
    f"How far above the optimum still scores 100. Half marks lie {HALF_MARKS_MARGINS} times as far."
)
KEPT = (
    "The exercise keeps its own network and optimum, so it outlives the run and the upload. It "
    "cannot be edited once saved, but you can make a changed copy."
)


def _origin(store: RunStore, source: Any) -> tuple[Exercise, Plan]:
    """The exercise that the form starts from, and its optimum."""
    if isinstance(source, Mapping) and "run" in source:
        run, plan = sources.stored_plan(store, source["run"])
        return first_draft(run.study), plan
    practice = sources.opened(store, source).practice
    return practice.exercise, practice.optimum


def page(store: RunStore, query: Mapping[str, str]) -> Component:
    if not (source := {key: query[key] for key in ("run", "exercise") if key in query}):
        return widgets.notice(
            ["Pick a run in the ", html.A("history", href="./history"), " first."]
        )
    origin, optimum = _origin(store, source)
    practice = Practice(origin, optimum)
    starts = [
        html.Button(
            "Reset", id="start-as-given", title="Back to the values that the form began with"
        ),
        html.Button("Take the optimum", id="start-at-optimum"),
    ]
    start = widgets.panel(
        "3. Starting values",
        html.P(
            "For a short exercise, take the optimum and spoil a value or two.",
            className="hint",
        ),
        html.Div(id="start-tiles", className="tiles", role="status"),
        html.Div(id="start-verdict", role="status"),
        html.Div(id="start-desk", className="desk"),
        html.Div(id="maker-faults"),
        html.Button("Save and get the link", id="maker-save", className="primary"),
        tools=starts,
    )
    return html.Div(
        [
            dcc.Store("maker-source", data=source),
            dcc.Store("made-address"),
            _texts(practice, source),
            _freeing(practice),
            start,
        ],
        className="page maker",
    )


def _texts(practice: Practice, source: Mapping[str, str]) -> Component:
    exercise, network = practice.exercise, practice.problem.grid.network
    # Kept over a reload, so that a slip does not cost the trainer what they typed.
    kept: dict[str, Any] = {"persistence": str(source), "persistence_type": "session"}
    fields = []
    for part, about in ABOUT_TEXTS.items():
        text, own_id = "" if "run" in source else getattr(exercise, part), f"maker-{part}"
        box = dcc.Textarea(text, id=own_id, rows=3, **kept)
        line = dcc.Input(text, id=own_id, autoComplete="off", **kept)
        hint = html.P(about, className="hint")
        fields.append(widgets.field(part.capitalize(), line if part == "title" else box, hint))
    doubt = doubt_about(exercise.study, practice.optimum)
    return widgets.panel(
        "Make an exercise: 1. The task",
        html.P(f"On {network.title or network.name}. {aim(practice)}", className="hint"),
        widgets.notice(doubt, "warning") if doubt else None,
        *fields,
        html.P([f"{KEPT} ", terms.manual()], className="hint"),
    )


def _freeing(practice: Practice) -> Component:
    groups: dict[tuple[str, str], dict[str, str]] = {}
    for control in all_controls(practice.problem):
        groups.setdefault(terms.about_kind(practice, control.kind), {})[control.key] = control.label
    free, lists = {control.key for control in practice.controls}, []
    for (title, line), options in groups.items():
        own_id, chosen = {"type": "freed", "key": title}, [key for key in options if key in free]
        picker = widgets.select(own_id, title, options, chosen, multi=True, placeholder="None")
        lists.append(html.Div([picker, html.P(line, className="hint")]))
    margin = dcc.Input(
        practice.exercise.full_marks_percent, "number", id="maker-margin", step="any"
    )
    return widgets.panel(
        "2. What trainees may move",
        html.P("Whatever you leave out is held at the optimum.", className="hint"),
        *lists,
        widgets.field("Full marks within, %", margin, html.P(ABOUT_MARGIN, className="hint")),
    )


def _keys(freed: list[Any]) -> list[str]:
    return [str(key) for keys in freed if isinstance(keys, list) for key in keys]


def _margin(typed: Any) -> float | None:
    return typed if type(typed) in (int, float) else None


def _drafted(store: RunStore, source: Any, freed: list[Any], margin: float | None) -> Practice:
    """With these controls free, and each at the start that the form began with."""
    origin, optimum = _origin(store, source)
    texts, start = dict.fromkeys(LONGEST_TEXT, "Draft"), Practice(origin, optimum).start_values
    return Practice(made_exercise(origin.study, texts, _keys(freed), start, margin), optimum)


def _verdict(start: Attempt) -> Component:
    if start.point is None:
        return widgets.notice(start.fault, "warning")
    if start.score is None or start.gap_percent is None:
        return widgets.notice(
            f"Trainees first have a limit to clear. {start.point.violations[0].message}"
        )
    if start.score < TOO_EASY:
        return widgets.notice(f"Trainees start with a score of {start.score}.")
    fix = "Move the starting values further from the optimum"
    if (margin := start.gap_percent / HALF_MARKS_MARGINS) >= MARGINS_PERCENT[0]:
        fix += f", or give full marks only within {terms.percent(margin)}"
    return widgets.notice(f"The start already scores {start.score}. {fix}.", "warning")


def register(app: Dash, store: RunStore) -> None:
    app.clientside_callback(ClientsideFunction("training", "go"), Input("made-address", "data"))

    @app.callback(
        Output("start-desk", "children"),
        Input(FREED, "value"),
        Input("start-as-given", "n_clicks"),
        Input("start-at-optimum", "n_clicks"),
        State(STARTS, "value"),
        State(STARTS, "id"),
        State("maker-source", "data"),
    )
    def draw_desk(freed: Any, _: Any, __: Any, values: Any, ids: Any, source: Any) -> Any:
        try:
            practice = _drafted(store, source, freed, FULL_MARKS_PERCENT)
        except EdgdashError:
            return no_update if _keys(freed) else []  # the preview says why
        start = practice.start_values
        if ctx.triggered_id == "start-at-optimum":
            start = practice.best_values
        elif ctx.triggered_id != "start-as-given":
            start |= desk.typed(practice, ids, values)
        return desk.desk(practice, start, "start")

    @app.callback(
        Output("start-tiles", "children"),
        Output("start-verdict", "children"),
        Input(STARTS, "value"),
        Input(FREED, "value"),
        Input("maker-margin", "value"),
        State(STARTS, "id"),
        State("maker-source", "data"),
    )
    def preview(values: Any, freed: Any, margin: Any, ids: Any, source: Any) -> tuple[Any, Any]:
        try:
            practice = _drafted(store, source, freed, _margin(margin))
        except EdgdashError as error:
            return [], widgets.notice(str(error), "warning")
        start = practice.attempt(practice.start_values | desk.typed(practice, ids, values))
        return feedback.tiles(practice, start, revealed=True)[:3], _verdict(start)

    @app.callback(
        Output("maker-faults", "children"),
        Output("made-address", "data"),
        Input("maker-save", "n_clicks"),
        State(FREED, "value"),
        State("maker-margin", "value"),
        State(STARTS, "value"),
        State(STARTS, "id"),
        State("maker-source", "data"),
        *(State(f"maker-{part}", "value") for part in LONGEST_TEXT),
        running=[(Output("maker-save", "disabled"), True, False)],
        prevent_initial_call=True,
    )
    def save(
        _: Any, freed: Any, margin: Any, values: Any, ids: Any, source: Any, *typed: Any
    ) -> Any:
        texts = {p: storable(str(text or "")) for p, text in zip(LONGEST_TEXT, typed, strict=True)}
        try:
            origin, optimum = _origin(store, source)
            made = made_exercise(origin.study, texts, _keys(freed), {}, _margin(margin))
            start = desk.typed(Practice(made, optimum), ids, values)
            made = made_exercise(origin.study, texts, _keys(freed), start, _margin(margin))
            practice = Practice(made, optimum)
            if fault := practice.attempt(practice.start_values).fault:
                raise InputError(f"Trainees cannot start from these values. {fault}")
            name = store.exercises.add(made, optimum)
        except EdgdashError as error:
            return widgets.notice(str(error), "alarm"), no_update
        return None, sources.address("results", {"exercise": name})
