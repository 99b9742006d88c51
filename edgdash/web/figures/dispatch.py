"""Each unit's and DG's output within its limits and prohibited zones."""

from itertools import accumulate
from typing import Any

from edgdash.quantities import power_unit
from edgdash.study.plan import OperatingPoint
from edgdash.study.study import Study
from edgdash.web.figures.style import Figure, Palette, Trace, axis, figure, scatter

MOST_LABELLED = 14
MOST_HEADROOM = 4  # times the largest output; a range that reaches higher is cut off


def dispatch_figure(
    study: Study, point: OperatingPoint | None, before: OperatingPoint | None, colours: Palette
) -> Figure:
    power = power_unit(study.network)
    units = [(n, unit) for n, unit in enumerate(study.network.units, 1) if unit.in_service]
    names = [f"G{number}<br>bus {unit.bus}" for number, unit in units]
    for number, _ in enumerate(study.fleet, 1):
        names.append(f"DG{number}" + (f"<br>bus {point.dgs[number - 1].bus}" if point else ""))
    labelled = len(names) <= MOST_LABELLED
    # Among many units, the DGs get wider slots, so that they can still be seen.
    dg_slot = max(len(units) / 30, 1)
    slots = [1.0] * len(units) + [dg_slot] * len(study.fleet)
    places = [end - slot / 2 - 0.5 for end, slot in zip(accumulate(slots), slots, strict=True)]

    def bars(
        name: str, spans: list[tuple[int, float, float]], width: float = 0.72, **look: Any
    ) -> Trace:
        return {
            "type": "bar",
            "name": name,
            "x": [places[slot] for slot, _, _ in spans],
            "base": [low * power.per_mw for _, low, _ in spans],
            "y": [(high - low) * power.per_mw for _, low, high in spans],
            "hoverinfo": "text",
            "hovertext": [
                f"<b>{names[slot].replace('<br>', ', ')}</b><br>{name}: "
                + (f"{power.number(low)} to " if low else "")
                + power.text(high)
                for slot, low, high in spans
            ],
            "width": [width * slots[slot] for slot, _, _ in spans],
        } | look

    ranges = [(unit.p_min_mw, unit.p_max_mw) for _, unit in units]
    ranges += [(0.0, dg.cap_mw) for dg in study.fleet]
    traces = [
        bars(
            "Range",
            [(i, *r) for i, r in enumerate(ranges)],
            marker={"color": colours.band, "line": {"width": 0}},
        )
    ]
    top_mw = _top_mw(study, [shown for shown in (point, before) if shown])
    if cut := [slot for slot, (_, high) in enumerate(ranges) if high > top_mw]:
        traces[0]["y"] = [(min(high, top_mw) - low) * power.per_mw for low, high in ranges]
        traces.append(
            scatter(
                [places[slot] for slot in cut],
                [0.96 * top_mw * power.per_mw] * len(cut),
                name="Goes higher",
                marker={"symbol": "triangle-up", "size": 8, "color": colours.line},
                hovertext=[traces[0]["hovertext"][slot] for slot in cut],
            )
        )
    if study.variant == "zones":
        zones = [(i, *zone) for i, (_, unit) in enumerate(units) for zone in unit.zones_mw]
        hatch = {"shape": "/", "size": 5, "fgcolor": colours.alarm, "bgcolor": colours.panel}
        traces.append(bars("Prohibited", zones, marker={"pattern": hatch | {"solidity": 0.3}}))
    if point:
        outputs = [(i, 0.0, source.p_mw) for i, source in enumerate(point.sources)]
        broken = {b.element for b in point.violations if b.kind in ("unit_p", "zone")}
        inks = [colours.alarm if str(number) in broken else colours.unit for number, _ in units]
        inks += [colours.accent] * len(point.dgs)
        traces.append(
            bars(
                "Output",
                outputs,
                0.34 if labelled else 0.72,
                marker={"color": inks, "line": {"width": 0}},
            )
        )
        if labelled:
            # In one row above all bars, where no zone or marker can be.
            text = [power.number(p_mw, 0 if top_mw > 400 else 1) for _, _, p_mw in outputs]
            heights = [1.04 * top_mw * power.per_mw] * len(text)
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
    if labelled:
        ticks = {places[slot]: name.replace("bus ", "@") for slot, name in enumerate(names)}
    else:
        every = -(-len(units) // 6)
        ticks = {
            places[slot]: f"G{units[slot][0]}" for slot in range(0, len(units) - every // 2, every)
        }
        if study.fleet:
            ticks[(places[len(units)] + places[-1]) / 2] = "DGs"
    marked: dict[str, Any] = {"tickvals": list(ticks), "ticktext": list(ticks.values())}
    spare = max(4 - len(names), 0) / 2  # so that a lone unit does not fill the panel
    marked["range"] = [-0.5 - spare, sum(slots) - 0.5 + spare]
    x_axis = axis(colours, showgrid=False, fixedrange=labelled, tickangle=0, **marked)
    y_axis = axis(colours, f"Output, {power.watt}", rangemode="tozero", fixedrange=labelled)
    return figure(colours, traces, barmode="overlay", xaxis=x_axis, yaxis=y_axis)


def _top_mw(study: Study, points: list[OperatingPoint]) -> float:
    """The highest limit, unless it would dwarf all that is produced, as a feeder's supply does."""
    caps_mw = [dg.cap_mw for dg in study.fleet]
    limits_mw = [unit.p_max_mw for unit in study.network.units if unit.in_service]
    outputs_mw = [source.p_mw for point in points for source in point.sources]
    used_mw = max(caps_mw + (outputs_mw or [study.network.load_mw]))
    highest_mw = max([*limits_mw, used_mw])
    return 1.3 * used_mw if 0 < MOST_HEADROOM * used_mw < highest_mw else highest_mw
