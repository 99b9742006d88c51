"""Outages in the answer: how many the plan survives, "Make it secure", and those that bind."""

from typing import Any

from dash import html
from dash.development.base_component import Component

from edgdash.report import outage_wording
from edgdash.runs.store import Run
from edgdash.study.plan import Plan
from edgdash.study.screen import Screen
from edgdash.web.pages.study import memory
from edgdash.web.pages.study.view import View
from edgdash.web.shared.draft import draft_of

MOST_SHOWN = 6


def offer(run: Run, view: View, screen: Screen | None) -> Component | None:
    """Only where there is an outage that a dispatch might cure."""
    study = view.study
    curable = {
        each.element
        for each in (screen.contingencies if screen else ())
        if not (each.safe or each.listed or each.cut_off_buses)
        and each.outage not in study.except_outages
    }
    if not curable or study.secure_against == "all":
        return None
    against = "branches" if "branch" in curable and not study.secure_against else "all"
    secure = study.replace(secure_against=against, rules="secure", algorithm="icep-plus")
    label = "Secure units and DGs too" if study.secure_against else "Make it secure"
    # Emergency limits that have been typed since the run are meant for this very click.
    typed = view.draft.model_dump(include={"emergency_rating", "emergency_voltage"})
    draft = draft_of(secure.replace(**typed), run.case_key)
    return memory.study_button(label, draft, run=True, stops=run.id, className="link secure-offer")


def summary(plan: Plan) -> list[Component]:
    """What security costs, and a button for each outage that binds."""
    if plan.security is None or not plan.security.listed:
        return []
    parts: list[Any] = [plan.security.message]
    if binding := plan.security.binding[:MOST_SHOWN]:
        parts.append(" Outages that bind:")
    for each in binding:
        name = outage_wording.title(each.outage)
        parts += [" ", memory.outage_button(name, each.outage, each.message)]
    return [html.P(parts, id="security")]
