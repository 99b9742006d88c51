"""The answer in four figures and a line or two of words."""

from typing import Any

from dash import html
from dash.development.base_component import Component

from edgdash.quantities import count
from edgdash.report import headline
from edgdash.study.plan import Plan
from edgdash.study.study import Study
from edgdash.web import widgets
from edgdash.web.export.menu import export_links
from edgdash.web.pages.study.view import View


def tiles(study: Study, plan: Plan | None) -> list[Component]:
    return [widgets.tile(*tile) for tile in headline.tiles(study, plan)]


def actions(view: View) -> list[Component]:
    run = view.run
    if run is None or view.plan is None:
        return []
    links = {
        f"./history?run={run.id}": run.name or "Name and share",
        f"./algorithms?from={run.id}": "Race",
        f"./training?run={run.id}": "Practise",
        f"./icep?run={run.id}": "Step through",
    }
    return [
        *(html.A(text, href=href) for href, text in links.items()),
        export_links(run.id, view.front_index),
    ]


def verdict(view: View) -> Any:
    plan = view.plan
    if view.stale:
        words = "Results no longer match the controls: press Run."
        return html.Span(words, className="stale")
    if plan is None:
        return ""
    if view.front and view.front_index is not None:
        place = f"Plan {view.front_index + 1} of {len(view.front.points)} on the trade-off"
        return f"{place}, confirmed by pandapower. Run for the exact weight."
    return f"{headline.assurance(view.study)} Search: {plan.seconds:.2f} s."


def notices(view: View) -> list[Component]:
    run, plan, found = view.run, view.plan, []
    if run and run.status in ("failed", "interrupted"):
        shown = " The figures show that closest case; it is not a solution." if view.closest else ""
        found.append(widgets.notice(run.reason + shown, "alarm"))
    if plan and plan.warnings:
        broken = f"Classic rules let this plan break {count(len(plan.warnings), 'limit')}. "
        found.append(widgets.notice(f"{broken}The worst: {plan.warnings[0].message}", "warning"))
    own_notes = [n for n in plan.notes if n not in view.study.base_network.notes] if plan else []
    return found + [widgets.notice(note) for note in own_notes]
