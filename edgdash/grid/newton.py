"""Newton-Raphson for a tile of candidates at once, compiled by numba.

Every innermost loop runs over the tile's lanes, one candidate each, so that it vectorises. Lanes
never mix: a candidate's result is the same to the bit whatever its neighbours do.

A row of a work array holds its parts side by side, TILE values each. A bus has two parts (real
and imaginary; P and Q; angle and magnitude) and a Jacobian block has four:

    A = dP/dangle   B = dP/dlnV
    C = dQ/dangle   D = dQ/dlnV
"""

import numpy as np
from numba import njit

from edgdash.grid.arrays import Bools, Complexes, Floats
from edgdash.grid.elimination import Schedule

TILE = 32
A, B, C, D = 0, TILE, 2 * TILE, 3 * TILE
IM = TILE  # offset of a bus's second part
MAX_ITERATIONS = 30
HOPELESS_PU = 1e6

# Serial on purpose: a process forked after an OpenMP kernel hangs. Fast maths without the
# no-NaN assumption, because a NaN is how a diverged lane shows.
compiled = njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract", "nsz"})


@compiled
def _inject(plan: Schedule, v: Floats, s: Floats, lanes: int) -> None:
    """s = V conj(Y V)"""
    for i in range(len(v)):
        for k in range(lanes):
            s[i, k] = 0.0
            s[i, IM + k] = 0.0
        for entry in range(plan.y_start[i], plan.y_start[i + 1]):
            j, g, b = plan.y_column[entry], plan.g_pu[entry], plan.b_pu[entry]
            for k in range(lanes):
                re, im = v[j, k], v[j, IM + k]
                s[i, k] += g * re - b * im
                s[i, IM + k] += g * im + b * re
        for k in range(lanes):
            re, im, i_re, i_im = v[i, k], v[i, IM + k], s[i, k], s[i, IM + k]
            s[i, k] = re * i_re + im * i_im
            s[i, IM + k] = im * i_re - re * i_im


@compiled
def _mismatch(
    held: Bools, wanted: Floats, v: Floats, s: Floats, step: Floats, worst: Floats, lanes: int
) -> None:
    """The right-hand side. A bus that holds its voltage swaps its Q equation for a |V| one."""
    worst[:] = 0.0
    for i in range(len(v) - 1):
        if held[i]:
            for k in range(lanes):
                step[i, k] = wanted[i, k] - s[i, k]
                step[i, IM + k] = wanted[i, IM + k] / np.sqrt(v[i, k] ** 2 + v[i, IM + k] ** 2) - 1
        else:
            for k in range(lanes):
                step[i, k] = wanted[i, k] - s[i, k]
                step[i, IM + k] = wanted[i, IM + k] - s[i, IM + k]
        for k in range(lanes):
            size = abs(step[i, k]) + abs(step[i, IM + k])
            size = size if size < HOPELESS_PU else HOPELESS_PU  # catches NaN too
            worst[k] = size if size > worst[k] else worst[k]


@compiled
def _jacobian(plan: Schedule, held: Bools, v: Floats, s: Floats, jac: Floats, lanes: int) -> None:
    for block in plan.fill:
        jac[block] = 0.0
    for i in range(len(v) - 1):
        free = 0.0 if held[i] else 1.0
        for entry in range(plan.y_start[i], plan.y_start[i + 1]):
            j, at = plan.y_column[entry], plan.y_block[entry]
            g, b = plan.g_pu[entry], plan.b_pu[entry]
            for k in range(lanes):
                i_re = g * v[j, k] - b * v[j, IM + k]
                i_im = g * v[j, IM + k] + b * v[j, k]
                p = v[i, k] * i_re + v[i, IM + k] * i_im
                q = v[i, IM + k] * i_re - v[i, k] * i_im
                jac[at, A + k], jac[at, B + k] = q, p
                jac[at, C + k], jac[at, D + k] = -p * free, q * free
        for k in range(lanes):
            p, q = s[i, k], s[i, IM + k]
            jac[i, A + k] -= q
            jac[i, B + k] += p
            jac[i, C + k] += p * free
            jac[i, D + k] += q * free + (1 - free)


@compiled
def _factorise(plan: Schedule, jac: Floats, lanes: int) -> None:
    """Block LU in place. Diagonal blocks end up inverted."""
    pair = 0
    for i in range(len(plan.order) - 1):
        for k in range(lanes):
            a, b, c, d = jac[i, A + k], jac[i, B + k], jac[i, C + k], jac[i, D + k]
            scale = 1 / (a * d - b * c)
            jac[i, A + k], jac[i, B + k] = d * scale, -b * scale
            jac[i, C + k], jac[i, D + k] = -c * scale, a * scale
        first, last = plan.link_start[i], plan.link_start[i + 1]
        for row in range(first, last):
            low = plan.link_lower[row]
            for k in range(lanes):
                a, b, c, d = jac[low, A + k], jac[low, B + k], jac[low, C + k], jac[low, D + k]
                e, f, g, h = jac[i, A + k], jac[i, B + k], jac[i, C + k], jac[i, D + k]
                jac[low, A + k], jac[low, B + k] = a * e + b * g, a * f + b * h
                jac[low, C + k], jac[low, D + k] = c * e + d * g, c * f + d * h
            for column in range(first, last):
                up, at = plan.link_upper[column], plan.target[pair]
                pair += 1
                for k in range(lanes):
                    a, b, c, d = jac[low, A + k], jac[low, B + k], jac[low, C + k], jac[low, D + k]
                    e, f, g, h = jac[up, A + k], jac[up, B + k], jac[up, C + k], jac[up, D + k]
                    jac[at, A + k] -= a * e + b * g
                    jac[at, B + k] -= a * f + b * h
                    jac[at, C + k] -= c * e + d * g
                    jac[at, D + k] -= c * f + d * h


@compiled
def _substitute(plan: Schedule, lu: Floats, x: Floats, lanes: int) -> None:
    """Turn the mismatch in x into the Newton step."""
    n = len(plan.order) - 1
    for i in range(n):
        for link in range(plan.link_start[i], plan.link_start[i + 1]):
            j, at = plan.link_bus[link], plan.link_lower[link]
            for k in range(lanes):
                p, q = x[i, k], x[i, IM + k]
                x[j, k] -= lu[at, A + k] * p + lu[at, B + k] * q
                x[j, IM + k] -= lu[at, C + k] * p + lu[at, D + k] * q
    for i in range(n - 1, -1, -1):
        for link in range(plan.link_start[i], plan.link_start[i + 1]):
            j, at = plan.link_bus[link], plan.link_upper[link]
            for k in range(lanes):
                p, q = x[j, k], x[j, IM + k]
                x[i, k] -= lu[at, A + k] * p + lu[at, B + k] * q
                x[i, IM + k] -= lu[at, C + k] * p + lu[at, D + k] * q
        for k in range(lanes):
            p, q = x[i, k], x[i, IM + k]
            x[i, k] = lu[i, A + k] * p + lu[i, B + k] * q
            x[i, IM + k] = lu[i, C + k] * p + lu[i, D + k] * q


@compiled
def _advance(v: Floats, step: Floats, active: Floats, lanes: int) -> None:
    """Rotate by (1 + jt)/(1 - jt), with t near tan(angle/2): length exactly 1, and no sine."""
    for i in range(len(v) - 1):
        for k in range(lanes):
            angle = step[i, k]
            t = angle * (0.5 + angle * angle * (1 / 24))
            scale = (1 + step[i, IM + k]) / (1 + t * t)
            cos, sin = (1 - t * t) * scale, 2 * t * scale
            re, im = v[i, k], v[i, IM + k]
            v[i, k] = re * cos - im * sin if active[k] else re
            v[i, IM + k] = re * sin + im * cos if active[k] else im


@compiled
def _work_array(rows: int, parts: int) -> Floats:
    """Aligned to a cache line: a vector load that straddles two costs double."""
    size = rows * parts * TILE
    memory = np.empty(size + 8)
    skip = (8 - (np.int64(memory.ctypes.data) // 8) % 8) % 8
    return memory[skip : skip + size].reshape(rows, parts * TILE)


@compiled
def _spread(plan: Schedule, start: Complexes, v: Floats) -> None:
    for i, bus in enumerate(plan.order):
        v[i, :IM] = start[bus].real
        v[i, IM:] = start[bus].imag


@compiled
def solve_batch(
    plan: Schedule,
    held: Bools,
    p_pu: Floats,
    q_or_vm_pu: Floats,
    start: Complexes,
    tolerance_pu: float,
    lanes: int,
) -> tuple[Complexes, Complexes, Bools]:
    """Voltages, injections and convergence; one column for each candidate. `held` is by step.

    `lanes` is an argument because LLVM unrolls a loop of known length instead of vectorising it.
    """
    n, count = p_pu.shape
    v_out, s_out = np.empty((n, count), np.complex128), np.empty((n, count), np.complex128)
    converged = np.zeros(count, np.bool_)
    v, s, wanted, step = _work_array(n, 2), _work_array(n, 2), _work_array(n, 2), _work_array(n, 2)
    lu, start_lu = _work_array(plan.n_block, 4), _work_array(plan.n_block, 4)
    worst, least, active = np.empty(TILE), np.empty(TILE), np.empty(TILE)

    # All candidates start from the same voltages, so one factorisation serves every first step.
    _spread(plan, start, v)
    _inject(plan, v, s, lanes)
    _jacobian(plan, held, v, s, start_lu, lanes)
    _factorise(plan, start_lu, lanes)

    for first in range(0, count, TILE):
        used = min(TILE, count - first)
        _spread(plan, start, v)
        for i, bus in enumerate(plan.order):
            p_row, q_row = p_pu[bus, first:], q_or_vm_pu[bus, first:]
            for k in range(used):
                wanted[i, k], wanted[i, IM + k] = p_row[k], q_row[k]
            for k in range(used, lanes):
                wanted[i, k], wanted[i, IM + k] = p_row[0], q_row[0]
        v[n - 1, :IM], v[n - 1, IM:] = wanted[n - 1, IM:], 0.0
        active[:], least[:] = 1.0, HOPELESS_PU

        for iteration in range(MAX_ITERATIONS + 1):
            _inject(plan, v, s, lanes)
            _mismatch(held, wanted, v, s, step, worst, lanes)
            running = 0
            for k in range(used):
                lost = worst[k] >= HOPELESS_PU or (iteration > 4 and worst[k] > 10 * least[k])
                if worst[k] <= tolerance_pu or lost:
                    active[k] = 0.0
                if iteration > 1:
                    least[k] = min(least[k], worst[k])
                running += active[k] != 0
            if running == 0 or iteration == MAX_ITERATIONS:
                break
            if iteration in (1, 2) or iteration > 4:  # in between, the last factors do as well
                _jacobian(plan, held, v, s, lu, lanes)
                _factorise(plan, lu, lanes)
            _substitute(plan, lu if iteration else start_lu, step, lanes)
            _advance(v, step, active, lanes)

        for i, bus in enumerate(plan.order):
            v_row, s_row = v_out[bus, first:], s_out[bus, first:]
            for k in range(used):
                v_row[k] = complex(v[i, k], v[i, IM + k])
                s_row[k] = complex(s[i, k], s[i, IM + k])
        for k in range(used):
            converged[first + k] = worst[k] <= tolerance_pu
    return v_out, s_out, converged
