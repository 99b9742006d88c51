"""A line of help for each control and term of the training pages."""

import math
from collections.abc import Mapping

from dash import html
from dash.development.base_component import Component

from edgdash.problem.variables import ControlKind
from edgdash.report.debrief_wording import aim, balancer
from edgdash.training.practice import HALF_MARKS_MARGINS, Practice

WHO_SEES = (
    "Everyone who can open this dashboard can see all names, scores and optima, and can delete "
    "them. Trainers and trainees have the same rights, and a name is not a login."
)
_DGS = "Distributed generators", "A DG is a small generator. Near the load, it relieves the lines."
_KINDS: dict[ControlKind, tuple[str, str]] = {
    "outputs": ("Unit outputs", "The power that each unit makes. What is missing comes from {}."),
    "set-points": ("Voltage set-points", "The voltage that a unit holds. Higher takes more MVAr."),
    "taps": ("Taps", "A transformer's ratio, which raises or lowers the voltage behind it."),
    "shunts": ("Shunts", "Reactive power from a capacitor or reactor. More raises the voltage."),
    "dg-buses": _DGS,
    "dg-sizes": _DGS,
}
_MARKS = {"zones": " Hatching marks prohibited zones.", "valve-point": " Ticks mark valve points."}

PRACTICE = {
    "Optimum": "The best dispatch that edgdash found. Controls that you lack are held at it.",
    "Cost": "What all units, sources and DGs are paid for one hour.",
    "Loss": "The power that lines and transformers turn into heat.",
    "Slack unit, source": "It has no slider, since it supplies whatever the others do not.",
    "Next MW": "What one more MW from a unit would cost.",
    "p.u.": "Per unit: a voltage or ratio as a share of its nominal value.",
    "MVAr": "Reactive power, which holds up voltages but does no work.",
    "Prohibited zone": "A range of output in which a unit must not run.",
    "Valve point": "An output at which a steam unit's cost dips.",
    "Debrief": "Each move is put right alone and solved again, to find the costliest.",
    "Reveal the optimum": "Shows the best settings. Your later attempts are marked as seen.",
    "Start again": "Puts the controls back to the start. Attempts that you handed in stay.",
    "Present": "Opens this exercise in large type, for a projector.",
}
ICEP = {
    "ICEP": "Immune-commensal-evolutionary programming: a search that breeds better dispatches.",
    "Back, Next": "One stage back or on. After stage 6, the next generation begins at stage 2.",
    "Generation": "One round of the stages. The slider jumps to any of them.",
    "Feasible": "A dispatch that holds every limit.",
    "Fitness": "Cost and loss weighed into one figure, which is not money. Lower is better.",
    "Spread": "How far the worst survivor's fitness lies from the best's.",
    "Final plan": "The plan that the whole run ended with.",
}
RESULTS = {
    "Score": "100 near the optimum, less further away, and none while a limit is broken.",
    "First score": "That of the first attempt, which came before any debrief under that name.",
    "Above the optimum": "In percent of the aim: cost, loss, or cost with loss at its value.",
    "Costliest move": "The one control that would help the most if it were put right.",
    "Optimum shown first": "Whether that browser had revealed the optimum, as the browser reports.",
}


def about_kind(practice: Practice, kind: ControlKind) -> tuple[str, str]:
    """A heading for the controls of one kind, and a line on what they do."""
    title, line = _KINDS[kind]
    if kind == "outputs":
        line = line.format(balancer(practice)) + _MARKS.get(practice.problem.study.variant, "")
    return title, line


def percent(value: float) -> str:
    """With two digits that matter, however small it is."""
    decimals = 1 - math.floor(math.log10(abs(value))) if value else 0
    return f"{value:z,.{min(max(decimals, 0), 6)}f}%"


def scoring(practice: Practice) -> str:
    margin, study = practice.exercise.full_marks_percent, practice.exercise.study
    rules = "Every limit counts" if study.rules == "secure" else "Only the units' MW limits count"
    if practice.optimum.existing_breaches:
        rules += ", but one that was broken as given may stay so"
    free_dg = practice.optimum.goal.per_cost and any(not dg.price for dg in study.fleet)
    free = " DG energy without a price counts as free." if free_dg else ""
    return (
        f"{aim(practice)}{free} {rules}. Full marks within {margin:g}% of the optimum, half at "
        f"{HALF_MARKS_MARGINS * margin:g}%, and none while a limit is broken."
    )


def glossary(lines: Mapping[str, str]) -> Component:
    entries = [part for term, line in lines.items() for part in (html.Dt(term), html.Dd(line))]
    parts = [html.Summary("What the words mean"), html.Dl(entries), manual()]
    return html.Details(parts, className="training-terms")


def manual() -> Component:
    return html.A("Training in the manual", href="./help/guides/training")
