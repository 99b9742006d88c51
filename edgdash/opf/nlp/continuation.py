"""From one hour's optimum to those of many similar hours at once.

While the same limits bind, an optimum solves a fixed set of equations. Newton's method solves them
for a whole block of hours with the one matrix of the hour that is known. An hour counts only if it
then meets every condition of an optimum, so a wrong guess of what binds costs only time.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from edgdash.arrays import Bools, Floats
from edgdash.opf.nlp.factors import SparseFactors
from edgdash.opf.nlp.optimum import Optimum, Target
from edgdash.opf.nlp.solver import GRADIENT, OpfSolver
from edgdash.problem.variables import NO_SITE, Operation

MOST_STEPS = 14
BALANCED_PU = 2e-8
OVERSTEP_PU = 1e-7
STATIONARY = 1e-6 * GRADIENT
WRONG_WAY = 1e-4 * GRADIENT  # a multiplier this small could gain next to nothing
DAMPING = 1e-9  # keeps the matrix regular where an optimum is not unique


class _HeldBy(NamedTuple):
    """Which variables or constraints are held by a bound, and by which."""

    at_low: Bools
    at_high: Bools

    @property
    def held(self) -> Bools:
        return self.at_low | self.at_high


def _binding(value: Floats, low: Floats, high: Floats, multiplier: Floats) -> _HeldBy:
    at_high = (multiplier > high - value) | ((low == high) & (multiplier > 0))
    return _HeldBy(~at_high & ((-multiplier > value - low) | (low == high)), at_high)


class Continuation:
    """`anchor` is the optimum that `solver` found for its own hour, with firm limits."""

    def __init__(self, solver: OpfSolver, target: Target, anchor: Optimum) -> None:
        self._program = program = anchor.vectors.program
        self._sites = np.array(anchor.choice.sites, dtype=int)
        scale, self._x = anchor.vectors.scale, anchor.vectors.x
        self._bounds = bounds = solver.bounds(program, target, anchor.choice)
        self._p = solver.parameters(program, target, anchor.choice, scale)
        lam_g = -anchor.vectors.g_slope * scale
        gradient, g = self._conditions(self._x[None], self._p[None], lam_g[None])
        self._x_side = _binding(self._x, bounds["lbx"], bounds["ubx"], -gradient[0])
        self._g_side = _binding(g[0], bounds["lbg"], bounds["ubg"], lam_g)
        self._lam_g = np.where(self._g_side.held, lam_g, 0)
        self._free, self._rows = (
            np.flatnonzero(~self._x_side.held),
            np.flatnonzero(self._g_side.held),
        )
        self._factors = self._factorised()

    def _factorised(self) -> Any:
        derivatives, free = self._program.solvers.derivatives(), self._free
        jacobian = derivatives["jac_g"](self._x, self._p)[1].sparse()[:, free][self._rows]
        upper = derivatives["hess_lag"](self._x, self._p, 1, self._lam_g).sparse()[:, free][free]
        hessian = upper + sparse.triu(upper, 1).T
        damping = np.r_[
            np.full(len(free), 1e3 * DAMPING), np.full(len(self._rows), -1e-3 * DAMPING)
        ]
        matrix = sparse.block_array([[hessian, jacobian.T], [jacobian, None]]) + sparse.diags_array(
            damping
        )
        try:
            return SparseFactors(matrix.tocsc())
        except RuntimeError:  # singular
            return None

    def _conditions(self, x: Floats, p: Floats, lam_g: Floats) -> tuple[Floats, Floats]:
        """A row for each hour. Buffers spare CasADi's slow copies of its arguments."""
        buffer, evaluate = self._program.solvers.conditions.buffer()
        gradient, g = np.empty(x.shape), np.empty(lam_g.shape)
        for hour in range(len(x)):
            for at, values in enumerate((x, p, lam_g)):
                buffer.set_arg(at, values[hour].data)
            buffer.set_res(0, gradient[hour].data)
            buffer.set_res(1, g[hour].data)
            evaluate()
        return gradient, g

    def solve(
        self, load_factor: Floats, dg_low_mw: Floats, dg_high_mw: Floats
    ) -> tuple[Bools, Operation]:
        """Which of these hours it could solve, and their operation: a column for each of those."""
        program, bounds, count = self._program, self._bounds, len(load_factor)
        base, built = program.grid.base_mva, self._sites != NO_SITE
        low, high, x, p, lam_g = (
            np.tile(each, (count, 1))
            for each in (bounds["lbx"], bounds["ubx"], self._x, self._p, self._lam_g)
        )
        outputs = program.x.at["dg"].start + self._sites[built]
        low[:, outputs], high[:, outputs] = dg_low_mw[built].T / base, dg_high_mw[built].T / base
        p[:, program.p.at["load_factor"]] = load_factor[:, None]
        x = np.where(self._x_side.at_low, low, np.where(self._x_side.at_high, high, x))
        edges = np.where(self._g_side.at_high, bounds["ubg"], bounds["lbg"])[self._rows]

        solved, going = np.zeros(count, bool), np.arange(count if self._factors else 0)
        for step in range(MOST_STEPS):
            if not len(going):
                break
            gradient, g = self._conditions(x[going], p[going], lam_g[going])
            slopes, misses = gradient[:, self._free], g[:, self._rows] - edges
            error = np.maximum(_largest(slopes) / STATIONARY, _largest(misses) / BALANCED_PU)
            overstep = np.maximum(
                _overstep(x[going], low[going], high[going], -gradient, self._x_side),
                _overstep(g, bounds["lbg"], bounds["ubg"], lam_g[going], self._g_side),
            )
            solved[going[(error < 1) & (overstep < 1)]] = True
            # An hour that oversteps by far more than it has yet to move will not come right.
            hopeful = (error >= 1) & (error < 1e9) & ((step < 2) | (overstep < 1 + 10 * error))
            going, change = going[hopeful], self._factors.solve(-np.c_[slopes, misses][hopeful].T).T
            x[np.ix_(going, self._free)] += change[:, : len(self._free)]
            lam_g[np.ix_(going, self._rows)] += change[:, len(self._free) :]
        return solved, self._operation(np.clip(x, low, high)[solved].T)

    def _operation(self, x: Floats) -> Operation:
        at, grid = self._program.x.at, self._program.grid
        dg_p_mw = x[at["dg"]][self._sites] * (self._sites != NO_SITE)[:, None] * grid.base_mva
        powers = x[at["p"]] * grid.base_mva, x[at["shunts"]] * grid.base_mva
        return Operation(powers[0], x[at["vm"]][grid.held], x[at["taps"]], powers[1], dg_p_mw)


def _largest(values: Floats) -> Floats:
    return np.asarray(np.abs(values).max(axis=1, initial=0))


def _overstep(
    value: Floats, low: Floats, high: Floats, multiplier: Floats, side: _HeldBy
) -> Floats:
    """Above 1 where a bound is broken, or where one that was taken to bind pulls the wrong way."""
    outside = np.maximum(low - value, value - high) / OVERSTEP_PU
    pull = (side.at_low * multiplier - side.at_high * multiplier) * (low < high) / WRONG_WAY
    return np.asarray(np.maximum(outside, pull).max(axis=1))
