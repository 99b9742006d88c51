"""What one solve covers: the states, and the room that the DGs and the limits have in them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from edgdash.arrays import Bools, Floats
from edgdash.problem.assets.asset import OUTPUT, SIZE, Link, Term
from edgdash.problem.problem import Problem
from edgdash.problem.quantities import Quantity
from edgdash.problem.states import States


class Easing(NamedTuple):
    """One bound, moved outwards to see what it costs."""

    quantity: Quantity | None  # None for a DG's cap
    row: int
    edge: float
    new_edge: float


@dataclass(frozen=True, eq=False)
class Scope:
    problem: Problem
    states: States
    sizes_mw: Floats | None = None  # None leaves them to the solve
    easing: Easing | None = None

    @cached_property
    def most_size_mw(self) -> Floats:
        most_mw = np.array(self.problem.dg_cap_mw if self.sizes_mw is None else self.sizes_mw)
        if self.easing and self.easing.quantity is None:
            most_mw[self.easing.row] = self.easing.new_edge
        return most_mw

    @cached_property
    def dg_high_mw(self) -> Floats:
        """By DG and state."""
        return self.states.available * self.most_size_mw[:, None]

    @cached_property
    def dg_low_mw(self) -> Floats:
        shares = self.states.required
        shares = np.minimum(shares, 0) if self.sizes_mw is None else shares
        return shares * self.most_size_mw[:, None]

    @cached_property
    def linked(self) -> Bools:
        """An asset's own links need every state of the profile, in its order."""
        return self.problem.linked & (self.states is self.problem.states)

    @cached_property
    def sized(self) -> Bools:
        """The DGs whose size is a variable. Of the others, a free one is as large as it may be."""
        matters = (self.problem.dg_hourly_cost > 0) | self.states.required.any(axis=1)
        return self.linked | (matters & (self.sizes_mw is None and len(self.states) > 1))

    @cached_property
    def size_per_mw(self) -> Floats:
        """In a lone state a DG is as large as its output needs. Elsewhere this is 0."""
        available = self.states.available[:, 0]
        follows = (available > 0) & ~self.sized & (self.sizes_mw is None and len(self.states) == 1)
        return np.asarray(np.divide(1, available, out=0 * available, where=follows))

    def links(self, dg: int) -> list[Link]:
        """Those that hold a sized DG's output to its shares of that size, and its own."""
        most, least = self.states.available[dg], self.states.required[dg]
        is_idle = (most == 0) & (least == 0)  # then its bounds hold it
        low, high = np.where(~is_idle & (least == most), 0, -np.inf), np.where(is_idle, np.inf, 0)
        links = [Link((Term(OUTPUT), Term(SIZE, -most)), low, high)]
        if (has_floor := (least != 0) & (least < most)).any():
            low = np.where(has_floor, 0, -np.inf)
            links.append(Link((Term(OUTPUT), Term(SIZE, -least)), low, np.inf))
        return [*links, *(self.problem.assets[dg].links() if self.linked[dg] else ())]
