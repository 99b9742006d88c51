"""The intact network's optimal power flow, for fixed DG sites.

It is built once for a network and its limits. The load, sites, weights, steps and each unit's
piece of its cost curve arrive as bounds and parameters.
"""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from edgdash.arrays import Bools, Floats, Ints
from edgdash.network.costs import cost_lines
from edgdash.opf.blocks.block import Call, Symbols, rows_of
from edgdash.opf.blocks.terms import OtherObjectives, Total, emitted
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


class Intact(OtherObjectives):
    """If `soft`, limits may be broken at a price, so that every choice of sites has an answer.

    Controls stay within their ranges even then.
    """

    def __init__(self, problem: Problem, soft: bool) -> None:
        super().__init__(grid := problem.grid)
        self.soft, base = soft, grid.base_mva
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
        tap = self.x.symbols("taps", len(grid.taps))
        shunt = self.x.symbols("shunts", len(grid.shunts))
        symbols = Symbols(vm, va, unit_p, unit_q, dg_p, tap, shunt)
        balance = self._add_balance(symbols)

        # The limits on branches; those on buses and units are the variables' own bounds.
        for name, quantity in (("mva", BRANCH_MVA), ("current", BRANCH_CURRENT)):
            most = problem.allowed[quantity].high / base
            self._limit_magnitude(name, quantity, most, balance.squares[quantity])
        self._limit_angles(Range(*np.radians(problem.allowed[ANGLE])), balance.angle)

        cost = self._unit_cost(unit_p) + ca.dot(self.p.symbols("dg_price", grid.n_bus), dg_p) * base
        loss_mw = balance.loss * base
        others = [self._term(each.name, symbols) for each in aims(problem)[2:]]
        totals = Total(cost, cost), Total(loss_mw, loss_mw), *others
        smooth, values = (ca.vertcat(*column) for column in zip(*totals, strict=True))
        # All but cost can be capped. A row counts in what one p.u. of power changes it by.
        self.cap_sizes = np.array([each.per_mw(problem) * base for each in aims(problem)[1:]])
        excess = self.x.symbols("excess", len(self.cap_sizes))
        self.g.add("caps", smooth[1:] / self.cap_sizes - excess, -np.inf, np.inf)
        penalties = ca.dot(excess, self.cap_sizes), ca.sum1(ca.vertcat(0, *self._overruns))
        terms, reported = (ca.vertcat(each, *penalties) for each in (smooth, values))
        self.objective = ca.dot(self.p.symbols("weights", terms.numel()), terms)
        results = map(ca.densify, (reported, vm, unit_p * base))
        self._report = ca.Function("report", [self.x.vector, self.p.vector], list(results))

    def report(self, x: Floats, parameters: Floats) -> list[Floats]:
        """From a row for each state, a column for each: of the totals, the voltages and the MW.

        The totals are the objectives, the excess over the caps and the sum of the overruns.
        """
        results = [np.empty((len(x), self._report.numel_out(at))) for at in range(3)]
        Call(self._report, len(x), [x, parameters], results).run()
        return [np.ascontiguousarray(each.T) for each in results]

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
    """The bounds, and where a soft block may break them. A set-point with no control stays."""
    grid, (low, high) = problem.grid, problem.allowed[VOLTAGE]
    breakable = np.isfinite(low) | np.isfinite(high)
    low, high = np.where(np.isfinite([low, high]), [low, high], np.reshape(ANY_VM_PU, (2, 1)))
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
    low, high = np.where(grid.regulates, [low, high], grid.fixed_q_mvar) / grid.base_mva
    # A small base must not turn the stand-in for no limit into a real one.
    most = max(NO_LIMIT_PU, 10 * np.abs(grid.load_mw + 1j * grid.load_mvar).sum() / grid.base_mva)
    return Range(np.maximum(low, -most), np.minimum(high, most)), breakable


@dataclass(frozen=True)
class _Shape:
    """All that a block is built from. Problems that agree in it can share one."""

    grid: object
    bounds: bytes
    against: str
    problem: Problem = field(compare=False)


def intact_block(problem: Problem, soft: bool) -> Intact:
    (vm, _), (q, _) = voltage_bounds(problem), reactive_bounds(problem)
    limited = (own for quantity, own in problem.allowed.items() if quantity is not UNIT_MW)
    bounds = np.concatenate([edge for each in (vm, q, *limited) for edge in each])
    return _built(_Shape(problem.grid, bounds.tobytes(), problem.study.against, problem), soft)


@lru_cache(maxsize=6)
def _built(shape: _Shape, soft: bool) -> Intact:
    return Intact(shape.problem, soft)
