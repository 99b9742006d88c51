"""What an outage leaves in service, and which units then take up the balance."""

from typing import NamedTuple

import numpy as np

from edgdash.arrays import Bools
from edgdash.powerflow.bridges import bridges
from edgdash.powerflow.grid import Grid


class Remains(NamedTuple):
    buses: Bools
    branches: Bools
    units: Bools
    slack_units: tuple[int, ...]  # none in a blackout
    edge_bus: int | None = None  # where a part that is cut off used to hang, or its lost source


class Topology:
    """The rules are those of a what-if, so that the screen and a study of one outage agree."""

    def __init__(self, grid: Grid) -> None:
        self._grid, self._bridges = grid, bridges(grid)
        self._can_balance = np.array([unit.can_balance for unit in grid.units])
        self._can_balance[grid.slack_units] = True
        sizes = grid.n_bus, len(grid.from_bus), grid.n_unit
        buses, branches, units = (np.ones(size, bool) for size in sizes)
        self.intact = Remains(buses, branches, units, tuple(grid.slack_units.tolist()))

    def without_branch(self, branch: int) -> Remains:
        grid = self._grid
        if branch not in self._bridges:
            return self.intact._replace(branches=np.arange(len(grid.from_bus)) != branch)
        start, end = grid.from_bus[branch], grid.to_bus[branch]
        island, dead = grid.island_of == grid.island_of[start], ~self.intact.buses
        dead[self._bridges[branch]] = True
        if island[grid.slacks].sum() == 1 and self._claim(dead) > self._claim(island & ~dead):
            dead = island & ~dead
        return self._without(dead, self.intact.units, island, end if dead[start] else start)

    def without_unit(self, unit: int) -> Remains:
        grid, bus = self._grid, self._grid.unit_bus[unit]
        island, units = grid.island_of == grid.island_of[bus], np.arange(grid.n_unit) != unit
        if (units & self._can_balance & island[grid.unit_bus]).any():
            return self._without(~self.intact.buses, units, island, None)
        return self._without(island, units, island, bus)

    def _claim(self, part: Bools) -> tuple[bool, bool, int]:
        """The largest part with a unit and, if possible, load stays alive."""
        grid = self._grid
        has_unit = (part[grid.unit_bus] & self._can_balance).any()
        return (
            bool(has_unit),
            bool(grid.load_mw[part].any() or grid.load_mvar[part].any()),
            part.sum(),
        )

    def _without(self, dead: Bools, units: Bools, island: Bools, edge_bus: int | None) -> Remains:
        """A lost source hands over to a unit at its bus, or else to its island's largest."""
        grid, units = self._grid, units & ~dead[self._grid.unit_bus]
        able = np.flatnonzero(units & self._can_balance & island[grid.unit_bus]).tolist()
        slacks = []
        for source in self.intact.slack_units:
            beside = [unit for unit in able if grid.unit_bus[unit] == grid.unit_bus[source]]
            slacks += [source] if units[source] else beside[:1]
        if able and not island[grid.unit_bus[slacks]].any():
            slacks.append(max(able, key=lambda unit: (grid.regulates[unit], grid.p_max_mw[unit])))
        branches = ~(dead[grid.from_bus] | dead[grid.to_bus])
        return Remains(~dead, branches, units, tuple(slacks), edge_bus)
