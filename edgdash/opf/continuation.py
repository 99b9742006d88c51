import numpy as np

from edgdash.arrays import Bools
from edgdash.opf.blocks.block import BINDS, GRADIENT
from edgdash.opf.layout import Layout, set_loads
from edgdash.opf.nlp.assembler import Evaluation
from edgdash.opf.optimum import Optimum, Request, Target
from edgdash.opf.scope import Scope
from edgdash.opf.solver import OpfSolver
from edgdash.problem.variables import Operation

MOST_STEPS = 14
BALANCED_PU, OVERSTEP_PU = 1e-7, 3e-7
STATIONARY = 1e-5 * GRADIENT
VARIABLE_DAMPING, ROW_DAMPING = 1e-6, 1e-11  # keep the matrix regular where optima are not unique


class Continuation:
    """`anchor` is the optimum that `solver` found for its one state, outages included.

    Its arrays hold the program's variables, and then its rows.
    """

    def __init__(self, solver: OpfSolver, target: Target, anchor: Optimum) -> None:
        outages = (solver.securer.layout, anchor.outages) if solver.securer else None
        request = Request(target, anchor.choice, anchor)
        self._layout = Layout(solver.scope, anchor.vectors.block, request, outages)
        program, n = self._layout.program, len(self._layout.program.start)
        (at_x := Evaluation(program)).move_to(program.start)
        low, high, multiplier = np.hstack([program.variables, program.rows])
        value, self._bounds = np.r_[program.start, at_x.rows], np.array([low, high])
        at_high = (multiplier > high - value) | ((low == high) & (multiplier > 0))
        at_low = ~at_high & ((-multiplier > value - low) | (low == high))
        self._side = 1.0 * at_high - at_low  # of the bound that holds each; 0 for none
        self._live = np.r_[self._side[:n] == 0, self._side[n:] != 0]
        self._multiplier = multiplier[n:] * self._live[n:]
        entries = np.concatenate([at_x.jacobian, at_x.hessian(self._multiplier)])
        self._factors = program.structure.factors(self._live)
        damping = np.repeat([VARIABLE_DAMPING, -ROW_DAMPING], [n, len(at_x.rows)])
        diagonal = np.where(self._live, damping, 1)
        self._is_regular = self._factors.factorise(entries, diagonal) >= 0

    @np.errstate(all="ignore")  # an hour that runs away shows as NaN, and is given up
    def solve(self, scope: Scope) -> tuple[Bools, Operation]:
        """Which of its states it could solve, each on its own, and a column for each of those."""
        layout, program, count = self._layout, self._layout.program, len(scope.states)
        (low, high), n = self._bounds[:, None].repeat(count, axis=1), len(program.start)
        for bound, dg_mw in ((low, scope.dg_low_mw), (high, scope.dg_high_mw)):
            bound[:, layout.dg_at] = dg_mw[layout.built].T / layout.block.grid.base_mva
        parameters = {block: np.tile(p, (count, 1, 1)) for block, p in program.parameters.items()}
        for block, values in parameters.items():
            set_loads(block, values.swapaxes(0, 1), scope.states)
        edges = np.where(self._side > 0, high, np.where(self._side < 0, low, 0))
        x = np.where(self._live[:n], program.start, edges[:, :n])
        multiplier, may_leave = np.tile(self._multiplier, (count, 1)), self._side * (low < high)
        tolerance = np.repeat([STATIONARY, BALANCED_PU], [n, len(self._multiplier)])

        solved, going = np.zeros(count, bool), np.arange(count * self._is_regular)
        for step in range(MOST_STEPS):
            if not len(going):
                break
            own_parameters = {block: values[going] for block, values in parameters.items()}
            gradient, rows = program.conditions(x[going], own_parameters, multiplier[going])
            residual = np.hstack([gradient, rows - edges[going, n:]]) * self._live
            error, value = (np.abs(residual) / tolerance).max(axis=1), np.hstack([x[going], rows])
            # Above 1 where a bound is broken, or a binding one has a multiplier of the wrong sign
            outside = np.maximum(low[going] - value, value - high[going]).max(axis=1) / OVERSTEP_PU
            wrong_way = may_leave[going] * np.hstack([gradient, -multiplier[going]]) / BINDS
            overstep = np.maximum(outside, wrong_way.max(axis=1))
            solved[going[(error < 1) & (overstep < 1)]] = True
            # An hour that oversteps by far more than it has yet to move will not come right.
            hopeful = (error >= 1) & (error < 1e9) & ((step < 2) | (overstep < 1 + 10 * error))
            going, change = going[hopeful], self._factors.solve(residual[hopeful])
            x[going] -= change[:, :n]
            multiplier[going] -= change[:, n:]
        return solved, layout.operation(np.clip(x, low[:, :n], high[:, :n])[solved])
