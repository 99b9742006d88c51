"""A lean interior-point method for the many like solves that a search makes.

It takes Mehrotra's predictor and corrector steps, and has none of IPOPT's safeguards. An answer
counts only if it meets the conditions of an optimum as closely as IPOPT's must. Where it
gives none, IPOPT takes over, so a failure here costs only time and never proves infeasibility.
"""

from typing import NamedTuple

import numpy as np

from edgdash.arrays import Floats
from edgdash.opf.nlp.assembler import Evaluation, Program, Solved

MOST_STEPS = 50
BALANCED = 1e-8  # the largest miss of any constraint
STATIONARY = 1e-6  # the largest entry of the Lagrangian's gradient
# Each bound's gap times its multiplier, at the end. IPOPT ends about here too, so the two agree
# even where an optimum is nearly flat.
LEAST_BARRIER = 1.17e-8
JOINED_ALLOWANCE = 100  # on those two where blocks are joined, since some bound is always slow
LOOSENED = 1e-9  # bounds are moved out by this, so that there is always room between them
VARIABLE_DAMPING, ROW_DAMPING = 1e-8, 1e-11  # keep the matrix regular where optima are not unique
MOST_MULTIPLIER = 1e9  # they grow without end where the limits cannot hold
# A large program's Hessian is half the cost of a step, so it is kept over a few small steps.
MANY_VARIABLES, MOST_DRIFT = 1000, 0.3
LEAST_REGULARISATION, MOST_REGULARISATION = 1e-4, 1e7


class Approach(NamedTuple):
    """How far inside its bounds a solve starts, and when it counts as stuck against them."""

    gap: float
    barrier: float
    short_step: float
    most_short_steps: int


NEAR = Approach(1e-3, 1e-2, 0.1, 0)  # quick while much the same limits bind as at the start
PATIENT = Approach(1e-2, 1.0, 0.02, 10)  # for where the start decides which optimum is meant
FAR = Approach(0.2, 50.0, 0.02, 10)  # slower and surer, but it forgets where it started


def by_interior_point(program: Program, approach: Approach, warm: bool) -> Solved | None:
    """From the program's multipliers, if `warm`."""
    with np.errstate(all="ignore"):  # a step that runs away shows as NaN, and is given up
        path, short_steps = _Path(program, approach, warm), 0
        for _ in range(MOST_STEPS):
            length = path.step()
            short_steps += length < approach.short_step
            is_stuck = short_steps > approach.most_short_steps or not length > 0
            if is_stuck or np.abs(path.row_multiplier).max() > MOST_MULTIPLIER:
                break
            if path.is_optimal():
                return path.solved()
    return None


class _Path:
    """One solve. `value` holds the variables, and then the value that each row is to have.

    Each finite bound on those has a `gap` to its edge, and a `multiplier`.
    """

    def __init__(self, program: Program, approach: Approach, warm: bool) -> None:
        self.structure, self.at_x, n = program.structure, Evaluation(program), len(program.start)
        low, high, known = map(np.concatenate, zip(program.variables, program.rows, strict=True))
        self.low, self.high, self.free = low, high, low < high
        lower, upper = (np.flatnonzero(self.free & np.isfinite(edge)) for edge in (low, high))
        self.at = np.concatenate([lower, upper])
        self.side = np.repeat([1.0, -1.0], [len(lower), len(upper)])
        self.live = np.concatenate([self.free[:n], np.isfinite(low[n:]) | np.isfinite(high[n:])])
        self.has_room = (self.free & self.live)[n:]
        self.factors = self.structure.factors(self.live)

        self.value = np.concatenate([program.start, np.zeros(self.structure.n_row)])
        self.x, self.row_multiplier = self.value[:n], known[n:] * self.live[n:] * warm
        margin = np.minimum(approach.gap, min(10 * approach.gap, 0.25) * (high - low))
        self.x[:] = np.clip(self.value, low + margin, high - margin)[:n]
        self.at_x.move_to(self.x)
        self.value[n:] = np.clip(self.at_x.rows, (low + margin)[n:], (high - margin)[n:])
        self._find_residuals()
        edge = np.concatenate([low[lower], high[upper]])
        self.gap = self.side * (self.value[self.at] - edge) + LOOSENED
        known = np.concatenate([known[:n] if warm else -self.at_x.gradient, self.row_multiplier])
        multiplier, barrier = np.maximum(-self.side * known[self.at], 0), approach.barrier
        if approach is FAR:  # priced overruns have large multipliers, which the others must match
            barrier = max(barrier, self.gap @ multiplier / max(len(multiplier), 1))
        self.multiplier = np.maximum(multiplier, barrier / self.gap)
        self.regularisation, self.drift = 0.0, np.inf

    def _find_residuals(self) -> None:
        """The Lagrangian's gradient leaves out the bounds' multipliers."""
        own, at_x, n = self.structure, self.at_x, len(self.x)
        terms = at_x.jacobian * self.row_multiplier[own.jacobian_rows]
        from_rows = np.bincount(own.jacobian_columns, terms, n)
        self.gradient = np.concatenate([at_x.gradient + from_rows, -self.row_multiplier])
        self.miss = (at_x.rows - self.value[n:]) * self.live[n:]

    def _summed(self, by_bound: Floats) -> Floats:
        return np.asarray(np.bincount(self.at, by_bound, len(self.value)), float)

    def is_optimal(self) -> bool:
        allowance = 1 if self.structure.is_alone else JOINED_ALLOWANCE
        if not (self.gap * self.multiplier).max(initial=0) < 1.2 * LEAST_BARRIER * allowance:
            return False
        residual = (self.gradient - self._summed(self.side * self.multiplier)) * self.free
        is_stationary = np.abs(residual).max() < STATIONARY * allowance
        return bool(is_stationary and np.abs(self.miss).max() < BALANCED)

    def solved(self) -> Solved:
        n, x = len(self.x), np.clip(self.value, self.low, self.high)[: len(self.x)]
        of_bounds = np.where(self.free, -self._summed(self.side * self.multiplier), -self.gradient)
        # An overrun within its loosened bound is negative, and would earn its high price.
        objective = self.at_x.objective(self.x) + self.at_x.gradient @ (x - self.x)
        return Solved(x, of_bounds[:n], self.row_multiplier, float(objective))

    def step(self) -> float:
        """The share of a full step that the bounds let it take; 0 if there is none to take."""
        if not self._factorise():
            return 0.0
        gap, multiplier, count = self.gap, self.multiplier, max(len(self.gap), 1)
        barrier = gap @ multiplier / count
        aim: Floats | float = LEAST_BARRIER
        if barrier > 2 * LEAST_BARRIER:  # from there on, a corrector would keep it off centre
            _, _, d_gap, d_bounds = self._direction(0.0)
            primal, dual = _reach(gap, d_gap, 1), _reach(multiplier, d_bounds, 1)
            predicted = (gap + primal * d_gap) @ (multiplier + dual * d_bounds) / count
            aim = max(barrier * min(predicted / barrier, 1) ** 3, LEAST_BARRIER)
            aim = aim - primal * dual * d_gap * d_bounds
        d_value, d_rows, d_gap, d_bounds = self._direction(aim)
        most_used = max(0.99, 1 - barrier)
        primal, dual = _reach(gap, d_gap, most_used), _reach(multiplier, d_bounds, most_used)
        self.value += primal * d_value
        self.drift += max(primal * np.abs(d_value[: len(self.x)]).max(), MOST_DRIFT / 4)
        self.gap += primal * d_gap
        self.row_multiplier += dual * d_rows
        self.multiplier += dual * d_bounds
        self.at_x.move_to(self.x)
        self._find_residuals()
        return primal

    def _factorise(self) -> bool:
        """Where the program curves downwards, regularise it until the step leads to a minimum."""
        n = len(self.x)
        if n < MANY_VARIABLES or self.drift >= MOST_DRIFT:
            self.hessian, self.drift = self.at_x.hessian(self.row_multiplier), 0.0
        entries = np.concatenate([self.at_x.jacobian, self.hessian])
        barrier_hessian = self._summed(self.multiplier / self.gap)
        self.row_inverse = np.where(self.has_room, 1 / barrier_hessian[n:], 0.0)
        of_rows = np.where(self.live[n:], -self.row_inverse - ROW_DAMPING, -1)
        diagonal = np.concatenate([barrier_hessian[:n] + VARIABLE_DAMPING, of_rows])
        last, self.regularisation = self.regularisation, 0.0
        while self.factors.factorise(entries, diagonal) != len(of_rows):
            self.regularisation = 8 * self.regularisation or max(last / 4, LEAST_REGULARISATION)
            if self.regularisation > MOST_REGULARISATION:
                return False
            diagonal[:n] = barrier_hessian[:n] + self.regularisation
        return True

    def _direction(self, aim: Floats | float) -> tuple[Floats, Floats, Floats, Floats]:
        """Newton's step towards where each bound's gap times its multiplier equals `aim`."""
        n, centred = len(self.x), aim / self.gap
        descent = self._summed(self.side * centred) - self.gradient
        right = np.concatenate([descent[:n], descent[n:] * self.row_inverse - self.miss])
        d_value = self.factors.solve(right * self.live)
        d_rows = d_value[n:].copy()
        d_value[n:] = (d_rows + descent[n:]) * self.row_inverse
        d_gap = self.side * d_value[self.at]
        return d_value, d_rows, d_gap, centred - self.multiplier * (1 + d_gap / self.gap)


def _reach(positive: Floats, change: Floats, most_used: float) -> float:
    """The longest step, up to 1, that uses up at most this share of each positive value."""
    return most_used / max(-float((change / positive).min(initial=0)), most_used)
