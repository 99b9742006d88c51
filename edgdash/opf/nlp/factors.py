"""Sparse LU factors that solve many right-hand sides at once.

SuperLU's own solve hands tiny blocks to a threaded BLAS, which is slow, and far slower when the
machine is busy.
"""

import numpy as np
from numba import njit
from scipy import sparse
from scipy.sparse.linalg import splu

from edgdash.arrays import Floats, Ints


class SparseFactors:
    """Raises RuntimeError if the matrix is singular."""

    def __init__(self, matrix: sparse.csc_array) -> None:
        factors = splu(matrix, diag_pivot_thresh=0.01)
        self._row_order, self._column_order = np.argsort(factors.perm_r), factors.perm_c
        self._pivots = factors.U.diagonal()[:, None]
        upper = sparse.triu(sparse.diags_array(1 / self._pivots[:, 0]) @ factors.U, 1)
        self._lower, self._upper = _by_rows(sparse.tril(factors.L, -1)), _by_rows(upper)

    def solve(self, columns: Floats) -> Floats:
        x, rows = np.ascontiguousarray(columns[self._row_order]), np.arange(len(columns))
        _substitute(*self._lower, rows, x)
        x /= self._pivots
        _substitute(*self._upper, rows[::-1].copy(), x)
        return x[self._column_order]


def _by_rows(triangle: sparse.coo_array) -> tuple[Ints, Ints, Floats]:
    rows = triangle.tocsr()
    return rows.indptr.astype(np.int64), rows.indices.astype(np.int64), rows.data


@njit(cache=True)
def _substitute(start: Ints, column: Ints, value: Floats, rows: Ints, x: Floats) -> None:
    """In place, for a triangle with ones on its diagonal, in this order of its rows."""
    for row in rows:
        own = x[row]
        for entry in range(start[row], start[row + 1]):
            known, factor = x[column[entry]], value[entry]
            for k in range(len(own)):
                own[k] -= factor * known[k]
