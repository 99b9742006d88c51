"""What a unit costs to run, and the stretches of output over which that cost is smooth."""

import math
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from edgdash.arrays import Floats
from edgdash.network.elements import Unit

Variant = Literal["basic", "zones", "valve-point"]


class Piece(NamedTuple):
    """A stretch of allowed output. On it the ripple is `ripple_sign * e * sin(f * (P - p_min))`."""

    low_mw: float
    high_mw: float
    ripple_sign: float = 0.0


def cost_lines(unit: Unit) -> list[tuple[float, float]]:
    """Slope in $/MWh and intercept in $/h of each segment of a piecewise-linear cost."""
    slopes = [(c1 - c0) / (p1 - p0) for (p0, c0), (p1, c1) in pairwise(unit.cost_points)]
    return [(m, c - m * p) for m, (p, c) in zip(slopes, unit.cost_points, strict=False)]


def unit_cost(unit: Unit, variant: Variant, p_mw: Floats) -> Floats:
    """$/h at each output; zero for a unit whose cost is unknown."""
    if unit.cost_points:
        slope, intercept = np.array(cost_lines(unit)).T
        segment = np.searchsorted([p for p, _ in unit.cost_points[1:-1]], p_mw)
        cost = slope[segment] * p_mw + intercept[segment]
    else:
        cost = np.zeros_like(p_mw, dtype=float)
        for coefficient in unit.cost_polynomial:
            cost = cost * p_mw + coefficient
    if variant == "valve-point" and unit.has_valve_points:
        cost = cost + np.abs(unit.valve_e * np.sin(unit.valve_f * (unit.p_min_mw - p_mw)))
    return np.asarray(cost)


def marginal_cost(unit: Unit, variant: Variant, p_mw: float) -> float:
    """$/MWh for the next MW; for the last one where the unit is at its maximum."""
    step_mw = -1e-3 if p_mw > unit.p_max_mw - 3e-3 else 1e-3
    # Two steps away, so that a unit a rounding error short of a corner counts as on it.
    near, far = unit_cost(unit, variant, p_mw + step_mw * np.array([1.0, 2.0]))
    return float((far - near) / step_mw)


def curvature(unit: Unit, p_mw: float, piece: Piece) -> float:
    """The cost's second derivative on one piece, in $/h per MW squared."""
    terms = enumerate(reversed(unit.cost_polynomial))
    smooth = sum(n * (n - 1) * factor * p_mw ** (n - 2) for n, factor in terms if n > 1)
    ripple = piece.ripple_sign * unit.valve_e * math.sin(unit.valve_f * (p_mw - unit.p_min_mw))
    return smooth - ripple * unit.valve_f**2


def pieces(unit: Unit, variant: Variant) -> list[Piece]:
    """Split the unit's range at zones, valve points and downward bends of a piecewise cost."""
    spans = allowed_spans(unit) if variant == "zones" else [(unit.p_min_mw, unit.p_max_mw)]
    bends = zip(unit.cost_points[1:], pairwise(cost_lines(unit)), strict=False)
    corners = [p for (p, _), (left, right) in bends if right[0] < left[0] - 1e-3]
    rippled = variant == "valve-point" and unit.has_valve_points
    if rippled:
        corners += np.arange(unit.p_min_mw, unit.p_max_mw, math.pi / abs(unit.valve_f)).tolist()

    def sign(p_mw: float) -> float:
        ripple = unit.valve_e * math.sin(unit.valve_f * (p_mw - unit.p_min_mw))
        return math.copysign(1, ripple) if rippled else 0.0

    return [
        Piece(a, b, sign((a + b) / 2))
        for low, high in spans
        for a, b in pairwise([low, *sorted(p for p in corners if low < p < high), high])
    ]


def allowed_spans(unit: Unit) -> list[tuple[float, float]]:
    """The unit's range less its prohibited zones. A zone's own edges are allowed."""
    spans, low_mw = [], unit.p_min_mw
    for start_mw, end_mw in sorted(unit.zones_mw):
        if low_mw <= min(start_mw, unit.p_max_mw):
            spans.append((low_mw, min(start_mw, unit.p_max_mw)))
        low_mw = max(low_mw, end_mw)
    if low_mw <= unit.p_max_mw:
        spans.append((low_mw, unit.p_max_mw))
    return list(dict.fromkeys(spans))
