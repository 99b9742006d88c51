"""The diagram's buses. One is shaded only near a voltage limit, and is red only beyond one."""

from collections.abc import Mapping
from html import escape
from typing import Any

import numpy as np

from edgdash.network.elements import Bus
from edgdash.web.figures import marks
from edgdash.web.figures.condition import BusVoltage
from edgdash.web.figures.drawing import Diagram
from edgdash.web.figures.style import Palette, Trace, scatter

MOST_ALARMS_NAMED = 8
MOST_DIGITS_INSIDE = 3
NEAR_LOW, NEAR_HIGH = "Near lower limit", "Near upper limit"
TOO_LOW, TOO_HIGH = "Voltage too low", "Voltage too high"


def _state(voltage: BusVoltage | None) -> str:
    if voltage is None or not (voltage.broken or voltage.near):
        return ""
    if voltage.broken:
        return TOO_LOW if voltage.side == "low" else TOO_HIGH
    return NEAR_LOW if voltage.side == "low" else NEAR_HIGH


def _fills_and_edges(colours: Palette) -> dict[str, tuple[str, str]]:
    return {
        "": (colours.neutral, colours.line),
        NEAR_LOW: (colours.low, colours.changed),
        NEAR_HIGH: (colours.near_high, colours.warning),
        TOO_LOW: (colours.low, colours.alarm),
        TOO_HIGH: (colours.too_high, colours.alarm),
    }


def traces(
    diagram: Diagram, colour_by: str, prices: Mapping[int, float], measure: str
) -> list[Trace]:
    colours, sheet, buses = diagram.colours, diagram.sheet, diagram.network.buses
    states = [_state(diagram.condition.voltages.get(bus.id)) for bus in buses]
    if colour_by != "voltage":
        states = [state if state in (TOO_LOW, TOO_HIGH) else "" for state in states]
    looks, thin_px = _fills_and_edges(colours), 1 if sheet.numbered else 0.5
    edge_px = dict.fromkeys((TOO_LOW, TOO_HIGH), 1.5 * thin_px + 1)
    marker = {
        "size": sheet.bus_px,
        "color": [looks[state][0] for state in states],
        "line": {
            "color": [looks[state][1] for state in states],
            "width": [edge_px.get(state, thin_px) for state in states],
        },
    }
    if prices and colour_by == "price":
        marker |= _price_shades(diagram, prices, measure)
    if diagram.l_indices and colour_by == "l-index":
        marker |= _shades(diagram, diagram.l_indices, 0, max(diagram.l_indices.values()), "L-index")
    numbers = _numbers(diagram)
    symbols = scatter(
        *marks.xy(sheet.at.values()),
        "markers+text" if numbers else "markers",
        marker=marker,
        hovertext=[_tip(diagram, bus, prices.get(bus.id), measure) for bus in buses],
        customdata=[["bus", bus.id] for bus in buses],
        meta="buses",
        **numbers,
    )
    keys = [
        scatter([None], [None], name=s, marker={"color": fill, "line": {"color": ink, "width": 2}})
        for s, (fill, ink) in looks.items()
        if s and s in states
    ]
    return [symbols, *keys, *_limit_bars(diagram, states), *_alarm_names(diagram)]


def _numbers(diagram: Diagram) -> dict[str, Any]:
    if not diagram.sheet.numbered:
        return {}
    digits = len(str(max(diagram.sheet.at)))
    inside = digits <= MOST_DIGITS_INSIDE
    font_px = min(11, 1.5 * diagram.sheet.bus_px / max(digits, 2.35)) if inside else 9
    return {
        "text": [str(bus) for bus in diagram.sheet.at],
        "textfont": {"size": font_px, "color": diagram.colours.text},
        "textposition": "middle center" if inside else "top center",
    }


def _tip(diagram: Diagram, bus: Bus, price: float | None, measure: str) -> str:
    power = diagram.power
    lines = [
        f"<b>Bus {bus.id}</b> {escape(bus.name)}",
        f"Load {power.text(bus.load_mw)}, {power.number(bus.load_mvar)} {power.var}",
    ]
    if voltage := diagram.condition.voltages.get(bus.id):
        limits = f"{voltage.low_pu:g} to {voltage.high_pu:g}"
        lines.append(f"Voltage {voltage.vm_pu:.3f} p.u. ({limits})")
    if bus.id in diagram.l_indices:
        lines.append(f"L-index {diagram.l_indices[bus.id]:.4f}")
    if price is not None:
        lines.append(f"{_price_name(measure)} {price:z,.3f} {measure}")
    lines += diagram.condition.at_bus(bus.id)
    return "<br>".join(lines + ([] if bus.in_service else ["Not connected"]))


def _limit_bars(diagram: Diagram, states: list[str]) -> list[Trace]:
    """Never colour alone: the limit is a bar, above the bus or below it."""
    sheet, looks = diagram.sheet, _fills_and_edges(diagram.colours)
    marked = [(at, state) for at, state in zip(sheet.at.values(), states, strict=True) if state]
    if not marked or not sheet.numbered:
        return []
    look = {
        "symbol": "line-ew",
        "size": 0.5 * sheet.bus_px,
        "standoff": sheet.bus_px / 2 + 3,  # in pixels, so that the bar stays put in a zoom
        "angle": [180 if state in (NEAR_HIGH, TOO_HIGH) else 0 for _, state in marked],
        "line": {"color": [looks[state][1] for _, state in marked], "width": 2},
    }
    return [scatter(*marks.xy(at for at, _ in marked), marker=look)]


def _alarm_names(diagram: Diagram) -> list[Trace]:
    """The worst voltages are written out."""
    sheet = diagram.sheet
    broken = [(bus, v) for bus, v in diagram.condition.voltages.items() if v.broken]
    notes = [
        marks.Note(
            sheet.at[bus] + 1j * (sheet.bus_px / 2 + 4),
            ("" if sheet.numbered else f"bus {bus}: ") + f"{voltage.vm_pu:.3f} p.u.",
        )
        for bus, voltage in sorted(broken, key=lambda pair: pair[1].room_pu)[:MOST_ALARMS_NAMED]
    ]
    return marks.labels(notes, diagram.colours.alarm, sheet, diagram.colours)


def _price_name(measure: str) -> str:
    return "Nodal price" if "$" in measure else "Marginal loss"


def _price_shades(diagram: Diagram, prices: Mapping[int, float], measure: str) -> dict[str, Any]:
    """The scale leaves out the few extremes of a large network, or all else would look alike."""
    ranked = np.sort(list(prices.values()))
    spare = len(ranked) // 100
    low, high = float(ranked[spare]), float(ranked[-1 - spare]) + 1e-3
    return _shades(diagram, prices, low, high, f"{_price_name(measure)}, {measure}")


def _shades(
    diagram: Diagram, values: Mapping[int, float], low: float, high: float, title: str
) -> dict[str, Any]:
    return {
        "color": [values.get(bus, low) for bus in diagram.sheet.at],
        "colorscale": [[0, diagram.colours.neutral], [1, diagram.colours.dear]],
        "cmin": low,
        "cmax": high,
        "showscale": True,
        "colorbar": {
            "title": {"text": title, "side": "right", "font": {"size": 11}},
            "thickness": 9,
            "len": 0.55,
            "outlinewidth": 0,
            "tickfont": {"size": 10},
        },
    }
