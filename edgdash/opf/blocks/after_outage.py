"""The network after an outage. One block serves every outage, by its parameters."""

from functools import lru_cache

import casadi as ca
import numpy as np

from edgdash.opf.blocks.block import Block, Symbols
from edgdash.powerflow.grid import Grid
from edgdash.problem.quantities import BRANCH_CURRENT, BRANCH_MVA, UNIT_MW, VOLTAGE

SMALL_PU = 1e-3  # the unit of what is penalised; in whole p.u. its price would dwarf all slopes
# The constraints that give each quantity. Magnitudes come squared, for both ends.
CONSTRAINTS = {
    VOLTAGE: ("vm",),
    BRANCH_MVA: ("mva_from", "mva_to"),
    BRANCH_CURRENT: ("current_from", "current_to"),
    UNIT_MW: ("unit_p",),
}


class AfterOutage(Block):
    """Its first `n_own` variables are its own. The others are the intact network's."""

    def __init__(self, grid: Grid) -> None:
        super().__init__(grid)
        self.unit_buses = np.unique(grid.unit_bus)
        x, n_bus, n_unit, n_held = self.x, grid.n_bus, grid.n_unit, len(self.unit_buses)
        va, free_vm = (x.symbols(name, n_bus) for name in ("va", "vm"))
        slack_p, bus_q = x.symbols("slack_p", n_unit), x.symbols("bus_q", n_held)
        shed = x.symbols("shed", n_bus) * SMALL_PU  # a share of each load
        self.n_own = len(x)

        # A bus has either a voltage of its own or a set-point. The other of the two is zero.
        vm = free_vm + self._at_buses(self.unit_buses, x.symbols("set_vm", n_held))
        unit_p, kept_q = x.symbols("p", n_unit) + slack_p, x.symbols("q", n_unit)
        settings = ("dg", n_bus), ("taps", len(grid.taps)), ("shunts", len(grid.shunts))
        symbols = Symbols(vm, va, unit_p, kept_q, *(x.symbols(*each) for each in settings))
        live = self.p.symbols("live_branches", len(grid.from_bus))
        balance = self._add_balance(symbols, live, 1 - shed, self._at_buses(self.unit_buses, bus_q))

        self.g.add("vm", vm)
        self.g.add("unit_p", unit_p)
        has_rating = np.isfinite(grid.rating_mva)
        for quantity, squares in balance.squares.items():
            # What a branch is not rated in is left out, which saves its derivatives.
            is_rated = (grid.by_current == (quantity is BRANCH_CURRENT)) & has_rating
            for name, square in zip(CONSTRAINTS[quantity], squares, strict=True):
                self.g.add(name, square * is_rated.astype(float))

        self.objective = ca.dot(self.p.symbols("shed_price", n_bus), shed)


after_outage = lru_cache(maxsize=4)(AfterOutage)
