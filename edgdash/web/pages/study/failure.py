"""A run that ended badly: why, and the changes that have been seen to give a plan."""

from dash import html
from dash.development.base_component import Component

from edgdash.errors import InputError
from edgdash.quantities import money, power_unit
from edgdash.remedies import Remedy
from edgdash.runs import documents
from edgdash.runs.store import Run, RunStore
from edgdash.web import widgets
from edgdash.web.pages.study import memory
from edgdash.web.pages.study.option_text import without_flags
from edgdash.web.pages.study.view import View
from edgdash.web.shared.draft import draft_of

CLOSEST = " The diagram shows that closest case, with its breaches in red; it is not a solution."
BEFORE_OUTAGES = " The diagram shows the closest case before any outage; it is not a solution."
NONE_WORKS = (
    "No single change that was tried gave a plan. Undo your last change, or make several at once."
)


def notices(store: RunStore, view: View) -> list[Component]:
    if (run := view.run) is None:
        return []
    failure = None if view.plan else documents.load_failure(store, run)
    if failure is None and run.status not in ("failed", "interrupted"):
        return []
    shown = BEFORE_OUTAGES if run.study.secure_against else CLOSEST
    reason = (failure.reason if failure else run.reason) + (shown if view.closest else "")
    found = [widgets.notice(without_flags(reason), "alarm")]
    return [*found, _offers(run, failure)] if failure else found


def _offers(run: Run, failure: documents.Failure) -> Component:
    buttons = [button for each in failure.remedies if (button := _offer(run, each))]
    if buttons:
        heading = "Each of these changes was tried, and gives a plan. Click one to run it."
    else:
        heading = "" if run.live else NONE_WORKS
    waiting = html.Span("Trying changes that may give a plan…", className="hint")
    parts = [html.H2(heading)] if heading else []
    offered = html.Div([*buttons, waiting if run.live else None], className="buttons")
    return html.Section([*parts, offered], id="remedies", className="panel")


def _offer(run: Run, remedy: Remedy) -> Component | None:
    try:
        study = run.study.replace(**remedy.changes)
    except InputError:  # stored by a release with other rules
        return None
    loss = f"{power_unit(study.network).text(remedy.loss_mw, 2)} of loss"
    gives = loss if remedy.cost is None else f"{money(remedy.cost)}, {loss}"
    label = [html.Strong(remedy.label), html.Small(gives)]
    return memory.study_button(label, draft_of(study, run.case_key), run=True, stops=run.id)
