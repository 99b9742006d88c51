"""The main page's markup."""

from collections.abc import Mapping

from dash import dcc, html
from dash.development.base_component import Component

from edgdash.runs.store import RunStore
from edgdash.search.study import Study
from edgdash.web import widgets
from edgdash.web.study import controls, running


def page(store: RunStore, query: Mapping[str, str]) -> Component:
    run = store.get(query["run"]) if "run" in query else None
    lost = "This link's run is not in the store; it may have been deleted."
    board = [
        widgets.panel("Network", widgets.graph("network", "One-line diagram"), area="network"),
        widgets.panel("Dispatch", widgets.graph("dispatch", "Unit and DG outputs", tools=False)),
        widgets.panel("Cost against loss", widgets.graph("tradeoff", "Cost against loss")),
    ]
    answer = [
        running.status_bar(),
        widgets.notice(lost, "warning") if "run" in query and run is None else None,
        html.Div(id="notices"),
        html.Div(id="tiles", className="tiles"),
        html.Div(board, className="board"),
    ]
    return html.Div(
        [
            dcc.Store("draft"),
            dcc.Store("picked"),
            dcc.Store("shown"),
            *running.stores(run),
            controls.sidebar(run.study if run else Study()),
            html.Div(
                [
                    html.Div(answer, className="answer"),
                    widgets.panel("Why this plan", html.Div(id="detail")),
                ],
                className="content",
            ),
        ],
        className="workspace",
    )
