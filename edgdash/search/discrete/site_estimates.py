"""Estimates, in microseconds, what an exact solve would find for other DG sites.

Each exact optimum leaves a forecast: its nodal prices give the first-order effect of moving power,
and the network's resistances the second-order one. Outputs and sizes are re-optimised on that
model. It ignores limits that have yet to bind, so it errs on the hopeful side, and the highest of
several forecasts is the best estimate. Estimates only choose what to solve next.

Each state is forecast on its own. The links between states enter by their multipliers, as part of
what a DG's energy costs in each.
"""

from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from edgdash.arrays import Bools, Floats, Ints

MOST_EXCHANGES = 60
# Rows of the scratch arrays, which have a column for each source. Views of them would be slow.
P_MW, HIGH_MW, SLOPE = range(3)  # of `work`
PER_VOLT, CURVATURE = range(2)  # of each forecast's `terms`


class Sources(NamedTuple):
    """The units and then the DGs."""

    unit_bus: Ints
    low_mw: Floats  # a row for each state
    high_mw: Floats
    shares: Floats  # of the states
    mvar_per_mw: Floats
    transfer_mw: Floats  # by bus
    r_p: NDArray[np.float32]
    r_q: NDArray[np.float32]


class Forecasts(NamedTuple):
    """One row for each state of each exact optimum, best first."""

    objective: Floats
    sites: Ints
    p_mw: Floats
    slope: Floats  # of a unit's cost less its bus's price; of a DG's cost alone
    curvature: Floats
    price_p: Floats
    price_q: Floats
    loss_value: Floats
    per_volt: Floats  # 1/|V| at each bus: current, and so loss, rises as voltage falls


@njit(fastmath=True, error_model="numpy", inline="always")
def _forecast(
    s: Sources,
    f: Forecasts,
    row: int,
    bus: Ints,
    to_units: NDArray[np.float32],
    terms: Floats,
    work: Floats,
    cutoff: float,
) -> float:
    """Move the DGs to `bus` at their present sizes, then trade output between pairs of sources."""
    n_unit, n, state = len(s.unit_bus), len(bus), row % len(s.shares)
    r_p, r_q, q_per_p, low_mw = s.r_p, s.r_q, s.mvar_per_mw, s.low_mw
    per_volt, loss_value, curvature = f.per_volt, f.loss_value[row], f.curvature
    price_p, price_q, old_sites = f.price_p, f.price_q, f.sites

    def coupling(i: int, bus_i: int, j: int, bus_j: int) -> float:
        r = r_p[bus_i, bus_j] + r_q[bus_i, bus_j] * q_per_p[i] * q_per_p[j]
        return float(2 * loss_value * r * per_volt[row, bus_i] * per_volt[row, bus_j])

    def inject(k: int, at: int, change_mw: float) -> None:
        """What more power from source k at this bus does to every slope."""
        weight = 2 * loss_value * per_volt[row, at] * change_mw
        for j in range(n_unit):
            work[SLOPE, j] += weight * to_units[at, j] * terms[row, PER_VOLT, j]
        for j in range(n_unit, n):
            work[SLOPE, j] += change_mw * coupling(k, at, j, bus[j])

    value = f.objective[row]
    for k in range(n):
        work[P_MW, k], work[SLOPE, k] = f.p_mw[row, k], f.slope[row, k]
        work[HIGH_MW, k] = s.high_mw[state, k]
    for k in range(n_unit, n):
        old, new, p_mw = old_sites[row, k - n_unit], bus[k], work[P_MW, k]
        work[HIGH_MW, k] = min(s.high_mw[state, k], s.transfer_mw[new])
        terms[row, CURVATURE, k] = curvature[row, k] + coupling(k, new, k, new)
        worth = price_p[row, new] + price_q[row, new] * q_per_p[k]
        work[SLOPE, k] -= worth
        if old == new:
            continue
        value += p_mw * (price_p[row, old] + price_q[row, old] * q_per_p[k] - worth)
        inject(k, new, p_mw)
        inject(k, old, -p_mw)
        for j in range(n_unit, n):
            was = old_sites[row, j - n_unit]
            cross = coupling(k, new, j, bus[j]) - coupling(k, old, j, bus[j])
            cross -= coupling(k, new, j, was) - coupling(k, old, j, was)
            value += 0.5 * p_mw * cross * work[P_MW, j]

    for _ in range(MOST_EXCHANGES):
        up, least, too_large = -1, 1e300, -1
        for k in range(n):
            if work[SLOPE, k] < least and work[P_MW, k] < work[HIGH_MW, k] - 1e-6:
                up, least = k, work[SLOPE, k]
        for k in range(n_unit, n):
            if work[P_MW, k] > work[HIGH_MW, k] + 1e-6:
                too_large = k
        if up < 0 or (value < cutoff and too_large < 0):
            break
        at, room_mw = bus[up], work[HIGH_MW, up] - work[P_MW, up]
        down, gain, shift_mw = -1, 1e-9 * abs(value), 0.0
        weight = 2 * loss_value * per_volt[row, at]
        for k in range(n) if too_large < 0 else range(too_large, too_large + 1):
            fall, spare_mw = work[SLOPE, k] - least, work[P_MW, k] - low_mw[state, k]
            most_mw = min(spare_mw, room_mw)
            if too_large < 0 and (fall * most_mw <= gain or spare_mw <= 1e-6):
                continue
            if k < n_unit:
                shared = weight * to_units[at, k] * terms[row, PER_VOLT, k]
            else:
                shared = coupling(up, at, k, bus[k])
            curve = terms[row, CURVATURE, k] + terms[row, CURVATURE, up] - 2 * shared
            excess_mw = work[P_MW, k] - work[HIGH_MW, k]
            step_mw = min(excess_mw if k == too_large else fall / max(curve, 1e-18), most_mw)
            saving = step_mw * (fall - 0.5 * curve * step_mw)
            if k == too_large or saving > gain:
                down, gain, shift_mw = k, saving, step_mw
        if down < 0:
            break
        value -= gain
        for k, change_mw in ((up, shift_mw), (down, -shift_mw)):
            work[P_MW, k] += change_mw
            work[SLOPE, k] += change_mw * curvature[row, k]
            inject(k, bus[k], change_mw)
    return float(value)


@njit(cache=True, fastmath=True, error_model="numpy")
def estimate(s: Sources, f: Forecasts, site_sets: Ints, cutoff: float) -> Floats:
    """One estimate for each row of sites. Above `cutoff` it is only known to be above."""
    n_unit, n, n_forecast = len(s.unit_bus), len(s.mvar_per_mw), len(f.objective)
    bus, values = np.empty(n, np.int64), np.empty(len(site_sets))
    work, terms = np.empty((3, n)), np.empty((n_forecast, 2, n))
    # Units are most of the sources, so what does not depend on the sites is laid side by side.
    to_units, is_laid = np.empty((len(s.r_p), n_unit), np.float32), np.zeros(len(s.r_p), np.bool_)

    def lay_out(at: int) -> None:
        if not is_laid[at]:
            is_laid[at] = True
            for unit in range(n_unit):
                to_units[at, unit] = s.r_p[at, s.unit_bus[unit]]

    for k in range(n_unit):
        bus[k] = s.unit_bus[k]
        lay_out(bus[k])
        for row in range(n_forecast):
            per_volt = terms[row, PER_VOLT, k] = f.per_volt[row, bus[k]]
            own = 2 * f.loss_value[row] * to_units[bus[k], k] * per_volt * per_volt
            terms[row, CURVATURE, k] = f.curvature[row, k] + own
    for old in f.sites.ravel():
        lay_out(int(old))
    for number in range(len(site_sets)):
        for k in range(n_unit, n):
            bus[k] = site_sets[number, k - n_unit]
            lay_out(bus[k])
        value = -1e300
        for first in range(0, n_forecast, len(s.shares)):
            mean, enough = 0.0, value if len(s.shares) == 1 else -1e300
            for state, share in enumerate(s.shares):
                mean += share * _forecast(s, f, first + state, bus, to_units, terms, work, enough)
            value = max(value, mean)
            if value > cutoff:
                break
        values[number] = value
    return values


def moves(allowed: Bools, sites: Ints, dg: int) -> Ints:
    """Every way to move one DG. A DG that stands in the way takes its old bus, if it may."""
    buses = np.flatnonzero(allowed[dg])
    site_sets = np.where(sites == buses[:, None], sites[dg], sites)
    site_sets[:, dg] = buses
    barred = sites[~allowed[:, sites[dg]]]  # those of the DGs that may not
    return site_sets[~np.isin(buses, barred)] if len(barred) else site_sets
