"""Splits a region where its relaxed optimum strays furthest from a real plan."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from edgdash.arrays import Bools
from edgdash.network.costs import unit_cost
from edgdash.opf.conic.relaxation import Region, Relaxation, Relaxed
from edgdash.powerflow.resistance import resistance_matrix
from edgdash.problem.limits import FEASIBLE_PU

MOST_POLES = 24  # of the buses that share a relaxed DG, those tried as the two ends of a split
SPREAD = 1e-4  # share of a DG's cap that may lie away from its main bus unnoticed


class Split(NamedTuple):
    worth: float  # about what the relaxation gains by straying here, in the goal's units
    parts: tuple[Region, ...]


def best_split(relaxation: Relaxation, region: Region, relaxed: Relaxed) -> Split | None:
    """None if the relaxed optimum has real sites, outputs and costs."""
    splits = [
        *_site_splits(relaxation, region, relaxed),
        *_unit_splits(relaxation, region, relaxed),
    ]
    return max(splits, key=lambda split: split.worth, default=None)


def blind_split(region: Region) -> Split | None:
    """For a region that the solver failed on: halve the longest list of buses."""
    counts = region.allowed.sum(axis=1)
    if not len(counts) or counts.max() < 2:
        return None
    dg = int(counts.argmax())
    return Split(0.0, _apart(region, dg, region.allowed[dg].cumsum() <= counts[dg] // 2))


def _apart(region: Region, dg: int, side: Bools) -> tuple[Region, ...]:
    parts = []
    for half in (side, ~side):
        allowed = region.allowed.copy()
        allowed[dg] &= half
        if allowed[dg].sum() == 1:  # that bus is now closed to the others
            allowed[np.arange(len(allowed)) != dg] &= ~allowed[dg]
        if allowed.any(axis=1).all():
            parts.append(region._replace(allowed=allowed))
    return tuple(parts)


def _site_splits(relaxation: Relaxation, region: Region, relaxed: Relaxed) -> Iterator[Split]:
    """A DG that is spread out saves loss; its buses are parted where they lie furthest apart."""
    problem, r = relaxation.problem, resistance_matrix(relaxation.grid)
    loss_value = abs(relaxed.price) + relaxation.goal.per_loss
    for dg, p_mw in enumerate(np.maximum(relaxed.dg_p_mw, 0)):
        buses = np.flatnonzero(region.allowed[dg])
        if len(buses) < 2 or p_mw.sum() - p_mw.max() < SPREAD * problem.dg_cap_mw[dg]:
            continue
        poles = np.argsort(-p_mw[buses], kind="stable")[:MOST_POLES]
        own = np.diag(r)[buses].astype(float)
        distance = np.abs(own[poles, None] + own - 2 * r[np.ix_(buses[poles], buses)]) + 1e-12
        distance[np.arange(len(poles)), poles] = 0
        output_mw = p_mw[buses]
        spread = np.outer(output_mw[poles], output_mw[poles]) * distance[:, poles]
        one, other = np.unravel_index(spread.argmax(), spread.shape)
        offset = distance[one] - distance[other]
        side = np.zeros(len(p_mw), dtype=bool)
        side[buses] = offset < offset @ output_mw / output_mw.sum()
        side[buses[poles[[one, other]]]] = True, False
        yield Split(loss_value * spread.sum() / 2, _apart(region, dg, side))


def _unit_splits(relaxation: Relaxation, region: Region, relaxed: Relaxed) -> Iterator[Split]:
    problem, grid, per_cost = relaxation.problem, relaxation.grid, relaxation.goal.per_cost
    noise_mw = 3 * FEASIBLE_PU * grid.base_mva
    for at, (unit, p_mw) in enumerate(zip(problem.units, relaxed.unit_p_mw, strict=True)):
        low_mw, high_mw = region.low_mw[at], region.high_mw[at]
        if not low_mw + noise_mw < p_mw < high_mw - noise_mw:
            continue
        cost = relaxation.envelope(at, low_mw, high_mw)
        spans = problem.spans[at]
        if not any(low - noise_mw <= p_mw <= high + noise_mw for low, high in spans):
            below_mw = max(high for _, high in spans if high < p_mw)
            above_mw = min(low for low, _ in spans if low > p_mw)
            curvature = per_cost * cost.square + relaxation.goal.per_loss * 1e-2 / grid.base_mva
            worth = curvature * (p_mw - below_mw) * (above_mw - p_mw)
            yield Split(worth, _either_side(region, at, below_mw, above_mw))
            continue
        real = float(unit_cost(unit, np.array(p_mw)))
        noise = 1e-6 * abs(real) + noise_mw * abs(unit.valve_e * unit.valve_f)
        if per_cost and real - cost.at(p_mw) > noise:
            margin_mw = 0.1 * (high_mw - low_mw)
            cut_mw = min(max(p_mw, low_mw + margin_mw), high_mw - margin_mw)
            yield Split(per_cost * (real - cost.at(p_mw)), _either_side(region, at, cut_mw, cut_mw))


def _either_side(region: Region, unit: int, below_mw: float, above_mw: float) -> tuple[Region, ...]:
    high_mw, low_mw = region.high_mw.copy(), region.low_mw.copy()
    high_mw[unit], low_mw[unit] = below_mw, above_mw
    return region._replace(high_mw=high_mw), region._replace(low_mw=low_mw)
