"""The AC optimal power flow for fixed DG sites, as a sparse nonlinear program.

It is built once for a network and its limits. The load, sites, weights, steps and each unit's
piece of its cost curve arrive as bounds and parameters. Everything here is per unit.
"""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from edgdash.arrays import Bools, Floats, Ints
from edgdash.network.costs import cost_lines
from edgdash.opf.nlp.equations import rows_of
from edgdash.opf.nlp.ipopt import Solvers, Stack
from edgdash.opf.nlp.terms import OtherObjectives, Symbols, Term, emitted
from edgdash.problem.controls import Range
from edgdash.problem.objectives import aims
from edgdash.problem.problem import Problem
from edgdash.problem.quantities import (
    ANGLE,
    BRANCH_CURRENT,
    BRANCH_MVA,
    UNIT_MVAR,
    UNIT_MW,
    VOLTAGE,
    Quantity,
)

NO_LIMIT_PU = 100.0
ANY_VM_PU = 0.3, 2.0
MOST_VM_OVERRUN_PU = 0.4


class Place(NamedTuple):
    """Where the bounds on some rows of a quantity lie, among the variables or the constraints."""

    vector: str  # "x" or "g"
    at: slice
    rows: Ints
    squared_over: Floats | None = None  # a magnitude S is bounded as S^2 over twice this


class Program(OtherObjectives):
    """If `soft`, limits may be broken at a price, so that every choice of sites has an answer.

    Controls stay within their ranges even then.
    """

    def __init__(self, problem: Problem, soft: bool) -> None:
        self.grid = grid = problem.grid
        self.soft, base = soft, grid.base_mva
        self.x, self.p, self.g = Stack(), Stack(), Stack()
        self.places: dict[Quantity, list[Place]] = {}
        self._overruns: list[Any] = []

        # Variables. A DG can stand at any bus; those without one have their output fixed at zero.
        va_low, va_high = np.full(grid.n_bus, -np.inf), np.full(grid.n_bus, np.inf)
        va_low[grid.slacks] = va_high[grid.slacks] = grid.slack_va_rad
        va = self.x.symbols("va", grid.n_bus, va_low, va_high)
        vm = self._variable("vm", VOLTAGE, *voltage_bounds(problem), MOST_VM_OVERRUN_PU)
        is_source = np.isin(np.arange(grid.n_unit), grid.slack_units)
        unit_p = self._variable("p", UNIT_MW, Range(*np.zeros((2, grid.n_unit))), is_source)
        unit_q = self._variable("q", UNIT_MVAR, *reactive_bounds(problem))
        dg_p = self.x.symbols("dg", grid.n_bus)
        dg_q = dg_p * self.p.symbols("dg_q_per_p", grid.n_bus)
        tap = self.x.symbols("taps", len(grid.taps))
        shunt = self.x.symbols("shunts", len(grid.shunts))

        # Kirchhoff at each bus
        angle = rows_of(va, grid.from_bus) - rows_of(va, grid.to_bus)
        p_from, q_from, p_to, q_to = self._branch_flows(vm, angle, tap)
        shunt_p, shunt_q = self._shunt_powers(vm, shunt)
        ends = np.r_[grid.from_bus, grid.to_bus]
        p_out = self._at_buses(ends, ca.vertcat(p_from, p_to)) + shunt_p
        q_out = self._at_buses(ends, ca.vertcat(q_from, q_to)) - shunt_q
        factor = self.p.symbols("load_factor", 1)
        load_p, load_q = (factor * ca.DM(load / base) for load in (grid.load_mw, grid.load_mvar))
        p_in = self._injected(vm, unit_p, dg_p, load_p, np.real)
        q_in = self._injected(vm, unit_q, dg_q, load_q, np.imag)
        self.g.add("p_balance", p_in - p_out - load_p)
        self.g.add("q_balance", q_in - q_out - load_q)

        # The limits on branches; those on buses and units are the variables' own bounds.
        s2 = p_from**2 + q_from**2, p_to**2 + q_to**2
        vm2 = rows_of(vm, grid.from_bus) ** 2, rows_of(vm, grid.to_bus) ** 2
        i2 = [s * w**2 / v for s, w, v in zip(s2, grid.end_weights, vm2, strict=True)]
        self._limit_magnitude("mva", BRANCH_MVA, problem.allowed[BRANCH_MVA].high / base, s2)
        self._limit_magnitude(
            "current", BRANCH_CURRENT, problem.allowed[BRANCH_CURRENT].high / base, i2
        )
        self._limit_angles(Range(*np.radians(problem.allowed[ANGLE])), angle)

        # The objectives. Loss by the balance of power is linear, so it is cheap to cap.
        cost = self._unit_cost(unit_p) + ca.dot(self.p.symbols("dg_price", grid.n_bus), dg_p) * base
        loss_mw = (ca.sum1(p_in) - ca.sum1(shunt_p) - ca.sum1(load_p)) * base
        symbols = Symbols(vm, va, unit_p, dg_p, tap, shunt)
        others = [self._term(each.name, symbols) for each in aims(problem)[2:]]
        totals = Term(cost, cost), Term(loss_mw, loss_mw), *others
        smooth, values = (ca.vertcat(*column) for column in zip(*totals, strict=True))
        # All but cost can be capped. A row counts in what one p.u. of power changes it by.
        self.cap_sizes = np.array([each.per_mw(problem) * base for each in aims(problem)[1:]])
        excess = self.x.symbols("excess", len(self.cap_sizes))
        self.g.add("caps", smooth[1:] / self.cap_sizes - excess, -np.inf, np.inf)
        penalties = ca.dot(excess, self.cap_sizes), ca.sum1(ca.vertcat(0, *self._overruns))
        terms, reported = (ca.vertcat(each, *penalties) for each in (smooth, values))
        objective = ca.dot(self.p.symbols("weights", terms.numel()), terms)

        x, p, g = (ca.vertcat(*stack.blocks) for stack in (self.x, self.p, self.g))
        self.solvers = Solvers({"x": x, "p": p, "f": objective, "g": ca.densify(g)})
        self.report = ca.Function("report", [x, p], [reported, vm, unit_p * base])

    def _variable(
        self, name: str, quantity: Quantity, bounds: Range, breakable: Bools, most: float = np.inf
    ) -> Any:
        value = ca.SX(self.x.symbols(name, len(breakable), *bounds))
        self.places[quantity] = [Place("x", self.x.at[name], np.arange(len(breakable)))]
        if self.soft and (rows := np.flatnonzero(breakable).tolist()):
            over, under = (self._overrun(f"{name}_{way}", len(rows), most) for way in "+-")
            value[rows] += over - under
        return value

    def _overrun(self, name: str, size: int, most: float = np.inf) -> Any:
        if not self.soft:
            return 0
        self._overruns.append(self.x.symbols(name, size, 0, most))
        return self._overruns[-1]

    def _limit_magnitude(self, name: str, quantity: Quantity, most: Floats, squares: Any) -> None:
        rows = np.flatnonzero(np.isfinite(most))
        over, self.places[quantity] = self._overrun(name, len(rows)), []
        for end, square in zip(("from", "to"), squares, strict=True):
            # S^2/2R <= R/2 has slope 1 in S at the limit, so its multiplier is per unit of rating.
            scaled = rows_of(square, rows) / (2 * most[rows])
            self.g.add(f"{name}_{end}", scaled - over, -np.inf, most[rows] / 2)
            self.places[quantity].append(Place("g", self.g.at[f"{name}_{end}"], rows, most[rows]))

    def _limit_angles(self, allowed: Range, angle: Any) -> None:
        rows = np.flatnonzero(np.isfinite(allowed.low) | np.isfinite(allowed.high))
        over, under = (self._overrun(f"angle_{way}", len(rows)) for way in "+-")
        self.g.add(
            "angle", rows_of(angle, rows) - over + under, allowed.low[rows], allowed.high[rows]
        )
        self.places[ANGLE] = [Place("g", self.g.at["angle"], rows)]

    def _unit_cost(self, unit_p: Any) -> Any:
        """With each unit's ripple, which a sign of zero switches off."""
        base = self.grid.base_mva
        sign = self.p.symbols("ripple_sign", self.grid.n_unit)
        total = 0
        for index, unit in enumerate(self.grid.units):
            made_mw = p_mw = unit_p[index] * base
            if unit.export_price is not None:  # what it makes, less what it exports, is its output
                made = self.x.symbols(f"made {index}", 1)
                exported = self.g.add(f"exported {index}", made - unit_p[index])
                made_mw, total = made * base, total - unit.export_price * exported * base
            cost = 0
            for coefficient in unit.cost_polynomial:
                cost = cost * made_mw + coefficient
            if unit.cost_points:  # the least value that lies above all its lines
                slope, intercept = np.array(cost_lines(unit)).T
                size = base * max(np.abs(slope).max(), 1)
                cost = size * self.x.symbols(f"cost {index}", 1, -np.inf, np.inf)
                above = (cost - ca.DM(slope) * made_mw - intercept) / size
                self.g.add(f"lines {index}", above, 0, np.inf)
            if unit.has_valve_points:
                cost += sign[index] * unit.valve_e * ca.sin(unit.valve_f * (p_mw - unit.p_min_mw))
            if unit.carbon_price:
                cost += unit.carbon_price * emitted(unit, p_mw)
            total += cost
        return total


def voltage_bounds(problem: Problem) -> tuple[Range, Bools]:
    """The bounds, and where a soft program may break them. A set-point with no control stays."""
    grid, (low, high) = problem.grid, problem.allowed[VOLTAGE]
    breakable = np.isfinite(low) | np.isfinite(high)
    low, high = (
        np.where(low > -np.inf, low, ANY_VM_PU[0]),
        np.where(high < np.inf, high, ANY_VM_PU[1]),
    )
    low[grid.held] = high[grid.held] = grid.case_vm_set_pu
    for control in problem.controls:
        if control.kind == "set-points":
            low[grid.held[control.row]], high[grid.held[control.row]] = control.low, control.high
    breakable[grid.held] = False
    return Range(low, high), breakable


def reactive_bounds(problem: Problem) -> tuple[Range, Bools]:
    """The same for MVAr. A unit that holds no voltage keeps its own."""
    grid, (low, high) = problem.grid, problem.allowed[UNIT_MVAR]
    breakable = grid.regulates & (np.isfinite(low) | np.isfinite(high))
    low, high = (
        np.where(grid.regulates, edge, grid.fixed_q_mvar) / grid.base_mva for edge in (low, high)
    )
    # A small base must not turn the stand-in for no limit into a real one.
    most = max(NO_LIMIT_PU, 10 * np.abs(grid.load_mw + 1j * grid.load_mvar).sum() / grid.base_mva)
    return Range(np.maximum(low, -most), np.minimum(high, most)), breakable


@dataclass(frozen=True)
class _Shape:
    """All that a program is built from. Problems that agree in it can share one."""

    grid: object
    bounds: bytes
    against: str
    problem: Problem = field(compare=False)


def program_for(problem: Problem, soft: bool) -> Program:
    (vm, _), (q, _) = voltage_bounds(problem), reactive_bounds(problem)
    limited = (
        problem.allowed[each] for each in (VOLTAGE, UNIT_MVAR, BRANCH_MVA, BRANCH_CURRENT, ANGLE)
    )
    bounds = np.concatenate([edge for each in (vm, q, *limited) for edge in each])
    return _built(_Shape(problem.grid, bounds.tobytes(), problem.study.against, problem), soft)


@lru_cache(maxsize=6)
def _built(shape: _Shape, soft: bool) -> Program:
    return Program(shape.problem, soft)
