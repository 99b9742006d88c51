"""The network's equations and limits in the products of its voltages, W = V V*, per unit.

Power flows are linear in W. Only the demand that W has rank one is not convex, and it is relaxed:
to a cone on each branch, or to a semidefinite block on each clique.
"""

from itertools import combinations
from typing import Any, NamedTuple

import clarabel
import numpy as np
from scipy import sparse

from edgdash.arrays import Floats, Ints
from edgdash.opf.conic.cliques import chordal_cliques
from edgdash.problem.limits import FEASIBLE_PU
from edgdash.problem.model import Model

Matrix = Any  # sparse: a row for each quantity and a column for each variable
CLASSIC_VM_MAX_PU = 2.0  # classic rules limit no voltage, but a bound needs some limit


class Rows(NamedTuple):
    """`matrix @ x + constant` lies in these cones."""

    matrix: Matrix
    constant: Floats
    cones: list[Any]


def at_least_zero(matrix: Matrix, constant: Any = 0.0) -> Rows:
    constant = np.broadcast_to(constant, matrix.shape[0])
    limited = np.flatnonzero(np.isfinite(constant))
    return Rows(
        matrix.tocsr()[limited], constant[limited], [clarabel.NonnegativeConeT(len(limited))]
    )


def between(matrix: Matrix, low: Floats, high: Floats) -> list[Rows]:
    """Equal limits become an equation, since a solver needs room between two inequalities."""
    fixed, matrix = low == high, matrix.tocsr()
    return [
        Rows(matrix[np.flatnonzero(fixed)], -low[fixed], [clarabel.ZeroConeT(int(fixed.sum()))]),
        at_least_zero(matrix, np.where(fixed, np.inf, -low)),
        at_least_zero(-matrix, np.where(fixed, np.inf, high)),
    ]


def _norms_at_most(limit: Matrix, constant: Any, *parts: Matrix) -> Rows:
    count, size = limit.shape[0], 1 + len(parts)
    by_cone = np.arange(count * size).reshape(size, count).T.ravel()
    constants = np.r_[np.broadcast_to(constant, count), np.zeros(count * len(parts))]
    matrix = sparse.vstack([limit, *parts], format="csr")
    return Rows(matrix[by_cone], constants[by_cone], [clarabel.SecondOrderConeT(size)] * count)


def scaled(factors: Any, matrix: Matrix) -> Matrix:
    return sparse.diags_array(np.asarray(factors)) @ matrix


class Lifted:
    """The variables are each bus's |V|², then the real and imaginary parts of W for each pair.

    Every limit is widened by the tolerance within which a plan counts as feasible.
    """

    def __init__(self, model: Model, semidefinite: bool) -> None:
        self.model, grid = model, model.grid
        ends = np.sort(np.c_[grid.from_bus, grid.to_bus], axis=1).tolist()
        joined = sorted(set(map(tuple, ends)))
        self.cliques = chordal_cliques(joined) if semidefinite else [list(pair) for pair in joined]
        pairs = sorted({pair for clique in self.cliques for pair in combinations(clique, 2)})
        self._pair = {pair: at for at, pair in enumerate(pairs)}
        self.size = grid.n_bus + 2 * len(pairs)

        self.vm_low, self.vm_high = self._voltage_limits()
        reach = np.tile([self.vm_high[i] * self.vm_high[j] for i, j in pairs], 2)
        self.low, self.high = np.r_[self.vm_low**2, -reach], np.r_[self.vm_high**2, reach]

        buses = np.arange(grid.n_bus)
        self.vm2 = self.product(buses, buses).real
        y = grid.y_bus.tocoo()
        summed = sparse.csr_array((y.data.conj(), (y.row, np.arange(y.nnz))))
        self.injection = summed @ self.product(y.row, y.col)  # complex, into the network

    def _voltage_limits(self) -> tuple[Floats, Floats]:
        grid = self.model.grid
        if self.model.secure:
            return np.maximum(grid.vm_min_pu - FEASIBLE_PU, 0), grid.vm_max_pu + FEASIBLE_PU
        low, high = np.zeros(grid.n_bus), np.full(grid.n_bus, CLASSIC_VM_MAX_PU)
        low[grid.held] = high[grid.held] = grid.case_vm_set_pu
        return low, high

    def product(self, first: Ints, second: Ints) -> Matrix:
        """V[first] times the conjugate of V[second]."""
        n_bus, n_pair, rows = self.model.grid.n_bus, len(self._pair), np.arange(len(first))
        ordered = zip(np.minimum(first, second), np.maximum(first, second), strict=True)
        pair = np.array([self._pair.get(key, 0) for key in ordered], dtype=np.int64)
        real, imaginary = np.where(first == second, first, n_bus + pair), n_bus + n_pair + pair
        entries = np.r_[np.ones(len(rows)), 1j * np.sign(second - first)]
        places = np.r_[rows, rows], np.r_[real, imaginary]
        return sparse.csr_array((entries, places), shape=(len(rows), self.size))

    def rows(self) -> list[Rows]:
        """All but the balance of power at each bus."""
        limits = [*self._ratings(), *self._angles()] if self.model.secure else []
        return [*limits, self._cones(), *(self._block(c) for c in self.cliques if len(c) > 2)]

    def _cones(self) -> Rows:
        """|W_ij|² <= W_ii W_jj"""
        i, j = np.array([c for c in self.cliques if len(c) == 2], dtype=np.int64).reshape(-1, 2).T
        across, w_i, w_j = self.product(i, j), self.vm2[i], self.vm2[j]
        return _norms_at_most(w_i + w_j, 0, w_i - w_j, 2 * across.real, 2 * across.imag)

    def _block(self, clique: list[int]) -> Rows:
        """W is semidefinite if [[Re, -Im], [Im, Re]] is. Clarabel takes its upper triangle."""
        size, buses = len(clique), np.tile(clique, 2)
        column, row = np.tril_indices(2 * size)
        turned = np.where((row < size) & (column >= size), 1j, 1)
        factors = turned * np.where(row == column, 1, np.sqrt(2))
        matrix = scaled(factors, self.product(buses[row], buses[column])).real
        return Rows(matrix, np.zeros(len(row)), [clarabel.PSDTriangleConeT(2 * size)])

    def _ratings(self) -> list[Rows]:
        grid = self.model.grid
        at = np.flatnonzero(np.isfinite(grid.rating_mva))
        rating, found = grid.rating_mva[at] / grid.base_mva + FEASIBLE_PU, []
        for near, far, y_own, y_across in (
            (grid.from_bus[at], grid.to_bus[at], grid.y_ff[at], grid.y_ft[at]),
            (grid.to_bus[at], grid.from_bus[at], grid.y_tt[at], grid.y_tf[at]),
        ):
            flow = scaled(y_own.conj(), self.vm2[near])
            flow += scaled(y_across.conj(), self.product(near, far))
            share = scaled(1 / rating, flow)
            found.append(_norms_at_most(sparse.csr_array(share.shape), 1, share.real, share.imag))
        return found

    def _angles(self) -> list[Rows]:
        """The wedge that W must lie in, and the two cuts of Coffrin et al. 2017 across its tip."""
        grid = self.model.grid
        at = np.flatnonzero(grid.angle_max_rad - grid.angle_min_rad < np.pi - 1e-3)
        low, high = grid.angle_min_rad[at] - FEASIBLE_PU, grid.angle_max_rad[at] + FEASIBLE_PU
        f, t = grid.from_bus[at], grid.to_bus[at]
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
