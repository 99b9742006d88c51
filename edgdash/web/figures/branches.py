"""The diagram's branches: width shows power, an arrow its direction and colour the loading."""

from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

from edgdash.network.elements import Branch
from edgdash.quantities import PowerUnit
from edgdash.study.element_results import BranchResult
from edgdash.web.figures import marks
from edgdash.web.figures.changes import signed
from edgdash.web.figures.condition import is_overloaded
from edgdash.web.figures.drawing import Diagram
from edgdash.web.figures.placement import HIDES_SYMBOL, Path, Sheet
from edgdash.web.figures.style import Palette, Trace, scatter

AMBER_PERCENT = 75
MOST_LABELLED = 60
MOST_ALARMS_LABELLED = 15
FEW_AMBER = 3  # among dots, more than these are not named
MOST_CHANGES_LABELLED = 4
MOST_ARROWS = 200
AMBER = f"{AMBER_PERCENT}–100% loaded"
BROKEN = ("Past its angle limit", "Overloaded after an outage", "Overloaded")
STATES = ("Open", "unrated", "normal", AMBER, "Out", *BROKEN)  # from back to front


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

    @property
    def percent(self) -> str:
        """A slight overload must not read as 100%."""
        slight = self.state == "Overloaded" and self.loading_percent < 101
        return (
            f"{max(self.loading_percent, 100.1):.1f}%" if slight else f"{self.loading_percent:.0f}%"
        )


def _state(
    diagram: Diagram, label: str, branch: Branch, result: BranchResult | None, is_outage: bool
) -> str:
    if not branch.in_service:
        return "Out" if is_outage else "Open"
    if result and is_overloaded(diagram.network, branch, result):
        return "Overloaded"
    if diagram.condition.over_rating(label):
        return "Overloaded after an outage"
    if diagram.condition.at_branch(label):
        return "Past its angle limit"
    if result is None or result.loading_percent is None:
        return "unrated"
    return AMBER if result.loading_percent >= AMBER_PERCENT else "normal"


def _tip(line: _Line, diagram: Diagram, tap_ratios: dict[str, float]) -> str:
    branch, result, power = line.branch, line.result, diagram.power
    rows = [f"<b>{'Transformer' if branch.transformer else 'Line'} {line.label}</b>"]
    if not branch.in_service:
        rows.append("Out of service" if line.state == "Out" else "Open")
    elif result:
        rows.append(_flow_text(result.p_from_mw, branch, power))
        if change := diagram.changes.branches.get(line.label):
            rows.append(f"Was {_flow_text(change.old_mw, branch, power)}")
        rows.append(f"Loss {power.text(result.p_from_mw + result.p_to_mw, 3)}")
        rated = result.loading_percent is not None
        rows.append(f"{line.percent} of {_rating(branch, diagram)}" if rated else "No rating")
    if (tap := branch.tap_changer) and tap.free:
        ratio = tap_ratios.get(line.label, tap.ratio)
        position = "" if (at := tap.position(ratio)) is None else f", position {at:.3g}"
        rows.append(f"Free tap: {ratio:.4f} ({tap.ratio_min:g} to {tap.ratio_max:g}){position}")
    return "<br>".join(rows + diagram.condition.at_branch(line.label))


def _flow_text(p_from_mw: float, branch: Branch, power: PowerUnit) -> str:
    to_bus = branch.to_bus if p_from_mw >= 0 else branch.from_bus
    return f"{power.text(abs(p_from_mw))} towards bus {to_bus}"


def _rating(branch: Branch, diagram: Diagram) -> str:
    if not branch.by_current:
        return f"{branch.rating_mva:g} MVA"
    base_kv = diagram.base_kv[branch.from_bus]
    if branch.transformer or not base_kv:
        return f"its rated current ({branch.rating_mva:g} MVA at nominal voltage)"
    return f"{1000 * branch.rating_mva / (3**0.5 * base_kv):,.0f} A"


def _lines(diagram: Diagram, outages: Collection[str]) -> list[_Line]:
    network, point, sheet = diagram.network, diagram.point, diagram.sheet
    results = {result.branch: result for result in point.branches} if point else {}
    largest_mw = max((abs(result.p_from_mw) for result in results.values()), default=0) or 1
    scale = min(max(sheet.pitch / 36, 0.4), 1)
    found = []
    for label, branch, path in zip(
        network.branch_labels(), network.branches, sheet.paths, strict=True
    ):
        result = results.get(label) if branch.in_service else None
        share = (abs(result.p_from_mw) / largest_mw) ** 0.5 if result else 0.15
        state = _state(diagram, label, branch, result, label in outages)
        width_px = (1 + round(5 * share) * 0.8) * scale
        if state in (*BROKEN, "Out"):
            width_px = max(width_px, 2.5 if sheet.numbered else 3)
        found.append(_Line(label, branch, result, state, path, share, width_px))
    return found


def traces(diagram: Diagram, colour_by: str, outages: Collection[str]) -> list[Trace]:
    lines, sheet, colours = _lines(diagram, outages), diagram.sheet, diagram.colours
    ink = {"Open": colours.unrated, "unrated": colours.unrated, "normal": colours.line}
    ink |= {AMBER: colours.warning, "Out": colours.changed} | dict.fromkeys(BROKEN, colours.alarm)
    pens = {s: {"color": ink[s], "dash": "dot" if s in ("Open", "Out") else "solid"} for s in ink}
    strokes = defaultdict(list)
    for line in sorted(lines, key=lambda line: STATES.index(line.state)):
        strokes[line.state, line.width_px].append(line.path)
    drawn = [marks.lines(paths, line=pens[s] | {"width": w}) for (s, w), paths in strokes.items()]
    for state in sorted({state for state, _ in strokes} - {"normal", "unrated"}):
        drawn.append(scatter([None], [None], "lines", state, line=pens[state]))
    tap_ratios = {tap.branch: tap.ratio for tap in diagram.point.taps} if diagram.point else {}
    # Nothing is drawn for these: they only answer the pointer.
    handles = scatter(
        *marks.xy(line.middle for line in lines),
        "none",
        marker={"size": 12},
        hovertext=[_tip(line, diagram, tap_ratios) for line in lines],
        customdata=[["branch", line.label] for line in lines],
    )
    loadings = _loadings(lines, sheet, colours, colour_by)
    return [
        *_changed_flows(lines, diagram),
        *drawn,
        *_arrows(lines, sheet, ink),
        *_too_short_to_see(lines, sheet, ink),
        *_transformers(lines, sheet, colours),
        *_free_taps(lines, sheet, colours),
        *loadings,
        handles,
    ]


def _changed_flows(lines: list[_Line], diagram: Diagram) -> list[Trace]:
    """A pale band behind each branch whose flow changed, and the largest changes in words."""
    sheet, colours = diagram.sheet, diagram.colours
    live = {line.label: line for line in lines if line.result}
    changed = [(live[key], own) for key, own in diagram.changes.branches.items() if key in live]
    if not changed:
        return []
    notes = []
    for line, (old_mw, new_mw) in changed[: 3 * MOST_CHANGES_LABELLED]:
        turned = old_mw * new_mw < 0
        text = "reversed" if turned else signed(abs(new_mw) - abs(old_mw), diagram.power)
        notes.append(_note(line, text))
    clear = [n for n in notes if not sheet.numbered or marks.clutter(n, sheet) < HIDES_SYMBOL]
    pen = {"color": colours.low, "width": 11 if sheet.numbered else 7}
    return [
        marks.lines([line.path for line, _ in changed], name="Flow changed", line=pen),
        *marks.labels(clear[:MOST_CHANGES_LABELLED], colours.changed, sheet, colours),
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


def _too_short_to_see(lines: list[_Line], sheet: Sheet, ink: dict[str, str]) -> list[Trace]:
    """On a map, a substation's transformer has no length. If it needs attention it gets a ring."""
    marked = (line for line in lines if line.state not in ("Open", "unrated", "normal"))
    short = [line for line in marked if abs(line.path[-1] - line.path[0]) < sheet.bus_px + 2]
    look = {"symbol": "circle-open", "size": sheet.bus_px + 9, "line": {"width": 2}}
    look["color"] = [ink[line.state] for line in short]
    return [scatter(*marks.xy(line.middle for line in short), marker=look)] if short else []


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


def _free_taps(lines: list[_Line], sheet: Sheet, colours: Palette) -> list[Trace]:
    """A slanted stroke through the transformer, as for anything that can be adjusted."""
    closed = (line for line in lines if line.branch.in_service)
    free = [line for line in closed if line.branch.tap_changer and line.branch.tap_changer.free]
    if not free:
        return []
    look = {"symbol": "line-ne", "line": {"color": colours.accent, "width": 2}}
    aims = [(line.leg[0], line.middle) for line in free]
    return [
        marks.aimed(aims, size=max(0.5 * sheet.bus_px, 9), **look),
        scatter([None], [None], name="Free tap", marker=look),
    ]


def _loadings(lines: list[_Line], sheet: Sheet, colours: Palette, colour_by: str) -> list[Trace]:
    """Never colour alone: loadings that matter are also written out."""
    ranked = sorted(lines, key=lambda line: -line.loading_percent)
    if colour_by == "loading" and len(lines) <= MOST_LABELLED:
        shown = [line for line in ranked if line.loading_percent >= 0]
    else:
        shown = [x for x in ranked[:MOST_ALARMS_LABELLED] if x.state in (AMBER, "Overloaded")]
        if not sheet.numbered and colour_by != "loading" and len(shown) > FEW_AMBER:
            shown = [line for line in shown if line.state != AMBER]
    notes = [_note(x, x.percent if sheet.numbered else f"{x.label}: {x.percent}") for x in shown]
    return marks.labels(notes, colours.text, sheet, colours)


def _note(line: _Line, text: str) -> marks.Note:
    side, step = _beside(*line.leg)
    return marks.Note(line.middle + 5 * step, text, side)


def _beside(start: complex, end: complex) -> tuple[str, complex]:
    run, rise = (end - start).real, (end - start).imag
    if abs(rise) < 0.4 * abs(run):
        return "top center", 1j
    if abs(run) < 0.4 * abs(rise):
        return "middle right", 1
    return ("top left", -0.5 + 0.5j) if run * rise > 0 else ("top right", 0.5 + 0.5j)
