"""Newton-Raphson for a tile of candidates at once, compiled by numba.

Read the solver as if it were written for one candidate. Each number in it is really `Lanes`: one
value for each candidate of the tile, held in the processor's vector registers. Lanes never mix, so
a candidate's result is the same to the bit whatever its neighbours do.

A work array has the shape (rows, parts, TILE). A bus has two parts (real and imaginary; P and Q;
angle and magnitude) and a Jacobian block has four:

    a = dP/dangle   b = dP/dlnV
    c = dQ/dangle   d = dQ/dlnV
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from edgdash.arrays import Bools, Floats
from edgdash.powerflow.elimination import Indices, Schedule
from edgdash.powerflow.lanes import TILE, Lanes, get_block, get_pair, if_below, put

MAX_ITERATIONS = 30
HOPELESS_PU = 1e6
# By these iterations most candidates are so close that the last factors serve as well as new ones.
KEEP_FACTORS_FROM, KEEP_FACTORS_TO = 3, 4

Factors = NDArray[np.floating]  # single or double precision
Pair = tuple[Lanes, Lanes]
Block = tuple[Lanes, Lanes, Lanes, Lanes]


class Varying(NamedTuple):
    """Where candidates differ in the network itself: taps, shunts and voltage-dependent loads.

    The work array `terms` has a row for each draw, then one for each link. A draw takes the P and
    Q of its first two parts times |V|, and of its last two times |V| squared. A link adds the G
    and B of its first two parts to an entry of the admittance matrix.
    """

    draw_step: Indices
    link_row: Indices
    link_column: Indices
    link_block: Indices


# For functions that only compiled code calls: leaving out their Python entry saves compile time.
inner = njit(error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True)


@inner
def _times(left: Block, right: Block) -> Block:
    (a, b, c, d), (e, f, g, h) = left, right
    return a * e + b * g, a * f + b * h, c * e + d * g, c * f + d * h


@inner
def _less_product(x: Pair, block: Block, y: Pair) -> Pair:
    """x - block y"""
    a, b, c, d = block
    return x[0] - a * y[0] - b * y[1], x[1] - c * y[0] - d * y[1]


@inner
def _inject(plan: Schedule, v: Floats, s: Floats) -> None:
    """s = V conj(Y V)"""
    for i in range(len(v)):
        re, im = get_pair(v, i)
        g, b = plan.own_g_pu[i], plan.own_b_pu[i]
        i_re, i_im = g * re - b * im, g * im + b * re
        for entry in range(plan.y_start[i], plan.y_start[i + 1]):
            far_re, far_im = get_pair(v, plan.y_column[entry])
            g, b = plan.g_pu[entry], plan.b_pu[entry]
            i_re, i_im = i_re + g * far_re - b * far_im, i_im + g * far_im + b * far_re
        put(s, i, (re * i_re + im * i_im, im * i_re - re * i_im))


@inner
def _link_power(varying: Varying, terms: Floats, link: int, v: Floats) -> Pair:
    g, b, _, _ = get_block(terms, len(varying.draw_step) + link)
    re, im = get_pair(v, varying.link_row[link])
    far_re, far_im = get_pair(v, varying.link_column[link])
    i_re, i_im = g * far_re - b * far_im, g * far_im + b * far_re
    return re * i_re + im * i_im, im * i_re - re * i_im


@inner
def _draw_power(varying: Varying, terms: Floats, draw: int, v: Floats) -> Block:
    """P and Q in all, and the part of each that goes with the square of the voltage."""
    p_linear, q_linear, p_square, q_square = get_block(terms, draw)
    re, im = get_pair(v, varying.draw_step[draw])
    vm_squared = re * re + im * im
    vm, p, q = math.sqrt(vm_squared), p_square * vm_squared, q_square * vm_squared
    return p + p_linear * vm, q + q_linear * vm, p, q


@inner
def _inject_varying(varying: Varying, terms: Floats, v: Floats, s: Floats) -> None:
    for draw in range(len(varying.draw_step)):
        p, q = get_pair(s, varying.draw_step[draw])
        more_p, more_q, _, _ = _draw_power(varying, terms, draw, v)
        put(s, varying.draw_step[draw], (p + more_p, q + more_q))
    for link in range(len(varying.link_row)):
        p, q = get_pair(s, varying.link_row[link])
        more_p, more_q = _link_power(varying, terms, link, v)
        put(s, varying.link_row[link], (p + more_p, q + more_q))


@inner
def _jacobian_varying(
    plan: Schedule, held: Bools, varying: Varying, terms: Floats, v: Floats, jac: Factors
) -> None:
    """`_jacobian` took the draws for flows into branches, and left the links out."""
    for draw in range(len(varying.draw_step)):
        i = varying.draw_step[draw]
        if i < plan.n_free:
            a, b, c, d = get_block(jac, i)
            p, q, p_square, q_square = _draw_power(varying, terms, draw, v)
            has_q = 0.0 if held[i] else 1.0
            put(jac, i, (a + q, b + p_square, c - p * has_q, d + q_square * has_q))
    for link in range(len(varying.link_row)):
        a, b, c, d = get_block(jac, varying.link_block[link])
        p, q = _link_power(varying, terms, link, v)
        has_q = 0.0 if held[varying.link_row[link]] else 1.0
        put(jac, varying.link_block[link], (a + q, b + p, c - p * has_q, d + q * has_q))


@inner
def _mismatch(
    n_free: int, held: Bools, wanted: Floats, v: Floats, s: Floats, step: Factors, worst: Lanes
) -> Lanes:
    """The right-hand side, and the larger of `worst` and its worst bus.

    A bus that holds its voltage swaps its Q equation for a |V| one.
    """
    total = worst
    for i in range(n_free):
        (wanted_p, wanted_q_or_vm), (p, q) = get_pair(wanted, i), get_pair(s, i)
        if held[i]:
            re, im = get_pair(v, i)
            second = wanted_q_or_vm / math.sqrt(re * re + im * im) - 1
        else:
            second = wanted_q_or_vm - q
        put(step, i, (wanted_p - p, second))
        size = abs(wanted_p - p) + abs(second)
        worst, total = if_below(worst, size, size, worst), total + size
    return if_below(total, math.inf, worst, math.inf)  # a sum keeps the NaN that a maximum drops


@inner
def _jacobian(plan: Schedule, held: Bools, v: Floats, s: Floats, jac: Factors) -> None:
    for at in range(len(plan.fill)):
        put(jac, plan.fill[at], (0.0, 0.0, 0.0, 0.0))
    for i in range(plan.n_free):
        re, im = get_pair(v, i)
        for entry in range(plan.y_start[i], plan.y_start[i + 1]):
            far_re, far_im = get_pair(v, plan.y_column[entry])
            g, b = plan.g_pu[entry], plan.b_pu[entry]
            i_re, i_im = g * far_re - b * far_im, g * far_im + b * far_re
            p, q = re * i_re + im * i_im, im * i_re - re * i_im
            if held[i]:
                put(jac, plan.y_block[entry], (q, p, 0.0, 0.0))
            else:
                put(jac, plan.y_block[entry], (q, p, -p, q))
        vm_squared = re * re + im * im
        own_p, own_q = plan.own_g_pu[i] * vm_squared, -plan.own_b_pu[i] * vm_squared
        p, q = get_pair(s, i)
        if held[i]:
            put(jac, i, (own_q - q, own_p + p, 0.0, 1.0))
        else:
            put(jac, i, (own_q - q, own_p + p, p - own_p, own_q + q))


@inner
def _factorise(plan: Schedule, jac: Factors) -> None:
    """Block LU in place. Diagonal blocks end up inverted."""
    update = np.uint64(0)
    for i in range(plan.n_free):
        a, b, c, d = get_block(jac, i)
        scale = 1 / (a * d - b * c)
        inverse = d * scale, -b * scale, -c * scale, a * scale
        put(jac, i, inverse)
        first, last = plan.link_start[i], plan.link_start[i + 1]
        for row in range(first, last):
            lower = _times(get_block(jac, plan.link_lower[row]), inverse)
            put(jac, plan.link_lower[row], lower)
            for column in range(first, last):
                at = plan.target[update]
                update += np.uint64(1)
                a, b, c, d = get_block(jac, at)
                e, f, g, h = get_block(jac, plan.link_upper[column])
                a, c = _less_product((a, c), lower, (e, g))
                b, d = _less_product((b, d), lower, (f, h))
                put(jac, at, (a, b, c, d))


@inner
def _substitute(plan: Schedule, lu: Factors, x: Factors) -> None:
    """Turn the mismatch in x into the Newton step."""
    n = plan.n_free
    for i in range(n):
        own = get_pair(x, i)
        for link in range(plan.link_start[i], plan.link_start[i + 1]):
            j = plan.link_bus[link]
            put(x, j, _less_product(get_pair(x, j), get_block(lu, plan.link_lower[link]), own))
    for i in range(n - 1, -1, -1):
        p, q = get_pair(x, i)
        for link in range(plan.link_start[i], plan.link_start[i + 1]):
            far = get_pair(x, plan.link_bus[link])
            p, q = _less_product((p, q), get_block(lu, plan.link_upper[link]), far)
        a, b, c, d = get_block(lu, i)
        put(x, i, (a * p + b * q, c * p + d * q))


@inner
def _advance(n_free: int, v: Floats, step: Factors, done: Lanes) -> None:
    """Rotate by (1 + jt)/(1 - jt), with t near tan(angle/2): length exactly 1, and no sine."""
    for i in range(n_free):
        angle_rad, growth = get_pair(step, i)
        re, im = get_pair(v, i)
        t = angle_rad * (0.5 + angle_rad * angle_rad * (1 / 24))
        scale = (growth - t * t) / (1 + t * t)
        # cos - 1 and sin, so that a small step is not rounded away
        cos, sin = scale - t * t * (1 + scale), 2 * t * (1 + scale)
        new_re, new_im = re + re * cos - im * sin, im + re * sin + im * cos
        put(v, i, (if_below(done, 1, new_re, re), if_below(done, 1, new_im, im)))


@inner
def factorise_start(
    plan: Schedule, held: Bools, v: Floats, s: Floats, lu: Factors, start_lu: Factors
) -> None:
    """The factors for `iterate`'s first step, at voltages that all lanes share."""
    _inject(plan, v, s)
    _jacobian(plan, held, v, s, lu)
    _factorise(plan, lu)
    for block in range(plan.n_block):
        for part in range(4):
            start_lu[block, part] = lu[block, part, 0]


@inner
def iterate(
    plan: Schedule,
    held: Bools,
    varying: Varying,
    tolerance_pu: float,
    terms: Floats,
    wanted: Floats,
    v: Floats,
    s: Floats,
    step: Factors,
    lu: Factors,
    start_lu: Factors,
    status: Floats,
) -> None:
    """Step until all lanes are done. `status` holds (done, worst mismatch) before and after."""
    done, zero = get_pair(status, 0)
    least = zero + HOPELESS_PU
    for iteration in range(MAX_ITERATIONS + 1):
        _inject(plan, v, s)
        _inject_varying(varying, terms, v, s)
        worst = _mismatch(plan.n_free, held, wanted, v, s, step, zero)
        done = if_below(worst, tolerance_pu, 1, done)
        done = if_below(worst, HOPELESS_PU, done, 1)
        if iteration > 4:  # a lane that is moving away must not hold up its tile
            done = if_below(worst, 10 * least, done, 1)
        if iteration > 1:
            least = if_below(worst, least, worst, least)
        put(status, 0, (done, worst))
        finished = 0.0
        for k in range(TILE):
            finished += status[0, 0, k]
        if finished == TILE or iteration == MAX_ITERATIONS:
            return
        if iteration == 0:
            _substitute(plan, start_lu, step)
        else:
            if not KEEP_FACTORS_FROM <= iteration <= KEEP_FACTORS_TO:
                _jacobian(plan, held, v, s, lu)
                _jacobian_varying(plan, held, varying, terms, v, lu)
                _factorise(plan, lu)
            _substitute(plan, lu, step)
        _advance(plan.n_free, v, step, done)
