"""The callbacks of "Dispatch it yourself". A move costs one request and redraws one figure."""

from typing import Any

from dash import ALL, ClientsideFunction, Dash, Input, Output, State, ctx, no_update
from dash.exceptions import PreventUpdate

from edgdash.errors import EdgdashError
from edgdash.runs.store import RunStore
from edgdash.training.debrief import debrief
from edgdash.training.practice import Practice
from edgdash.web import widgets
from edgdash.web.figures.network import network_figure
from edgdash.web.figures.style import palette
from edgdash.web.pages.training import desk, feedback, review, sources

CONTROLS = {"type": "control", "key": ALL}
NOTES = {"type": "control-note", "key": ALL}


def _open(store: RunStore, source: Any, ids: list[dict[str, str]]) -> Practice:
    practice = sources.opened(store, source).practice
    desk.check_unchanged(practice, ids)
    return practice


def register(app: Dash, store: RunStore) -> None:
    app.clientside_callback(
        ClientsideFunction("training", "restore"),
        Output(CONTROLS, "value"),
        Input("progress-place", "data"),
        State(CONTROLS, "id"),
    )
    app.clientside_callback(
        ClientsideFunction("training", "keep"),
        Output("saw-optimum", "data"),
        Input(CONTROLS, "value"),
        Input("debrief", "hidden"),
        State(CONTROLS, "id"),
        State("progress-place", "data"),
    )
    app.clientside_callback(
        ClientsideFunction("training", "reveal"),
        Output("debrief", "hidden"),
        Output("reveal", "children"),
        Input("reveal", "n_clicks"),
        prevent_initial_call=True,
    )

    @app.callback(
        Output("practice-network", "figure"),
        Output("practice-tiles", "children"),
        Output("breaches", "children"),
        Output("live-debrief", "children"),
        Output(NOTES, "children"),
        Output(NOTES, "className"),
        Input(CONTROLS, "value"),
        Input("debrief", "hidden"),
        Input("theme", "data"),
        State(CONTROLS, "id"),
        State("practice-source", "data"),
    )
    def move(values: list[Any], hidden: bool, theme: str, ids: Any, source: Any) -> tuple[Any, ...]:
        try:
            practice = _open(store, source, ids)
        except EdgdashError as error:
            same = [no_update] * len(ids)
            return no_update, no_update, widgets.notice(str(error), "alarm"), None, same, same
        settings = desk.typed(practice, ids, values)
        found = None if hidden else debrief(practice, settings, review.MOST_MOVES)
        attempt = found.attempt if found else practice.attempt(settings)
        study = practice.problem.study
        # Only breaches that cost the score light up.
        lit = attempt.point and attempt.point.model_copy(update={"warnings": ()})
        notes = [feedback.note(practice, each, attempt, not hidden) for each in practice.controls]
        return (
            network_figure(study.network, lit, palette(theme), outages=study.outages),
            feedback.tiles(practice, attempt, not hidden),
            feedback.breaches(practice, attempt),
            review.explained(practice, found) if found else None,
            *map(list, zip(*notes, strict=True)),
        )

    @app.callback(
        Output(CONTROLS, "value", allow_duplicate=True),
        Output("practice-network", "clickData"),  # cleared, so that the same bus can be hit again
        Input("restart", "n_clicks"),
        Input("adopt", "n_clicks"),
        Input("practice-network", "clickData"),
        State("placing", "value"),
        State(CONTROLS, "id"),
        State("practice-source", "data"),
        prevent_initial_call=True,
    )
    def set_controls(_: int, __: int, click: Any, placing: str, ids: Any, source: Any) -> Any:
        try:
            practice = _open(store, source, ids)
        except EdgdashError:
            raise PreventUpdate from None
        if ctx.triggered_id == "practice-network":
            return _placed(practice, click, placing), None
        value_of = practice.best if ctx.triggered_id == "adopt" else practice.start
        return [desk.shown(practice, each, value_of(each)) for each in practice.controls], no_update


def _placed(practice: Practice, click: Any, placing: str) -> list[Any]:
    match click:
        case {"points": [{"customdata": ["bus", int(bus)]}, *_]}:
            key = f"dg-buses-{placing}"
            return [bus if c.key == key and c.allows(bus) else no_update for c in practice.controls]
    return [no_update] * len(practice.controls)
