"""The strokes that the diagram is made of. Plotly's time goes by the number of SVG elements."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from edgdash.web.figures.placement import Path, Sheet, bearing_deg
from edgdash.web.figures.style import Palette, Trace, scatter

LETTER_PX, ROW_PX = 7, 12
_SIDES = (
    "top center",
    "bottom center",
    "middle right",
    "middle left",
    "top right",
    "top left",
    "bottom right",
    "bottom left",
)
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


def _box(note: Note) -> tuple[complex, float, float]:
    """Its centre, width and height."""
    rows = note.text.split("<br>")
    width_px, height_px = LETTER_PX * max(map(len, rows)), ROW_PX * len(rows)
    upright, across = note.side.split()
    shift = complex(_SHIFTS[across] * width_px, _SHIFTS[upright] * height_px) / 2
    return note.point + shift, width_px, height_px


def clutter(note: Note, sheet: Sheet) -> float:
    return sheet.clutter(*_box(note))


def clearest_side(symbol: complex, size_px: float, text: str, sheet: Sheet) -> Note:
    notes = []
    for side in _SIDES:
        upright, across = side.split()
        step = complex(_SHIFTS[across], _SHIFTS[upright])
        notes.append(Note(symbol + step / abs(step) * (size_px / 2 + 3), text, side))
    return min(notes, key=lambda note: clutter(note, sheet))


def beside(symbol: complex, size_px: float, text: str, sheet: Sheet) -> Note:
    """A label that must appear takes the side of its symbol where it hides least."""
    best = clearest_side(symbol, size_px, text, sheet)
    sheet.claimed += (_box(best),)
    return best


def labels(notes: Sequence[Note], ink: str, sheet: Sheet, colours: Palette) -> list[Trace]:
    """The notes for which the sheet still has room."""
    return written([note for note in notes if sheet.claim(*_box(note))], ink, colours)


def written(notes: Sequence[Note], ink: str, colours: Palette, weight: int = 400) -> list[Trace]:
    """With a halo to set them off from lines."""
    if not notes:
        return []
    points, texts, sides = zip(*notes, strict=True)
    halo = [f"{x}px {y}px 1px {colours.panel}" for x in (-1.5, 0, 1.5) for y in (-1.5, 0, 1.5)]
    font = {"size": 10, "color": ink, "weight": weight, "shadow": ", ".join(halo)}
    return [scatter(*xy(points), "text", text=texts, textposition=sides, textfont=font)]
