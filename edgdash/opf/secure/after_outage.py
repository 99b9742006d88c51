"""The network after an outage, in symbols. One program serves every outage, by its parameters.

A unit keeps its voltage until it reaches an MVAr limit. That either-or is a penalty: the voltage
may sag for free only at the upper limit, and rise for free only at the lower. All is per unit.
"""

from functools import cached_property, lru_cache
from typing import Any

import casadi as ca
import numpy as np

from edgdash.opf.nlp.equations import Equations, rows_of
from edgdash.opf.nlp.ipopt import Stack
from edgdash.powerflow.grid import Grid
from edgdash.problem.quantities import BRANCH_CURRENT, BRANCH_MVA, UNIT_MW, VOLTAGE

SMALL_PU = 1e-3  # the unit of what is penalised; in whole p.u. its price would dwarf all slopes
# The blocks of constraints that give each quantity. Magnitudes come squared, for both ends.
BLOCKS = {
    VOLTAGE: ("vm",),
    BRANCH_MVA: ("mva_from", "mva_to"),
    BRANCH_CURRENT: ("current_from", "current_to"),
    UNIT_MW: ("unit_p",),
}


class AfterOutage(Equations):
    """`before` holds the intact network's variables that an outage leaves as they are."""

    def __init__(self, grid: Grid) -> None:
        self.grid, base = grid, grid.base_mva
        self.before, self.x, self.p, self.g = Stack(), Stack(), Stack(), Stack()
        self.unit_buses = np.unique(grid.unit_bus)
        n_bus, n_unit, n_held = grid.n_bus, grid.n_unit, len(self.unit_buses)

        sizes = {"vm": n_held, "p": n_unit, "q": n_unit, "dg": n_bus}
        sizes |= {"taps": len(grid.taps), "shunts": len(grid.shunts)}
        was = {name: self.before.symbols(name, size) for name, size in sizes.items()}
        va, vm = (self.x.symbols(name, n_bus) for name in ("va", "vm"))
        extra_p = self.x.symbols("extra_p", n_unit)  # only a slack's is free
        bus_q = self.x.symbols("q", n_held)
        sag, rise = (self.x.symbols(name, n_held) * SMALL_PU for name in ("sag", "rise"))
        shed = self.x.symbols("shed", n_bus) * SMALL_PU  # a share of each load

        unit_p = was["p"] * self.p.symbols("live_units", n_unit) + extra_p
        kept_q = was["q"] * self.p.symbols("keeps_q", n_unit)
        dg_p = was["dg"] * self.p.symbols("live_dgs", n_bus)
        dg_q = dg_p * self.p.symbols("dg_q_per_p", n_bus)
        served = self.p.symbols("load_factor", 1) * (1 - shed)
        load_p, load_q = (served * ca.DM(load / base) for load in (grid.load_mw, grid.load_mvar))

        live = self.p.symbols("live_branches", len(grid.from_bus))
        angle = rows_of(va, grid.from_bus) - rows_of(va, grid.to_bus)
        p_from, q_from, p_to, q_to = self._branch_flows(vm, angle, was["taps"])
        shunt_p, shunt_q = self._shunt_powers(vm, was["shunts"])
        ends = np.r_[grid.from_bus, grid.to_bus]
        p_out = self._at_buses(ends, ca.vertcat(p_from * live, p_to * live)) + shunt_p
        q_out = self._at_buses(ends, ca.vertcat(q_from * live, q_to * live)) - shunt_q
        p_in = self._injected(vm, unit_p, dg_p, load_p, np.real)
        q_in = self._injected(vm, kept_q, dg_q, load_q, np.imag)
        self.g.add("p_balance", p_in - p_out - load_p)
        self.g.add("q_balance", q_in + self._at_buses(self.unit_buses, bus_q) - q_out - load_q)
        self.g.add("set_points", rows_of(vm, self.unit_buses) - was["vm"] + sag - rise)

        self.g.add("vm", vm)
        self.g.add("unit_p", unit_p)
        flows = (p_from, q_from, grid.from_bus), (p_to, q_to, grid.to_bus)
        for end, (p, q, bus), weight in zip(("from", "to"), flows, grid.end_weights, strict=True):
            # What no branch is rated in is left out, which saves its derivatives.
            for name, by_current in (("mva", False), ("current", True)):
                square = p**2 + q**2
                square = square * weight**2 / rows_of(vm, bus) ** 2 if by_current else square
                self.g.add(f"{name}_{end}", square * (grid.by_current == by_current).astype(float))

        q_low, q_high = (self.p.symbols(name, n_held) for name in ("q_low", "q_high"))
        off_limit = sag * (q_high - bus_q) + rise * (bus_q - q_low)
        self._objective = ca.dot(self.p.symbols("either_or_price", n_held), off_limit)
        self._objective += ca.dot(self.p.symbols("shed_price", n_bus), shed)

    @cached_property
    def functions(self) -> dict[str, Any]:
        """Of `before` and `x` end to end, and of the parameters."""
        z = ca.vertcat(*self.before.blocks, *self.x.blocks)
        p, g, f = (
            ca.vertcat(*self.p.blocks),
            ca.densify(ca.vertcat(*self.g.blocks)),
            self._objective,
        )
        lam_f, lam_g = ca.SX.sym("lam_f"), ca.SX.sym("lam_g", g.numel())
        hessian = ca.triu(ca.hessian(lam_f * f + ca.dot(lam_g, g), z)[0])
        return {
            name: ca.Function(name, [z, p, *more], [result], {"cse": True})
            for name, more, result in (
                ("f", (), f),
                ("g", (), g),
                ("gradient", (), ca.gradient(f, z)),
                ("jacobian", (), ca.jacobian(g, z)),
                ("hessian", (lam_f, lam_g), hessian),
            )
        }


after_outage = lru_cache(maxsize=4)(AfterOutage)
