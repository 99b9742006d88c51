"""The page that steps through ICEP's six stages on a real population."""

from collections.abc import Mapping
from typing import Any

from dash import ClientsideFunction, Dash, Input, Output, State, dcc, html, no_update
from dash.development.base_component import Component

from edgdash.errors import EdgdashError, InputError
from edgdash.quantities import money
from edgdash.runs.store import RunStore
from edgdash.search.icep_plus import ICEP_GENERATIONS
from edgdash.study.aims import traded
from edgdash.study.plan import Plan
from edgdash.study.study import Study
from edgdash.training.practice import optimum_of
from edgdash.training.replay import Replay, replay
from edgdash.web import widgets
from edgdash.web.figures.population import population_figure, spread_figure
from edgdash.web.figures.style import palette
from edgdash.web.pages.training import sources, stages, terms


def _subject(store: RunStore, run_id: Any) -> tuple[Study, Plan]:
    if run_id is None:
        return Study(), optimum_of(Study())
    run, plan = sources.stored_plan(store, run_id)
    return run.study, plan


def warm_up() -> None:
    """Replay the standard study before the fork, or each web worker does it while a user waits."""
    replay(Study(), optimum_of(Study()).goal)


def _about(study: Study, found: Replay, stored: bool) -> str:
    network = study.network
    aim = f"weight {study.weight:g}"
    if study.against != "loss":
        aim += f" against {traded(study).noun}"
    if study.loss_price is not None:
        aim = f"loss at {money(study.loss_price, 'MWh')}"
    text = (
        f"{'Your run' if stored else 'The standard study'}: {network.title or network.name}, "
        f"{study.variant} variant, {aim}, seed {study.seed}."
    )
    if study.algorithm in ("ep", "ais"):
        return f"{text} It used {study.algorithm.upper()}; this is what ICEP does in its place."
    if study.algorithm == "icep-plus" and len(found.generations) > ICEP_GENERATIONS:
        return (
            f"{text} ICEP+ hands over to exact optimisation after generation {ICEP_GENERATIONS}; "
            "later ones show ICEP going on alone."
        )
    return text


def page(store: RunStore, query: Mapping[str, str]) -> Component:
    run_id, refusal = query.get("run"), None
    study, plan = _subject(store, run_id)
    try:
        found = replay(study, plan.goal)
    except InputError as error:
        run_id, refusal = (
            None,
            widgets.notice(f"{error} Below is the standard study instead.", "warning"),
        )
        study, plan = _subject(store, None)
        found = replay(study, plan.goal)
    last = len(found.generations)
    names = {str(number): f"{number} {name}" for number, name in enumerate(stages.NAMES, 1)}
    jump = dcc.Slider(1, last, 1, None, 1, id="generation")
    steps = [
        html.Button("Back", id="stage-back"),
        html.Button("Next", id="stage-next", className="primary"),
        widgets.choice("stage", "Stage", names, "1", hide_label=True),
        html.Fieldset([html.Legend(f"Generation, of {last}"), jump], className="field slider"),
    ]
    spread = widgets.graph("spread", "Fitness spread by generation", tools=False)
    return html.Div(
        [
            dcc.Store("replayed-run", data=run_id),
            widgets.panel(
                "How ICEP works",
                refusal,
                html.Div(steps, className="steps"),
                html.P(id="stage-story", role="status"),
                terms.glossary(terms.ICEP),
                tools=html.Span(_about(study, found, run_id is not None), className="hint"),
                area="story",
            ),
            widgets.panel(
                "The population: each point is one complete dispatch",
                widgets.graph("population", "Cost and loss of each individual"),
                area="crowd",
            ),
            widgets.panel("Spread of the survivors' fitness", spread),
            widgets.panel("The best at this stage", html.Div(id="leaders")),
        ],
        className="icep",
    )


def _within(value: Any, last: int) -> int:
    return next((number for number in range(1, last + 1) if str(number) == str(value)), 1)


def register(app: Dash, store: RunStore) -> None:
    # In the browser, so that no quick click is lost.
    app.clientside_callback(
        ClientsideFunction("training", "step"),
        Output("stage", "value"),
        Output("generation", "value"),
        Input("stage-back", "n_clicks"),
        Input("stage-next", "n_clicks"),
        State("stage", "value"),
        State("generation", "value"),
        State("generation", "max"),
        prevent_initial_call=True,
    )

    @app.callback(
        Output("stage-story", "children"),
        Output("population", "figure"),
        Output("spread", "figure"),
        Output("leaders", "children"),
        Input("stage", "value"),
        Input("generation", "value"),
        Input("theme", "data"),
        State("replayed-run", "data"),
    )
    def draw(stage: Any, generation: Any, theme: str, run_id: Any) -> tuple[Any, ...]:
        try:
            study, plan = _subject(store, run_id)
            found = replay(study, plan.goal)
        except EdgdashError as error:
            return str(error), no_update, no_update, no_update
        stage, number = (
            _within(stage, len(stages.NAMES)),
            _within(generation, len(found.generations)),
        )
        snapshot, colours = found.generations[number - 1], palette(theme)
        title = html.Strong(f"Generation {number}, {stages.NAMES[stage - 1].lower()}. ")
        return (
            [title, stages.story(found, number, stage)],
            population_figure(study.network, snapshot, stages.GROUPS[stage - 1], plan, colours),
            spread_figure([each.spread for each in found.generations], number, colours),
            stages.leaders(found, snapshot, stage, plan),
        )
