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
from typing import Any, NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from edgdash.grid.arrays import Bools, Complexes, Floats
from edgdash.grid.elimination import Indices, Schedule
from edgdash.grid.lanes import (
    CACHE_STAMP,
    TILE,
    Lanes,
    get_block,
    get_pair,
    if_below,
    put,
    work_array,
)

MAX_ITERATIONS = 30
HOPELESS_PU = 1e6
# By these iterations most candidates are so close that the last factors serve as well as new ones.
KEEP_FACTORS_FROM, KEEP_FACTORS_TO = 3, 4

Factors = NDArray[np.floating]  # single or double precision
Pair = tuple[Lanes, Lanes]
Block = tuple[Lanes, Lanes, Lanes, Lanes]

# Serial on purpose: a process forked after an OpenMP kernel hangs.
compiled = njit(cache=True, nogil=True, error_model="numpy")
# For functions that only compiled code calls: leaving out their Python entry saves compile time.
inner = njit(error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True)


class Injections(NamedTuple):
    """What all candidates share. Buses are numbered by step."""

    base_mva: float
    held: Bools  # the bus holds its voltage
    fixed_mva: Complexes  # units that hold their MVAr, less loads
    shunt_mw: Floats
    set_point_step: Indices
    unit_step: Indices
    slack_unit: int
    q_offset_mvar: Floats  # a unit's MVAr is offset + share * its bus's
    q_share: Floats


class Solution(NamedTuple):
    """One column for each candidate."""

    converged: Bools
    v_pu: Complexes
    unit_p_mw: Floats
    unit_q_mvar: Floats
    loss_mw: Floats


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
def _mismatch(
    held: Bools, wanted: Floats, v: Floats, s: Floats, step: Factors, worst: Lanes
) -> Lanes:
    """The right-hand side, and the larger of `worst` and its worst bus.

    A bus that holds its voltage swaps its Q equation for a |V| one.
    """
    total = worst
    for i in range(len(v) - 1):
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
    for i in range(len(v) - 1):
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
    for i in range(len(plan.order) - 1):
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
    n = len(plan.order) - 1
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
def _advance(v: Floats, step: Factors, done: Lanes) -> None:
    """Rotate by (1 + jt)/(1 - jt), with t near tan(angle/2): length exactly 1, and no sine."""
    for i in range(len(v) - 1):
        angle_rad, growth = get_pair(step, i)
        re, im = get_pair(v, i)
        t = angle_rad * (0.5 + angle_rad * angle_rad * (1 / 24))
        scale = (growth - t * t) / (1 + t * t)
        # cos - 1 and sin, so that a small step is not rounded away
        cos, sin = scale - t * t * (1 + scale), 2 * t * (1 + scale)
        new_re, new_im = re + re * cos - im * sin, im + re * sin + im * cos
        put(v, i, (if_below(done, 1, new_re, re), if_below(done, 1, new_im, im)))


@inner
def _iterate(
    plan: Schedule,
    held: Bools,
    tolerance_pu: float,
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
        worst = _mismatch(held, wanted, v, s, step, zero)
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
                _factorise(plan, lu)
            _substitute(plan, lu, step)
        _advance(v, step, done)


@inner
def _read_tile(
    plan: Schedule,
    given: Injections,
    unit_p_mw: Floats,
    vm_set_pu: Floats,
    extra_mva: Complexes,
    first: np.uint64,
    used: np.uint64,
    wanted: Floats,
) -> None:
    """Each bus's P, and its Q or held |V|, for `used` candidates from `first` on."""
    per_mva = 1 / given.base_mva
    for i in range(len(wanted)):
        bus, fixed_mva = plan.order[i], given.fixed_mva[i]
        put(wanted, i, (0.0, 1.0))  # for spare lanes: stray bits can be slow to compute with
        for k in range(used):
            bus_mva = fixed_mva + extra_mva[bus, first + k]
            wanted[i, 0, k], wanted[i, 1, k] = bus_mva.real * per_mva, bus_mva.imag * per_mva
    for unit in range(len(unit_p_mw)):
        if unit != given.slack_unit:
            at = given.unit_step[unit]
            for k in range(used):
                wanted[at, 0, k] += unit_p_mw[unit, first + k] * per_mva
    for set_point in range(len(vm_set_pu)):
        at = given.set_point_step[set_point]
        for k in range(used):
            wanted[at, 1, k] = vm_set_pu[set_point, first + k]


@inner
def _write_tile(
    plan: Schedule,
    given: Injections,
    tolerance_pu: float,
    extra_mva: Complexes,
    first: np.uint64,
    used: np.uint64,
    wanted: Floats,
    v: Floats,
    s: Floats,
    status: Floats,
    out: Solution,
) -> None:
    """A lane that failed gets flat voltages, so that no overflow reaches the caller's sums."""
    _, worst = get_pair(status, 0)
    loss_mw = if_below(worst, 0, 0, 0)  # zero in every lane
    for i in range(len(v)):
        (re, im), (p, q) = get_pair(v, i), get_pair(s, i)
        re, im = if_below(worst, tolerance_pu, re, 1), if_below(worst, tolerance_pu, im, 0)
        p, q = if_below(worst, tolerance_pu, p, 0), if_below(worst, tolerance_pu, q, 0)
        put(v, i, (re, im))
        put(s, i, (p, q))
        loss_mw = loss_mw + p * given.base_mva - given.shunt_mw[i] * (re * re + im * im)
        bus = plan.order[i]
        for k in range(used):
            out.v_pu[bus, first + k] = complex(v[i, 0, k], v[i, 1, k])
    for unit in range(len(given.unit_step)):
        at = given.unit_step[unit]
        bus, fixed_mvar = plan.order[at], given.fixed_mva[at].imag
        offset_mvar, share = given.q_offset_mvar[unit], given.q_share[unit]
        for k in range(used):
            bus_mvar = s[at, 1, k] * given.base_mva - fixed_mvar - extra_mva[bus, first + k].imag
            out.unit_q_mvar[unit, first + k] = offset_mvar + share * bus_mvar
    put(status, 0, (loss_mw, worst))
    for k in range(used):
        out.unit_p_mw[given.slack_unit, first + k] = (
            s[-1, 0, k] - wanted[-1, 0, k]
        ) * given.base_mva
        out.loss_mw[first + k] = status[0, 0, k]
        out.converged[first + k] = status[0, 1, k] < tolerance_pu


@inner
def _spread(plan: Schedule, start_v_pu: Complexes, v: Floats) -> None:
    for i in range(len(v)):
        bus_v_pu = start_v_pu[plan.order[i]]
        put(v, i, (bus_v_pu.real, bus_v_pu.imag))


@compiled
def _solve_tiles(
    plan: Schedule,
    given: Injections,
    tolerance_pu: float,
    unit_p_mw: Floats,
    vm_set_pu: Floats,
    extra_mva: Complexes,
    start_v_pu: Complexes,
    work: tuple[Floats, Floats, Floats, Floats, Factors, Factors, Factors],
    out: Solution,
    cache_stamp: NDArray[Any],
) -> None:
    wanted, v, s, status, step, lu, start_lu = work
    slack, count = len(v) - 1, len(out.converged)

    # All candidates start from the same voltages, so one factorisation serves every first step.
    _spread(plan, start_v_pu, v)
    _inject(plan, v, s)
    _jacobian(plan, given.held, v, s, lu)
    _factorise(plan, lu)
    for block in range(plan.n_block):
        for part in range(4):
            start_lu[block, part] = lu[block, part, 0]

    for column in range(0, count, TILE):
        first, used = np.uint64(column), np.uint64(min(TILE, count - column))
        _read_tile(plan, given, unit_p_mw, vm_set_pu, extra_mva, first, used, wanted)
        _spread(plan, start_v_pu, v)
        put(v, slack, (get_pair(wanted, slack)[1], 0.0))
        for k in range(TILE):  # spare lanes are done from the start
            status[0, 0, k], status[0, 1, k] = column + k >= count, 0.0
        _iterate(plan, given.held, tolerance_pu, wanted, v, s, step, lu, start_lu, status)
        _write_tile(plan, given, tolerance_pu, extra_mva, first, used, wanted, v, s, status, out)


def _dense(values: NDArray[Any], shape: tuple[int, ...], dtype: type) -> NDArray[Any]:
    """Compiled code checks no bounds, and would compile again for each new layout."""
    if values.shape == shape and values.dtype == dtype and values.flags.carray:
        return values
    return np.array(np.broadcast_to(values, shape), dtype, order="C")


def solve_batch(
    plan: Schedule,
    given: Injections,
    tolerance_pu: float,
    precision: type,
    unit_p_mw: Floats,
    vm_set_pu: Floats,
    extra_mva: Complexes,
    start_v_pu: Complexes,
) -> Solution:
    """`precision` is that of the factors and the steps alone.

    Voltages and mismatches are always double, so a rounded step can slow the way to the solution
    but cannot loosen the tolerance.
    """
    n_bus, n_unit, count = len(plan.order), len(given.unit_step), unit_p_mw.shape[1]
    unit_p_mw = _dense(unit_p_mw, (n_unit, count), np.float64)
    out = Solution(
        converged=np.empty(count, np.bool_),
        v_pu=np.empty((n_bus, count), np.complex128),
        unit_p_mw=unit_p_mw.copy(),
        unit_q_mvar=np.empty((n_unit, count)),
        loss_mw=np.empty(count),
    )
    rows = work_array(3 * n_bus + 1, 2, np.float64)
    wanted, v, s = rows[:-1].reshape(3, n_bus, 2, TILE)
    step, lu = work_array(n_bus, 2, precision), work_array(plan.n_block, 4, precision)
    _solve_tiles(
        plan,
        given,
        tolerance_pu,
        unit_p_mw,
        _dense(vm_set_pu, (len(given.set_point_step), count), np.float64),
        _dense(extra_mva, (n_bus, count), np.complex128),
        _dense(start_v_pu, (n_bus,), np.complex128),
        (wanted, v, s, rows[-1:], step, lu, np.empty((plan.n_block, 4), precision)),
        out,
        CACHE_STAMP,
    )
    return out
