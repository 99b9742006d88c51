"""A convex underestimate of a unit's cost over a span of output."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from edgdash.arrays import Floats
from edgdash.network.costs import unit_cost, valve_points_mw
from edgdash.network.elements import Unit
from edgdash.network.emissions import emission_curvature

SAMPLES = 33  # for a polynomial above the second degree, or an exponential emission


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
    own = polynomial[0] if len(polynomial) == 3 else 0.0
    carbon_low, carbon_high = np.sort(_carbon_curvature(unit, np.array([low_mw, high_mw])))
    square, step_mw = max(own + carbon_low / 2, 0.0), (high_mw - low_mw) / (SAMPLES - 1)
    # Where the unit exports, its polynomial adds no curvature to the cost.
    rest_curvature = 2 * (max(own, 0.0) - square)
    is_convex_somewhere = bool(unit.carbon_price) and rest_curvature + carbon_high > 1e-12 * square
    corners_mw, sag = [low_mw, high_mw, *(p_mw for p_mw, _ in unit.cost_points)], 0.0
    if unit.export_price is not None:
        corners_mw.append(0.0)
    if unit.has_valve_points:
        corners_mw += valve_points_mw(unit, low_mw, high_mw)
    if len(polynomial) > 3 or is_convex_somewhere:
        corners_mw += np.linspace(low_mw, high_mw, SAMPLES).tolist()
    if len(polynomial) > 3:
        most_curved = np.polyval(np.abs(np.polyder(polynomial, 2)), max(-low_mw, high_mw))
        sag = float(most_curved) * step_mw**2 / 8  # below a chord
    p_mw = np.unique(np.clip(corners_mw, low_mw, high_mw))
    rest = unit_cost(unit, p_mw) - square * p_mw**2 - sag
    if is_convex_somewhere:
        beside = (np.clip(p_mw + way * step_mw, low_mw, high_mw) for way in (-1, 1))
        carbon = np.max([_carbon_curvature(unit, each) for each in beside], axis=0)
        rest -= np.maximum(rest_curvature + carbon, 0) * step_mw**2 / 8
    hull = _lower_hull(list(zip(p_mw, rest, strict=True)))
    slopes = np.array([(c1 - c0) / (p1 - p0) for (p0, c0), (p1, c1) in pairwise(hull)] or [0.0])
    # Each line is lowered until no corner lies under it, whatever rounding did to its slope.
    return Envelope(square, slopes, (rest - slopes[:, None] * p_mw).min(axis=1))


def _carbon_curvature(unit: Unit, p_mw: Floats) -> Floats:
    """The second derivative of what its emission costs. It only rises, or only falls."""
    if not unit.carbon_price:
        return 0 * p_mw
    return unit.carbon_price * np.array([emission_curvature(unit, each) for each in p_mw])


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
