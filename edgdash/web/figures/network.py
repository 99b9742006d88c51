"""The one-line diagram. Clickable points carry [kind, key] as their custom data."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from edgdash.arrays import Floats
from edgdash.network.model import Network
from edgdash.study.plan import OperatingPoint
from edgdash.web.figures import branches, buses, dgs, equipment, marks
from edgdash.web.figures.drawing import Diagram
from edgdash.web.figures.placement import HEIGHT_PX, WIDTH_PX
from edgdash.web.figures.style import Figure, Palette, Trace, figure, legend, scatter

PAD_PX = 6
KEYS_IN_A_ROW, MOST_KEYS = 6, 8  # of the legend, on a small panel
PLAIN_KEYS = ("Load", "Transformer", "Unit", "Fixed output", "Slack")  # the first to give way
LAYERS = {"lines": 0, "text": 2}  # symbols lie between these


def network_figure(
    network: Network,
    point: OperatingPoint | None,
    colours: Palette,
    colour_by: str = "voltage",
    prices: Mapping[int, float] | None = None,
    price_measure: str = "$/MWh",
    outages: Collection[str] = (),
    before: OperatingPoint | None = None,
    of_a_year: bool = False,
) -> Figure:
    """`outages` are the branches that a what-if took out; other open ones are drawn quietly.

    Given the plan from `before`, the diagram marks in blue what changed against it.
    A DG that is not built is left out of a year, and of one hour that is `of_a_year`.
    """
    diagram = Diagram(network, point, before, colours)
    # In the order in which they get room for their labels
    generators = [
        *dgs.traces(diagram, of_a_year),
        *equipment.shunts(diagram),
        *equipment.unit_labels(diagram),
    ]
    nodes = buses.traces(diagram, colour_by, prices or {}, price_measure)
    lines = branches.traces(diagram, colour_by, outages)
    traces = [*lines, *equipment.loads(diagram), *nodes, *equipment.units(diagram), *generators]
    # On a small panel a symbol may reach into the margin, and must not be cut off there.
    traces = [trace | {"cliponaxis": False} for trace in _with_short_legend(traces)]
    spots = diagram.sheet.extremes()
    # If plotly widened a range to fit the panel, it would forget the zoom at each redraw.
    hidden: dict[str, Any] = {"visible": False, "constrain": "domain"}
    rows = 1 if sum(bool(trace["name"]) for trace in traces) <= KEYS_IN_A_ROW else 2
    has_colour_bar = bool({"price": prices, "l-index": diagram.l_indices}.get(colour_by))
    return figure(
        colours,
        sorted(traces, key=lambda trace: LAYERS.get(trace["mode"], 1)),
        xaxis=hidden | {"range": _span(spots.real, WIDTH_PX)},
        # Markers are turned by fixed angles, which hold only while both axes share a scale.
        yaxis=hidden | {"range": _span(spots.imag, HEIGHT_PX), "scaleanchor": "x"},
        legend=legend(y=0, yref="container", itemsizing="constant"),
        # Room for the colour bar and the legend, or plotly would draw twice and the diagram jump.
        margin={"l": 14, "r": 76 if has_colour_bar else 14, "t": 8, "b": 20 + 16 * rows},
        uirevision=network.name,
        meta={"numbersOnZoom": not diagram.sheet.numbered},  # for assets/diagram.js
    )


def _with_short_legend(traces: list[Trace]) -> list[Trace]:
    keys = [trace["name"] for trace in traces if trace["name"]]
    spare = [key for key in PLAIN_KEYS if key in keys][: max(len(keys) - MOST_KEYS, 0)]
    return [trace for trace in traces if trace["name"] not in spare]


def _span(values: Floats, least_px: float) -> list[float]:
    middle, reach = (values.min() + values.max()) / 2, max(np.ptp(values), least_px) / 2 + PAD_PX
    return [float(middle - reach), float(middle + reach)]


def ringed(diagram: Figure, keys: set[tuple[str, Any]], name: str, colours: Palette) -> Figure:
    """The diagram with a ring around each of these elements."""
    spots = {
        tuple(key): (complex(x, y), np.min(trace["marker"]["size"]).item())
        for trace in reversed(diagram["data"])  # a bus wins over its DG, which has the same key
        for key, x, y in zip(trace.get("customdata", ()), trace["x"], trace["y"], strict=False)
        if tuple(key) in keys
    }
    if not spots:
        return diagram
    look = {"symbol": "square-open", "color": colours.changed, "line": {"width": 2}, "opacity": 1}
    look["size"] = [size + 7 for _, size in spots.values()]
    rings = scatter(*marks.xy(spot for spot, _ in spots.values()), name=name, marker=look)
    rings["cliponaxis"] = False
    return diagram | {"data": _with_short_legend([*diagram["data"], rings])}
