"""A feeder as engineers draw it: a straight trunk, with laterals that branch off and run along it.

A trunk too long for the frame is folded into bands that run right and left in turn.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from edgdash.arrays import Complexes

LONGEST_UNFOLDED = 28  # columns
MOST_ROW_SPACING = 2.0  # in columns
FOLD_GAIN = 0.8  # a fold must shrink the drawing to this share to be worth its bend

Drawing = dict[int, complex]


class _Side:
    """The laterals on one side of a run of buses. Add them from the far end back, so that each
    passes over those further on and none is crossed."""

    def __init__(self, outwards: int) -> None:
        self.outwards = outwards
        self.skyline: defaultdict[int, int] = defaultdict(int)
        self.waiting: list[Drawing] = []
        self.drawn: Drawing = {}

    def lift(self, lateral: Drawing, column: int) -> int:
        """The first free row for this lateral."""
        width = int(max(point.real for point in lateral.values())) + 1
        return 1 + max(self.skyline[column + step] for step in range(width))

    def attach(self, column: int) -> None:
        """The outermost waiting lateral leaves at a right angle, and the others fan out."""
        for order, lateral in enumerate(self.waiting, 1):
            start = column + (order < len(self.waiting))
            row = self.lift(lateral, start)
            for bus, point in lateral.items():
                x, y = start + int(point.real), row + int(point.imag)
                self.skyline[x] = max(self.skyline[x], y)
                self.drawn[bus] = complex(x, self.outwards * y)
        self.waiting = []


def tree_points(links: Sequence[tuple[int, int]], root: int, aspect: float) -> Complexes:
    children = _children(links, root)
    laterals: dict[int, Drawing] = {}
    for bus in reversed(children):
        for head in children[bus][1:]:
            laterals[head] = _lateral(_run(head, children), children, laterals)

    def extent(points: Complexes) -> float:
        return float(max(np.ptp(points.real) + 1, aspect * (np.ptp(points.imag) + 1)))

    trunk = _run(root, children)
    best = _folded(trunk, 1, children, laterals)
    if np.ptp(best.real) > LONGEST_UNFOLDED:
        counts = {round(1.3**power) for power in range(2, 17)}
        options = [
            _folded(trunk, n, children, laterals) for n in sorted(counts) if 3 * n < len(trunk)
        ]
        folded = min(options, key=extent, default=best)
        best = folded if extent(folded) < FOLD_GAIN * extent(best) else best
    spacing = max(np.ptp(best.real), 1) / aspect / max(np.ptp(best.imag), 1)
    return np.asarray(best.real + 1j * best.imag * float(f"{min(spacing, MOST_ROW_SPACING):.2g}"))


def _children(links: Sequence[tuple[int, int]], root: int) -> dict[int, list[int]]:
    """Parents come before their children, and the child with the longest run beyond it first."""
    neighbours = defaultdict(list)
    for one, other in links:
        neighbours[one].append(other)
        neighbours[other].append(one)
    children: dict[int, list[int]] = {}
    queue = [root]
    for bus in queue:
        children[bus] = [other for other in neighbours[bus] if other not in children]
        queue += children[bus]
    length: dict[int, int] = {}
    for bus in reversed(queue):
        children[bus].sort(key=lambda child: -length[child])
        length[bus] = 1 + max((length[child] for child in children[bus]), default=0)
    return children


def _run(head: int, children: dict[int, list[int]]) -> list[int]:
    run = [head]
    while children[run[-1]]:
        run.append(children[run[-1]][0])
    return run


def _lateral(
    run: list[int], children: dict[int, list[int]], laterals: dict[int, Drawing]
) -> Drawing:
    """A run along the x axis, with all that hangs from it above."""
    side = _Side(1)
    for column, bus in reversed(list(enumerate(run))):
        side.waiting = [laterals[head] for head in children[bus][:0:-1]]
        side.attach(column)
    return side.drawn | {bus: complex(column) for column, bus in enumerate(run)}


def _band(
    run: list[int],
    children: dict[int, list[int]],
    laterals: dict[int, Drawing],
    from_above: bool,
    turns_down: bool,
) -> Drawing:
    """A stretch of trunk with laterals on both sides, except where the trunk itself turns."""
    above, below = _Side(1), _Side(-1)
    last = len(run) - 1
    for column, bus in reversed(list(enumerate(run[:-1] if turns_down else run))):
        sides = [below] if from_above and column == 0 else [above, below]
        for head in children[bus][:0:-1]:
            crowding = [
                (len(side.waiting), side.lift(laterals[head], column), len(side.drawn))
                for side in sides
            ]
            sides[crowding.index(min(crowding))].waiting.append(laterals[head])
        for side in sides:
            side.attach(column)
    drawn = above.drawn | below.drawn | {bus: complex(column) for column, bus in enumerate(run)}
    if turns_down:
        corner = max([last - 1, *(point.real for point in (above.drawn | below.drawn).values())])
        end = _lateral(run[-1:], children, laterals)
        drawn |= {bus: point + corner + 1 for bus, point in end.items()}
    return drawn


def _folded(
    trunk: list[int], bands: int, children: dict[int, list[int]], laterals: dict[int, Drawing]
) -> Complexes:
    points = np.zeros(len(children), dtype=complex)
    column, floor = 0.0, 0.0
    for number, part in enumerate(np.array_split(trunk, bands)):
        run = part.tolist()
        band = _band(run, children, laterals, number > 0, number < bands - 1)
        buses, local = list(band), np.array(list(band.values()))
        rows = local.imag - local.imag.max() + floor - 1
        points[buses] = column + (-1) ** number * local.real + 1j * rows
        column, floor = points[run[-1]].real, rows.min()
    return points
