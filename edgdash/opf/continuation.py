"""From one hour's optimum to those of many similar hours at once.

While the same limits bind, an optimum solves a fixed set of equations. Newton's method solves them
for a whole block of hours with the one matrix of the hour that is known. An hour counts only if it
then meets every condition of an optimum, so a wrong guess of what binds costs only time.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from edgdash.arrays import Bools, Floats
from edgdash.opf.blocks.prices import BINDS, GRADIENT
from edgdash.opf.layout import Layout, set_loads
from edgdash.opf.nlp.assembler import Evaluation
from edgdash.opf.nlp.factors import SparseFactors
from edgdash.opf.optimum import Optimum, Target
from edgdash.opf.scope import Scope
from edgdash.opf.solver import OpfSolver
from edgdash.problem.variables import Operation

MOST_STEPS = 14
BALANCED_PU = 1e-7
OVERSTEP_PU = 3e-7
STATIONARY = 1e-5 * GRADIENT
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
    """`anchor` is the optimum that `solver` found for its one state, outages included."""

    def __init__(self, solver: OpfSolver, target: Target, anchor: Optimum) -> None:
        outages = (solver.securer.layout, anchor.outages) if solver.securer else None
        self._layout = Layout(
            solver.scope, anchor.vectors.block, target, anchor.choice, anchor, outages
        )
        self._program = program = self._layout.program
        at_x, (low, high, multiplier) = Evaluation(program), program.rows
        at_x.move_to(program.start)
        own_parameters = {block: values[None] for block, values in program.parameters.items()}
        gradient, _ = program.conditions(program.start[None], own_parameters, multiplier[None])
        self._x_side = _binding(program.start, *program.variables[:2], -gradient[0])
        self._row_side = _binding(at_x.rows, low, high, multiplier)
        self._multiplier = np.where(self._row_side.held, multiplier, 0)
        self._free, self._rows = (
            np.flatnonzero(~self._x_side.held),
            np.flatnonzero(self._row_side.held),
        )
        at_x.find_hessian(self._multiplier)
        self._factors = self._factorised(at_x)

    def _factorised(self, at_x: Evaluation) -> Any:
        own, n = self._program.structure, len(self._program.start)
        kept, place = np.r_[self._free, n + self._rows], np.full(n + own.n_row, -1)
        place[kept] = diagonal = np.arange(len(kept))
        rows = place[np.concatenate([n + own.jacobian_rows, own.hessian_rows])]
        columns = place[np.concatenate([own.jacobian_columns, own.hessian_columns])]
        # With its mirror image, a triangle counts its own diagonal twice.
        values = np.concatenate([at_x.jacobian, at_x.hessian]) / (1 + (rows == columns))
        rows, columns, values = (
            each[(rows >= 0) & (columns >= 0)] for each in (rows, columns, values)
        )
        entries = np.r_[values, values, np.where(kept < n, 1e3 * DAMPING, -1e-3 * DAMPING)]
        places = np.r_[rows, columns, diagonal], np.r_[columns, rows, diagonal]
        try:
            return SparseFactors(sparse.csc_array((entries, places)))
        except RuntimeError:  # singular
            return None

    def solve(self, scope: Scope) -> tuple[Bools, Operation]:
        """Which of its states it could solve, each on its own, and a column for each of those."""
        layout, program, count = self._layout, self._program, len(scope.states)
        given = *program.variables[:2], program.start, self._multiplier
        low, high, x, multiplier = (np.tile(each, (count, 1)) for each in given)
        for bound, dg_mw in ((low, scope.dg_low_mw), (high, scope.dg_high_mw)):
            bound[:, layout.dg_at] = dg_mw[layout.built].T / layout.block.grid.base_mva
        parameters = {block: np.tile(p, (count, 1, 1)) for block, p in program.parameters.items()}
        for block, values in parameters.items():
            set_loads(block, values.swapaxes(0, 1), scope.states)
        x = np.where(self._x_side.at_low, low, np.where(self._x_side.at_high, high, x))
        row_low, row_high, _ = program.rows
        edges = np.where(self._row_side.at_high, row_high, row_low)[self._rows]

        solved, going = np.zeros(count, bool), np.arange(count if self._factors else 0)
        for step in range(MOST_STEPS):
            if not len(going):
                break
            own_parameters = {block: values[going] for block, values in parameters.items()}
            gradient, rows = program.conditions(x[going], own_parameters, multiplier[going])
            slopes, misses = gradient[:, self._free], rows[:, self._rows] - edges
            error = np.maximum(_largest(slopes) / STATIONARY, _largest(misses) / BALANCED_PU)
            overstep = np.maximum(
                _overstep(x[going], low[going], high[going], -gradient, self._x_side),
                _overstep(rows, row_low, row_high, multiplier[going], self._row_side),
            )
            solved[going[(error < 1) & (overstep < 1)]] = True
            # An hour that oversteps by far more than it has yet to move will not come right.
            hopeful = (error >= 1) & (error < 1e9) & ((step < 2) | (overstep < 1 + 10 * error))
            going, change = going[hopeful], self._factors.solve(-np.c_[slopes, misses][hopeful].T).T
            x[np.ix_(going, self._free)] += change[:, : len(self._free)]
            multiplier[np.ix_(going, self._rows)] += change[:, len(self._free) :]
        return solved, layout.operation(np.clip(x, low, high)[solved])


def _largest(values: Floats) -> Floats:
    return np.asarray(np.abs(values).max(axis=1, initial=0))


def _overstep(
    value: Floats, low: Floats, high: Floats, multiplier: Floats, side: _HeldBy
) -> Floats:
    """Above 1 where a bound is broken, or a binding one has a multiplier of the wrong sign."""
    outside = np.maximum(low - value, value - high) / OVERSTEP_PU
    wrong = (side.at_low * multiplier - side.at_high * multiplier) * (low < high) / BINDS
    return np.asarray(np.maximum(outside, wrong).max(axis=1))
