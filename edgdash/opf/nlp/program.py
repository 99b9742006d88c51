"""The AC optimal power flow for fixed DG sites, as a sparse nonlinear program for IPOPT.

It is built once for a network. Sites, weights and each unit's piece of its cost curve arrive as
bounds and parameters. Everything here is per unit.
"""

from functools import lru_cache
from typing import Any

import casadi as ca
import numpy as np
from scipy import sparse

from edgdash.arrays import Floats
from edgdash.network.costs import cost_lines
from edgdash.powerflow.grid import Grid

NO_LIMIT_PU = 100.0
IPOPT = {
    "print_level": 0,
    "sb": "yes",
    "tol": 1e-7,
    "constr_viol_tol": 1e-8,
    "acceptable_tol": 1e-5,
    "acceptable_constr_viol_tol": 1e-7,
    "acceptable_iter": 5,
    "bound_relax_factor": 1e-9,
    "honor_original_bounds": "yes",
    "mumps_mem_percent": 50,
    "mumps_pivot_order": 0,
    "min_refinement_steps": 0,
}
COLD = {"max_iter": 400}
WARM = {
    "max_iter": 60,
    "warm_start_init_point": "yes",
    "mu_init": 1e-3,
    "warm_start_bound_push": 1e-3,
    "warm_start_slack_bound_push": 1e-3,
    "warm_start_mult_bound_push": 1e-2,
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
}


class Stack:
    """Named blocks of variables, parameters or constraints, laid end to end with their bounds."""

    def __init__(self) -> None:
        self.at: dict[str, slice] = {}
        self.blocks: list[Any] = []
        self.low, self.high = np.empty(0), np.empty(0)

    def add(self, name: str, block: Any, low: Any = 0.0, high: Any = 0.0) -> Any:
        size = block.numel()
        self.at[name] = slice(len(self.low), len(self.low) + size)
        self.blocks.append(ca.vec(block))
        self.low = np.r_[self.low, np.broadcast_to(low, size)]
        self.high = np.r_[self.high, np.broadcast_to(high, size)]
        return block

    def symbols(self, name: str, size: int, low: Any = 0.0, high: Any = 0.0) -> Any:
        return self.add(name, ca.SX.sym(name, size), low, high)


def _sum_at_buses(grid: Grid, buses: Any, values: Any) -> Any:
    places = np.ones(len(buses)), (buses, np.arange(len(buses)))
    return ca.DM(sparse.csc_matrix(places, shape=(grid.n_bus, len(buses)))) @ values


def _rows(vector: Any, rows: Any) -> Any:
    return vector[np.asarray(rows).tolist(), 0]


class Opf:
    """If `soft`, limits may be broken at a price, so that every choice of sites has an answer."""

    def __init__(self, grid: Grid, secure: bool, soft: bool) -> None:
        self.grid, self.secure, self.soft = grid, secure, soft
        self.x, self.p, self.g = Stack(), Stack(), Stack()
        self._overruns: list[Any] = []
        self._solvers: dict[bool, Any] = {}
        n, base = grid.n_bus, grid.base_mva

        # Variables. A DG can stand at any bus; those without one have their output fixed at zero.
        va_reach = np.where(np.arange(n) == grid.slack, 0, np.inf)
        va = self.x.symbols("va", n, -va_reach, va_reach)
        vm = self._limited("vm", *self._voltage_bounds(), np.arange(n) if secure else [], 0.4)
        unit_p = self._limited("p", grid.p_min_mw / base, grid.p_max_mw / base, [grid.slack_unit])
        unit_q = self._limited("q", *self._reactive_bounds(), range(grid.n_unit) if secure else [])
        dg_p = self.x.symbols("dg", n)
        dg_q = dg_p * self.p.symbols("dg_q_per_p", n)

        # Kirchhoff at each bus
        angle = _rows(va, grid.from_bus) - _rows(va, grid.to_bus)
        vm_from, vm_to = _rows(vm, grid.from_bus), _rows(vm, grid.to_bus)
        cos, sin = vm_from * vm_to * ca.cos(angle), vm_from * vm_to * ca.sin(angle)
        p_from, q_from = _end_flow(grid.y_ff, grid.y_ft, vm_from**2, cos, sin)
        p_to, q_to = _end_flow(grid.y_tt, grid.y_tf, vm_to**2, cos, -sin)
        shunt_p, shunt_q = vm**2 * (grid.shunt_mw / base), vm**2 * (grid.shunt_mvar / base)
        ends = np.r_[grid.from_bus, grid.to_bus]
        p_out = _sum_at_buses(grid, ends, ca.vertcat(p_from, p_to)) + shunt_p
        q_out = _sum_at_buses(grid, ends, ca.vertcat(q_from, q_to)) - shunt_q
        p_in = _sum_at_buses(grid, grid.unit_bus, unit_p) + dg_p
        q_in = _sum_at_buses(grid, grid.unit_bus, unit_q) + dg_q
        self.g.add("p_balance", p_in - p_out, grid.load_mw / base, grid.load_mw / base)
        self.g.add("q_balance", q_in - q_out, grid.load_mvar / base, grid.load_mvar / base)

        if secure:
            self._limit_branches(p_from**2 + q_from**2, p_to**2 + q_to**2, angle)

        # Loss by the balance of power, which is linear. The front caps it.
        loss = ca.sum1(p_in) - ca.sum1(shunt_p) - grid.load_mw.sum() / base
        excess_loss = self.x.symbols("excess_loss", 1)
        self.g.add("loss_cap", loss - excess_loss, -np.inf, np.inf)

        cost = self._unit_cost(unit_p * base) + ca.dot(self.p.symbols("dg_price", n), dg_p) * base
        violation = ca.sum1(ca.vertcat(0, *self._overruns))
        terms = ca.vertcat(cost, loss * base, excess_loss * base, violation)
        objective = ca.dot(self.p.symbols("weights", 4), terms)

        x, p, g = (ca.vertcat(*stack.blocks) for stack in (self.x, self.p, self.g))
        self._program = {"x": x, "p": p, "f": objective, "g": g}
        self.report = ca.Function("report", [x, p], [terms, vm, unit_p * base])

    def _voltage_bounds(self) -> tuple[Floats, Floats]:
        grid = self.grid
        if self.secure:
            return grid.vm_min_pu, grid.vm_max_pu
        low, high = np.full(grid.n_bus, 0.3), np.full(grid.n_bus, 2.0)
        low[grid.held] = high[grid.held] = grid.case_vm_set_pu
        return low, high

    def _reactive_bounds(self) -> tuple[Floats, Floats]:
        grid, base = self.grid, self.grid.base_mva
        if self.secure:
            low, high = grid.q_min_mvar / base, grid.q_max_mvar / base
            return np.maximum(low, -NO_LIMIT_PU), np.minimum(high, NO_LIMIT_PU)
        reach = grid.regulates * NO_LIMIT_PU
        return grid.fixed_q_mvar / base - reach, grid.fixed_q_mvar / base + reach

    def _limited(
        self, name: str, low: Floats, high: Floats, breakable: Any, most: float = np.inf
    ) -> Any:
        value = ca.SX(self.x.symbols(name, len(low), low, high))
        if self.soft and (rows := [int(row) for row in breakable]):
            over, under = (self._overrun(f"{name}_{way}", len(rows), most) for way in "+-")
            value[rows] += over - under
        return value

    def _overrun(self, name: str, size: int, most: float = np.inf) -> Any:
        if not self.soft:
            return 0
        self._overruns.append(self.x.symbols(name, size, 0, most))
        return self._overruns[-1]

    def _limit_branches(self, s2_from: Any, s2_to: Any, angle: Any) -> None:
        grid = self.grid
        self.rated = np.flatnonzero(np.isfinite(grid.rating_mva))
        rating = grid.rating_mva[self.rated] / grid.base_mva
        over = self._overrun("rating", len(rating))
        for name, s2 in (("rating_from", s2_from), ("rating_to", s2_to)):
            # S^2/2R <= R/2 has slope 1 in S at the limit, so its multiplier is per unit of rating.
            self.g.add(name, _rows(s2, self.rated) / (2 * rating) - over, -np.inf, rating / 2)
        low, high = grid.angle_min_rad, grid.angle_max_rad
        self.angled = np.flatnonzero(np.isfinite(low) | np.isfinite(high))
        over, under = (self._overrun(f"angle_{way}", len(self.angled)) for way in "+-")
        difference = _rows(angle, self.angled) - over + under
        self.g.add("angle", difference, low[self.angled], high[self.angled])

    def _unit_cost(self, p_mw: Any) -> Any:
        base = self.grid.base_mva
        sign = self.p.symbols("ripple_sign", self.grid.n_unit)
        total = 0
        for index, unit in enumerate(self.grid.units):
            cost = 0
            for coefficient in unit.cost_polynomial:
                cost = cost * p_mw[index] + coefficient
            if unit.cost_points:  # the least value that lies above all its lines
                slope, intercept = np.array(cost_lines(unit)).T
                size = base * max(np.abs(slope).max(), 1)
                cost = size * self.x.symbols(f"cost {index}", 1, -np.inf, np.inf)
                above = (cost - ca.DM(slope) * p_mw[index] - intercept) / size
                self.g.add(f"lines {index}", above, 0, np.inf)
            if unit.has_valve_points:
                ripple = unit.valve_e * ca.sin(unit.valve_f * (p_mw[index] - unit.p_min_mw))
                cost += sign[index] * ripple
            total += cost
        return total

    def solver(self, warm: bool) -> Any:
        if warm not in self._solvers:
            options = {
                "ipopt": IPOPT | (WARM if warm else COLD),
                "print_time": False,
                "show_eval_warnings": False,
                "calc_lam_p": False,
                "no_nlp_grad": True,
            }
            for other in self._solvers.values():  # deriving is most of the cost of building
                for option in ("grad_f", "jac_g", "hess_lag"):
                    options[option] = other.get_function("nlp_" + option.replace("_lag", "_l"))
            self._solvers[warm] = ca.nlpsol("opf", "ipopt", self._program, options)
        return self._solvers[warm]


def _end_flow(y_own: Any, y_across: Any, vm2: Any, cos: Any, sin: Any) -> tuple[Any, Any]:
    p = vm2 * y_own.real + cos * y_across.real + sin * y_across.imag
    q = -vm2 * y_own.imag - cos * y_across.imag + sin * y_across.real
    return p, q


@lru_cache(maxsize=6)
def opf_for(grid: Grid, secure: bool, soft: bool) -> Opf:
    return Opf(grid, secure, soft)
