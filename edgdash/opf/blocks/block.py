"""One AC network as a nonlinear program, with all that varies as a parameter. All is per unit."""

from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import casadi as ca
import numpy as np
from scipy import sparse

from edgdash.arrays import Floats, Ints
from edgdash.powerflow.grid import Grid
from edgdash.problem.quantities import BRANCH_CURRENT, BRANCH_MVA, Quantity

GRADIENT = 100.0  # about what 1 p.u. of energy costs, once an objective is scaled
OVERRUN_PRICE = 2000 * GRADIENT  # of 1 p.u. over a limit
BINDS = 1e-4 * GRADIENT  # a multiplier above this holds the optimum back
DENSE_ROW = 100  # variables in one constraint


class Stack:
    """Named runs of variables, parameters or constraints, laid end to end with their bounds."""

    def __init__(self) -> None:
        self.at: dict[str, slice] = {}
        self.vector = ca.SX(0, 1)
        self.low, self.high = np.empty(0), np.empty(0)

    def __len__(self) -> int:
        return len(self.low)

    def add(self, name: str, values: Any, low: Any = 0.0, high: Any = 0.0) -> Any:
        size = values.numel()
        self.at[name] = slice(len(self), len(self) + size)
        self.vector = ca.vertcat(self.vector, ca.densify(ca.vec(values)))
        self.low = np.r_[self.low, np.broadcast_to(low, size)]
        self.high = np.r_[self.high, np.broadcast_to(high, size)]
        return values

    def symbols(self, name: str, size: int, low: Any = 0.0, high: Any = 0.0) -> Any:
        return self.add(name, ca.SX.sym(name, size), low, high)


class Symbols(NamedTuple):
    """What the power balance and the objectives are written in."""

    vm: Any
    va: Any
    unit_p: Any
    unit_q: Any
    dg_p: Any  # by bus
    tap: Any
    shunt: Any


class Balance(NamedTuple):
    angle: Any  # across each branch
    squares: dict[Quantity, list[Any]]  # of each branch's MVA and current, at both ends
    loss: Any  # as what goes in less what is drawn, which is linear and so cheap to cap


class Derivative(NamedTuple):
    """A function whose last result is a sparse matrix's entries, and where those lie."""

    function: Any
    rows: Ints
    columns: Ints


class Block:
    """It minimises `objective` over the variables `x`, with parameters `p` and constraints `g`."""

    objective: Any
    alone: Any = None  # the assembler keeps here the structure of a program with nothing else

    def __init__(self, grid: Grid) -> None:
        self.grid, self.x, self.p, self.g = grid, Stack(), Stack(), Stack()

    @cached_property
    def jacobian(self) -> Derivative:
        """With the objective, its gradient and the constraints."""
        x, f, g = self.x.vector, ca.densify(self.objective), self.g.vector
        # CasADi takes several times as long over a Jacobian that mixes dense and sparse rows.
        is_dense = np.bincount(ca.jacobian_sparsity(g, x).row(), minlength=g.numel()) > DENSE_ROW
        edges = [0, *(np.flatnonzero(np.diff(is_dense)) + 1).tolist(), g.numel()]
        parts = ca.vertsplit(g, edges) if len(edges) < 10 else [g]
        jacobian = ca.vertcat(*(ca.jacobian(part, x) for part in parts))
        return _derivative([x, self.p.vector], [f, ca.densify(ca.gradient(f, x)), g], jacobian)

    @cached_property
    def hessian(self) -> Derivative:
        """The Lagrangian's upper triangle. Its arguments are those of `conditions`."""
        arguments, lagrangian = self._lagrangian
        return _derivative(arguments, [], ca.triu(ca.hessian(lagrangian, self.x.vector)[0]))

    @cached_property
    def conditions(self) -> Any:
        """The Lagrangian's gradient and the constraints, from x, p and the multipliers."""
        arguments, lagrangian = self._lagrangian
        gradient = ca.densify(ca.gradient(lagrangian, self.x.vector))
        return ca.Function("conditions", arguments, [gradient, self.g.vector], {"cse": True})

    @cached_property
    def _lagrangian(self) -> tuple[list[Any], Any]:
        of_objective, of_rows = ca.SX.sym("lam_f"), ca.SX.sym("lam_g", len(self.g))
        lagrangian = of_objective * self.objective + ca.dot(of_rows, self.g.vector)
        return [self.x.vector, self.p.vector, of_objective, of_rows], lagrangian

    def _add_balance(self, at: Symbols, live: Any = 1, served: Any = 1, more_q: Any = 0) -> Balance:
        """Kirchhoff's law, with the `live` branches and the `served` share of each load."""
        grid = self.grid
        load_p, load_q = (self.p.symbols(f"load_{part}", grid.n_bus) * served for part in "pq")
        dg_q = at.dg_p * self.p.symbols("dg_q_per_p", grid.n_bus)
        angle = rows_of(at.va, grid.from_bus) - rows_of(at.va, grid.to_bus)
        ends = self._branch_flows(at.vm, angle, at.tap)
        flows = (ca.vertcat(one * live, other * live) for one, other in zip(*ends, strict=True))
        into_p, into_q = (self._at_buses(np.r_[grid.from_bus, grid.to_bus], s) for s in flows)
        shunt_p, shunt_q = self._shunt_powers(at.vm, at.shunt)
        net_p = self._injected(at.vm, at.unit_p, at.dg_p, load_p, np.real) - shunt_p
        net_q = self._injected(at.vm, at.unit_q, dg_q, load_q, np.imag) + shunt_q + more_q
        self.g.add("p_balance", net_p - into_p)
        self.g.add("q_balance", net_q - into_q)

        s2 = [p**2 + q**2 for p, q in ends]
        by_end = zip(s2, grid.end_weights, (grid.from_bus, grid.to_bus), strict=True)
        i2 = [square * weight**2 / rows_of(at.vm, bus) ** 2 for square, weight, bus in by_end]
        return Balance(angle, {BRANCH_MVA: s2, BRANCH_CURRENT: i2}, ca.sum1(net_p))

    def _at_buses(self, buses: Ints, values: Any) -> Any:
        places = np.ones(len(buses)), (buses, np.arange(len(buses)))
        return ca.DM(sparse.csc_matrix(places, shape=(self.grid.n_bus, len(buses)))) @ values

    def _tap_scales(self, tap: Any) -> tuple[Any, Any]:
        """What moved taps multiply the voltage by, at each branch's from end and at its to end."""
        grid = self.grid
        at_from, at_to = (ca.SX.ones(len(grid.from_bus)) for _ in range(2))
        for row, branch in enumerate(grid.tap_branch.tolist()):
            (at_from if grid.tap_at_from[row] else at_to)[branch] = grid.taps[row].ratio / tap[row]
        return at_from, at_to

    def _branch_flows(self, vm: Any, angle: Any, tap: Any) -> list[tuple[Any, Any]]:
        """The MW and MVAr that enter each branch, at its from end and at its to end."""
        grid, (at_from, at_to) = self.grid, self._tap_scales(tap)
        vm_from, vm_to = rows_of(vm, grid.from_bus) * at_from, rows_of(vm, grid.to_bus) * at_to
        cos, sin = vm_from * vm_to * ca.cos(angle), vm_from * vm_to * ca.sin(angle)
        from_end = _end_flow(grid.y_ff, grid.y_ft, vm_from**2, cos, sin)
        return [from_end, _end_flow(grid.y_tt, grid.y_tf, vm_to**2, cos, -sin)]

    def _shunt_powers(self, vm: Any, shunt: Any) -> tuple[Any, Any]:
        grid, base = self.grid, self.grid.base_mva
        drawn_p, supplied_q = grid.shunt_mw / base, grid.shunt_mvar / base
        if grid.shunts:
            change = shunt - grid.case_shunt_mvar / base
            drawn_p = self._at_buses(grid.shunt_bus, change * grid.shunt_mw_per_mvar) + drawn_p
            supplied_q = self._at_buses(grid.shunt_bus, change) + supplied_q
        return vm**2 * drawn_p, vm**2 * supplied_q

    def _injected(self, vm: Any, units: Any, dgs: Any, load: Any, part: Any) -> Any:
        """Units and DGs less the load, with the part of them that follows the bus's voltage."""
        grid = self.grid
        total = self._at_buses(grid.unit_bus, units) + dgs - load
        if not len(grid.dependent):
            return total
        following = self._at_buses(grid.unit_bus, units * grid.is_static.astype(float)) + dgs - load
        change = (vm - 1) * part(grid.current_share) + (vm**2 - 1) * part(grid.impedance_share)
        return total + following * change


class Call:
    """A CasADi function, `count` times over, in place on these arrays: its own copies are slow."""

    def __init__(
        self, function: Any, count: int, given: list[Floats], results: list[Floats]
    ) -> None:
        self._arrays, self._parts = (given, results), []  # a buffer keeps only their addresses
        # Repeating a function takes long, so that is done only for powers of two.
        for size in (1 << bit for bit in range(count.bit_length()) if count >> bit & 1):
            buffer, evaluate = _repeated(function, size).buffer()
            own = slice(count % size, count % size + size)
            for setter, arrays in ((buffer.set_arg, given), (buffer.set_res, results)):
                for at, array in enumerate(arrays):
                    setter(at, (array.reshape(count, -1)[own] if count > 1 else array).data)
            self._parts.append((buffer, evaluate))

    def run(self) -> None:
        for _, evaluate in self._parts:
            evaluate()


@lru_cache(maxsize=64)
def _repeated(function: Any, count: int) -> Any:
    return function.map(count) if count > 1 else function


def rows_of(vector: Any, rows: Any) -> Any:
    return vector[np.asarray(rows).tolist(), 0]


def _end_flow(y_own: Any, y_across: Any, vm2: Any, cos: Any, sin: Any) -> tuple[Any, Any]:
    p = vm2 * y_own.real + cos * y_across.real + sin * y_across.imag
    q = -vm2 * y_own.imag - cos * y_across.imag + sin * y_across.real
    return p, q


def _derivative(arguments: list[Any], results: list[Any], matrix: Any) -> Derivative:
    entries = ca.sparsity_cast(matrix, ca.Sparsity.dense(matrix.nnz()))
    rows, columns = np.array(matrix.sparsity().get_triplet(), np.int64)
    return Derivative(ca.Function("derivative", arguments, [*results, entries]), rows, columns)
