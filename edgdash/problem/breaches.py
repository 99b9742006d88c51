"""Holds solved power flows against limits, and puts what they break into words."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from edgdash.arrays import Floats
from edgdash.powerflow.grid import Grid
from edgdash.powerflow.solver import Flows
from edgdash.problem.limits import FEASIBLE_PU, Gap, Limit
from edgdash.study.plan import Breach

TOLERATED_ROOM_PU = 1e-6  # a solver needs some, where no decision can change a tolerated value
WORSE_THAN_GIVEN = "is at {value}, {by} worse than it was as given"


@dataclass(frozen=True)
class LimitCheck:
    """One limit's quantity: a row for each element and a column for each candidate."""

    grid: Grid
    limit: Limit
    value: Floats
    nearest_allowed: Floats

    @cached_property
    def excess_pu(self) -> Floats:
        return np.abs(self.value - self.nearest_allowed) * self.limit.quantity.per_unit(self.grid)

    def broken_rows(self, column: int = 0) -> list[int]:
        return list(np.flatnonzero(self.excess_pu[:, column] > FEASIBLE_PU).tolist())

    def at_its_worst(self, earlier: "LimitCheck | None" = None) -> "LimitCheck":
        """One column, with each element where it is furthest past the limit, here or `earlier`."""
        both = [self, earlier or self]
        value = np.hstack([each.value for each in both])
        allowed = np.hstack([each.nearest_allowed for each in both])
        worst = np.arange(len(value))[:, None], np.abs(value - allowed).argmax(axis=1)[:, None]
        return replace(self, value=value[worst], nearest_allowed=allowed[worst])

    def breach(self, row: int, column: int = 0) -> Breach:
        element, name = self.limit.quantity.identify(self.grid, row)
        value, limit = self.value.item(row, column), self.nearest_allowed.item(row, column)
        measure = self.limit.quantity.measure
        rounded = float(f"{abs(value - limit):.{2 if measure == 'p.u.' else 3}g}")
        is_tolerated = (row, value > limit) in self.limit.tolerated
        words = WORSE_THAN_GIVEN if is_tolerated else self.limit.kind.broken
        state = words.format(
            value=f"{value:.{3 if measure == 'p.u.' else 2}f} {measure}",
            by=f"{rounded:,g} {measure}",
            beyond="above" if value > limit else "below",
            side="maximum" if value > limit else "minimum",
            limit=f"{limit:g}",
            percent=f"{100 * value / (limit or 1):.1f}%",
        )
        return Breach(
            kind=self.limit.kind.name,
            element=element,
            value=value,
            limit=limit,
            excess_pu=self.excess_pu.item(row, column),
            message=f"{name} {state}.",
        )


def check_limits(limits: Sequence[Limit], flows: Flows) -> list[LimitCheck]:
    values = {each: each.read(flows) for each in {limit.quantity for limit in limits}}
    found = []
    for limit in limits:
        value = values[limit.quantity]
        allowed = np.minimum(np.maximum(value, limit.low[:, None]), limit.high[:, None])
        for row, low, high in limit.gaps:
            unit = flows.grid.units[row]
            leave_gap(allowed[row], low, high, unit.p_min_mw, unit.p_max_mw)
        found.append(LimitCheck(flows.grid, limit, value, allowed))
    return found


def leave_gap(values: Floats, low: float, high: float, least: float, most: float) -> None:
    """Move the values inside a gap to its nearer edge, unless that lies out of range."""
    inside = (values > low) & (values < high)
    down = high > most or (low >= least and values[inside] < (low + high) / 2)
    values[inside] = np.where(down, low, high)


def breaches(found: Iterable[LimitCheck], column: int = 0) -> tuple[Breach, ...]:
    """The limits that one candidate breaks, worst first."""
    every = (each.breach(row, column) for each in found for row in each.broken_rows(column))
    return tuple(sorted(every, key=lambda breach: -breach.excess_pu))


def widened(as_given: LimitCheck) -> Limit:
    """The limit with room for each breach that it has as given in any column, and no more."""
    limit, value = as_given.limit, as_given.value
    rows = np.flatnonzero(as_given.excess_pu.max(axis=1) > FEASIBLE_PU).tolist()
    room = TOLERATED_ROOM_PU / limit.quantity.per_unit(as_given.grid)
    low, high = limit.low.copy(), limit.high.copy()
    low[rows] = np.minimum(low[rows], value[rows].min(axis=1) - room)
    high[rows] = np.maximum(high[rows], value[rows].max(axis=1) + room)

    def narrowed(gap: Gap) -> Gap:
        depth = np.minimum(value[gap.row] - gap.low, gap.high - value[gap.row]).max(initial=0)
        return Gap(gap.row, gap.low + depth, gap.high - depth)

    gaps = tuple(map(narrowed, limit.gaps))
    moved = {(row, False) for row in rows if low[row] < limit.low[row]}
    moved |= {(row, True) for row in rows if high[row] > limit.high[row]}
    return replace(limit, low=low, high=high, gaps=gaps, tolerated=frozenset(moved))
