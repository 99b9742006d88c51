"""The network's equations and limits in the products of its voltages, W = V V*, per unit.

Power flows are linear in W. Only the demand that W has rank one is not convex, and it is relaxed:
to a cone on each branch, or to a semidefinite block on each clique.
"""

from itertools import combinations
from typing import Any

import clarabel
import numpy as np
from scipy import sparse

from edgdash.arrays import Floats, Ints
from edgdash.opf.conic.cliques import chordal_cliques
from edgdash.opf.conic.rows import Matrix, Rows, at_least_zero, between, norms_at_most, scaled
from edgdash.problem.limits import FEASIBLE_PU
from edgdash.problem.problem import Problem
from edgdash.problem.quantities import ANGLE, BRANCH_CURRENT, BRANCH_MVA, VOLTAGE

ANY_VM_MAX_PU = 2.0  # classic rules limit no voltage, but a bound needs some limit


class Lifted:
    """The variables are each node's |V|², the real and imaginary parts of W for each pair, and
    the MVAr of each switched shunt.

    The nodes are the buses, and then a point behind each free tap. Every limit is widened by the
    tolerance within which a plan counts as feasible.
    """

    def __init__(self, problem: Problem, semidefinite: bool) -> None:
        self.problem, grid = problem, problem.grid
        self.n_node = grid.n_bus + len(grid.taps)
        self._start, self._end = grid.from_bus.copy(), grid.to_bus.copy()
        self._behind = np.arange(grid.n_bus, self.n_node)
        at_from, tapped = grid.tap_at_from, grid.tap_branch
        self._tap_bus = np.where(at_from, grid.from_bus[tapped], grid.to_bus[tapped])
        self._start[tapped[at_from]] = self._behind[at_from]
        self._end[tapped[~at_from]] = self._behind[~at_from]

        # Sources that share an island keep the angles between them.
        sources = (grid.unit_bus[island.slack_units].tolist() for island in grid.islands)
        tied = [(first, other) for first, *others in sources for other in others]
        self._tied = np.array(tied, dtype=np.int64).reshape(-1, 2).T
        ends = np.sort(np.r_[np.c_[self._start, self._end], self._tied.T], axis=1).tolist()
        joined = sorted(set(map(tuple, ends)))
        self.cliques = chordal_cliques(joined) if semidefinite else [list(pair) for pair in joined]
        pairs = sorted({pair for clique in self.cliques for pair in combinations(clique, 2)})
        self._pair = {pair: at for at, pair in enumerate(pairs)}
        self.size = self.n_node + 2 * len(pairs) + len(grid.shunts)
        own = sparse.eye_array(self.size, format="csr")
        self._shunt_q = own[self.size - len(grid.shunts) :]

        self.vm_low, self.vm_high = self._voltage_limits()
        reach = np.tile([self.vm_high[i] * self.vm_high[j] for i, j in pairs], 2)
        shunt_reach = np.abs(self._shunt_change()).max(axis=0) * self.vm_high[grid.shunt_bus] ** 2
        self.low = np.r_[self.vm_low**2, -reach, -shunt_reach]
        self.high = np.r_[self.vm_high**2, reach, shunt_reach]

        self.vm2 = own[: self.n_node]
        self._flows = (
            self._flow(self._start, self._end, grid.y_ff, grid.y_ft),
            self._flow(self._end, self._start, grid.y_tt, grid.y_tf),
        )
        fixed = scaled((grid.shunt_mw - 1j * grid.shunt_mvar) / grid.base_mva, own[: grid.n_bus])
        switched = scaled(grid.shunt_mw_per_mvar - 1j, self._shunt_q)
        self.shunt_draw = fixed + self._at_buses(grid.shunt_bus) @ switched
        sent = self._at_buses(np.r_[grid.from_bus, grid.to_bus]) @ sparse.vstack(self._flows)
        self.injection = (sent + self.shunt_draw).tocsr()  # complex, into the network

    def _at_buses(self, buses: Ints) -> Matrix:
        """Adds up rows that stand at these buses."""
        places, shape = (buses, np.arange(len(buses))), (self.problem.grid.n_bus, len(buses))
        return sparse.csr_array((np.ones(len(buses)), places), shape=shape)

    def _flow(self, near: Ints, far: Ints, y_own: Any, y_across: Any) -> Matrix:
        across = scaled(y_across.conj(), self.product(near, far))
        return scaled(y_own.conj(), self.vm2[near]) + across

    def _shunt_change(self) -> Floats:
        """The least and the most that each switched shunt can add to its MVAr as given, in p.u."""
        grid = self.problem.grid
        spans = [(each.low, each.high) for each in self.problem.regulators if each.kind == "shunts"]
        return np.asarray((np.reshape(spans, (-1, 2)).T - grid.case_shunt_mvar) / grid.base_mva)

    def _tap_scales(self) -> Floats:
        """The least and the most that each tap can scale the voltage behind it by."""
        spans = [(each.high, each.low) for each in self.problem.regulators if each.kind == "taps"]
        return np.asarray(self.problem.grid.case_tap_ratio / np.reshape(spans, (-1, 2)).T)

    def _voltage_limits(self) -> tuple[Floats, Floats]:
        grid, (low, high) = self.problem.grid, self.problem.allowed[VOLTAGE]
        low = np.maximum(low - FEASIBLE_PU, 0)
        high = np.where(np.isfinite(high), high + FEASIBLE_PU, ANY_VM_MAX_PU)
        moved = [control.row for control in self.problem.controls if control.kind == "set-points"]
        kept = np.delete(grid.held, moved)
        low[kept] = high[kept] = np.delete(grid.case_vm_set_pu, moved)
        least, most = self._tap_scales()
        return np.r_[low, least * low[self._tap_bus]], np.r_[high, most * high[self._tap_bus]]

    def product(self, first: Ints, second: Ints) -> Matrix:
        """V[first] times the conjugate of V[second]."""
        n_node, n_pair, rows = self.n_node, len(self._pair), np.arange(len(first))
        ordered = zip(np.minimum(first, second), np.maximum(first, second), strict=True)
        pair = np.array([self._pair.get(key, 0) for key in ordered], dtype=np.int64)
        real, imaginary = np.where(first == second, first, n_node + pair), n_node + n_pair + pair
        entries = np.r_[np.ones(len(rows)), 1j * np.sign(second - first)]
        places = np.r_[rows, rows], np.r_[real, imaginary]
        return sparse.csr_array((entries, places), shape=(len(rows), self.size))

    def rows(self) -> list[Rows]:
        """All but the balance of power at each bus."""
        limits = [*self._ratings(), *self._currents(), *self._angles(), *self._regulators()]
        blocks = (self._block(clique) for clique in self.cliques if len(clique) > 2)
        return [*limits, *self._source_angles(), self._cones(), *blocks]

    def _regulators(self) -> list[Rows]:
        """Taps and shunts are continuous here."""
        grid, (least, most) = self.problem.grid, self._tap_scales()
        behind, before = self.vm2[self._behind], self.vm2[self._tap_bus]
        low, high = self._shunt_change()
        return [
            at_least_zero(behind - scaled(least**2, before)),
            at_least_zero(scaled(most**2, before) - behind),
            at_least_zero(self._shunt_q - scaled(low, self.vm2[grid.shunt_bus])),
            at_least_zero(scaled(high, self.vm2[grid.shunt_bus]) - self._shunt_q),
        ]

    def _source_angles(self) -> list[Rows]:
        first, other = self._tied
        va_rad = np.angle(self.problem.grid.case_v_pu)
        turned = scaled(np.exp(1j * (va_rad[other] - va_rad[first])), self.product(first, other))
        zeros = np.zeros(len(first))
        return between(turned.imag, zeros, zeros)

    def _cones(self) -> Rows:
        """|W_ij|² <= W_ii W_jj"""
        i, j = np.array([c for c in self.cliques if len(c) == 2], dtype=np.int64).reshape(-1, 2).T
        across, w_i, w_j = self.product(i, j), self.vm2[i], self.vm2[j]
        return norms_at_most(w_i + w_j, 0, w_i - w_j, 2 * across.real, 2 * across.imag)

    def _block(self, clique: list[int]) -> Rows:
        """W is semidefinite if [[Re, -Im], [Im, Re]] is. Clarabel takes its upper triangle."""
        size, buses = len(clique), np.tile(clique, 2)
        column, row = np.tril_indices(2 * size)
        turned = np.where((row < size) & (column >= size), 1j, 1)
        factors = turned * np.where(row == column, 1, np.sqrt(2))
        matrix = scaled(factors, self.product(buses[row], buses[column])).real
        return Rows(matrix, np.zeros(len(row)), [clarabel.PSDTriangleConeT(2 * size)])

    def _ratings(self) -> list[Rows]:
        most = self.problem.allowed[BRANCH_MVA].high / self.problem.grid.base_mva + FEASIBLE_PU
        at = np.flatnonzero(np.isfinite(most))
        shares = (scaled(1 / most[at], flow.tocsr()[at]) for flow in self._flows)
        return [norms_at_most(sparse.csr_array(s.shape), 1, s.real, s.imag) for s in shares]

    def _currents(self) -> list[Rows]:
        """|S|² is at most |V|² times the square of the rated current."""
        grid, found = self.problem.grid, []
        most = self.problem.allowed[BRANCH_CURRENT].high / grid.base_mva + FEASIBLE_PU
        at = np.flatnonzero(np.isfinite(most))
        ends = zip(self._flows, grid.end_weights, (grid.from_bus, grid.to_bus), strict=True)
        for flow, weight, bus in ends:
            share, vm2 = scaled(weight[at] / most[at], flow.tocsr()[at]), self.vm2[bus[at]]
            # A rotated cone: |s|² <= w is the same as |(w - 1, 2s)| <= w + 1.
            cones = norms_at_most(vm2, 1, vm2, 2 * share.real, 2 * share.imag)
            cones.constant[1::4] = -1
            found.append(cones)
        return found

    def _angles(self) -> list[Rows]:
        """The wedge that W must lie in, and the two cuts of Coffrin et al. 2017 across its tip."""
        low, high = np.radians(self.problem.allowed[ANGLE])
        at = np.flatnonzero(high - low < np.pi - 1e-3)
        low, high = low[at] - FEASIBLE_PU, high[at] + FEASIBLE_PU
        f, t = self._start[at], self._end[at]
        across = self.product(f, t)
        found = [
            at_least_zero(scaled(np.exp(-1j * low), across).imag),
            at_least_zero(-scaled(np.exp(-1j * high), across).imag),
        ]
        span, cosine = self.vm_low + self.vm_high, np.cos((high - low) / 2)
        along = scaled(span[f] * span[t] * np.exp(-0.5j * (low + high)), across).real
        for vm, other in ((self.vm_high, self.vm_low), (self.vm_low, self.vm_high)):
            cut = along - scaled(cosine * vm[t] * span[t], self.vm2[f])
            cut -= scaled(cosine * vm[f] * span[f], self.vm2[t])
            corner = vm[f] * vm[t]
            found.append(at_least_zero(cut, cosine * corner * (corner - other[f] * other[t])))
        return found
