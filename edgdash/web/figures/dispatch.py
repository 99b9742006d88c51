"""Each unit's and DG's output within its limits and prohibited zones."""

from itertools import accumulate
from typing import Any, NamedTuple

from edgdash.quantities import PowerUnit, power_unit
from edgdash.study.plan import OperatingPoint
from edgdash.study.study import Study
from edgdash.web.figures.condition import Condition
from edgdash.web.figures.style import Figure, Palette, Trace, axis, figure, scatter

MOST_LABELLED = 14
MOST_FIXED_APART = 3  # more units with a fixed output than this share one bar
MOST_HEADROOM = 4  # times the largest output; a range that reaches further is cut off


class _Slot(NamedTuple):
    """The place of one bar: a unit, a DG, or all units with a fixed output."""

    name: str
    site: str
    low_mw: float
    high_mw: float
    p_mw: float | None
    before_mw: float | None
    ink: str
    zones_mw: tuple[tuple[float, float], ...] = ()

    @property
    def title(self) -> str:
        return f"<b>{self.name}{self.site and ', '}{self.site}</b>"


def _unit_slots(
    study: Study, point: OperatingPoint | None, before: OperatingPoint | None, colours: Palette
) -> list[_Slot]:
    network = study.network
    units = {n: unit for n, unit in enumerate(network.units, 1) if unit.in_service}
    condition, sources = Condition(network, point), network.source_numbers

    def slot(name: str, site: str, numbers: list[int], ink: str) -> _Slot:
        now_mw, before_mw = (
            sum(outputs_mw.get(n, 0.0) for n in numbers) if outputs_mw else None
            for outputs_mw in outputs
        )
        low_mw = sum(units[n].p_min_mw for n in numbers)
        high_mw = sum(units[n].p_max_mw for n in numbers)
        broken = any(condition.in_output(n) for n in numbers)
        zones_mw = units[numbers[0]].zones_mw if study.variant == "zones" else ()
        ink = colours.alarm if broken else ink
        return _Slot(name, site, low_mw, high_mw, now_mw, before_mw, ink, zones_mw)

    outputs = [{u.unit: u.p_mw for u in each.units} if each else {} for each in (point, before)]
    fixed = [n for n, unit in units.items() if unit.p_min_mw == unit.p_max_mw and n not in sources]
    fixed = fixed if len(fixed) > MOST_FIXED_APART else []
    apart = sorted(units.keys() - set(fixed))
    slots = [slot(f"G{n}", f"bus {units[n].bus}", [n], colours.unit) for n in apart]
    return slots + ([slot("Fixed", f"{len(fixed)} units", fixed, colours.unrated)] if fixed else [])


def _dg_slots(study: Study, point: OperatingPoint | None, colours: Palette) -> list[_Slot]:
    placed = dict(enumerate(point.dgs, 1)) if point else {}
    slots = []
    for number, dg in enumerate(study.fleet, 1):
        own = placed.get(number)
        site, p_mw = (f"bus {own.bus}", own.p_mw) if own else ("", None)
        slots.append(_Slot(f"DG{number}", site, 0.0, dg.cap_mw, p_mw, None, colours.accent))
    return slots


class _Chart:
    def __init__(self, units: list[_Slot], dgs: list[_Slot], load_mw: float, power: PowerUnit):
        self.slots, self.n_unit, self.power = units + dgs, len(units), power
        self.labelled = len(self.slots) <= MOST_LABELLED
        # Among many units, the DGs get wider slots, so that they can still be seen.
        self.widths = [1.0] * len(units) + [max(len(units) / 30, 1)] * len(dgs)
        ends = accumulate(self.widths)
        self.places = [end - own / 2 - 0.5 for end, own in zip(ends, self.widths, strict=True)]
        outputs_mw = [p for s in self.slots for p in (s.p_mw, s.before_mw) if p is not None]
        used_mw = [0.0, *(outputs_mw or [load_mw]), *(dg.high_mw for dg in dgs)]
        # The axis reaches to the limits, unless they dwarf all that is produced. A source's often
        # do, since files write "no limit" as a huge number.
        scale_mw = max(map(abs, used_mw)) or 1.0
        self.top_mw = max(*used_mw, *(slot.high_mw for slot in self.slots))
        self.bottom_mw = min(*used_mw, *(slot.low_mw for slot in self.slots))
        if self.top_mw > MOST_HEADROOM * scale_mw:
            self.top_mw = max(used_mw) + 0.3 * scale_mw
        if self.bottom_mw < -MOST_HEADROOM * scale_mw:
            self.bottom_mw = min(used_mw) - 0.2 * scale_mw

    def bars(
        self, name: str, spans: list[tuple[int, float, float]], width: float, **marker: Any
    ) -> Trace:
        power = self.power
        shown = [[min(max(p, self.bottom_mw), self.top_mw) for p in span[1:]] for span in spans]
        return {
            "type": "bar",
            "name": name,
            "x": [self.places[at] for at, _, _ in spans],
            "base": [low * power.per_mw for low, _ in shown],
            "y": [(high - low) * power.per_mw for low, high in shown],
            "hoverinfo": "text",
            "hovertext": [self.tip(name, *span) for span in spans],
            "width": [width * self.widths[at] for at, _, _ in spans],
            "marker": {"line": {"width": 0}} | marker,
        }

    def tip(self, name: str, at: int, low_mw: float, high_mw: float) -> str:
        start = f"{self.power.number(low_mw)} to " if low_mw else ""
        export = " (export)" if name == "Output" and high_mw < 0 else ""
        return f"{self.slots[at].title}<br>{name}: {start}{self.power.text(high_mw)}{export}"

    def cut_marks(self, colours: Palette) -> list[Trace]:
        """An arrowhead on each range that goes on beyond the axis."""
        inset_mw, slots = 0.04 * (self.top_mw - self.bottom_mw), list(enumerate(self.slots))
        cuts = [(at, self.top_mw - inset_mw, "up") for at, s in slots if s.high_mw > self.top_mw]
        floor_mw = self.bottom_mw + inset_mw
        cuts += [(at, floor_mw, "down") for at, s in slots if s.low_mw < self.bottom_mw]
        symbols = [f"triangle-{way}" for _, _, way in cuts]
        marks = scatter(
            [self.places[at] for at, _, _ in cuts],
            [p_mw * self.power.per_mw for _, p_mw, _ in cuts],
            name="Goes further",
            marker={"symbol": symbols, "size": 8 if self.labelled else 5, "color": colours.line},
            hovertext=[self.tip("Range", at, *self.slots[at][2:4]) for at, _, _ in cuts],
        )
        return [marks | {"showlegend": False}] if cuts else []  # a second row would squash the bars

    def figures(self) -> list[Trace]:
        """Each output in one row above all bars, where no zone or marker can be."""
        decimals = 0 if self.top_mw > 400 else 1
        text = ["" if s.p_mw is None else self.power.number(s.p_mw, decimals) for s in self.slots]
        span_mw = self.top_mw - self.bottom_mw
        row, roof = ((self.top_mw + up * span_mw) * self.power.per_mw for up in (0.04, 0.17))
        above: dict[str, Any] = {"textposition": "top center", "textfont": {"size": 11}}
        return [
            scatter(self.places, [row] * len(text), "text", text=text, **above),
            scatter([0], [roof], marker={"opacity": 0}),
        ]

    def earlier_outputs(self, colours: Palette) -> Trace:
        known = [(at, s.before_mw) for at, s in enumerate(self.slots) if s.before_mw is not None]
        outline = {"color": colours.text, "width": 1.2}
        return scatter(
            [self.places[at] for at, _ in known],
            [p_mw * self.power.per_mw for _, p_mw in known],
            name="Without DG",
            marker={"symbol": "diamond", "size": 7, "color": colours.panel, "line": outline},
            hovertext=[f"Without DG: {self.power.text(p_mw)}" for _, p_mw in known],
        )

    def ticks(self) -> dict[float, str]:
        named = list(zip(self.places, self.slots, strict=True))
        if self.labelled:
            return {at: f"{s.name}<br>{s.site.replace('bus ', '@')}" for at, s in named}
        every = -(-self.n_unit // 6)
        ticks = {at: s.name for at, s in named[: self.n_unit - every // 2 : every]}
        if dg_places := self.places[self.n_unit :]:
            ticks[(dg_places[0] + dg_places[-1]) / 2] = "DGs"
        return ticks


def dispatch_figure(
    study: Study, point: OperatingPoint | None, before: OperatingPoint | None, colours: Palette
) -> Figure:
    power = power_unit(study.network)
    units, dgs = _unit_slots(study, point, before, colours), _dg_slots(study, point, colours)
    chart = _Chart(units, dgs, study.network.load_mw, power)
    slots, labelled = list(enumerate(chart.slots)), chart.labelled
    ranges = [(at, slot.low_mw, slot.high_mw) for at, slot in slots]
    traces = [chart.bars("Range", ranges, 0.72, color=colours.band), *chart.cut_marks(colours)]
    if zones := [(at, *zone) for at, slot in slots for zone in slot.zones_mw]:
        hatch = {"shape": "/", "size": 5, "fgcolor": colours.line, "bgcolor": colours.panel}
        traces.append(chart.bars("Prohibited", zones, 0.72, pattern=hatch | {"solidity": 0.3}))
    if outputs := [(at, 0.0, slot.p_mw) for at, slot in slots if slot.p_mw is not None]:
        inks = [chart.slots[at].ink for at, _, _ in outputs]
        traces.append(chart.bars("Output", outputs, 0.34 if labelled else 0.72, color=inks))
        traces += chart.figures() if labelled else []
    if before and labelled:
        traces.append(chart.earlier_outputs(colours))
    ticks = chart.ticks()
    marked: dict[str, Any] = {"tickvals": list(ticks), "ticktext": list(ticks.values())}
    spare = max(4 - len(slots), 0) / 2  # so that a lone unit does not fill the panel
    marked["range"] = [-0.5 - spare, sum(chart.widths) - 0.5 + spare]
    x_axis = axis(colours, showgrid=False, fixedrange=labelled, tickangle=0, **marked)
    y_axis = axis(colours, f"Output, {power.watt}", rangemode="tozero", fixedrange=labelled)
    if chart.bottom_mw < 0:
        y_axis |= {"zeroline": True, "zerolinecolor": colours.line}
    return figure(colours, traces, barmode="overlay", xaxis=x_axis, yaxis=y_axis)
