"""The objectives that a block carries only if its study trades cost against them."""

from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from edgdash.network.elements import Unit
from edgdash.opf.blocks.block import Block, Symbols, rows_of
from edgdash.powerflow.l_index import unheld_buses

L_INDEX_RANGE = 1e-6, 10.0


class Total(NamedTuple):
    smooth: Any  # what is minimised or capped; it may lie above the value while neither is done
    value: Any


def emitted(unit: Unit, p_mw: Any) -> Any:
    if (own := unit.emission) is None:
        return 0
    quadratic = own.alpha + (own.beta + own.gamma * p_mw) * p_mw
    return quadratic + own.omega * ca.exp(own.mu * p_mw) if own.omega else quadratic


class OtherObjectives(Block):
    def _term(self, name: str, at: Symbols) -> Total:
        return {"emission": self._emission, "l-index": self._l_index}[name](at)

    def _emission(self, at: Symbols) -> Total:
        grid, base = self.grid, self.grid.base_mva
        total = ca.dot(self.p.symbols("dg_emission", grid.n_bus), at.dg_p) * base
        total += sum(emitted(unit, at.unit_p[row] * base) for row, unit in enumerate(grid.units))
        return Total(total, total)

    def _l_index(self, at: Symbols) -> Total:
        """Each bus's drop from its no-load voltage is a variable, so the program stays sparse."""
        if not len(unheld := unheld_buses(self.grid)):
            return Total(ca.SX(0), ca.SX(0))
        drop_re, drop_im = (
            self.x.symbols(f"drop_{part}", len(unheld), -np.inf, np.inf) for part in ("re", "im")
        )
        no_load_re = at.vm * ca.cos(at.va) + self._at_buses(unheld, drop_re)
        no_load_im = at.vm * ca.sin(at.va) + self._at_buses(unheld, drop_im)
        current_re, current_im = self._bus_currents(at, no_load_re, no_load_im)
        self.g.add("no_load", ca.vertcat(rows_of(current_re, unheld), rows_of(current_im, unheld)))
        squares = (drop_re**2 + drop_im**2) / rows_of(at.vm, unheld) ** 2
        largest = self.x.symbols("l_index", 1, *L_INDEX_RANGE)
        self.g.add("l_index", squares / largest - largest, -np.inf, 0)
        return Total(largest, ca.sqrt(ca.mmax(squares)))

    def _bus_currents(self, at: Symbols, v_re: Any, v_im: Any) -> tuple[Any, Any]:
        """What flows from each bus into its branches and shunts, as real and imaginary parts."""
        grid = self.grid
        g_shunt, b_shunt = self._shunt_powers(1.0, at.shunt)
        re, im = v_re * g_shunt - v_im * b_shunt, v_re * b_shunt + v_im * g_shunt
        ends = list(zip((grid.from_bus, grid.to_bus), self._tap_scales(at.tap), strict=True))
        admittances = (grid.y_ff, grid.y_ft), (grid.y_tf, grid.y_tt)
        for (buses, scale), row in zip(ends, admittances, strict=True):
            for (others, other_scale), y in zip(ends, row, strict=True):
                u_re, u_im = (rows_of(v, others) * other_scale * scale for v in (v_re, v_im))
                re += self._at_buses(buses, u_re * y.real - u_im * y.imag)
                im += self._at_buses(buses, u_re * y.imag + u_im * y.real)
        return re, im
