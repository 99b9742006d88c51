"""The strokes that the diagram is made of. Plotly's time goes by the number of SVG elements."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from edgdash.web.figures.placement import Path, Sheet, bearing_deg
from edgdash.web.figures.style import Palette, Trace, scatter

LETTER_PX = 6
_SHIFTS = {"left": -1, "center": 0, "right": 1, "bottom": -1, "middle": 0, "top": 1}


class Note(NamedTuple):
    point: complex
    text: str
    side: str = "top center"


def xy(points: Iterable[complex | None]) -> tuple[list[float | None], list[float | None]]:
    points = list(points)
    return (
        [None if point is None else round(point.real, 2) for point in points],
        [None if point is None else round(point.imag, 2) for point in points],
    )


def lines(paths: Sequence[Path], **more: Any) -> Trace:
    """Paths that meet are drawn in one stroke, which goes back over itself to reach them all."""
    leaving = defaultdict(list)
    for index, path in enumerate(paths):
        leaving[path[0]].append((index, path))
        leaving[path[-1]].append((index, path[::-1]))
    retrace = more["line"].get("dash", "solid") == "solid"  # it would fill the gaps of a dash
    drawn: set[int] = set()
    points: list[complex | None] = []
    for first, path in enumerate(paths):
        if first in drawn:
            continue
        points.append(path[0])
        drawn.add(first)
        points += path[1:]
        trail = [path] if retrace else []
        while trail:
            waiting = leaving[trail[-1][-1]]
            if not waiting:
                points += trail.pop()[-2::-1]
                continue
            index, onward = waiting.pop()
            if index not in drawn:
                drawn.add(index)
                points += onward[1:]
                trail.append(onward)
        points.append(None)
    return scatter(*xy(points), "lines", **more | {"line": more["line"] | {"simplify": False}})


def aimed(aims: Sequence[tuple[complex, complex]], **look: Any) -> Trace:
    """A marker at the second point of each pair, turned to point away from the first."""
    marker = {"symbol": "triangle-up", "opacity": 1, "line": {"width": 0}} | look
    marker["angle"] = [bearing_deg(*aim) for aim in aims]
    return scatter(*xy(end for _, end in aims), marker=marker)


def labels(notes: Sequence[Note], ink: str, sheet: Sheet, colours: Palette) -> list[Trace]:
    """The notes for which the sheet still has room, with a halo to set them off from lines."""
    kept = []
    for note in notes:
        width_px = LETTER_PX * len(note.text)
        upright, across = note.side.split()
        centre = note.point + _SHIFTS[across] * width_px / 2 + 6j * _SHIFTS[upright]
        if sheet.claim(centre, width_px, 11):
            kept.append(note)
    if not kept:
        return []
    points, texts, sides = zip(*kept, strict=True)
    halo = [f"{x}px {y}px 1px {colours.panel}" for x in (-1.5, 0, 1.5) for y in (-1.5, 0, 1.5)]
    font = {"size": 10, "color": ink, "shadow": ", ".join(halo)}
    return [scatter(*xy(points), "text", text=texts, textposition=sides, textfont=font)]
