"""How loss bends: injections that change by dP add about dP' R dP to it, beyond first order."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.linalg import splu

from edgdash.powerflow.grid import Grid

COLUMNS_AT_ONCE = 256


@lru_cache(maxsize=4)
def resistance_matrix(grid: Grid, reactive: bool = False) -> NDArray[np.float32]:
    """The real part of the series network's bus impedance matrix, in 1/MW.

    Real power returns through the slacks. Reactive power returns through every held bus.
    """
    y, n = grid.y_series, grid.n_bus
    earth = np.zeros(n)
    earth[grid.held if reactive else grid.slacks] = 1e6 * np.abs(y).max(initial=1)
    factors = splu(grid.bus_matrix(y, -y, -y, y, earth).tocsc())
    matrix = np.empty((n, n), dtype=np.float32)
    for first in range(0, n, COLUMNS_AT_ONCE):
        unit_injections = np.eye(n, min(COLUMNS_AT_ONCE, n - first), -first, dtype=complex)
        matrix[first : first + COLUMNS_AT_ONCE] = factors.solve(unit_injections).real.T
    return matrix / np.float32(grid.base_mva)
