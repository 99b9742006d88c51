"""The main page's markup.

`?run=` shows a stored run, `?clone=` takes only its inputs, and `?case=` starts on a network.
A clone with `&outage=` starts from that outage of the run's plan, or of its front's `&plan=`.
"""

from collections.abc import Mapping

from dash import dcc, html
from dash.development.base_component import Component

from edgdash.runs.networks import MissingNetworkError
from edgdash.runs.store import RunStore
from edgdash.study.study import Study
from edgdash.web import widgets
from edgdash.web.pages.study import controls, details, outages, proof, results, running, whatif
from edgdash.web.pages.study.view import first_pick
from edgdash.web.shared.draft import check, edits_of
from edgdash.web.shared.network_choices import network_choices


def _fresh(store: RunStore, wanted: str | None) -> tuple[Study, str, str]:
    """A first study on the wanted network, that network's key, and a warning if it is gone."""
    default = Study()
    case = wanted or str(default.case)
    try:
        return check(store, {"case": case}).study, case, ""
    except MissingNetworkError as error:
        return default, str(default.case), str(error)


def page(store: RunStore, query: Mapping[str, str]) -> Component:
    run_id = query.get("run") or query.get("clone")
    run = store.get(run_id) if run_id else None
    study, case, lost = (run.study, run.case_key, "") if run else _fresh(store, query.get("case"))
    if run_id and run is None:
        lost = "This link's run is not in the store; it may have been deleted."
    if run and "clone" in query and "outage" in query:
        study, lost = outages.what_if(store, run, query["outage"], query.get("plan"))
    choices = network_choices(store)
    choices.setdefault(case, f"{study.base_network.title or study.base_network.name} (removed)")
    answer = [
        running.status_bar(),
        widgets.notice(lost, "warning") if lost else None,
        html.Div(id="network-remarks"),
        html.Div(id="notices"),
        html.Div(id="proof-notice"),
        html.Div([html.Div(id="tiles", className="tiles"), proof.tile()], className="headline"),
        results.board(),
        whatif.editor(),
    ]
    return html.Div(
        [
            dcc.Store("edits", data={case: edits_of(study)}),
            *(dcc.Store(name) for name in ("draft", "order", "shown", "drawn")),
            dcc.Store("picked", data=first_pick(run)),
            *running.stores(run if run and "run" in query and run.kind == "plan" else None),
            controls.sidebar(study, case, choices),
            html.Div([html.Div(answer, className="answer"), details.panel()], className="content"),
        ],
        className="workspace",
    )
