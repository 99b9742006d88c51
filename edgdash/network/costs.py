"""What a unit costs to run, and the stretches of output over which that cost is smooth."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from edgdash.arrays import Floats
from edgdash.network.elements import Unit
from edgdash.network.emissions import emission_curvature, unit_emission

Variant = Literal["basic", "zones", "valve-point"]
Span = tuple[float, float]


class Piece(NamedTuple):
    """A stretch of allowed output. On it the ripple is `ripple_sign * e * sin(f * (P - p_min))`."""

    low_mw: float
    high_mw: float
    ripple_sign: float = 0.0


def cost_lines(unit: Unit) -> list[tuple[float, float]]:
    """Slope in $/MWh and intercept in $/h of each segment of a piecewise-linear cost."""
    slopes = [(c1 - c0) / (p1 - p0) for (p0, c0), (p1, c1) in pairwise(unit.cost_points)]
    return [(m, c - m * p) for m, (p, c) in zip(slopes, unit.cost_points, strict=False)]


def in_variant(unit: Unit, variant: Variant) -> Unit:
    """The unit with only the data that the variant counts. All below takes a unit as it is."""
    dropped: dict[str, object] = {}
    if variant != "zones" and unit.zones_mw:
        dropped["zones_mw"] = ()
    if variant != "valve-point" and unit.has_valve_points:
        dropped |= {"valve_e": 0.0, "valve_f": 0.0}
    return unit.model_copy(update=dropped) if dropped else unit


def unit_cost(unit: Unit, p_mw: Floats) -> Floats:
    """$/h at each output, with any price on its emission; zero for a unit whose cost is unknown."""
    made_mw = p_mw if unit.export_price is None else np.maximum(p_mw, 0)
    if unit.cost_points:
        slope, intercept = np.array(cost_lines(unit)).T
        segment = np.searchsorted([p for p, _ in unit.cost_points[1:-1]], made_mw)
        cost = slope[segment] * made_mw + intercept[segment]
    else:
        cost = np.zeros(np.shape(p_mw))
        for coefficient in unit.cost_polynomial:
            cost = cost * made_mw + coefficient
    if unit.export_price is not None:
        cost = cost + unit.export_price * (p_mw - made_mw)
    if unit.has_valve_points:
        cost = cost + np.abs(unit.valve_e * np.sin(unit.valve_f * (unit.p_min_mw - p_mw)))
    if unit.carbon_price:
        cost = cost + unit.carbon_price * unit_emission(unit, p_mw)
    return np.asarray(cost)


def slope_from(unit: Unit, p_mw: float, step_mw: float) -> float:
    """$/MWh just above this output, or just below it if the step is negative."""
    # Two steps away, so that a unit a rounding error short of a corner counts as on it.
    near, far = unit_cost(unit, p_mw + step_mw * np.array([1.0, 2.0]))
    return float((far - near) / step_mw)


def marginal_cost(unit: Unit, p_mw: float) -> float:
    """$/MWh for the next MW; for the last one where the unit is at its maximum."""
    return slope_from(unit, p_mw, -1e-3 if p_mw > unit.p_max_mw - 3e-3 else 1e-3)


def curvature(unit: Unit, p_mw: float, piece: Piece) -> float:
    """The cost's second derivative on one piece, in $/h per MW squared."""
    terms = enumerate(reversed(unit.cost_polynomial))
    smooth = sum(n * (n - 1) * factor * p_mw ** (n - 2) for n, factor in terms if n > 1)
    if unit.export_price is not None and p_mw < 0:
        smooth = 0
    if unit.carbon_price:
        smooth += unit.carbon_price * emission_curvature(unit, p_mw)
    ripple = piece.ripple_sign * unit.valve_e * math.sin(unit.valve_f * (p_mw - unit.p_min_mw))
    return smooth - ripple * unit.valve_f**2


def pieces(unit: Unit, spans: Sequence[Span] | None = None) -> list[Piece]:
    """Split the allowed spans at valve points and wherever the cost bends downwards."""
    spans = allowed_spans(unit) if spans is None else spans
    bends = zip(unit.cost_points[1:], pairwise(cost_lines(unit)), strict=False)
    corners = [p for (p, _), (left, right) in bends if right[0] < left[0] - 1e-3]
    if unit.export_price is not None and unit.export_price > slope_from(unit, 0, 1e-6) + 1e-3:
        corners.append(0.0)
    if unit.has_valve_points:
        corners += valve_points_mw(unit, spans[0][0], spans[-1][1])

    def sign(p_mw: float) -> float:
        ripple = unit.valve_e * math.sin(unit.valve_f * (p_mw - unit.p_min_mw))
        return math.copysign(1, ripple) if unit.has_valve_points else 0.0

    return [
        Piece(a, b, sign((a + b) / 2))
        for low, high in spans
        for a, b in pairwise([low, *sorted({p for p in corners if low < p < high}), high])
    ]


def valve_points_mw(unit: Unit, low_mw: float, high_mw: float) -> list[float]:
    """The outputs where the ripple is zero, from the last one at or below `low_mw`."""
    width_mw = math.pi / abs(unit.valve_f)
    first, last = (math.floor((p - unit.p_min_mw) / width_mw) for p in (low_mw, high_mw))
    return [unit.p_min_mw + valley * width_mw for valley in range(first, last + 1)]


def allowed_spans(unit: Unit) -> list[Span]:
    """The unit's range less its prohibited zones."""
    return spans_outside(unit.p_min_mw, unit.p_max_mw, unit.zones_mw)


def spans_outside(low: float, high: float, gaps: Iterable[Span]) -> list[Span]:
    """What is left of a range without these gaps. A gap's own edges are allowed."""
    spans = []
    for start, end in sorted(gaps):
        if low <= min(start, high):
            spans.append((low, min(start, high)))
        low = max(low, end)
    if low <= high:
        spans.append((low, high))
    return list(dict.fromkeys(spans))
