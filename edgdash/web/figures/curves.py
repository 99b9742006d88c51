"""One unit's cost curve, with its zones, valve points and operating point."""

import numpy as np

from edgdash.network.costs import Variant, in_variant, pieces, unit_cost
from edgdash.network.elements import Unit
from edgdash.quantities import PowerUnit, money
from edgdash.web.figures.style import Figure, Palette, Trace, axis, figure, scatter


def curve_figure(
    unit: Unit, variant: Variant, p_mw: float, power: PowerUnit, colours: Palette
) -> Figure:
    unit = in_variant(unit, variant)

    def along(outputs_mw: list[float], mode: str, name: str, kind: Variant = variant) -> Trace:
        costs = unit_cost(in_variant(unit, kind), np.array(outputs_mw)).tolist()
        tips = [f"{power.text(p)}: {money(c)}" for p, c in zip(outputs_mw, costs, strict=True)]
        return scatter([p * power.per_mw for p in outputs_mw], costs, mode, name, hovertext=tips)

    rippled = unit.has_valve_points
    corners_mw = [piece.low_mw for piece in pieces(unit)]
    outputs_mw = sorted([*np.linspace(unit.p_min_mw, unit.p_max_mw, 160).tolist(), *corners_mw])
    traces = [along(outputs_mw, "lines", "") | {"line": {"color": colours.unit, "width": 2}}]
    if rippled:
        smooth = {"line": {"color": colours.unrated, "width": 1, "dash": "dot"}}
        ticks = {"marker": {"symbol": "triangle-up", "size": 7, "color": colours.line}}
        traces.append(along(outputs_mw, "lines", "", "basic") | smooth)
        traces.append(along(corners_mw, "markers", "Valve point") | ticks)
    zones = [
        {
            "type": "rect",
            "yref": "paper",
            "x0": low_mw * power.per_mw,
            "x1": high_mw * power.per_mw,
            "y0": 0,
            "y1": 1,
            "fillcolor": colours.line,
            "opacity": 0.22,
            "line": {"width": 0},
            "name": "Prohibited",
            "showlegend": at == 0,
        }
        for at, (low_mw, high_mw) in enumerate(unit.zones_mw)
    ]
    here = {"marker": {"size": 11, "color": colours.accent}}
    traces.append(along([p_mw], "markers", f"Runs at {power.text(p_mw)}") | here)
    return figure(
        colours,
        traces,
        shapes=zones,
        showlegend=True,
        xaxis=axis(colours, f"Output, {power.watt}", fixedrange=True),
        yaxis=axis(colours, "Cost, $/h", fixedrange=True),
    )
