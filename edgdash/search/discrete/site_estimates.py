"""Estimates, in microseconds, what an exact solve would find for other DG sites.

Each exact optimum leaves a forecast: its nodal prices give the first-order effect of moving power,
and the network's resistances the second-order one. Outputs and sizes are re-optimised on that
model. It ignores limits that have yet to bind, so it errs on the hopeful side, and the highest of
several forecasts is the best estimate. Estimates only choose what to solve next.
"""

from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from edgdash.arrays import Bools, Floats, Ints

MOST_EXCHANGES = 60


class Sources(NamedTuple):
    """The units and then the DGs."""

    unit_bus: Ints
    low_mw: Floats
    high_mw: Floats
    mvar_per_mw: Floats
    transfer_mw: Floats  # by bus
    r_p: NDArray[np.float32]
    r_q: NDArray[np.float32]


class Forecasts(NamedTuple):
    """One row for each exact optimum, best first."""

    objective: Floats
    sites: Ints
    p_mw: Floats
    slope: Floats  # of a unit's cost less its bus's price; of a DG's cost alone
    curvature: Floats
    price_p: Floats
    price_q: Floats
    loss_value: Floats
    per_volt: Floats  # 1/|V| at each bus: current, and so loss, rises as voltage falls


@njit(cache=True, fastmath=True)
def _forecast(s: Sources, f: Forecasts, row: int, bus: Ints, work: Floats, cutoff: float) -> float:
    """Move the DGs to `bus` at their present sizes, then trade output between pairs of sources."""
    n_unit, n = len(s.unit_bus), len(bus)
    r_p, r_q, q_per_p, low_mw = s.r_p, s.r_q, s.mvar_per_mw, s.low_mw
    per_volt, loss_value, curvature = f.per_volt[row], f.loss_value[row], f.curvature[row]
    price_p, price_q, old_sites = f.price_p[row], f.price_q[row], f.sites[row]
    p_mw, high_mw, slope, bend = work[0], work[1], work[2], work[3]

    def coupling(i: int, bus_i: int, j: int, bus_j: int) -> float:
        r = r_p[bus_i, bus_j] + r_q[bus_i, bus_j] * q_per_p[i] * q_per_p[j]
        return 2 * loss_value * r * per_volt[bus_i] * per_volt[bus_j]

    value = f.objective[row]
    for k in range(n):
        p_mw[k], high_mw[k], slope[k] = f.p_mw[row, k], s.high_mw[k], f.slope[row, k]
        bend[k] = curvature[k] + coupling(k, bus[k], k, bus[k])
    for k in range(n_unit, n):
        old, new = old_sites[k - n_unit], bus[k]
        high_mw[k] = min(high_mw[k], s.transfer_mw[new])
        worth = price_p[new] + price_q[new] * q_per_p[k]
        slope[k] -= worth
        if old == new:
            continue
        value += p_mw[k] * (price_p[old] + price_q[old] * q_per_p[k] - worth)
        for j in range(n):
            pull = p_mw[k] * (coupling(k, new, j, bus[j]) - coupling(k, old, j, bus[j]))
            slope[j] += pull
            if j >= n_unit:
                was = old_sites[j - n_unit]
                pull -= p_mw[k] * (coupling(k, new, j, was) - coupling(k, old, j, was))
                value += 0.5 * pull * p_mw[j]

    for _ in range(MOST_EXCHANGES):
        up, too_large = -1, -1
        for k in range(n):
            if p_mw[k] < high_mw[k] - 1e-6 and (up < 0 or slope[k] < slope[up]):
                up = k
            if k >= n_unit and p_mw[k] > high_mw[k] + 1e-6:
                too_large = k
        if up < 0 or (value < cutoff and too_large < 0):
            break
        down, gain, shift_mw = -1, 1e-9 * abs(value), 0.0
        for k in range(n):
            fall = slope[k] - slope[up]
            if k == too_large or (too_large < 0 and fall > 0 and p_mw[k] > low_mw[k] + 1e-6):
                curve = bend[k] + bend[up] - 2 * coupling(up, bus[up], k, bus[k])
                step_mw = p_mw[k] - high_mw[k] if k == too_large else fall / max(curve, 1e-18)
                step_mw = min(step_mw, p_mw[k] - low_mw[k], high_mw[up] - p_mw[up])
                saving = step_mw * (fall - 0.5 * curve * step_mw)
                if k == too_large or saving > gain:
                    down, gain, shift_mw = k, saving, step_mw
        if down < 0:
            break
        value -= gain
        for k, change_mw in ((up, shift_mw), (down, -shift_mw)):
            p_mw[k] += change_mw
            slope[k] += change_mw * curvature[k]
            for j in range(n):
                slope[j] += change_mw * coupling(k, bus[k], j, bus[j])
    return value


@njit(cache=True)
def estimate(s: Sources, f: Forecasts, site_sets: Ints, cutoff: float) -> Floats:
    """One estimate for each row of sites. Above `cutoff` it is only known to be above."""
    bus = np.concatenate((s.unit_bus, np.zeros(site_sets.shape[1], np.int64)))
    work, values = np.empty((4, len(bus))), np.full(len(site_sets), -1e300)
    for at, sites in enumerate(site_sets):
        bus[len(s.unit_bus) :] = sites
        for row in range(len(f.objective)):
            values[at] = max(values[at], _forecast(s, f, row, bus, work, values[at]))
            if values[at] > cutoff:
                break
    return values


def moves(allowed: Bools, sites: Ints, dg: int) -> Ints:
    """Every way to move one DG. A DG that stands in the way takes its old bus, if it may."""
    buses = np.flatnonzero(allowed[dg])
    site_sets = np.where(sites == buses[:, None], sites[dg], sites)
    site_sets[:, dg] = buses
    return site_sets[allowed[np.arange(len(sites)), site_sets].all(axis=1)]
