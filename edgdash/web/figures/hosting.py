"""The diagram with each bus shaded by its hosting capacity, and shaped by what stops it."""

from collections.abc import Sequence
from html import escape
from typing import Any

import numpy as np

from edgdash.arrays import Floats
from edgdash.quantities import PowerUnit, power_unit
from edgdash.report import hosting_wording
from edgdash.study.hosting import BusCapacity, Hosting
from edgdash.study.study import Study
from edgdash.web.figures.network import PLAIN_KEYS, network_figure, ringed
from edgdash.web.figures.style import DARK, Figure, Palette, Trace, scatter

SHAPES = {"voltage": "circle", "rating": "square", "unit_p": "diamond", "collapse": "pentagon"}
ELEMENTS = {"voltage": "bus", "rating": "branch", "angle": "branch"}  # the others are units
WIDE_RANGE = 3  # from this ratio of most to least, the scale is logarithmic
MOST_RANGE = 1000
LEAST_DOT_PX = 8
# The last colour is for bare dots only, since a number could not be read on it.
LIGHT_SCALE = "#f4f8cf", "#a9deb9", "#62b6dc", "#24349a"
DARK_SCALE = "#2b3150", "#1f5a94", "#0f7d6c", "#c8f07c"


def hosting_figure(
    study: Study, found: Hosting, colours: Palette, picked: BusCapacity | None = None
) -> Figure:
    """A ring marks the element that stops the `picked` bus."""
    drawn = network_figure(study.network, None, colours, outages=study.outages)
    results = {bus.bus: bus for bus in found.buses}
    shapes = {hosting_wording.cause(bus): _shape(bus) for bus in found.buses}
    look = {"color": colours.neutral, "line": {"color": colours.line, "width": 1}}
    keys = [
        scatter([None], [None], name=_key(words), marker=look | {"symbol": shape})
        for words, shape in shapes.items()
    ]
    traces = [
        _shaded(trace, study, results, colours) if trace.get("meta") == "buses" else trace
        for trace in drawn["data"]
        if trace["name"] not in PLAIN_KEYS
    ]
    layout = drawn["layout"] | {"margin": drawn["layout"]["margin"] | {"r": 90}}
    drawn = drawn | {"data": [*traces, *keys], "layout": layout}
    if picked is None or picked.element is None:
        return drawn
    kind = ELEMENTS.get(picked.limit_kind, "unit")
    element = kind, picked.element if kind == "branch" else int(picked.element)
    return ringed(drawn, {element}, f"What stops bus {picked.bus}", colours)


def _shape(bus: BusCapacity) -> str:
    return SHAPES.get(bus.limit_kind, "hexagon") if bus.feasible else "x"


def _key(cause: str) -> str:
    return cause.capitalize() if cause == hosting_wording.NO_SIZE else f"Stopped by {cause}"


def _shaded(trace: Trace, study: Study, results: dict[int, BusCapacity], colours: Palette) -> Trace:
    own = [results.get(bus) for _, bus in trace["customdata"]]
    power = power_unit(study.base_network)
    sizes = np.array([bus.hosting_mw * power.per_mw if bus else 0 for bus in own])
    marker = trace["marker"] | {"symbol": [_shape(bus) if bus else "circle" for bus in own]}
    marker["opacity"] = [1 if bus else 0.4 for bus in own]
    marker["size"] = max(marker["size"], LEAST_DOT_PX)
    scale = DARK_SCALE if colours == DARK else LIGHT_SCALE
    if sizes.any():
        marker |= _scale(sizes, power, scale[:-1] if "text" in trace else scale)
    tips = [
        f"{tip}<br><b>{hosting_wording.bus_sentence(study, bus)}</b><br>{escape(bus.limit)}"
        if bus
        else f"{tip}<br>No hosting capacity was sought here."
        for tip, bus in zip(trace["hovertext"], own, strict=True)
    ]
    return trace | {"marker": marker, "hovertext": tips}


def _scale(sizes: Floats, power: PowerUnit, scale: Sequence[str]) -> dict[str, Any]:
    """Buses beside a source can take many times as much as the rest, which would all look alike."""
    high = sizes.max()
    low = min(max(sizes[sizes > 0].min(), high / MOST_RANGE), 0.9 * high)
    bar = {
        "title": {"text": f"Hosting capacity, {power.watt}", "side": "right", "font": {"size": 11}},
        "thickness": 9,
        "len": 0.6,
        "outlinewidth": 0,
        "tickfont": {"size": 10},
        "tickformat": ",~r",
    }
    shades = np.maximum(sizes, low)
    if high > WIDE_RANGE * low:
        figures = (1, 2, 5) if high > 10 * low else (1, 1.5, 2, 3, 5, 7)
        ticks = np.outer(10.0 ** np.arange(-6, 10), figures).ravel()
        bar |= {"tickvals": np.log(ticks).tolist(), "ticktext": [f"{t:,.9g}" for t in ticks]}
        shades, low, high = np.log(shades), np.log(low), np.log(high)
    return {
        "color": shades.tolist(),
        "colorscale": [[at / (len(scale) - 1), colour] for at, colour in enumerate(scale)],
        "cmin": float(low),
        "cmax": float(high),
        "showscale": True,
        "colorbar": bar,
    }
