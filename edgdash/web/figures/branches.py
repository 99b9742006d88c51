"""The diagram's branches: width shows power, an arrow its direction and colour the loading."""

from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

from edgdash.network.elements import Branch
from edgdash.network.model import Network
from edgdash.quantities import PowerUnit, power_unit
from edgdash.study.plan import BranchResult, OperatingPoint
from edgdash.web.figures import marks
from edgdash.web.figures.placement import Path, Sheet
from edgdash.web.figures.style import Palette, Trace, scatter

AMBER_PERCENT = 75
RED_PERCENT = 100.01
MOST_LABELLED = 60
MOST_ALARMS_LABELLED = 15
MOST_ARROWS = 200
AMBER = f"{AMBER_PERCENT}–100% loaded"
STATES = ("Open", "unrated", "normal", AMBER, "Overloaded", "Out")  # from back to front


class _Line(NamedTuple):
    label: str
    branch: Branch
    result: BranchResult | None
    state: str
    path: Path
    share: float  # of the heaviest flow's width
    width_px: float

    @property
    def leg(self) -> tuple[complex, complex]:
        """The middle stretch, which carries the marks."""
        half = len(self.path) // 2
        return self.path[half - 1], self.path[half]

    @property
    def middle(self) -> complex:
        return sum(self.leg) / 2

    @property
    def loading_percent(self) -> float:
        loading = self.result.loading_percent if self.result else None
        return -1 if loading is None else loading


def _state(branch: Branch, result: BranchResult | None, is_outage: bool) -> str:
    if not branch.in_service:
        return "Out" if is_outage else "Open"
    if result is None or result.loading_percent is None:
        return "unrated"
    if result.loading_percent > RED_PERCENT:
        return "Overloaded"
    return AMBER if result.loading_percent >= AMBER_PERCENT else "normal"


def _tip(line: _Line, power: PowerUnit) -> str:
    branch, result = line.branch, line.result
    rows = [f"<b>{'Transformer' if branch.transformer else 'Line'} {line.label}</b>"]
    if not branch.in_service:
        rows.append("Out of service" if line.state == "Out" else "Open")
    elif result:
        to_bus = result.to_bus if result.p_from_mw >= 0 else result.from_bus
        rows.append(f"{power.text(abs(result.p_from_mw))} towards bus {to_bus}")
        rows.append(f"Loss {power.text(result.p_from_mw + result.p_to_mw, 3)}")
        loading = result.loading_percent
        rows.append(
            "No rating" if loading is None else f"{loading:.0f}% of {branch.rating_mva:g} MVA"
        )
    return "<br>".join(rows)


def _lines(
    network: Network, point: OperatingPoint | None, sheet: Sheet, outages: Collection[str]
) -> list[_Line]:
    results = {result.branch: result for result in point.branches} if point else {}
    largest_mw = max((abs(result.p_from_mw) for result in results.values()), default=0) or 1
    scale = min(max(sheet.pitch / 36, 0.4), 1)
    found = []
    for label, branch, path in zip(
        network.branch_labels(), network.branches, sheet.paths, strict=True
    ):
        result = results.get(label) if branch.in_service else None
        share = (abs(result.p_from_mw) / largest_mw) ** 0.5 if result else 0.15
        state = _state(branch, result, label in outages)
        width_px = (1 + round(5 * share) * 0.8) * scale
        if state in ("Overloaded", "Out") and not sheet.numbered:
            width_px = 3
        found.append(_Line(label, branch, result, state, path, share, width_px))
    return found


def traces(
    network: Network,
    point: OperatingPoint | None,
    sheet: Sheet,
    colours: Palette,
    colour_by: str,
    outages: Collection[str],
) -> list[Trace]:
    lines, power = _lines(network, point, sheet, outages), power_unit(network)
    inks = (colours.unrated, colours.unrated, colours.line, colours.warning, *[colours.alarm] * 2)
    ink = dict(zip(STATES, inks, strict=True))
    pens = {s: {"color": ink[s], "dash": "dot" if s in ("Open", "Out") else "solid"} for s in ink}
    strokes = defaultdict(list)
    for line in sorted(lines, key=lambda line: STATES.index(line.state)):
        strokes[line.state, line.width_px].append(line.path)
    drawn = [marks.lines(paths, line=pens[s] | {"width": w}) for (s, w), paths in strokes.items()]
    for state in sorted({state for state, _ in strokes} - {"normal", "unrated"}):
        drawn.append(scatter([None], [None], "lines", state, line=pens[state]))
    # Nothing is drawn for these: they only answer the pointer.
    handles = scatter(
        *marks.xy(line.middle for line in lines),
        "none",
        marker={"size": 12},
        hovertext=[_tip(line, power) for line in lines],
        customdata=[["branch", line.label] for line in lines],
    )
    return [
        *drawn,
        *_arrows(lines, sheet, ink),
        *_transformers(lines, sheet, colours),
        *_loadings(lines, sheet, colours, colour_by),
        handles,
    ]


def _arrows(lines: list[_Line], sheet: Sheet, ink: dict[str, str]) -> list[Trace]:
    aims, sizes, inks = [], [], []
    for line in sorted(lines, key=lambda line: -line.share)[:MOST_ARROWS]:
        start, end = line.leg
        room_px = abs(end - start) - sheet.bus_px
        if line.result and line.share > (0.02 if sheet.numbered else 0.3) and room_px > 4:
            start, end = (start, end) if line.result.p_from_mw > 0 else (end, start)
            past_rings = line.branch.transformer and sheet.numbered
            at = 0.5 + (min(0.3 * sheet.pitch / abs(end - start), 0.24) if past_rings else 0)
            aims.append((start, start + at * (end - start)))
            sizes.append(
                round(min((5 if sheet.numbered else 3) + 1.7 * line.width_px, 1.4 * room_px), 1)
            )
            inks.append(ink[line.state])
    return [marks.aimed(aims, size=sizes, color=inks)] if aims else []


def _transformers(lines: list[_Line], sheet: Sheet, colours: Palette) -> list[Trace]:
    """Two overlapping rings, each short of the middle. The first is drawn again, unfilled."""
    coils = [line for line in lines if line.branch.transformer and sheet.numbered]
    if not coils:
        return []
    aims = [(line.leg[end], line.middle) for line in coils for end in (0, 1, 0)]
    size, edge = 0.46 * sheet.bus_px, {"color": colours.unit, "width": 1.3}
    fills = [colours.panel, colours.panel, "rgba(0,0,0,0)"] * len(coils)
    key = {"symbol": "circle-dot", "color": colours.panel, "line": edge}
    return [
        marks.aimed(aims, symbol="circle", size=size, standoff=0.3 * size, color=fills, line=edge),
        scatter([None], [None], name="Transformer", marker=key),
    ]


def _loadings(lines: list[_Line], sheet: Sheet, colours: Palette, colour_by: str) -> list[Trace]:
    """Never colour alone: loadings that matter are also written out."""
    ranked = sorted(lines, key=lambda line: -line.loading_percent)
    if colour_by == "loading" and len(lines) <= MOST_LABELLED:
        shown = [line for line in ranked if line.loading_percent >= 0]
    else:
        least_percent = AMBER_PERCENT if sheet.numbered else RED_PERCENT
        shown = [x for x in ranked[:MOST_ALARMS_LABELLED] if x.loading_percent >= least_percent]
    notes = []
    for line in shown:
        name = "" if sheet.numbered else f"{line.label}: "
        side, step = _beside(*line.leg)
        notes.append(marks.Note(line.middle + 5 * step, f"{name}{line.loading_percent:.0f}%", side))
    return marks.labels(notes, colours.text, sheet, colours)


def _beside(start: complex, end: complex) -> tuple[str, complex]:
    run, rise = (end - start).real, (end - start).imag
    if abs(rise) < 0.4 * abs(run):
        return "top center", 1j
    if abs(run) < 0.4 * abs(rise):
        return "middle right", 1
    return ("top left", -0.5 + 0.5j) if run * rise > 0 else ("top right", 0.5 + 0.5j)
