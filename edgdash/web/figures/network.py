"""The one-line diagram. Clickable points carry [kind, key] as their custom data."""

import copy
from collections import defaultdict
from collections.abc import Iterable, Mapping
from html import escape
from typing import Any

from edgdash.grid.network import Network, Unit
from edgdash.quantities import power_unit
from edgdash.search.plan import OperatingPoint
from edgdash.web.figures import branches
from edgdash.web.figures.placement import Sheet, furnished
from edgdash.web.figures.style import Figure, Palette, Trace, figure, legend, scatter

MOST_BUSES_IN_FULL = 130  # beyond this, buses are dots and their symbols are left out


def network_figure(
    network: Network,
    point: OperatingPoint | None,
    colours: Palette,
    colour_by: str = "voltage",
    prices: Mapping[int, float] | None = None,
    price_measure: str = "$/MWh",
) -> Figure:
    diagram = _Diagram(network, point, colours)
    shading = {}
    if point and colour_by == "voltage":
        shading = diagram.voltage_shading()
    elif prices and colour_by == "price":
        shading = diagram.price_shading(prices, price_measure)
    traces = [
        *branches.traces(network, point, diagram.sheet, colours, diagram.symbol_px, colour_by),
        *diagram.loads(),
        *diagram.units(),
        *diagram.dgs(),
        *diagram.buses(shading, prices or {}, price_measure),
    ]
    spots, pad = diagram.sheet.symbols, max(0.4 * diagram.sheet.pitch, 0.02 * diagram.sheet.size)
    x_range = [spots.real.min() - pad, spots.real.max() + pad]
    y_range = [spots.imag.min() - pad, spots.imag.max() + pad]
    return figure(
        colours,
        sorted(traces, key=lambda trace: trace["mode"] != "lines"),
        xaxis={"visible": False, "range": x_range},
        yaxis={"visible": False, "range": y_range},
        legend=legend(y=0, yanchor="top", itemsizing="constant"),
        margin={"l": 4, "r": 4, "t": 4, "b": 4},
        uirevision=network.name,
    )


def ringed(diagram: Figure, keys: set[tuple[str, Any]], name: str, colours: Palette) -> Figure:
    """The diagram with a ring around each of these elements."""
    spots = {
        tuple(key): (complex(x, y), trace["marker"]["size"])
        for trace in diagram["data"]
        for key, x, y in zip(trace.get("customdata", ()), trace["x"], trace["y"], strict=False)
        if tuple(key) in keys
    }
    if not spots:
        return diagram
    look = {"symbol": "square-open", "color": colours.series[1], "line": {"width": 2}, "opacity": 1}
    look["size"] = [size + 7 for _, size in spots.values()]
    rings = scatter(*_xy(spot for spot, _ in spots.values()), name=name, marker=look)
    return diagram | {"data": [*diagram["data"], rings]}


def _xy(points: Iterable[complex]) -> tuple[list[float], list[float]]:
    points = list(points)
    return [point.real for point in points], [point.imag for point in points]


class _Diagram:
    def __init__(self, network: Network, point: OperatingPoint | None, colours: Palette) -> None:
        self.network, self.point, self.colours = network, point, colours
        self.power = power_unit(network)
        self.in_full = len(network.buses) <= MOST_BUSES_IN_FULL
        if self.in_full:
            sheet, self.unit_spots, self.load_spots = furnished(network)
        else:
            sheet, self.load_spots = Sheet(network), {}
            self.unit_spots = {unit.bus: sheet.at[unit.bus] for unit in network.units}
        self.sheet = copy.copy(sheet)
        self.symbol_px = min(max(240 * sheet.pitch / sheet.size, 15), 23) if self.in_full else 6
        self.vm_pu = {bus.bus: bus.vm_pu for bus in point.buses} if point else {}
        self.broken = defaultdict(list)
        for breach in (*point.violations, *point.warnings) if point else ():
            self.broken[breach.kind, breach.element].append(breach.message)

    def _stems(self, spots: Mapping[int, complex], colour: str, width: float) -> Trace:
        stems = [(self.sheet.at[bus], spot) for bus, spot in spots.items()]
        return branches.segments(stems, line={"color": colour, "width": width})

    def loads(self) -> list[Trace]:
        """An arrowhead that points away from its bus."""
        if not self.load_spots:
            return []
        ends = [(self.sheet.at[bus], spot) for bus, spot in self.load_spots.items()]
        look = {"symbol": "triangle-up", "color": self.colours.unrated}
        return [
            self._stems(self.load_spots, self.colours.unrated, 1),
            branches.aimed(ends, [0.34 * self.symbol_px] * len(ends), look),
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
            self._stems(self.unit_spots, self.colours.unit, 1.5),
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
                for kind in ("unit_p", "unit_q", "zone"):
                    alarms += self.broken.get((kind, str(number)), [])
            running = any(unit.in_service for _, unit in units)
            fills.append(colours.alarm if alarms else colours.unit if running else colours.unrated)
            tips.append("<br>".join((lines + alarms)[:15]))
        labels = ["G" if any(u.in_service for _, u in units) else "×" for units in at_bus.values()]
        return scatter(
            *_xy(self.unit_spots[bus] for bus in at_bus),
            "markers+text" if self.in_full else "markers",
            marker={
                "symbol": symbol,
                "size": 0.85 * self.symbol_px if self.in_full else 10,
                "color": fills,
                "line": {"width": 0},
            },
            text=labels,
            textfont={"color": colours.panel, "size": 10, "weight": 700},
            hovertext=tips,
            customdata=[["unit", units[0][0]] for units in at_bus.values()],
        )

    def dgs(self) -> list[Trace]:
        dgs = sorted(enumerate(self.point.dgs, 1), key=lambda n: -n[1].p_mw) if self.point else []
        if not dgs:
            return []
        power, largest_mw = self.power, max(dg.cap_mw for _, dg in dgs)
        reach = 0.72 if self.in_full else self.sheet.size / self.sheet.pitch / 25
        spots = {dg.bus: self.sheet.place(dg.bus, reach) for _, dg in dgs}
        labels = [f"{dg.p_mw * power.per_mw:z.0f}" for _, dg in dgs]
        sizes = [
            max(
                max(self.symbol_px, 18) * (0.9 + 0.7 * (abs(dg.p_mw) / largest_mw) ** 0.5),
                8 * len(label),
            )
            for (_, dg), label in zip(dgs, labels, strict=True)
        ]
        symbols = scatter(
            *_xy(spots[dg.bus] for _, dg in dgs),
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
        return [self._stems(spots, self.colours.accent, 2.5), symbols]

    def _shading(self, values: Mapping[int, float], title: str, **scale: Any) -> dict[str, Any]:
        bar = {
            "title": {"text": title, "side": "right", "font": {"size": 11}},
            "thickness": 9,
            "len": 0.55,
            "outlinewidth": 0,
            "tickfont": {"size": 10},
        }
        middle = (scale["cmin"] + scale["cmax"]) / 2
        shades = [values.get(bus.id, middle) for bus in self.network.buses]
        return {"color": shades, "colorbar": bar, "showscale": True} | scale

    def voltage_shading(self) -> dict[str, Any]:
        colours, buses = self.colours, self.network.buses
        reach = max(max(1 - bus.vm_min_pu, bus.vm_max_pu - 1) for bus in buses)
        reach = min(max(reach, 0.02), 0.15)
        scale = [[0, colours.low], [0.5, colours.neutral], [1, colours.high]]
        ends = {"cmin": 1 - reach, "cmax": 1 + reach}
        return self._shading(self.vm_pu, "Voltage, p.u.", colorscale=scale, **ends)

    def price_shading(self, prices: Mapping[int, float], measure: str) -> dict[str, Any]:
        scale = [[0, self.colours.neutral], [1, self.colours.dear]]
        ends = {"cmin": min(prices.values()), "cmax": max(prices.values()) + 1e-3}
        return self._shading(prices, f"Nodal price, {measure}", colorscale=scale, **ends)

    def buses(
        self, shading: dict[str, Any], prices: Mapping[int, float], measure: str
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
        outline = {
            "color": [colours.alarm if alarm else colours.line for alarm in alarms],
            "width": [3 if alarm else 1 if self.in_full else 0.5 for alarm in alarms],
        }
        digits = len(str(max(bus.id for bus in buses)))
        return [
            scatter(
                *_xy(self.sheet.at.values()),
                "markers+text" if self.in_full else "markers",
                marker={"size": self.symbol_px, "color": colours.neutral, "line": outline}
                | shading,
                text=[str(bus.id) for bus in buses],
                textfont={
                    "size": min(11, 1.65 * self.symbol_px / max(digits, 2.6)),
                    "color": colours.text,
                },
                hovertext=tips,
                customdata=[["bus", bus.id] for bus in buses],
            )
        ]
