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

from edgdash.arrays import Bools, Floats
from edgdash.powerflow.blocks import Block, Factors, Pair, factorise, substitute
from edgdash.powerflow.elimination import Elimination, Indices
from edgdash.powerflow.lanes import TILE, Lanes, get_block, get_pair, if_below, inner, put, rounded

MAX_ITERATIONS = 30
HOPELESS_PU = 1e6
# By these iterations most candidates are so close that the last factors serve as well as new ones.
KEEP_FACTORS_FROM, KEEP_FACTORS_TO = 3, 4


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


class Work(NamedTuple):
    """The arrays of one tile. Those that are `Factors` may be in single precision."""

    terms: Floats
    wanted: Floats  # each bus's P, and its Q or held |V|
    v: Floats
    s: Floats
    status: Floats  # one row: whether a lane is done, and its worst mismatch
    step: Factors
    rough_v: Factors
    lu: Factors
    # These hold plain numbers, for the start that all candidates share.
    start_s: Floats
    start_lu: Factors


@inner
def _injection(plan: Elimination, v: Floats, i: int) -> Pair:
    """V conj(Y V) at one bus"""
    re, im = get_pair(v, i)
    g, b = plan.own_g_pu[i], plan.own_b_pu[i]
    i_re, i_im = g * re - b * im, g * im + b * re
    for entry in range(plan.y_start[i], plan.y_start[i + 1]):
        far_re, far_im = get_pair(v, plan.y_column[entry])
        g, b = plan.g_pu[entry], plan.b_pu[entry]
        i_re, i_im = i_re + g * far_re - b * far_im, i_im + g * far_im + b * far_re
    return re * i_re + im * i_im, im * i_re - re * i_im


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
    """`_mismatch` then adds the rest of each bus's injection."""
    for i in range(len(s)):
        put(s, i, (0.0, 0.0))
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
    plan: Elimination, held: Bools, varying: Varying, terms: Floats, v: Floats, jac: Factors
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
def _mismatch(plan: Elimination, held: Bools, at_start: bool, work: Work) -> Lanes:
    """Each bus's injection `s` and the right-hand side; it returns the worst bus's error.

    A bus that holds its voltage swaps its Q equation for a |V| one.
    """
    wanted, v, s, step = work.wanted, work.v, work.s, work.step
    worst = total = rounded(0.0, step)
    for i in range(len(v)):
        if at_start and not plan.near_slack[i]:
            p, q = rounded(work.start_s[i, 0], s), rounded(work.start_s[i, 1], s)
        else:
            p, q = _injection(plan, v, i)
        if len(work.terms):
            more_p, more_q = get_pair(s, i)
            p, q = p + more_p, q + more_q
        put(s, i, (p, q))
        if i >= plan.n_free:
            continue
        wanted_p, wanted_q_or_vm = get_pair(wanted, i)
        first = rounded(wanted_p - p, step)
        if held[i]:
            re, im = get_pair(v, i)
            vm_squared = re * re + im * im
            gap = rounded(wanted_q_or_vm * wanted_q_or_vm - vm_squared, step)
            second = gap / (2 * rounded(vm_squared, step) + 0.5 * gap)  # nearly wanted / |V| - 1
        else:
            second = rounded(wanted_q_or_vm - q, step)
        put(step, i, (first, second))
        size = abs(first) + abs(second)
        worst, total = if_below(worst, size, size, worst), total + size
    return if_below(total, math.inf, worst, math.inf)  # a sum keeps the NaN that a maximum drops


@inner
def _jacobian(plan: Elimination, held: Bools, work: Work) -> None:
    v, s, jac = work.rough_v, work.s, work.lu
    for i in range(len(v)):
        put(v, i, get_pair(work.v, i))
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
        p, q = rounded(p, jac), rounded(q, jac)
        if held[i]:
            put(jac, i, (own_q - q, own_p + p, 0.0, 1.0))
        else:
            put(jac, i, (own_q - q, own_p + p, p - own_p, own_q + q))


@inner
def _advance(n_free: int, v: Floats, step: Factors, done: Lanes) -> None:
    """Rotate by (1 + jt)/(1 - jt), with t near tan(angle/2): length exactly 1, and no sine."""
    is_done = rounded(done, step)
    for i in range(n_free):
        angle_rad, growth = get_pair(step, i)
        angle_rad, growth = if_below(is_done, 1, angle_rad, 0), if_below(is_done, 1, growth, 0)
        t = angle_rad * (0.5 + angle_rad * angle_rad * (1 / 24))
        scale = (growth - t * t) / (1 + t * t)
        # cos - 1 and sin, so that a small step is not rounded away
        put(step, i, (scale - t * t * (1 + scale), 2 * t * (1 + scale)))
    for i in range(n_free):  # two short loops overlap better in the processor than one long one
        (cos, sin), (re, im) = get_pair(step, i), get_pair(v, i)
        put(v, i, (re + re * cos - im * sin, im + re * sin + im * cos))


@inner
def prepare_start(plan: Elimination, held: Bools, work: Work) -> None:
    """What `iterate`'s first step needs, at voltages that all lanes share."""
    for i in range(len(work.v)):
        put(work.s, i, _injection(plan, work.v, i))
        work.start_s[i, 0], work.start_s[i, 1] = work.s[i, 0, 0], work.s[i, 1, 0]
    _jacobian(plan, held, work)
    factorise(plan, plan.no_bus, work.lu)
    for block in range(plan.n_block):
        for part in range(4):
            work.start_lu[block, part] = work.lu[block, part, 0]


@inner
def iterate(
    plan: Elimination, held: Bools, varying: Varying, tolerance_pu: float, work: Work
) -> None:
    """Step until all lanes are done. The first step brings the held voltages to their values."""
    terms, v, status, step, lu = work.terms, work.v, work.status, work.step, work.lu
    done, least = rounded(0.0, v), rounded(HOPELESS_PU, v)
    for iteration in range(MAX_ITERATIONS + 1):
        if len(terms):
            _inject_varying(varying, terms, v, work.s)
        worst = rounded(_mismatch(plan, held, iteration == 0, work), v)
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
            substitute(plan, plan.no_bus, work.start_lu, step)
        else:
            if not KEEP_FACTORS_FROM <= iteration <= KEEP_FACTORS_TO:
                _jacobian(plan, held, work)
                _jacobian_varying(plan, held, varying, terms, v, lu)
                factorise(plan, held, lu)
            substitute(plan, held, lu, step)
        _advance(plan.n_free, v, step, done)
