"""The answer: headline figures, the network, the dispatch and the trade-off."""

from typing import Any

from dash import Dash, Input, Output

from edgdash.quantities import power_unit
from edgdash.runs.store import RunStore
from edgdash.web.figures.dispatch import dispatch_figure
from edgdash.web.figures.network import network_figure
from edgdash.web.figures.style import palette, placeholder
from edgdash.web.figures.tradeoff import tradeoff_figure
from edgdash.web.study import headline, why
from edgdash.web.study.view import load_view


def register(app: Dash, store: RunStore) -> None:
    @app.callback(
        Output("verdict", "children"),
        Output("notices", "children"),
        Output("tiles", "children"),
        Output("network", "figure"),
        Output("dispatch", "figure"),
        Output("tradeoff", "figure"),
        Output("detail", "children"),
        Input("shown", "data"),
        Input("theme", "data"),
    )
    def draw(shown: dict[str, Any], theme: str) -> tuple[Any, ...]:
        view, colours = load_view(store, shown), palette(theme)
        study, plan = view.study, view.plan
        return (
            headline.verdict(view),
            headline.notices(view),
            headline.tiles(study, plan),
            network_figure(study.network, view.point, colours),
            dispatch_figure(study, view.point, plan.baseline if plan else None, colours),
            tradeoff_figure(view.front, plan, power_unit(study.network), colours)
            if plan
            else placeholder(colours, "Run the study to see what lower loss costs"),
            why.explanation(view.point) if view.point else None,
        )
