"""The plan that the shown one is compared with: the pinned one, or else the previous run's."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from dash import html
from dash.development.base_component import Component

from edgdash.report.difference import difference
from edgdash.report.objective_wording import asked_about, figure
from edgdash.runs import documents
from edgdash.runs.store import Run, RunStore
from edgdash.study.plan import Plan
from edgdash.study.study import Study
from edgdash.web import widgets
from edgdash.web.pages.study.view import View, study_at


class EarlierPlan(NamedTuple):
    run: Run
    front_index: int | None
    study: Study
    plan: Plan
    pinned: bool

    def is_shown(self, view: View) -> bool:
        shown = view.run and (view.run.id, view.front_index)
        return shown == (self.run.id, self.front_index)


def earlier_plan(store: RunStore, view: View, shown: Mapping[str, Any]) -> EarlierPlan | None:
    """A run that has been deleted, or that studies another network, is passed over."""
    if view.run is None or view.plan is None:
        return None
    for name in ("pinned", "previous"):
        run = store.get(shown[name]["id"]) if shown.get(name) else None
        if run is None or run.case_key != view.run.case_key:
            continue
        if name == "previous" and run.study_json == view.run.study_json:
            continue
        index = shown[name].get("index")
        if plan := documents.load_plan(store, run, index):
            front = None if index is None else documents.load_front(store, run)
            return EarlierPlan(run, index, study_at(run, front, index), plan, name == "pinned")
    return None


def panel(view: View, earlier: EarlierPlan | None) -> Component | None:
    if earlier is None or view.run is None or view.plan is None:
        return None
    if earlier.is_shown(view):
        return widgets.notice("This plan is pinned. Later plans will be compared with it.")
    study, plan, before = study_at(view.run, view.front, view.front_index), view.plan, earlier.plan
    which = "pinned" if earlier.pinned else "previous"
    link = html.A(earlier.run.name or f"the {which} run", href=f"./?run={earlier.run.id}")
    lead = f"Compared with the {which} run, " if earlier.run.name else "Compared with "
    first, *rest = difference(earlier.study, before, study, plan)
    figures = [("Cost, $/h", before.cost, plan.cost, 1.0, "z,.2f")]
    for unit in asked_about(study):
        look = f"z,.{2 if unit.name == 'loss' else unit.decimals}f"
        figures.append(
            (unit.heading, figure(before, unit.name), figure(plan, unit.name), unit.scale, look)
        )
    rows = [
        [label, f"{old * scale:{look}}", f"{new * scale:{look}}", f"{(new - old) * scale:+{look}}"]
        for label, old, new, scale, look in figures
        if old is not None and new is not None
    ]
    header = [html.Span("Figure", className="sr-only"), which.capitalize(), "Now", "Change"]
    said = html.Div([html.H2([lead, link]), html.P([html.Strong(first), " ", " ".join(rest)])])
    return html.Section([said, widgets.table(header, rows)], className="panel summary")
