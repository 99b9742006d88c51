"""Feeds a batch of candidates to the Newton solver tile by tile: MW and MVAr in, results out."""

import hashlib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from edgdash.arrays import Bools, Complexes, Floats
from edgdash.powerflow import blocks, lanes, newton
from edgdash.powerflow.elimination import Elimination, Indices
from edgdash.powerflow.lanes import (
    TILE,
    get_columns,
    get_pair,
    if_below,
    inner,
    put,
    put_columns,
    rounded,
    work_array,
)
from edgdash.powerflow.newton import Varying, Work

# numba's cache notices changes in a function's own file and in its argument types, but not in the
# files that it calls into. So the solver takes this array, whose type names their hash.
_CALLED_SOURCE = b"".join(Path(str(each.__file__)).read_bytes() for each in (blocks, lanes, newton))
_CACHE_STAMP = np.zeros(0, [(hashlib.sha256(_CALLED_SOURCE).hexdigest(), np.uint8)])
_EVERY_LANE = np.arange(TILE)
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
    plan: Elimination,
    given: Injections,
    unit_p_mw: Floats,
    vm_set_pu: Floats,
    extra_mva: Complexes,
    first: int,
    wanted: Floats,
) -> None:
    """Each bus's P, and its Q or held |V|, for the candidates from `first` on."""
    per_mva = 1 / given.base_mva
    for bus, i in enumerate(plan.step_of):  # in the caller's order, which the processor can foresee
        (p_mw, q_mvar), fixed_mva = get_columns(extra_mva, bus, first), given.fixed_mva[i]
        put(wanted, i, ((fixed_mva.real + p_mw) * per_mva, (fixed_mva.imag + q_mvar) * per_mva))
    for unit in range(len(unit_p_mw)):
        if not given.is_slack[unit]:
            at, p_mw = given.unit_step[unit], get_columns(unit_p_mw, unit, first)
            put(wanted, at, (get_pair(wanted, at)[0] + p_mw * per_mva, None))
    for row in range(len(vm_set_pu)):
        put(wanted, given.set_point_step[row], (None, get_columns(vm_set_pu, row, first)))


@inner
def _read_terms(values: Floats, first: int, terms: Floats) -> None:
    """`values` has four rows for each term."""
    for term in range(len(terms)):
        row = 4 * term
        a, b = get_columns(values, row, first), get_columns(values, row + 1, first)
        c, d = get_columns(values, row + 2, first), get_columns(values, row + 3, first)
        put(terms, term, (a, b, c, d))


@inner
def _write_tile(
    plan: Elimination,
    given: Injections,
    tolerance_pu: float,
    extra_mva: Complexes,
    first: int,
    work: Work,
    out: BatchResult,
) -> None:
    """A lane that failed gets flat voltages, so that no overflow reaches the caller's sums."""
    wanted, v, s, status = work.wanted, work.v, work.s, work.status
    (_, worst), failed = get_pair(status, 0), False
    for k in range(TILE):
        out.converged[first + k] = status[0, 1, k] < tolerance_pu
        failed |= not out.converged[first + k]
    for row in range(len(v) if failed else 0):
        (re, im), (p, q) = get_pair(v, row), get_pair(s, row)
        put(v, row, (if_below(worst, tolerance_pu, re, 1), if_below(worst, tolerance_pu, im, 0)))
        put(s, row, (if_below(worst, tolerance_pu, p, 0), if_below(worst, tolerance_pu, q, 0)))
    loss_mw = rounded(0.0, v)
    for bus, i in enumerate(plan.step_of):
        re, im = get_pair(v, i)
        put_columns(out.v_pu, bus, first, (re, im))
        loss_mw = loss_mw + get_pair(s, i)[0] * given.base_mva
        if given.shunt_mw[i]:
            loss_mw = loss_mw - given.shunt_mw[i] * (re * re + im * im)
    put(status, 0, (loss_mw, None))
    for k in range(TILE):
        out.loss_mw[first + k] = status[0, 0, k]
    for unit in range(len(given.unit_step)):
        at = given.unit_step[unit]
        (p, q), (_, extra_mvar) = get_pair(s, at), get_columns(extra_mva, plan.order[at], first)
        bus_mvar = q * given.base_mva - given.fixed_mva[at].imag - extra_mvar
        unit_mvar = given.q_offset_mvar[unit] + given.q_share[unit] * bus_mvar
        put_columns(out.unit_q_mvar, unit, first, unit_mvar)
        if given.is_slack[unit]:
            put_columns(out.unit_p_mw, unit, first, (p - get_pair(wanted, at)[0]) * given.base_mva)


@inner
def _spread(plan: Elimination, start_v_pu: Complexes, v: Floats) -> None:
    for i in range(len(v)):
        bus_v_pu = start_v_pu[plan.order[i]]
        put(v, i, (bus_v_pu.real, bus_v_pu.imag))


# Serial on purpose: a process forked after an OpenMP kernel hangs.
@njit(cache=True, nogil=True, error_model="numpy")
def _solve_tiles(
    plan: Elimination,
    given: Injections,
    varying: Varying,
    tolerance_pu: float,
    unit_p_mw: Floats,
    vm_set_pu: Floats,
    extra_mva: Complexes,
    term_values: Floats,
    start_v_pu: Complexes,
    work: Work,
    out: BatchResult,
    cache_stamp: NDArray[Any],
) -> None:
    count, wanted, v = len(out.converged), work.wanted, work.v

    # All candidates start from the same voltages, so one factorisation serves every first step.
    _spread(plan, start_v_pu, v)
    newton.prepare_start(plan, given.held, work)

    for column in range(0, count, TILE):
        first = min(column, count - TILE)  # the last tile overlaps the one before it
        _read_tile(plan, given, unit_p_mw, vm_set_pu, extra_mva, first, wanted)
        _read_terms(term_values, first, work.terms)
        _spread(plan, start_v_pu, v)
        for slack in range(plan.n_free, len(v)):
            vm_pu, turn = get_pair(wanted, slack)[1], given.slack_turn[slack - plan.n_free]
            put(v, slack, (vm_pu * turn.real, vm_pu * turn.imag))
        newton.iterate(plan, given.held, varying, tolerance_pu, work)
        _write_tile(plan, given, tolerance_pu, extra_mva, first, work, out)


def _dense(values: NDArray[Any], shape: tuple[int, ...], dtype: type) -> NDArray[Any]:
    """Compiled code checks no bounds, and would compile again for each new layout."""
    if values.shape == shape and values.dtype == dtype and values.flags.carray:
        return values
    return np.array(np.broadcast_to(values, shape), dtype, order="C")


def _candidates(values: NDArray[Any], rows: int, count: int, dtype: type) -> NDArray[Any]:
    """If there are too few to fill a tile, the last one is repeated."""
    values = _dense(values, (rows, count), dtype)
    return values.take(_EVERY_LANE, axis=1, mode="clip") if 0 < count < TILE else values


def _work_arrays(plan: Elimination, n_term: int, precision: type) -> Work:
    """Cut from two allocations, since each costs as much as a small network's power flow."""
    n = len(plan.order)
    exact = work_array(3 * n + 1, 2, np.float64)
    rough = work_array(2 * n + 2 * plan.n_block, 2, precision)
    return Work(
        terms=work_array(n_term, 4, np.float64) if n_term else _NO_TERMS,
        wanted=exact[:n],
        v=exact[n : 2 * n],
        s=exact[2 * n : 3 * n],
        status=exact[3 * n :],
        step=rough[:n],
        rough_v=rough[n : 2 * n],
        lu=rough[2 * n :].reshape(-1, 4, TILE),
        start_s=np.empty((n, 2)),
        start_lu=np.empty((plan.n_block, 4), precision),
    )


def solve_batch(
    plan: Elimination,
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
    unit_p_mw = _candidates(unit_p_mw, n_unit, count, np.float64)
    width = unit_p_mw.shape[1]
    out = BatchResult(
        converged=np.empty(width, np.bool_),
        v_pu=np.empty((n_bus, width), np.complex128),
        unit_p_mw=unit_p_mw.copy(),
        unit_q_mvar=np.empty((n_unit, width)),
        loss_mw=np.empty(width),
    )
    n_term = len(varying.draw_step) + len(varying.link_row)
    term_rows = _dense(term_values, (n_term, 4, count), np.float64).reshape(4 * n_term, count)
    _solve_tiles(
        plan,
        given,
        varying,
        tolerance_pu,
        unit_p_mw,
        _candidates(vm_set_pu, len(given.set_point_step), count, np.float64),
        _candidates(extra_mva, n_bus, count, np.complex128),
        _candidates(term_rows, 4 * n_term, count, np.float64),
        _dense(start_v_pu, (n_bus,), np.complex128),
        _work_arrays(plan, n_term, precision),
        out,
        _CACHE_STAMP,
    )
    if width == count:
        return out
    asked: list[Any] = [each[..., :count].copy() for each in out]
    return BatchResult(*asked)
