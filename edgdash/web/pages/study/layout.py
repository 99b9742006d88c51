"""The main page's markup.

`?run=` shows a stored run, `?clone=` takes only its inputs, and `?case=` starts on a network.
A clone with `&outage=` starts from that outage of the run's plan, or of its front's `&plan=`.
Each of `option_text.AS_TEXT` can be added, as in `&voltage_limits=0.9:1.1`.
"""

from collections.abc import Mapping

from dash import dcc, html
from dash.development.base_component import Component

from edgdash.runs.networks import MissingNetworkError
from edgdash.runs.store import RunStore
from edgdash.study.study import Study
from edgdash.web import widgets
from edgdash.web.pages.study import (
    controls,
    details,
    edits,
    headline,
    help_lines,
    memory,
    option_text,
    outages,
    proof,
    results,
    running,
    whatif,
)
from edgdash.web.pages.study.view import first_pick
from edgdash.web.pages.study.year import charts
from edgdash.web.shared.draft import Draft, check, edits_of, first_edits
from edgdash.web.shared.network_choices import network_choices


def _fresh(store: RunStore, wanted: str | None, asked: Draft) -> tuple[Study, str, str]:
    """A first study on the wanted network, that network's key, and a warning if it is gone."""
    default = Study()
    case = wanted or str(default.case)
    try:
        return check(store, {"case": case} | asked).study, case, ""
    except MissingNetworkError as error:
        return default, str(default.case), str(error)


def page(store: RunStore, query: Mapping[str, str]) -> Component:
    run_id = query.get("run") or query.get("clone")
    run = store.get(run_id) if run_id else None
    asked = option_text.in_address(query)
    study, case, lost = (
        (run.study, run.case_key, "") if run else _fresh(store, query.get("case"), asked)
    )
    if run_id and run is None:
        lost = "This link's run is not in the store; it may have been deleted."
    if run and "clone" in query and "outage" in query:
        study, lost = outages.what_if(store, run, query["outage"], query.get("plan"))
    edited = (edits_of(study) if run else first_edits(study.case)) | asked
    choices = network_choices(store)
    choices.setdefault(case, f"{study.base_network.title or study.base_network.name} (removed)")
    tiles = html.Div([html.Div(id="tiles", className="tiles"), proof.tile()], className="headline")
    answer = [
        running.status_bar(),
        help_lines.manual(),
        widgets.notice(lost, "warning") if lost else None,
        html.Div(id="network-remarks"),
        html.Div(id="notices"),
        headline.panel(),
        html.Div(id="difference"),
        charts.place(),
        results.board(edited),
        tiles,
        help_lines.line("tiles"),
        html.Div(id="proof-notice"),
        whatif.editor(),
    ]
    return html.Div(
        [
            dcc.Store("edits", data={case: edited}),
            *(dcc.Store(name) for name in ("draft", "order", "shown", "drawn", "painted")),
            dcc.Store("first-edits"),
            *(dcc.Store(edits.editor_id(name)) for name in edits.EDITORS),
            *memory.stores(),
            *charts.stores(),
            dcc.Store("picked", data=first_pick(run)),
            *running.stores(run if run and "run" in query and run.kind == "plan" else None),
            controls.sidebar(study, {"case": case} | edited, choices),
            html.Div([html.Div(answer, className="answer"), details.panel()], className="content"),
        ],
        className="workspace",
    )
