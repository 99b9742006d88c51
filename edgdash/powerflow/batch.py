"""Feeds a batch of candidates to the Newton solver tile by tile: MW and MVAr in, results out."""

import hashlib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from edgdash.arrays import Bools, Complexes, Floats
from edgdash.powerflow import lanes, newton
from edgdash.powerflow.elimination import Indices, Schedule
from edgdash.powerflow.lanes import TILE, get_pair, if_below, put, work_array
from edgdash.powerflow.newton import Factors, Varying, inner

# numba's cache notices changes in a function's own file and in its argument types, but not in the
# files that it calls into. So the solver takes this array, whose type names their hash.
_CALLED_SOURCE = Path(lanes.__file__).read_bytes() + Path(newton.__file__).read_bytes()
_CACHE_STAMP = np.zeros(0, [(hashlib.sha256(_CALLED_SOURCE).hexdigest(), np.uint8)])
_NO_TERMS = np.zeros((0, 4, TILE))


class Injections(NamedTuple):
    """What all candidates share. Buses are numbered by step."""

    base_mva: float
    held: Bools  # the bus holds its voltage
    fixed_mva: Complexes  # units that hold their MVAr, less loads
    shunt_mw: Floats
    set_point_step: Indices
    unit_step: Indices
    is_slack: Bools  # by unit
    slack_turn: Complexes  # of length 1: the angle that each slack holds
    q_offset_mvar: Floats  # a unit's MVAr is offset + share * its bus's
    q_share: Floats


class BatchResult(NamedTuple):
    """One column for each candidate."""

    converged: Bools
    v_pu: Complexes
    unit_p_mw: Floats
    unit_q_mvar: Floats
    loss_mw: Floats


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
        if not given.is_slack[unit]:
            at = given.unit_step[unit]
            for k in range(used):
                wanted[at, 0, k] += unit_p_mw[unit, first + k] * per_mva
    for set_point in range(len(vm_set_pu)):
        at = given.set_point_step[set_point]
        for k in range(used):
            wanted[at, 1, k] = vm_set_pu[set_point, first + k]


@inner
def _read_terms(term_values: Floats, first: np.uint64, used: np.uint64, terms: Floats) -> None:
    for term in range(len(terms)):
        put(terms, term, (0.0, 0.0, 0.0, 0.0))
        for part in range(4):
            for k in range(used):
                terms[term, part, k] = term_values[term, part, first + k]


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
    out: BatchResult,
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
        if given.is_slack[unit]:
            for k in range(used):
                out.unit_p_mw[unit, first + k] = (s[at, 0, k] - wanted[at, 0, k]) * given.base_mva
    put(status, 0, (loss_mw, worst))
    for k in range(used):
        out.loss_mw[first + k] = status[0, 0, k]
        out.converged[first + k] = status[0, 1, k] < tolerance_pu


@inner
def _spread(plan: Schedule, start_v_pu: Complexes, v: Floats) -> None:
    for i in range(len(v)):
        bus_v_pu = start_v_pu[plan.order[i]]
        put(v, i, (bus_v_pu.real, bus_v_pu.imag))


# Serial on purpose: a process forked after an OpenMP kernel hangs.
@njit(cache=True, nogil=True, error_model="numpy")
def _solve_tiles(
    plan: Schedule,
    given: Injections,
    varying: Varying,
    tolerance_pu: float,
    unit_p_mw: Floats,
    vm_set_pu: Floats,
    extra_mva: Complexes,
    term_values: Floats,
    start_v_pu: Complexes,
    work: tuple[Floats, Floats, Floats, Floats, Floats, Factors, Factors, Factors],
    out: BatchResult,
    cache_stamp: NDArray[Any],
) -> None:
    terms, wanted, v, s, status, step, lu, start_lu = work
    count = len(out.converged)

    # All candidates start from the same voltages, so one factorisation serves every first step.
    _spread(plan, start_v_pu, v)
    newton.factorise_start(plan, given.held, v, s, lu, start_lu)

    for column in range(0, count, TILE):
        first, used = np.uint64(column), np.uint64(min(TILE, count - column))
        _read_tile(plan, given, unit_p_mw, vm_set_pu, extra_mva, first, used, wanted)
        _read_terms(term_values, first, used, terms)
        _spread(plan, start_v_pu, v)
        for slack in range(plan.n_free, len(v)):
            vm_pu, turn = get_pair(wanted, slack)[1], given.slack_turn[slack - plan.n_free]
            put(v, slack, (vm_pu * turn.real, vm_pu * turn.imag))
        for k in range(TILE):  # spare lanes are done from the start
            status[0, 0, k], status[0, 1, k] = column + k >= count, 0.0
        newton.iterate(
            plan, given.held, varying, tolerance_pu, terms, wanted, v, s, step, lu, start_lu, status
        )
        _write_tile(plan, given, tolerance_pu, extra_mva, first, used, wanted, v, s, status, out)


def _dense(values: NDArray[Any], shape: tuple[int, ...], dtype: type) -> NDArray[Any]:
    """Compiled code checks no bounds, and would compile again for each new layout."""
    if values.shape == shape and values.dtype == dtype and values.flags.carray:
        return values
    return np.array(np.broadcast_to(values, shape), dtype, order="C")


def solve_batch(
    plan: Schedule,
    given: Injections,
    varying: Varying,
    tolerance_pu: float,
    precision: type,
    unit_p_mw: Floats,
    vm_set_pu: Floats,
    extra_mva: Complexes,
    term_values: Floats,
    start_v_pu: Complexes,
) -> BatchResult:
    """`precision` is that of the factors and the steps alone.

    Voltages and mismatches are always double, so a rounded step can slow the way to the solution
    but cannot loosen the tolerance.
    """
    n_bus, n_unit, count = len(plan.order), len(given.unit_step), unit_p_mw.shape[1]
    unit_p_mw = _dense(unit_p_mw, (n_unit, count), np.float64)
    out = BatchResult(
        converged=np.empty(count, np.bool_),
        v_pu=np.empty((n_bus, count), np.complex128),
        unit_p_mw=unit_p_mw.copy(),
        unit_q_mvar=np.empty((n_unit, count)),
        loss_mw=np.empty(count),
    )
    rows = work_array(3 * n_bus + 1, 2, np.float64)
    wanted, v, s = rows[:-1].reshape(3, n_bus, 2, TILE)
    step, lu = work_array(n_bus, 2, precision), work_array(plan.n_block, 4, precision)
    n_term = len(varying.draw_step) + len(varying.link_row)
    terms = work_array(n_term, 4, np.float64) if n_term else _NO_TERMS
    _solve_tiles(
        plan,
        given,
        varying,
        tolerance_pu,
        unit_p_mw,
        _dense(vm_set_pu, (len(given.set_point_step), count), np.float64),
        _dense(extra_mva, (n_bus, count), np.complex128),
        _dense(term_values, (n_term, 4, count), np.float64),
        _dense(start_v_pu, (n_bus,), np.complex128),
        (terms, wanted, v, s, rows[-1:], step, lu, np.empty((plan.n_block, 4), precision)),
        out,
        _CACHE_STAMP,
    )
    return out
