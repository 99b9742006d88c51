"""Every decision that a study may make, in one list.

The genes of the evolutionary search, the bounds of a solve's variables and the training sliders all
come from it. What has no control stays as the network gives it.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edgdash.arrays import Floats
from edgdash.network.costs import Span
from edgdash.powerflow.grid import Grid
from edgdash.problem.limits import Limit
from edgdash.problem.quantities import QUANTITIES, UNIT_MW, VOLTAGE, Quantity
from edgdash.problem.variables import ControlKind
from edgdash.study.study import Study


class Range(NamedTuple):
    """What all enforced limits together leave of one quantity, for each element."""

    low: Floats
    high: Floats


@dataclass(frozen=True)
class Control:
    """Values are in MW, MVAr or p.u., or are a tap's ratio or a bus's position."""

    kind: ControlKind
    element: str  # the unit's, bus's or DG's number, or the branch's label
    row: int  # in the array of its kind
    label: str
    low: float
    high: float
    step: float = 0.0  # counted from `low`; 0 is continuous
    gaps: tuple[Span, ...] = ()
    sites: tuple[int, ...] = ()  # where a DG may stand

    def on_step(self, value: Floats | float) -> Floats:
        """The nearest value that it can take."""
        steps = np.round((np.clip(value, self.low, self.high) - self.low) / self.step)
        return np.asarray(np.round(self.low + steps * self.step, 12))


def allowed_ranges(grid: Grid, limits: Sequence[Limit]) -> dict[Quantity, Range]:
    ranges = {}
    for quantity in QUANTITIES:
        low, high = (np.full(quantity.rows(grid), edge) for edge in (-np.inf, np.inf))
        for limit in limits:
            if limit.enforced and limit.quantity is quantity:
                low, high = np.maximum(low, limit.low), np.minimum(high, limit.high)
        ranges[quantity] = Range(low, high)
    return ranges


def outputs(
    grid: Grid, limits: Sequence[Limit], allowed: Mapping[Quantity, Range]
) -> Iterator[Control]:
    """A source's output is no decision, and neither is that of a fixed static generator."""
    low_mw, high_mw = (edge.tolist() for edge in allowed[UNIT_MW])
    gaps = gaps_by_unit(grid, limits)
    for row, (number, unit) in enumerate(zip(grid.unit_numbers, grid.units, strict=True)):
        if row not in grid.slack_units and (unit.regulates or high_mw[row] > low_mw[row]):
            label = f"Unit {number} at bus {unit.bus}"
            span = low_mw[row], high_mw[row]
            yield Control("outputs", str(number), row, label, *span, gaps=tuple(gaps[row]))


def gaps_by_unit(grid: Grid, limits: Sequence[Limit]) -> list[list[Span]]:
    found: list[list[Span]] = [[] for _ in grid.units]
    for row, low, high in (gap for limit in limits if limit.enforced for gap in limit.gaps):
        found[row].append((low, high))
    return found


def set_points(grid: Grid, allowed: Mapping[Quantity, Range]) -> Iterator[Control]:
    low_pu, high_pu = (edge.tolist() for edge in allowed[VOLTAGE])
    kept = {unit.bus for unit in grid.units if unit.holds_voltage}
    for row, at in enumerate(grid.held.tolist()):
        if (bus := grid.bus_ids[at]) not in kept:
            label = f"Set-point at bus {bus}"
            yield Control("set-points", str(bus), row, label, low_pu[at], high_pu[at])


def taps_and_shunts(grid: Grid) -> Iterator[Control]:
    for row, (tap, branch) in enumerate(zip(grid.taps, grid.tap_branch, strict=True)):
        key, span = grid.branch_labels[branch], _whole_steps(tap.ratio_min, tap.ratio_max, tap.step)
        yield Control("taps", key, row, f"Tap of transformer {key}", *span)
    for row, (shunt, at) in enumerate(zip(grid.shunts, grid.shunt_bus, strict=True)):
        bus = grid.bus_ids[at]
        span = _whole_steps(shunt.q_min_mvar, shunt.q_max_mvar, shunt.step_mvar)
        yield Control("shunts", str(bus), row, f"Shunt at bus {bus}", *span)


def _whole_steps(low: float, high: float, step: float) -> tuple[float, float, float]:
    return low, low + step * math.floor((high - low) / step + 1e-6) if step else high, step


def dg_sites_and_sizes(grid: Grid, study: Study) -> Iterator[Control]:
    for row, dg in enumerate(study.fleet):
        sites = tuple(grid.positions(study.allowed_buses(dg)).tolist())
        number = str(row + 1)
        yield Control("dg-buses", number, row, f"DG {number} bus", 0, len(sites), sites=sites)
    for row, dg in enumerate(study.fleet):
        yield Control("dg-sizes", str(row + 1), row, f"DG {row + 1} size", 0, dg.cap_mw)
