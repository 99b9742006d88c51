"""Handing in under a name. The browser sends settings, and never a score."""

from typing import Any

from dash import Dash, Input, Output, State, dcc, html, no_update
from dash.development.base_component import Component

from edgdash.errors import EdgdashError, InputError
from edgdash.runs.store import RunStore
from edgdash.training.hand_ins import Standing, marked, trainee_name
from edgdash.web import widgets
from edgdash.web.pages.training import desk, review, sources
from edgdash.web.pages.training.moves import CONTROLS

WHO_SEES = "Everyone who can open this dashboard can see your name and attempts."
NONE_YET = "Your attempts will be listed here. Use the same name each time, on any computer."


def panel() -> Component:
    name = dcc.Input("", id="trainee", autoComplete="off", persistence=True)
    button = html.Button("Hand in", id="hand-in", className="primary")
    return widgets.panel(
        "Hand in",
        html.Div([widgets.field("Your name", name), button], className="hand-in"),
        html.P(f"This records your settings and gives you a debrief. {WHO_SEES}", className="hint"),
        html.Div(id="handed-in", role="status"),
        html.Div(id="own-attempts"),
        dcc.Store("last-attempt"),
    )


def _listed(own: Standing, source: dict[str, str]) -> list[Component]:
    links = [
        html.Li(
            html.A(
                f"Attempt {each.number}: {review.score_text(each)}",
                href=sources.address("training", source, attempt=each.id),
            )
        )
        for each in reversed(own.attempts)
    ]
    best = f"Your best: {review.score_text(own.best)}, in attempt {own.best.number}"
    if own.best.score is None:
        best = "No attempt has held every limit yet"
    hint = html.P("Open one to go on from its settings.", className="hint")
    return [html.Strong(best), html.Ul(links), hint]


def register(app: Dash, store: RunStore) -> None:
    @app.callback(
        Output("handed-in", "children"),
        Output("attempt-debrief", "children"),
        Output("last-attempt", "data"),
        Input("hand-in", "n_clicks"),
        State("trainee", "value"),
        State(CONTROLS, "value"),
        State(CONTROLS, "id"),
        State("saw-optimum", "data"),
        State("debrief", "hidden"),
        State("practice-source", "data"),
        prevent_initial_call=True,
    )
    def hand_in(
        _: int, name: Any, values: Any, ids: Any, saw_optimum: Any, hidden: Any, source: Any
    ) -> tuple[Any, ...]:
        try:
            practice, edition = sources.opened(store, source)
            if edition is None:
                raise InputError("Practice on a run takes no attempts; make an exercise of it.")
            desk.check_unchanged(practice, ids)
            settings = desk.typed(practice, ids, values)
            new, found = marked(
                practice, str(name or ""), settings, bool(saw_optimum or not hidden)
            )
            kept = store.attempts.add(edition, new)
        except EdgdashError as error:
            return widgets.notice(str(error), "alarm"), no_update, no_update
        said = f"Attempt {kept.number} is handed in, with {review.score_text(kept)}."
        if kept.id != new.id:
            said = f"Nothing has moved since attempt {kept.number}, so it is not counted again."
        return widgets.notice(said), review.of_attempt(practice, kept, found), kept.id

    @app.callback(
        Output("own-attempts", "children"),
        Input("trainee", "value"),
        Input("last-attempt", "data"),
        State("practice-source", "data"),
    )
    def list_own(name: Any, _: Any, source: Any) -> Any:
        try:
            trainee, edition = trainee_name(str(name or "")), sources.opened(store, source).edition
        except InputError:
            return html.P(NONE_YET, className="hint")
        if edition and (attempts := store.attempts.listed(edition, trainee)):
            return _listed(Standing(attempts), {"exercise": edition.exercise})
        return html.P(NONE_YET, className="hint")
