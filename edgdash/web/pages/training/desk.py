"""The trainee's controls. Sliders show kW on feeders; everything behind them is in MW."""

import math
from typing import Any

from dash import dcc, html
from dash.development.base_component import Component

from edgdash.quantities import power_unit
from edgdash.training.practice import Practice
from edgdash.training.sliders import Slider
from edgdash.web import widgets

MOST_TICKS = 40
TITLES = {
    "outputs": "Unit outputs",
    "set-points": "Voltage set-points",
    "taps": "Taps",
    "shunts": "Shunts",
}


def scale(practice: Practice, control: Slider) -> tuple[float, str]:
    """What a control's value is multiplied by on the page, and the measure that it then has."""
    if control.kind in ("outputs", "dg-sizes"):
        power = power_unit(practice.problem.grid.network)
        return power.per_mw, power.watt
    if control.kind == "shunts":
        return 1, "MVAr"
    return 1, "" if control.buses else "p.u."


def shown(practice: Practice, control: Slider, value: float) -> float:
    return round(control.on_step(value) * scale(practice, control)[0], 9)


def desk(practice: Practice) -> list[Component]:
    groups: dict[str, list[Component]] = {}
    for control in practice.controls:
        title = TITLES.get(control.kind)
        groups.setdefault(title or "Distributed generators", []).append(_row(practice, control))
    return [part for title, rows in groups.items() for part in (html.H3(title), *rows)]


def _row(practice: Practice, control: Slider) -> Component:
    own_id = {"type": "control", "key": control.key}
    note = html.Div(id={"type": "control-note", "key": control.key}, className="note")
    start = shown(practice, control, practice.start(control))
    if control.buses:
        options = {bus: f"Bus {bus}" for bus in control.buses}
        picker = widgets.select(own_id, control.label, options, int(start))
        return html.Div([picker, note], className=f"control picker {control.key}")
    per_value, measure = scale(practice, control)
    # Out to whole steps, so that a limit between two steps can still be reached.
    origin, step = control.origin, control.step
    low = origin + math.floor((control.low - origin) / step + 1e-6) * step
    high = origin + math.ceil((control.high - origin) / step - 1e-6) * step
    ends = shown(practice, control, low), shown(practice, control, high)
    slider = dcc.Slider(*ends, round(control.step * per_value, 9), None, start, id=own_id)
    parts = [html.Legend(f"{control.label}, {measure}"), slider]
    parts += _strip(practice, control, low, high)
    return html.Div(
        [html.Fieldset(parts, className="field slider"), note], className=f"control {control.key}"
    )


def _strip(practice: Practice, control: Slider, low: float, high: float) -> list[Component]:
    """Prohibited zones or valve points, drawn under the slider's track."""
    if control.kind != "outputs":
        return []

    def mark(name: str, start_mw: float, end_mw: float) -> Component:
        left, right = (100 * (control.clipped(p) - low) / (high - low) for p in (start_mw, end_mw))
        place: Any = {"left": f"{left:.2f}%", "width": f"{right - left:.2f}%"}
        return html.Span(className=name, style=place)

    marks = [mark("zone", *zone) for zone in control.gaps]
    if practice.problem.units[control.row].has_valve_points:
        valleys = practice.problem.pieces[control.row][:MOST_TICKS]
        marks += [mark("valve", each.low_mw, each.low_mw) for each in valleys]
    return [html.Div(marks, className="strip")] if marks else []


def key_to_marks(practice: Practice) -> str:
    if "outputs" not in practice.exercise.free:
        return ""
    marks = {
        "zones": " Hatching marks prohibited zones.",
        "valve-point": " Ticks mark valve points.",
    }
    return "The slack unit takes up the balance." + marks.get(practice.problem.study.variant, "")
