"""The trainee's controls. Sliders show kW on feeders; everything behind them is in MW."""

from collections.abc import Mapping
from typing import Any

from dash import dcc, html
from dash.development.base_component import Component

from edgdash.errors import EdgdashError
from edgdash.report.debrief_wording import scale
from edgdash.training.practice import Practice
from edgdash.training.sliders import Slider
from edgdash.web import widgets
from edgdash.web.pages.training import terms

MOST_TICKS = 40
CHANGED = "This exercise has changed since the page was opened; reload it."


def shown(practice: Practice, control: Slider, value: float) -> float:
    return round(control.on_step(value) * scale(practice, control)[0], 9)


def typed(practice: Practice, ids: list[dict[str, str]], values: list[Any]) -> dict[str, float]:
    """The numbers on the page by their control's key, in MW. Anything else is left out."""
    controls = {control.key: control for control in practice.controls}
    return {
        control.key: round(value / scale(practice, control)[0], 9)
        for own_id, value in zip(ids, values, strict=True)
        if (control := controls.get(own_id["key"]))
        and type(value) in (int, float)
        and abs(value) < 1e15
    }


def check_unchanged(practice: Practice, ids: list[dict[str, str]]) -> None:
    if [each["key"] for each in ids] != [control.key for control in practice.controls]:
        raise EdgdashError(CHANGED)


def desk(practice: Practice, values: Mapping[str, float], role: str = "control") -> list[Component]:
    """`role` is the type in each control's id, which keeps two pages' callbacks apart."""
    groups: dict[str, list[Component]] = {}
    for control in practice.controls:
        title, line = terms.about_kind(practice, control.kind)
        rows = groups.setdefault(title, [html.H3(title), html.P(line, className="hint")])
        rows.append(_row(practice, control, values[control.key], role))
    return [row for rows in groups.values() for row in rows]


def _row(practice: Practice, control: Slider, value: float, role: str) -> Component:
    own_id = {"type": role, "key": control.key}
    note = html.Div(id={"type": f"{role}-note", "key": control.key}, className="note")
    start = shown(practice, control, value)
    if control.buses:
        options = {bus: f"Bus {bus}" for bus in control.buses}
        picker = widgets.select(own_id, control.label, options, int(start))
        return html.Div([picker, note], className=f"control picker {control.key}")
    per_value, measure = scale(practice, control)
    low, high = control.ends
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
