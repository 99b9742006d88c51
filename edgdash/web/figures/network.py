"""The one-line diagram. Clickable points carry [kind, key] as their custom data."""

import copy
from collections import defaultdict
from collections.abc import Collection, Mapping
from html import escape
from typing import Any

import numpy as np

from edgdash.arrays import Floats
from edgdash.network.elements import Unit
from edgdash.network.model import Network
from edgdash.quantities import power_unit
from edgdash.study.plan import OperatingPoint
from edgdash.web.figures import branches, marks, shading
from edgdash.web.figures.placement import HEIGHT_PX, WIDTH_PX, furnished, unit_px
from edgdash.web.figures.style import Figure, Palette, Trace, figure, legend, scatter

MOST_ALARMS_NAMED = 12
MOST_DIGITS_INSIDE = 3
UNIT_BREACHES = ("unit_p", "unit_q", "zone")


def network_figure(
    network: Network,
    point: OperatingPoint | None,
    colours: Palette,
    colour_by: str = "voltage",
    prices: Mapping[int, float] | None = None,
    price_measure: str = "$/MWh",
    outages: Collection[str] = (),
) -> Figure:
    """`outages` are the branches that a what-if took out. Other open ones are drawn quietly."""
    diagram = _Diagram(network, point, colours)
    sheet, shades = diagram.sheet, {}
    if point and colour_by == "voltage":
        shades = shading.by_voltage(network, diagram.vm_pu, colours)
    elif prices and colour_by == "price":
        shades = shading.by_price(network, prices, price_measure, colours)
    dgs = diagram.dgs()  # first, so that other labels make way for them
    traces = [
        *branches.traces(network, point, sheet, colours, colour_by, outages),
        *diagram.loads(),
        *diagram.units(),
        *diagram.buses(shades, prices or {}, price_measure),
        *dgs,
    ]
    spots = np.r_[sheet.symbols, sheet.starts]
    pad_px = 16 if sheet.numbered else 30  # for a symbol, or for a label beside one
    # If plotly widened a range to fit the panel, it would forget the zoom at each redraw.
    hidden: dict[str, Any] = {"visible": False, "constrain": "domain"}
    return figure(
        colours,
        sorted(traces, key=lambda trace: {"lines": 0, "text": 2}.get(trace["mode"], 1)),
        xaxis=hidden | {"range": _span(spots.real, WIDTH_PX, pad_px)},
        # Markers are turned by fixed angles, which hold only while both axes share a scale.
        yaxis=hidden | {"range": _span(spots.imag, HEIGHT_PX, pad_px), "scaleanchor": "x"},
        legend=legend(y=0, yanchor="top", itemsizing="constant"),
        # Room for the colour bar and the legend, or plotly would draw twice and the diagram jump.
        margin={"l": 4, "r": 76, "t": 4, "b": 34},
        uirevision=network.name,
        meta={"numbersOnZoom": not sheet.numbered},  # for assets/diagram.js
    )


def _span(values: Floats, least_px: float, pad_px: float) -> list[float]:
    middle, reach = (values.min() + values.max()) / 2, max(np.ptp(values), least_px) / 2 + pad_px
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
    look = {"symbol": "square-open", "color": colours.series[1], "line": {"width": 2}, "opacity": 1}
    look["size"] = [size + 7 for _, size in spots.values()]
    rings = scatter(*marks.xy(spot for spot, _ in spots.values()), name=name, marker=look)
    return diagram | {"data": [*diagram["data"], rings]}


class _Diagram:
    def __init__(self, network: Network, point: OperatingPoint | None, colours: Palette) -> None:
        self.network, self.point, self.colours = network, point, colours
        self.power = power_unit(network)
        sheet, self.unit_spots, self.load_spots = furnished(network)
        self.sheet = copy.copy(sheet)
        self.vm_pu = {bus.bus: bus.vm_pu for bus in point.buses} if point else {}
        self.broken: defaultdict[tuple[str, str], list[str]] = defaultdict(list)
        for breach in (*point.violations, *point.warnings) if point else ():
            self.broken[breach.kind, breach.element].append(breach.message)

    def _stems(self, spots: Mapping[int, complex], colour: str, width: float) -> Trace:
        stems = [(self.sheet.at[bus], spot) for bus, spot in spots.items()]
        return marks.lines(stems, line={"color": colour, "width": width})

    def loads(self) -> list[Trace]:
        """An arrowhead that points away from its bus."""
        if not self.load_spots:
            return []
        ends = [(self.sheet.at[bus], spot) for bus, spot in self.load_spots.items()]
        look = {"color": self.colours.unrated}
        return [
            self._stems(self.load_spots, self.colours.unrated, 1),
            marks.aimed(ends, size=0.34 * self.sheet.bus_px, **look),
            scatter([None], [None], name="Load", marker=look | {"symbol": "triangle-down"}),
        ]

    def units(self) -> list[Trace]:
        at_bus = defaultdict(list)
        for number, unit in enumerate(self.network.units, 1):
            at_bus[unit.bus].append((number, unit))
        key = {"color": self.colours.unit}
        slack = [self.network.slack_bus]
        others = [bus for bus in at_bus if bus != self.network.slack_bus]
        return [
            self._stems(self.unit_spots, self.colours.unit, 1.5 if self.sheet.numbered else 0.7),
            self._unit_symbols("square", {bus: at_bus[bus] for bus in slack}),
            self._unit_symbols("circle", {bus: at_bus[bus] for bus in others}),
            # Keys of their own, which stay grey when a unit turns red.
            scatter([None], [None], name="Slack", marker=key | {"symbol": "square"}),
            *([scatter([None], [None], name="Unit", marker=key)] if others else []),
        ]

    def _unit_symbols(self, symbol: str, at_bus: dict[int, list[tuple[int, Unit]]]) -> Trace:
        colours, power = self.colours, self.power
        results = {unit.unit: unit for unit in self.point.units} if self.point else {}
        fills, tips = [], []
        for bus, units in at_bus.items():
            lines, alarms = [], []
            for number, unit in units:
                state = (
                    f"up to {power.text(unit.p_max_mw)}" if unit.in_service else "out of service"
                )
                if unit.in_service and (result := results.get(number)):
                    state = f"{power.text(result.p_mw)}, {power.number(result.q_mvar)} {power.var}"
                lines.append(f"<b>Unit {number}</b> at bus {bus}: {state}")
                for kind in UNIT_BREACHES:
                    alarms += self.broken.get((kind, str(number)), [])
            running = any(unit.in_service for _, unit in units)
            fills.append(colours.alarm if alarms else colours.unit if running else colours.unrated)
            tips.append("<br>".join((lines + alarms)[:15]))
        labels = ["G" if any(u.in_service for _, u in units) else "×" for units in at_bus.values()]
        size_px = max(unit_px(self.sheet), 11 if symbol == "square" else 0)
        return scatter(
            *marks.xy(self.unit_spots[bus] for bus in at_bus),
            "markers+text" if size_px >= 10 else "markers",
            marker={
                "symbol": symbol,
                "size": size_px,
                "color": fills,
                "line": {"width": 0},
            },
            text=labels,
            textfont={"color": colours.panel, "size": min(10, 0.75 * size_px), "weight": 700},
            hovertext=tips,
            customdata=[["unit", units[0][0]] for units in at_bus.values()],
        )

    def dgs(self) -> list[Trace]:
        dgs = sorted(enumerate(self.point.dgs, 1), key=lambda n: -n[1].p_mw) if self.point else []
        if not dgs:
            return []
        power, largest_mw = self.power, max(dg.cap_mw for _, dg in dgs) or 1
        labels = [f"{dg.p_mw * power.per_mw:z.0f}" for _, dg in dgs]
        sizes = [
            max(
                max(self.sheet.bus_px, 18) * (0.9 + 0.7 * (abs(dg.p_mw) / largest_mw) ** 0.5),
                8.5 * len(label) + 1,
            )
            for (_, dg), label in zip(dgs, labels, strict=True)
        ]
        stem_px = max(0.2 * self.sheet.pitch, 7 if self.sheet.numbered else 12)
        stems = [
            (self.sheet.at[dg.bus], self.sheet.place(dg.bus, size, stem_px))
            for (_, dg), size in zip(dgs, sizes, strict=True)
        ]
        symbols = scatter(
            *marks.xy(spot for _, spot in stems),
            "markers+text",
            f"DG, {power.watt}",
            marker={
                "symbol": "hexagon2",
                "size": sizes,
                "color": self.colours.accent,
                "opacity": 1,
                "line": {"width": 0},
            },
            text=labels,
            textfont={"color": self.colours.panel, "size": 11, "weight": 700},
            hovertext=[
                f"<b>DG {number}</b> at bus {dg.bus}: "
                f"{power.text(dg.p_mw)} of {power.text(dg.cap_mw)}"
                for number, dg in dgs
            ],
            customdata=[["bus", dg.bus] for _, dg in dgs],
        )
        sites = []
        for (_, dg), (root, spot), size in zip(dgs, stems, sizes, strict=True):
            self.sheet.claim(spot, size, 0.9 * size)
            step, side = (0.55j, "top") if spot.imag >= root.imag else (-0.55j, "bottom")
            if not self.sheet.numbered:
                sites.append(marks.Note(spot + step * size, f"bus {dg.bus}", f"{side} center"))
        return [
            marks.lines(stems, line={"color": self.colours.accent, "width": 2.5}),
            symbols,
            *marks.labels(sites, self.colours.accent, self.sheet, self.colours),
        ]

    def buses(
        self, shades: dict[str, Any], prices: Mapping[int, float], measure: str
    ) -> list[Trace]:
        colours, power, buses = self.colours, self.power, self.network.buses
        alarms = [self.broken.get(("voltage", str(bus.id)), []) for bus in buses]
        tips = []
        for bus, alarm in zip(buses, alarms, strict=True):
            lines = [f"<b>Bus {bus.id}</b> {escape(bus.name)}"]
            lines.append(
                f"Load {power.text(bus.load_mw)}, {power.number(bus.load_mvar)} {power.var}"
            )
            if bus.id in self.vm_pu:
                limits = f"{bus.vm_min_pu:g} to {bus.vm_max_pu:g}"
                lines.append(f"Voltage {self.vm_pu[bus.id]:.3f} p.u. ({limits})")
            if bus.id in prices:
                lines.append(f"Nodal price {prices[bus.id]:,.3f} {measure}")
            tips.append("<br>".join(lines + alarm + ([] if bus.in_service else ["Not connected"])))
        sheet, digits = self.sheet, len(str(max(bus.id for bus in buses)))
        outline = {
            "color": [colours.alarm if alarm else colours.line for alarm in alarms],
            "width": [3 if alarm else 1 if sheet.numbered else 0.5 for alarm in alarms],
        }
        numbers: dict[str, Any] = {}
        if sheet.numbered:
            inside = digits <= MOST_DIGITS_INSIDE
            font_px = min(11, 1.5 * sheet.bus_px / max(digits, 2.35)) if inside else 9
            numbers = {
                "text": [str(bus.id) for bus in buses],
                "textfont": {"size": font_px, "color": colours.text},
                "textposition": "middle center" if inside else "top center",
            }
        symbols = scatter(
            *marks.xy(sheet.at.values()),
            "markers+text" if numbers else "markers",
            marker={"size": sheet.bus_px, "color": colours.neutral, "line": outline} | shades,
            hovertext=tips,
            customdata=[["bus", bus.id] for bus in buses],
            meta="buses",
            **numbers,
        )
        return [symbols, *([] if numbers else self._alarm_names())]

    def _alarm_names(self) -> list[Trace]:
        """Where buses are only dots, the worst voltages and the units at fault are named."""
        faults = [
            (f"bus {bus}", self.sheet.at[bus])
            for bus in sorted(self.vm_pu, key=lambda bus: -abs(self.vm_pu[bus] - 1))
            if ("voltage", str(bus)) in self.broken
        ]
        faults += [
            (f"unit at {unit.bus}", self.unit_spots[unit.bus])
            for number, unit in enumerate(self.network.units, 1)
            if any((kind, str(number)) in self.broken for kind in UNIT_BREACHES)
        ]
        notes = [marks.Note(spot + 6j, text) for text, spot in faults[:MOST_ALARMS_NAMED]]
        return marks.labels(notes, self.colours.alarm, self.sheet, self.colours)
