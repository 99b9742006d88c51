"""A lean interior-point method for the many solves of one program that a search makes.

It takes Mehrotra's predictor and corrector steps, and has none of IPOPT's safeguards. An answer
counts only if it meets the conditions of an optimum as closely as IPOPT's must. Where it
gives none, IPOPT takes over, so a failure here costs only time and never proves infeasibility.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from edgdash.arrays import Floats, Ints
from edgdash.opf.nlp.saddle import SaddleFactors, plan_pattern

MOST_STEPS = 50
BALANCED = 1e-8  # the largest miss of any constraint
STATIONARY = 1e-6  # the largest slope of the Lagrangian
# Each bound's gap times its multiplier, at the end. IPOPT ends about here too, so the two agree
# even where an optimum is nearly flat.
LEAST_BARRIER = 1.17e-8
LOOSENED = 1e-9  # bounds are moved out by this, so that there is always room between them
VARIABLE_DAMPING, ROW_DAMPING = 1e-8, 1e-11  # keep the matrix regular where optima are not unique
MOST_MULTIPLIER = 1e9  # they grow without end where the limits cannot hold
# A large program's Hessian is half the cost of a step, so it is kept over a few small steps.
MANY_VARIABLES, MOST_DRIFT = 1000, 0.3
LEAST_STIFFENING, MOST_STIFFENING = 1e-4, 1e7


class Approach(NamedTuple):
    """How far inside its bounds a solve starts, and when it counts as stuck against them."""

    gap: float
    barrier: float
    short_step: float
    most_short_steps: int


NEAR = Approach(1e-3, 1e-2, 0.1, 0)  # quick while much the same limits bind as at the start
FAR = Approach(0.2, 50.0, 0.02, 10)  # slower and surer, but it forgets where it started


class Solved(NamedTuple):
    """With IPOPT's names and signs."""

    x: Floats
    lam_x: Floats
    lam_g: Floats
    f: float


class InteriorPoint:
    """For one program. `pairs` holds a variable and a constraint for each pivot of two."""

    def __init__(self, derivatives: Mapping[str, Any], pairs: Ints) -> None:
        self.derivatives = derivatives
        jacobian = derivatives["jac_g"].sparsity_out(1)
        self.n_row, self.n_variable = jacobian.shape
        self.jac_row, self.jac_column = np.array(jacobian.get_triplet(), np.int64)
        upper = np.array(derivatives["hess_lag"].sparsity_out(0).get_triplet(), np.int64)
        self.rows = np.r_[self.n_variable + self.jac_row, upper[0]]
        self.columns = np.r_[self.jac_column, upper[1]]
        size, partners = self.n_variable + self.n_row, pairs + np.array([[0], [self.n_variable]])
        self.pattern = plan_pattern(self.rows, self.columns, size, self.n_variable, partners)

    def solve(
        self, parameters: Floats, inputs: Mapping[str, Floats], approach: Approach
    ) -> Solved | None:
        """`inputs` are the bounds, the start and any multipliers, under IPOPT's names."""
        with np.errstate(all="ignore"):  # a step that runs away shows as NaN, and is given up
            path, short_steps = _Path(self, parameters, inputs, approach), 0
            for _ in range(MOST_STEPS):
                length = path.step()
                short_steps += length < approach.short_step
                is_stuck = short_steps > approach.most_short_steps or not length > 0
                if is_stuck or np.abs(path.lam_g).max() > MOST_MULTIPLIER:
                    break
                if path.is_optimal():
                    return path.solved()
        return None


class _Path:
    """One solve. `value` holds the variables, and then the value that each constraint is to have.

    Each finite bound on those has a `gap` to its edge and a multiplier, its `pull`.
    """

    def __init__(
        self, shape: InteriorPoint, p: Floats, inputs: Mapping[str, Floats], approach: Approach
    ) -> None:
        self.shape, self.factors, n = shape, SaddleFactors(shape.pattern), shape.n_variable
        self.low = low = np.concatenate([inputs["lbx"], inputs["lbg"]])
        self.high = high = np.concatenate([inputs["ubx"], inputs["ubg"]])
        self.free = free = low < high
        lower, upper = (np.flatnonzero(free & np.isfinite(edge)) for edge in (low, high))
        self.at = np.concatenate([lower, upper])
        self.side = np.repeat([1.0, -1.0], [len(lower), len(upper)])
        # A fixed variable and a constraint without bounds drop out of the matrix.
        self.live = np.concatenate([free[:n], np.isfinite(low[n:]) | np.isfinite(high[n:])])
        self.live_entries = (self.live[shape.rows] & self.live[shape.columns]).astype(float)
        self.has_room = (free & self.live)[n:]

        self.value = np.concatenate([inputs["x0"], np.zeros(shape.n_row)])
        self.x, self.lam_g = self.value[:n], inputs.get("lam_g0", 0.0) * self.live[n:]
        self.f, self.gradient, self.g = np.empty(1), np.empty(n), np.empty(shape.n_row)
        self.entries = np.empty(len(shape.rows))
        self.jacobian, hessian = np.split(self.entries, [len(shape.jac_row)])
        self._gradient = _Call(shape.derivatives["grad_f"], [self.x, p], [self.f, self.gradient])
        self._jacobian = _Call(shape.derivatives["jac_g"], [self.x, p], [self.g, self.jacobian])
        self._hessian = _Call(
            shape.derivatives["hess_lag"], [self.x, p, np.ones(1), self.lam_g], [hessian]
        )

        margin = np.minimum(approach.gap, min(10 * approach.gap, 0.25) * (high - low))
        self.x[:] = np.clip(self.value, low + margin, high - margin)[:n]
        self._jacobian.evaluate()
        self.value[n:] = np.clip(self.g, (low + margin)[n:], (high - margin)[n:])
        self._find_errors()
        edge = np.concatenate([low[lower], high[upper]])
        self.gap = self.side * (self.value[self.at] - edge) + LOOSENED
        known = np.concatenate([inputs.get("lam_x0", -self.gradient), self.lam_g])
        pull = np.maximum(-self.side * known[self.at], 0)
        barrier = approach.barrier
        if approach is FAR:  # priced overruns pull hard, and the other bounds must match them
            barrier = max(barrier, self.gap @ pull / max(len(pull), 1))
        self.pull = np.maximum(pull, barrier / self.gap)
        self.stiffening, self.drift = 0.0, np.inf

    def _find_errors(self) -> None:
        shape, n = self.shape, self.shape.n_variable
        self._gradient.evaluate()
        from_rows = np.bincount(shape.jac_column, self.jacobian * self.lam_g[shape.jac_row], n)
        self.slope = np.concatenate([self.gradient + from_rows, -self.lam_g])  # without the pulls
        self.miss = (self.g - self.value[n:]) * self.live[n:]

    def _summed(self, by_bound: Floats) -> Floats:
        return np.asarray(np.bincount(self.at, by_bound, len(self.value)), float)

    def is_optimal(self) -> bool:
        if not (self.gap * self.pull).max(initial=0) < 1.2 * LEAST_BARRIER:
            return False
        unbalanced = (self.slope - self._summed(self.side * self.pull)) * self.free
        return bool(np.abs(self.miss).max() < BALANCED and np.abs(unbalanced).max() < STATIONARY)

    def solved(self) -> Solved:
        n = self.shape.n_variable
        lam_x = np.where(self.free, -self._summed(self.side * self.pull), -self.slope)[:n]
        return Solved(
            np.clip(self.x, self.low[:n], self.high[:n]), lam_x, self.lam_g, float(self.f[0])
        )

    def step(self) -> float:
        """The share of a full step that the bounds let it take; 0 if there is none to take."""
        if not self._factorise():
            return 0.0
        gap, pull, count = self.gap, self.pull, max(len(self.gap), 1)
        barrier = gap @ pull / count
        _, _, d_gap, d_pull = self._direction(0.0)
        primal, dual = _reach(gap, d_gap, 1), _reach(pull, d_pull, 1)
        hoped = (gap + primal * d_gap) @ (pull + dual * d_pull) / count
        aim = max(barrier * min(hoped / barrier, 1) ** 3, LEAST_BARRIER)
        d_value, d_lam_g, d_gap, d_pull = self._direction(aim - primal * dual * d_gap * d_pull)
        most_used = max(0.99, 1 - barrier)
        primal, dual = _reach(gap, d_gap, most_used), _reach(pull, d_pull, most_used)
        self.value += primal * d_value
        self.drift += max(primal * np.abs(d_value[: len(self.x)]).max(), MOST_DRIFT / 4)
        self.gap += primal * d_gap
        self.lam_g += dual * d_lam_g
        self.pull += dual * d_pull
        self._jacobian.evaluate()
        self._find_errors()
        return primal

    def _factorise(self) -> bool:
        """Where the program curves downwards, stiffen it until the step leads to a minimum."""
        n = self.shape.n_variable
        if n < MANY_VARIABLES or self.drift >= MOST_DRIFT:
            self._hessian.evaluate()
            self.drift = 0.0
        entries, firmness = self.entries * self.live_entries, self._summed(self.pull / self.gap)
        self.give = np.where(self.has_room, 1 / firmness[n:], 0.0)
        diagonal = np.concatenate(
            [firmness[:n] + VARIABLE_DAMPING, np.where(self.live[n:], -self.give - ROW_DAMPING, -1)]
        )
        last, self.stiffening = self.stiffening, 0.0
        while self.factors.factorise(entries, diagonal) != self.shape.n_row:
            self.stiffening = 8 * self.stiffening or max(last / 4, LEAST_STIFFENING)
            if self.stiffening > MOST_STIFFENING:
                return False
            diagonal[:n] = firmness[:n] + self.stiffening
        return True

    def _direction(self, aim: Floats | float) -> tuple[Floats, Floats, Floats, Floats]:
        """Newton's step towards where each bound's gap times its pull equals `aim`."""
        n, push = self.shape.n_variable, aim / self.gap
        downhill = self._summed(self.side * push) - self.slope
        right = np.concatenate([downhill[:n], downhill[n:] * self.give - self.miss])
        d_value = self.factors.solve(right * self.live)
        d_lam_g = d_value[n:].copy()
        d_value[n:] = (d_lam_g + downhill[n:]) * self.give
        d_gap = self.side * d_value[self.at]
        return d_value, d_lam_g, d_gap, push - self.pull * (1 + d_gap / self.gap)


def _reach(positive: Floats, change: Floats, most_used: float) -> float:
    """The longest step, up to 1, that uses up at most this share of each positive value."""
    return most_used / max(-float((change / positive).min(initial=0)), most_used)


class _Call:
    """A CasADi function that reads and writes these arrays in place, sparing its slow copies."""

    def __init__(self, function: Any, arguments: list[Floats], results: list[Floats]) -> None:
        self._arrays = arguments, results  # the buffer keeps only their addresses
        self._buffer, self.evaluate = function.buffer()
        for at, array in enumerate(arguments):
            self._buffer.set_arg(at, array.data)
        for at, array in enumerate(results):
            self._buffer.set_res(at, array.data)
