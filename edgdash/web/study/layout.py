"""The main page's markup. `?run=` shows a stored run; `?clone=` takes only its inputs."""

from collections.abc import Mapping

from dash import dcc, html
from dash.development.base_component import Component

from edgdash.runs.store import RunStore
from edgdash.search.study import Study
from edgdash.web import widgets
from edgdash.web.study import controls, details, results, running, whatif
from edgdash.web.study.draft import edits_of
from edgdash.web.study.view import first_pick


def page(store: RunStore, query: Mapping[str, str]) -> Component:
    run_id = query.get("run") or query.get("clone")
    run = store.get(run_id) if run_id else None
    study = run.study if run else Study()
    lost = "This link's run is not in the store; it may have been deleted."
    answer = [
        running.status_bar(),
        widgets.notice(lost, "warning") if run_id and run is None else None,
        html.Div(id="notices"),
        html.Div(id="tiles", className="tiles"),
        results.board(),
        whatif.editor(),
    ]
    return html.Div(
        [
            dcc.Store("edits", data={study.case: edits_of(study)}),
            *(dcc.Store(name) for name in ("draft", "order", "shown")),
            dcc.Store("picked", data=first_pick(run)),
            *running.stores(run if run and "run" in query and run.kind == "plan" else None),
            controls.sidebar(study),
            html.Div([html.Div(answer, className="answer"), details.panel()], className="content"),
        ],
        className="workspace",
    )
