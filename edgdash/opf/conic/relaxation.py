"""The convex relaxation of one region of the search, and the bound that its multipliers prove.

The bound is worked out here from the solver's multipliers, not taken from its report. Any
multipliers inside their cones give a valid one, so an inexact solve can only make it weaker.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import clarabel
import numpy as np
from scipy import sparse

from edgdash.arrays import Bools, Floats
from edgdash.opf.conic.envelope import Envelope, envelope
from edgdash.opf.conic.lifted import Lifted
from edgdash.opf.conic.rows import Matrix, Rows, at_least_zero, between, scaled, stacked
from edgdash.problem.limits import FEASIBLE_PU
from edgdash.problem.problem import Problem
from edgdash.problem.quantities import UNIT_MVAR
from edgdash.study.plan import Goal

INEXACT = 1e-4  # a bound this far short of the solver's optimum is worth a second try
CERTAIN = 1e-7  # margin by which multipliers of size 1 must prove infeasibility


class Region(NamedTuple):
    """A set of plans: the buses that each DG may use, and the span of each unit's output."""

    allowed: Bools
    low_mw: Floats
    high_mw: Floats


class Relaxed(NamedTuple):
    lower: float  # infinite if the region is proven empty
    unit_p_mw: Floats
    dg_p_mw: Floats  # a row for each DG, spread over the buses
    site_penalty: Floats  # what `lower` rises by at least, if that DG stands at that bus
    price: float  # the mean price of energy, in the goal's units for each MW


class _Objective(NamedTuple):
    square: Floats  # of half of each variable's square
    linear: Floats
    constant: float


class Relaxation:
    """Variables: the lifted voltages, each unit's output and cost, and each DG's output by bus."""

    def __init__(self, problem: Problem, goal: Goal, price: float, semidefinite: bool) -> None:
        """`price` is a typical one in $/MWh; it only scales the problem."""
        self.problem, self.goal, self._price = problem, goal, price
        self._semidefinite = semidefinite
        grid = self.grid = problem.grid
        self.lifted = lifted = Lifted(problem, semidefinite)
        self._scale = (goal.per_cost * price + goal.per_loss) * grid.base_mva
        edges = np.cumsum([0, lifted.size, grid.n_unit, grid.n_unit, len(problem.dgs) * grid.n_bus])
        self._at_w, self._at_p, self._at_cost, self._at_dg = map(slice, edges[:-1], edges[1:])
        self._size = int(edges[-1])
        self._x = sparse.eye_array(self._size, format="csr")
        self._w, self._p, self._cost, self._dg = (
            self._x[at] for at in (self._at_w, self._at_p, self._at_cost, self._at_dg)
        )
        network = [rows._replace(matrix=rows.matrix @ self._w) for rows in lifted.rows()]
        self._shared = stacked([*self._balance(), *network])
        self.envelope = lru_cache(4096)(lambda unit, *span: envelope(problem.units[unit], *span))

    def _dg_at_buses(self, factors: Floats) -> Matrix:
        return sparse.kron(factors[None], sparse.eye_array(self.grid.n_bus)) @ self._dg

    def _balance(self) -> list[Rows]:
        """Real power first, so that its multipliers are easy to find. Then MVAr, and DG sites."""
        problem, grid, base = self.problem, self.grid, self.grid.base_mva
        injection = self.lifted.injection @ self._w
        p_made = grid.units_at_bus @ self._p + self._dg_at_buses(np.ones(len(problem.dgs)))
        q_needed = injection.imag - self._dg_at_buses(problem.dg_mvar_per_mw)
        (low_mvar, high_mvar), room = problem.allowed[UNIT_MVAR], FEASIBLE_PU * base
        low_mvar = np.where(grid.regulates, low_mvar - room, grid.fixed_q_mvar)
        high_mvar = np.where(grid.regulates, high_mvar + room, grid.fixed_q_mvar)
        low, high = ((grid.units_at_bus @ q - grid.load_mvar) / base for q in (low_mvar, high_mvar))
        return [
            *between(p_made - injection.real, grid.load_mw / base, grid.load_mw / base),
            *between(q_needed, low, high),
            at_least_zero(-self._dg_at_buses(base / problem.dg_cap_mw), 1),  # one DG to a bus
        ]

    def solve(self, region: Region, stop: Callable[[], bool]) -> Relaxed | None:
        """None if the solver gives nothing of use."""
        room_mw = FEASIBLE_PU * self.grid.base_mva
        spans = zip(region.low_mw - room_mw, region.high_mw + room_mw, strict=True)
        envelopes = [self.envelope(unit, *span) for unit, span in enumerate(spans)]
        box = self._box(region, envelopes)
        objective = self._objective(envelopes)
        # The bound keeps the box and the DGs' caps exactly, and prices only the other rows.
        priced = stacked([self._shared, self._cost_lines(envelopes)])
        rows = stacked([priced, *self._kept_rows(region, box)])
        used = np.ones(self._size, dtype=bool)
        used[self._at_dg] = region.allowed.ravel()
        used[self._at_cost] = [self._is_piecewise(each) for each in envelopes]

        best: Relaxed | None = None
        # Clarabel's own scaling helps the cones and harms the blocks, but not always.
        for equilibrate in (not self._semidefinite, self._semidefinite):
            solution = _clarabel(objective, rows, used, equilibrate, stop)
            x, multipliers = np.zeros(self._size), np.array(solution.z[: len(priced.constant)])
            x[used] = solution.x
            if not (np.isfinite(x).all() and np.isfinite(multipliers).all()):
                continue
            if "PrimalInfeasible" in str(solution.status):
                nothing = _Objective(np.zeros(self._size), np.zeros(self._size), 0.0)
                ray = multipliers / (np.abs(multipliers).max() or 1)
                lower, penalty = self._lagrangian(nothing, priced, ray, region, box)
                if lower > CERTAIN:
                    return self._relaxed(np.inf, x, penalty, multipliers)
                continue
            lower, penalty = self._lagrangian(objective, priced, multipliers, region, box)
            found = self._relaxed(lower, x, penalty, multipliers)
            best = found if best is None or found.lower > best.lower else best
            claimed = solution.obj_val + objective.constant
            if claimed - lower < INEXACT * abs(claimed) + 1e-7 or stop():
                break
        return best

    def _relaxed(self, lower: float, x: Floats, penalty: Floats, multipliers: Floats) -> Relaxed:
        base = self.grid.base_mva
        return Relaxed(
            lower * self._scale,
            x[self._at_p] * base,
            x[self._at_dg].reshape(penalty.shape) * base,
            penalty * self._scale,
            float(multipliers[: self.grid.n_bus].mean()) * self._scale / base,
        )

    def _is_piecewise(self, cost: Envelope) -> bool:
        """Only a cost with several lines needs a variable of its own."""
        return len(cost.slopes) > 1 and self.goal.per_cost > 0

    def _box(self, region: Region, envelopes: list[Envelope]) -> Floats:
        """The variables' lower bounds, and then their upper ones."""
        base, (low, high) = self.grid.base_mva, np.zeros((2, self._size))
        low[self._at_w], high[self._at_w] = self.lifted.low, self.lifted.high
        low[self._at_p] = region.low_mw / base - FEASIBLE_PU
        high[self._at_p] = region.high_mw / base + FEASIBLE_PU
        for unit, cost in enumerate(envelopes):
            if self._is_piecewise(cost):
                ends_mw = base * np.array([low[self._at_p][unit], high[self._at_p][unit]])
                lines = (np.outer(ends_mw, cost.slopes) + cost.intercepts) / (self._price * base)
                low[self._at_cost][unit], high[self._at_cost][unit] = lines.min(), lines.max()
        return np.array([low, high])

    def _objective(self, envelopes: list[Envelope]) -> _Objective:
        grid, base = self.grid, self.grid.base_mva
        per_cost, per_loss = self.goal.per_cost, self.goal.per_loss
        square, linear = np.zeros(self._size), np.zeros(self._size)
        constant = -per_loss * grid.load_mw.sum()  # loss is what is made less what is drawn
        linear[self._at_p] = linear[self._at_dg] = per_loss * base
        linear[self._at_w] = -per_loss * base * self.lifted.shunt_draw.real.sum(axis=0)
        linear[self._at_dg] += np.repeat(per_cost * self.problem.dg_price, grid.n_bus) * base
        for unit, cost in enumerate(envelopes):
            square[self._at_p][unit] = 2 * per_cost * cost.square * base**2
            if self._is_piecewise(cost):
                linear[self._at_cost][unit] = per_cost * self._price * base
            else:
                linear[self._at_p][unit] += per_cost * cost.slopes[0] * base
                constant += per_cost * cost.intercepts[0]
        return _Objective(square / self._scale, linear / self._scale, constant / self._scale)

    def _cost_lines(self, envelopes: list[Envelope]) -> Rows:
        lines = [
            (unit, slope, intercept)
            for unit, cost in enumerate(envelopes)
            if self._is_piecewise(cost)
            for slope, intercept in zip(cost.slopes, cost.intercepts, strict=True)
        ]
        units, slopes, intercepts = np.array(lines).reshape(-1, 3).T
        at = units.astype(int)
        above = self._cost[at] - scaled(slopes / self._price, self._p[at])
        return at_least_zero(above, -intercepts / (self._price * self.grid.base_mva))

    def _kept_rows(self, region: Region, box: Floats) -> list[Rows]:
        limited = np.r_[: self.grid.n_bus, self._at_p]  # the cones imply the rest of the box
        totals = sparse.kron(sparse.eye_array(len(self.problem.dgs)), np.ones((1, self.grid.n_bus)))
        return [
            *between(self._x[limited], *box[:, limited]),
            at_least_zero(self._dg[np.flatnonzero(region.allowed)]),
            at_least_zero(-totals @ self._dg, self.problem.dg_cap_mw / self.grid.base_mva),
        ]

    def _lagrangian(
        self, objective: _Objective, rows: Rows, multipliers: Floats, region: Region, box: Floats
    ) -> tuple[float, Floats]:
        """The least of the objective less the priced rows, and each site's penalty."""
        slope, square = objective.linear - rows.matrix.T @ multipliers, objective.square
        low, high = box
        unlimited = np.divide(-slope, square, out=np.where(slope > 0, low, high), where=square > 0)
        x = np.clip(unlimited, low, high)
        least = objective.constant - multipliers @ rows.constant + x @ (slope + square * x / 2)
        gain = np.minimum(slope[self._at_dg].reshape(region.allowed.shape), 0) * region.allowed
        gain *= self.problem.dg_cap_mw[:, None] / self.grid.base_mva
        best = gain.min(axis=1)
        return float(least + best.sum()), gain - best[:, None]


def _clarabel(
    objective: _Objective, rows: Rows, used: Bools, equilibrate: bool, stop: Callable[[], bool]
) -> Any:
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.max_iter = False, 1, 80
    # Either would change the rows, and with them what the multipliers stand for.
    settings.presolve_enable = settings.chordal_decomposition_enable = False
    settings.equilibrate_enable, settings.static_regularization_constant = equilibrate, 1e-7
    matrix = sparse.csc_matrix(-rows.matrix[:, used])
    matrix.eliminate_zeros()
    square = sparse.csc_matrix(sparse.diags_array(objective.square[used]))
    solver = clarabel.DefaultSolver(
        square, objective.linear[used], matrix, rows.constant, rows.cones, settings
    )
    solver.set_termination_callback(lambda _: stop())
    return solver.solve()
