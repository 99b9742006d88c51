"""The debrief of one dispatch, as markup."""

from dash import html
from dash.development.base_component import Component

from edgdash.quantities import power_unit
from edgdash.report import debrief_wording as wording
from edgdash.training.debrief import Debrief
from edgdash.training.hand_ins import HandIn
from edgdash.training.practice import Practice
from edgdash.web import widgets

MOST_MOVES = 5


def explained(practice: Practice, found: Debrief) -> list[Component]:
    parts: list[Component] = [
        html.P(wording.verdict(practice, found)),
        html.P(html.Strong(wording.costliest(practice, found))),
    ]
    if reasons := wording.reasons(practice, found):
        parts.append(html.Ul([html.Li(line) for line in reasons]))
    return [*parts, _moves(practice, found)] if len(found.corrections) > 1 else parts


def _moves(practice: Practice, found: Debrief) -> Component:
    power, given = power_unit(practice.problem.grid.network), found.point
    header = ["Put right alone", "Yours", "Optimum", "Saves, $/h", f"Saves, {power.watt} of loss"]
    rows = [
        [
            move.label,
            wording.settings(practice, move, best=False),
            wording.settings(practice, move, best=True),
            "–" if given.cost is None else f"{given.cost - (move.point.cost or 0):z,.2f}",
            power.number(given.loss_mw - move.point.loss_mw, 3),
            len(move.point.violations),
        ]
        for move in found.corrections
    ]
    return widgets.table([*header, "Limits broken"], rows)


def score_text(attempt: HandIn) -> str:
    return "no score" if attempt.score is None else f"score {attempt.score}"


def of_attempt(practice: Practice, attempt: HandIn, found: Debrief) -> list[Component]:
    """It leaves out the name, since it may be on a projector."""
    title = html.Summary(f"Debrief of attempt {attempt.number}: {score_text(attempt)}")
    return [html.Details([title, *explained(practice, found)], open=True, key=attempt.id)]
