"""Each unit's and DG's output within its limits and prohibited zones."""

from typing import Any

from edgdash.quantities import power_unit
from edgdash.search.plan import OperatingPoint
from edgdash.search.study import Study
from edgdash.web.figures.style import Figure, Palette, Trace, axis, figure, scatter

MOST_LABELLED = 14


def dispatch_figure(
    study: Study, point: OperatingPoint | None, before: OperatingPoint | None, colours: Palette
) -> Figure:
    power = power_unit(study.network)
    units = [(n, unit) for n, unit in enumerate(study.network.units, 1) if unit.in_service]
    names = [f"G{number}<br>bus {unit.bus}" for number, unit in units]
    for number, _ in enumerate(study.fleet, 1):
        names.append(f"DG{number}" + (f"<br>bus {point.dgs[number - 1].bus}" if point else ""))
    labelled = len(names) <= MOST_LABELLED

    def bars(name: str, spans: list[tuple[int, float, float]], **look: Any) -> Trace:
        return {
            "type": "bar",
            "name": name,
            "x": [slot for slot, _, _ in spans],
            "base": [low * power.per_mw for _, low, _ in spans],
            "y": [(high - low) * power.per_mw for _, low, high in spans],
            "hoverinfo": "text",
            "hovertext": [
                f"<b>{names[slot].replace('<br>', ', ')}</b><br>{name}: "
                + (f"{power.number(low)} to " if low else "")
                + power.text(high)
                for slot, low, high in spans
            ],
            "width": 0.72,
        } | look

    ranges = [(unit.p_min_mw, unit.p_max_mw) for _, unit in units]
    ranges += [(0.0, dg.cap_mw) for dg in study.fleet]
    traces = [
        bars("Range", [(i, *r) for i, r in enumerate(ranges)], marker={"color": colours.band})
    ]
    if study.variant == "zones":
        zones = [(i, *zone) for i, (_, unit) in enumerate(units) for zone in unit.zones_mw]
        hatch = {"shape": "/", "size": 5, "fgcolor": colours.alarm, "bgcolor": colours.panel}
        traces.append(bars("Prohibited", zones, marker={"pattern": hatch | {"solidity": 0.3}}))
    if point:
        outputs = [(i, 0.0, source.p_mw) for i, source in enumerate(point.sources)]
        broken = {b.element for b in point.violations if b.kind in ("unit_p", "zone")}
        inks = [colours.alarm if str(number) in broken else colours.unit for number, _ in units]
        inks += [colours.accent] * len(point.dgs)
        traces.append(bars("Output", outputs, width=0.34, marker={"color": inks}))
        if labelled:
            # In one row above all bars, where no zone or marker can be.
            top_mw = 1.04 * max(*(high for _, high in ranges), *(p_mw for _, _, p_mw in outputs))
            text = [power.number(p_mw, 0 if top_mw > 400 else 1) for _, _, p_mw in outputs]
            heights = [top_mw * power.per_mw] * len(text)
            above: dict[str, Any] = {"textposition": "top center", "textfont": {"size": 11}}
            traces.append(scatter(range(len(text)), heights, "text", text=text, **above))
            traces.append(scatter([0], [1.12 * heights[0]], marker={"opacity": 0}))  # headroom
    if before and labelled:
        outputs_before = [unit.p_mw * power.per_mw for unit in before.units]
        outline = {"color": colours.text, "width": 1.2}
        traces.append(
            scatter(
                range(len(outputs_before)),
                outputs_before,
                name="Without DG",
                marker={"symbol": "diamond", "size": 7, "color": colours.panel, "line": outline},
                hovertext=[f"Without DG: {power.text(unit.p_mw)}" for unit in before.units],
            )
        )
    ticks: dict[str, Any] = {"tickvals": list(range(len(names))), "ticktext": names, "tickangle": 0}
    if labelled:
        ticks["ticktext"] = [name.replace("bus ", "@") for name in names]
        x_axis = axis(colours, "", showgrid=False, fixedrange=True, **ticks)
    else:
        x_axis = axis(
            colours, "Units in case order, then DGs", showgrid=False, showticklabels=False
        )
    y_axis = axis(colours, f"Output, {power.watt}", rangemode="tozero", fixedrange=labelled)
    return figure(colours, traces, barmode="overlay", xaxis=x_axis, yaxis=y_axis)
