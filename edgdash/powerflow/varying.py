"""Taps, shunts and voltage-dependent loads as the kernel takes them: terms for each candidate."""

from typing import NamedTuple

import numpy as np

from edgdash.arrays import Bools, Complexes, Floats
from edgdash.powerflow.elimination import Elimination, blocks_of
from edgdash.powerflow.grid import Grid
from edgdash.powerflow.newton import Varying


class Regulation(NamedTuple):
    """A row for each free tap or switched shunt, and a column for each candidate."""

    tap_ratio: Floats
    shunt_mvar: Floats


class Terms(NamedTuple):
    values: Floats  # for the kernel
    extra_mva: Complexes  # what the buses inject, less the part that now follows the voltage


def as_given(grid: Grid) -> Regulation:
    return Regulation(grid.case_tap_ratio[:, None], grid.case_shunt_mvar[:, None])


def has_terms(grid: Grid) -> bool:
    return bool(len(grid.dependent) or grid.shunts or grid.taps)


def term_places(grid: Grid, plan: Elimination) -> Varying:
    """Draws: loads, shunts, and both ends of each tap's branch. Links: that branch, both ways."""
    step_of = np.argsort(plan.order).astype(np.uint64)
    start, end = step_of[grid.from_bus[grid.tap_branch]], step_of[grid.to_bus[grid.tap_branch]]
    draws = np.concatenate([step_of[grid.dependent], step_of[grid.shunt_bus], start, end])
    rows, columns = np.concatenate([start, end]), np.concatenate([end, start])
    return Varying(draws, rows, columns, blocks_of(plan, rows, columns))


def static_mva(grid: Grid, unit_mva: Complexes, dg_mva: Complexes) -> Complexes:
    """What follows the voltage at each dependent bus: DGs and static generators, less the load."""
    unit_mva = np.where(grid.is_static[:, None], unit_mva, 0)
    load_mva = grid.load_mva[:, None]
    return np.asarray((grid.units_at_bus @ unit_mva + dg_mva - load_mva)[grid.dependent])


def terms_of(
    grid: Grid,
    regulation: Regulation,
    following_mva: Complexes,
    extra_mva: Complexes,
    live: tuple[Bools, Bools] | None = None,
) -> Terms:
    """`following_mva` is the `static_mva`. `live` are the buses and branches left by an outage."""
    count, at = extra_mva.shape[1], grid.tap_branch
    linear_mva, square_mva = (
        -_partwise(following_mva, share[grid.dependent, None])
        for share in (grid.current_share, grid.impedance_share)
    )
    constant_mva = extra_mva.astype(complex)
    constant_mva[grid.dependent] += linear_mva + square_mva

    scale_from, scale_to = grid.tap_scales(regulation.tap_ratio)
    no_term = np.zeros((1, 1))
    rows = [
        (linear_mva / grid.base_mva, square_mva / grid.base_mva),
        (no_term, shunt_change_mva(grid, regulation) / grid.base_mva),
        (no_term, grid.y_ff[at, None].conj() * (scale_from**2 - 1)),
        (no_term, grid.y_tt[at, None].conj() * (scale_to**2 - 1)),
        (grid.y_ft[at, None] * (scale_from * scale_to - 1), no_term),
        (grid.y_tf[at, None] * (scale_from * scale_to - 1), no_term),
    ]
    blocks = []
    for first, second in rows:
        first, second, _ = np.broadcast_arrays(first, second, np.empty(count))
        blocks.append(np.stack([first.real, first.imag, second.real, second.imag], axis=1))
    values = np.concatenate(blocks)
    if live:
        buses, branches = live
        in_use = np.r_[buses[grid.dependent], buses[grid.shunt_bus], np.tile(branches[at], 4)]
        values *= in_use[:, None, None]
    return Terms(values, constant_mva)


def shunt_change_mva(grid: Grid, regulation: Regulation) -> Complexes:
    """What each switched shunt draws at 1 p.u. beyond what it drew as given."""
    change_mvar = regulation.shunt_mvar - grid.case_shunt_mvar[:, None]
    return np.asarray(change_mvar * (grid.shunt_mw_per_mvar[:, None] - 1j))


def drawn_mw(grid: Grid, terms: Terms, vm_pu: Floats) -> Floats:
    """What the loads' and the shunts' terms draw. It is load, so it is no part of the loss."""
    own_vm_pu = vm_pu[np.r_[grid.dependent, grid.shunt_bus]]
    own = terms.values[: len(own_vm_pu)]
    return np.asarray((own[:, 0] * own_vm_pu + own[:, 2] * own_vm_pu**2).sum(0) * grid.base_mva)


def added_draw_mva(
    grid: Grid, regulation: Regulation, unit_mva: Complexes, dg_mva: Complexes, vm_pu: Floats
) -> Complexes:
    """What each bus draws beyond its figures as given, for its voltage and its shunt's setting."""
    drawn_mva = np.zeros(vm_pu.shape, complex)
    p_factor, q_factor = grid.load_factors(vm_pu[grid.dependent], grid.dependent)
    shortfall = 1 - p_factor + 1j * (1 - q_factor)
    drawn_mva[grid.dependent] = _partwise(static_mva(grid, unit_mva, dg_mva), shortfall)
    drawn_mva[grid.shunt_bus] += shunt_change_mva(grid, regulation) * vm_pu[grid.shunt_bus] ** 2
    return drawn_mva


def as_set_mvar(grid: Grid, unit_q_mvar: Floats, vm_pu: Floats, regulating: Bools) -> Floats:
    """A static generator's MVAr is reported as it is set, before its bus's voltage scales it."""
    factor = grid.load_factors(vm_pu[grid.unit_bus], grid.unit_bus)[1]
    return np.where(regulating & grid.is_static[:, None], unit_q_mvar / factor, unit_q_mvar)


def _partwise(mva: Complexes, shares: Complexes) -> Complexes:
    return np.asarray(mva.real * shares.real + 1j * mva.imag * shares.imag)
