"""The branches near one exact optimum, with voltages held: linear in the angle across each."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from edgdash.arrays import Complexes, Floats
from edgdash.opf.optimum import Optimum
from edgdash.powerflow.grid import Grid
from edgdash.problem.problem import Problem
from edgdash.problem.quantities import ANGLE, BRANCH_CURRENT, BRANCH_MVA

MOST_ANGLE_RAD = np.radians(60)  # across any branch; voltages give way before that
AT_LIMIT_RAD = 1e-5
FULL = 1 - 1e-4  # of a rating


class LinearFlows:
    """Its rows are the change of angle across each branch, and then each slack's balance in MW.

    Raises RuntimeError if the angles do not follow from the injections.
    """

    def __init__(self, problem: Problem, optimum: Optimum) -> None:
        grid = self._grid = problem.grid
        v_pu, ends = np.asarray(optimum.candidate.start_v_pu), [grid.from_bus, grid.to_bus]
        self._ends, self._none = np.array(ends), np.zeros(len(grid.slacks))
        s_mva, mva_per_rad = _flows(grid, v_pu, optimum.candidate.operation.tap_ratio)
        self._factorise(*mva_per_rad.real)

        vm_pu = np.abs(v_pu[self._ends])
        by_current_mva = problem.allowed[BRANCH_CURRENT].high * vm_pu / grid.end_weights
        rating_mva = np.minimum(problem.allowed[BRANCH_MVA].high, by_current_mva)
        room_rad = _room_rad(problem, v_pu, rating_mva - s_mva.real, mva_per_rad.real)
        self.room = np.array([np.r_[edge, self._none] for edge in room_rad])

        # A row's multiplier is what its binding limit adds to the objective for each radian.
        loading = np.abs(s_mva) / rating_mva
        growth = (s_mva.conj() * mva_per_rad).real / np.maximum(np.abs(s_mva), 1e-9)
        per_mva = (optimum.limit_slopes(BRANCH_MVA) + optimum.limit_slopes(BRANCH_CURRENT))[:, 0]
        multiplier = -per_mva * np.where(loading[0] > loading[1], *growth)
        multiplier -= np.degrees(optimum.limit_slopes(ANGLE)[:, 0])
        ahead_rad = np.where(multiplier > 0, room_rad[1], room_rad[0])
        multiplier *= (loading.max(axis=0) > FULL) | (np.abs(ahead_rad) < AT_LIMIT_RAD)
        self.multiplier = np.r_[multiplier, self._none]
        # A branch at its MVA rating has room for more MW if its MVAr falls. The model may use
        # that room, and pays the branch's multiplier for it.
        self.full = np.flatnonzero(multiplier * ahead_rad > 0)
        self.spare_rad = ahead_rad[self.full]
        self.room[(self.spare_rad > 0).astype(int), self.full] = 0

        # Beyond first order a branch loses MW and MVAr, which cost what they do at its ends.
        lost_mva = grid.base_mva * vm_pu.prod(axis=0) * grid.y_series.conj()
        self._lost_mw = np.maximum(lost_mva.real, 0)
        price_p = optimum.price_p[self._ends].mean(axis=0) + optimum.weights["loss"]
        self._loss_price = np.maximum(price_p, 0)
        price_q = optimum.price_q[self._ends].mean(axis=0)
        curvature = 2 * (self._lost_mw * self._loss_price + lost_mva.imag * price_q)
        self.curvature = np.r_[np.maximum(curvature, 0), self._none]

    def _factorise(self, from_mw_per_rad: Floats, to_mw_per_rad: Floats) -> None:
        grid = self._grid
        drawn = grid.bus_matrix(from_mw_per_rad, -from_mw_per_rad, to_mw_per_rad, -to_mw_per_rad, 0)
        self._free = np.ones(grid.n_bus)
        self._free[grid.slacks] = 0
        held = sparse.diags_array(self._free) @ drawn + sparse.diags_array(1 - self._free)
        self._factors = splu(held.tocsc())
        buses = sparse.eye_array(grid.n_bus, format="csr")
        across = buses[grid.from_bus] - buses[grid.to_bus]
        self._rows = sparse.vstack([across, drawn[grid.slacks]], format="csr")
        self._rows_by_bus = self._rows.T.tocsr()

    def per_mw(self, buses: list[int]) -> Floats:
        """How the rows move with one more MW at each of these buses."""
        injected_mw = np.zeros((self._grid.n_bus, len(buses)))
        injected_mw[buses, range(len(buses))] = 1
        moved = self._rows @ self._factors.solve(injected_mw * self._free[:, None])
        moved[-len(self._none) :] -= injected_mw[self._grid.slacks]
        return np.asarray(moved.T)

    def at_buses(self, row_prices: Floats) -> Floats:
        """What one more MW injected at each bus costs, if the rows have these prices."""
        prices = self._factors.solve(self._rows_by_bus @ row_prices, "T") * self._free
        prices[self._grid.slacks] -= row_prices[-len(self._none) :]
        return np.asarray(prices)

    def loss_rebate(self, moved: Floats, price_fall: Floats) -> float:
        """What `curvature` overcharges for lost MW, once nodal prices have fallen by so much."""
        fall = np.maximum(price_fall[self._ends].sum(axis=0) / 2, 0)
        return float(fall @ (self._lost_mw * moved[: len(fall)] ** 2))


def _flows(grid: Grid, v_pu: Complexes, taps: Floats) -> tuple[Complexes, Complexes]:
    """The power that enters each branch at each end, and its slope in the angle across."""
    s_mva = np.array(grid.branch_power_mva(v_pu[:, None], taps))[:, :, 0]
    vm_pu = np.abs([v_pu[grid.from_bus], v_pu[grid.to_bus]])
    vm_pu[:, grid.tap_branch] *= np.array(grid.tap_scales(taps))[:, :, 0]
    across_mva = s_mva - grid.base_mva * vm_pu**2 * np.conj([grid.y_ff, grid.y_tt])
    return s_mva, across_mva * np.array([[1j], [-1j]])


def _room_rad(problem: Problem, v_pu: Complexes, room_mw: Floats, mw_per_rad: Floats) -> Floats:
    """How far each angle may fall and rise. A limit that is broken may stay so."""
    grid, (low_rad, high_rad) = problem.grid, np.radians(problem.allowed[ANGLE])
    angle_rad = np.angle(v_pu[grid.from_bus] * v_pu[grid.to_bus].conj())
    unshifted_rad = np.angle(np.exp(1j * (angle_rad - grid.shift_rad)))
    rated_rad = room_mw / np.where(mw_per_rad == 0, 1e-9, mw_per_rad)
    lows = low_rad - angle_rad, -MOST_ANGLE_RAD - unshifted_rad
    highs = high_rad - angle_rad, MOST_ANGLE_RAD - unshifted_rad
    fall_rad = np.max([*lows, *np.where(mw_per_rad < 0, rated_rad, -np.inf)], axis=0)
    rise_rad = np.min([*highs, *np.where(mw_per_rad > 0, rated_rad, np.inf)], axis=0)
    return np.array([np.minimum(fall_rad, 0), np.maximum(rise_rad, 0)])
