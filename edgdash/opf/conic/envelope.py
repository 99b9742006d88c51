"""A convex underestimate of a unit's cost over a span of output."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from edgdash.arrays import Floats
from edgdash.network.costs import unit_cost, valve_points_mw
from edgdash.network.elements import Unit

SAMPLES = 33  # for a polynomial above the second degree


class Envelope(NamedTuple):
    """`square * P**2`, plus the highest of some straight lines."""

    square: float
    slopes: Floats
    intercepts: Floats

    def at(self, p_mw: float) -> float:
        return self.square * p_mw**2 + float((self.slopes * p_mw + self.intercepts).max())


def envelope(unit: Unit, low_mw: float, high_mw: float) -> Envelope:
    """Less its convex square, the cost is concave between its corners, so their hull lies below."""
    polynomial = np.trim_zeros(np.array(() if unit.cost_points else unit.cost_polynomial), "f")
    square = max(polynomial[0], 0.0) if len(polynomial) == 3 else 0.0
    corners_mw, sag = [low_mw, high_mw, *(p_mw for p_mw, _ in unit.cost_points)], 0.0
    if unit.export_price is not None:
        corners_mw.append(0.0)
    if unit.has_valve_points:
        corners_mw += valve_points_mw(unit, low_mw, high_mw)
    if len(polynomial) > 3:
        corners_mw += np.linspace(low_mw, high_mw, SAMPLES).tolist()
        most_curved = np.polyval(np.abs(np.polyder(polynomial, 2)), max(-low_mw, high_mw))
        sag = float(most_curved) * ((high_mw - low_mw) / (SAMPLES - 1)) ** 2 / 8  # below a chord
    p_mw = np.unique(np.clip(corners_mw, low_mw, high_mw))
    rest = unit_cost(unit, p_mw) - square * p_mw**2 - sag
    hull = _lower_hull(list(zip(p_mw, rest, strict=True)))
    slopes = np.array([(c1 - c0) / (p1 - p0) for (p0, c0), (p1, c1) in pairwise(hull)] or [0.0])
    # Each line is lowered until no corner lies under it, whatever rounding did to its slope.
    return Envelope(square, slopes, (rest - slopes[:, None] * p_mw).min(axis=1))


def _lower_hull(points: list[tuple[float, float]]) -> list[tuple[float, float]]:
    hull: list[tuple[float, float]] = []
    for x, y in points:
        while len(hull) > 1:
            (x0, y0), (x1, y1) = hull[-2:]
            if (y1 - y0) * (x - x0) < (y - y0) * (x1 - x0) - 1e-9:
                break
            hull.pop()
        hull.append((x, y))
    return hull
