"""The diagram's branches: width shows power, an arrow its direction and colour the loading."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from edgdash.grid.network import Branch, Network
from edgdash.quantities import PowerUnit, power_unit
from edgdash.search.plan import BranchResult, OperatingPoint
from edgdash.web.figures.placement import Sheet
from edgdash.web.figures.style import Palette, Trace, scatter

Route = tuple[complex, complex]
AMBER_PERCENT = 75
RED_PERCENT = 100.01
MOST_LABELLED = 60


def segments(routes: Sequence[Route], **more: Any) -> Trace:
    x = [value for start, end in routes for value in (start.real, end.real, None)]
    y = [value for start, end in routes for value in (start.imag, end.imag, None)]
    return scatter(x, y, "lines", **more)


def aimed(routes: Sequence[Route], sizes: Sequence[float], look: dict[str, Any]) -> Trace:
    """A marker at the end of each route, turned to point along it."""
    points = [point for route in routes for point in route]
    marker = {"angleref": "previous", "opacity": 1, "line": {"width": 0}} | look
    marker["size"] = [value for size in sizes for value in (0, size)]
    return scatter([p.real for p in points], [p.imag for p in points], marker=marker)


def _along(route: Route, share: float) -> complex:
    return route[0] + share * (route[1] - route[0])


def _state(branch: Branch, result: BranchResult | None) -> str:
    if not branch.in_service:
        return "Out"
    if result is None or result.loading_percent is None:
        return "unrated"
    if result.loading_percent > RED_PERCENT:
        return "Overloaded"
    return f"{AMBER_PERCENT}–100% loaded" if result.loading_percent >= AMBER_PERCENT else "normal"


def _tip(label: str, branch: Branch, result: BranchResult | None, power: PowerUnit) -> str:
    lines = [f"<b>{'Transformer' if branch.transformer else 'Line'} {label}</b>"]
    if not branch.in_service:
        lines.append("Out of service")
    elif result:
        to_bus = result.to_bus if result.p_from_mw >= 0 else result.from_bus
        lines.append(f"{power.text(abs(result.p_from_mw))} towards bus {to_bus}")
        lines.append(f"Loss {power.text(result.p_from_mw + result.p_to_mw, 3)}")
        loading = result.loading_percent
        lines.append(
            "No rating" if loading is None else f"{loading:.0f}% of {branch.rating_mva:g} MVA"
        )
    return "<br>".join(lines)


def traces(
    network: Network,
    point: OperatingPoint | None,
    sheet: Sheet,
    colours: Palette,
    symbol_px: float,
    colour_by: str,
) -> list[Trace]:
    labels, power = network.branch_labels(), power_unit(network)
    results = {result.branch: result for result in point.branches} if point else {}
    largest_mw = max((abs(result.p_from_mw) for result in results.values()), default=0) or 1
    ink = defaultdict(
        lambda: colours.warning,
        unrated=colours.unrated,
        normal=colours.line,
        Overloaded=colours.alarm,
        Out=colours.alarm,
    )
    lines, arrows, coils, tips, handles = defaultdict(list), defaultdict(list), [], [], []
    for label, branch, route in zip(labels, network.branches, sheet.routes, strict=True):
        result = results.get(label) if branch.in_service else None
        share = (abs(result.p_from_mw) / largest_mw) ** 0.5 if result else 0.15
        state, width = _state(branch, result), (1 + round(5 * share) * 0.8) * min(symbol_px / 15, 1)
        lines[state, width].append(route)
        tips.append(_tip(label, branch, result, power))
        handles.append(_along(route, 0.5))
        if branch.transformer and symbol_px > 10:
            coils.append(route)
        if result and share > (0.02 if symbol_px > 10 else 0.4):
            forward = route if result.p_from_mw > 0 else route[::-1]
            length = abs(route[1] - route[0]) or 1
            at = 0.5 + (min(0.3 * sheet.pitch / length, 0.24) if branch.transformer else 0)
            arrows[state].append(((forward[0], _along(forward, at)), 5 + 1.7 * width))

    drawn = [
        segments(
            routes, line={"color": ink[s], "width": w, "dash": "dot" if s == "Out" else "solid"}
        )
        for (s, w), routes in lines.items()
    ]
    for state, found in arrows.items():
        routes, sizes = zip(*found, strict=True)
        drawn.append(aimed(routes, sizes, {"symbol": "triangle-up", "color": ink[state]}))
    drawn += _transformers(coils, colours, symbol_px)
    for state in sorted({state for state, _ in lines} - {"normal", "unrated"}):
        look = {"color": ink[state], "dash": "dot" if state == "Out" else "solid"}
        drawn.append(scatter([None], [None], "lines", state, line=look))

    # Never colour alone: loadings that matter are also written out.
    all_fit = colour_by == "loading" and len(labels) <= MOST_LABELLED
    least_percent: float = 0 if all_fit else AMBER_PERCENT
    least_percent = least_percent if symbol_px > 10 else RED_PERCENT
    loadings = [results[x].loading_percent if x in results else None for x in labels]
    shown = [p is not None and p >= least_percent for p in loadings]
    drawn.append(
        scatter(
            [handle.real for handle in handles],
            [handle.imag for handle in handles],
            "markers+text",
            marker={"size": 12, "opacity": 0},
            # A space, since plotly never fills a label that it has once drawn empty.
            text=[f"{p:.0f}%" if show else " " for p, show in zip(loadings, shown, strict=True)],
            textposition=[_beside(route) for route in sheet.routes],
            textfont={"size": 10, "color": colours.text},
            hovertext=tips,
            customdata=[["branch", label] for label in labels],
        )
    )
    return drawn


def _beside(route: Route) -> str:
    run, rise = (route[1] - route[0]).real, (route[1] - route[0]).imag
    if abs(rise) < 0.4 * abs(run):
        return "top center"
    if abs(run) < 0.4 * abs(rise):
        return "middle right"
    return "top left" if run * rise > 0 else "top right"


def _transformers(routes: list[Route], colours: Palette, symbol_px: float) -> list[Trace]:
    """Two overlapping rings: each comes from one end and stops short of the middle."""
    if not routes:
        return []
    halves = [(end, _along(route, 0.5)) for route in routes for end in route]
    size = 0.46 * symbol_px
    ring = {"color": colours.panel, "line": {"color": colours.unit, "width": 1.3}}
    look = {"symbol": "circle", "standoff": 0.3 * size}
    return [
        aimed(halves, [size] * len(halves), look | ring),
        aimed(halves, [size] * len(halves), look | ring | {"color": "rgba(0,0,0,0)"}),
        scatter([None], [None], name="Transformer", marker=ring | {"symbol": "circle-dot"}),
    ]
