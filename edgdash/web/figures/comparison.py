"""The dispatch of several plans on one network, side by side."""

import html
from collections.abc import Sequence
from typing import NamedTuple

from edgdash.quantities import PowerUnit
from edgdash.study.plan import OperatingPoint
from edgdash.web.figures.style import Figure, Palette, axis, figure

PATTERNS = ("", "/", ".", "x")
MOST_UNITS = 12
LONGEST_NAME = 32


class Series(NamedTuple):
    place: int  # in the comparison; it decides the colour and pattern
    name: str
    point: OperatingPoint


def comparison_figure(plans: Sequence[Series], power: PowerUnit, colours: Palette) -> Figure:
    units = sorted({(unit.unit, unit.bus) for plan in plans for unit in plan.point.units})
    title = ""
    if len(units) > MOST_UNITS:
        title = f"The {MOST_UNITS} of {len(units):,} units whose output differs most"
        if len(plans) == 1:
            title = f"The {MOST_UNITS} of {len(units):,} units with the largest output"
        units = _most_different(units, plans)
    labels = [*(f"G{number}<br>bus {bus}" for number, bus in units), "All DGs"]
    traces = []
    for place, name, point in plans:
        in_service = {unit.unit: unit.p_mw for unit in point.units}
        outputs_mw = [*(in_service.get(number) for number, _ in units), point.dg_total_mw]
        shown = html.escape(name if len(name) <= LONGEST_NAME else name[: LONGEST_NAME - 1] + "…")
        ink = colours.series[place]
        pattern = {"shape": PATTERNS[place], "bgcolor": ink, "fgcolor": colours.panel, "size": 6}
        traces.append(
            {
                "type": "bar",
                "name": shown,
                "x": list(range(len(labels))),
                "y": [None if p_mw is None else p_mw * power.per_mw for p_mw in outputs_mw],
                "marker": {"color": ink, "pattern": pattern},
                "hoverinfo": "text",
                "hovertext": [
                    f"<b>{shown}</b><br>{label.replace('<br>', ', ')}: {power.text(p_mw or 0)}"
                    for label, p_mw in zip(labels, outputs_mw, strict=True)
                ],
            }
        )
    ticks = {"tickvals": list(range(len(labels))), "ticktext": labels}
    x_axis = axis(colours, title, showgrid=False, fixedrange=True) | ticks
    y_axis = axis(colours, f"Output, {power.watt}", rangemode="tozero", fixedrange=True)
    return figure(colours, traces, barmode="group", xaxis=x_axis, yaxis=y_axis, showlegend=True)


def _most_different(units: list[tuple[int, int]], plans: Sequence[Series]) -> list[tuple[int, int]]:
    outputs_mw = [{unit.unit: unit.p_mw for unit in plan.point.units} for plan in plans]

    def spread_then_size_mw(unit: tuple[int, int]) -> tuple[float, float]:
        own_mw = [output.get(unit[0], 0.0) for output in outputs_mw]
        return max(own_mw) - min(own_mw), max(own_mw)

    return sorted(sorted(units, key=spread_then_size_mw)[-MOST_UNITS:])
