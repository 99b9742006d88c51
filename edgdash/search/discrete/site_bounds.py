"""Lower bounds that rule most sets of DG sites out without a model being solved for them."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from edgdash.arrays import Floats, Ints
from edgdash.search.discrete.limit_model import Estimate

MOST_BOUNDS, MOST_ENTRIES = 2_000, 5_000_000


class SiteBounds:
    """The newest bounds that estimates have left, each with the number of its model."""

    def __init__(self, n_dg: int, n_bus: int) -> None:
        self._room = min(MOST_BOUNDS, MOST_ENTRIES // (n_dg * n_bus) + 1)
        self._floors, self._models = np.zeros(self._room), np.zeros(self._room, np.int64)
        self._gains = np.zeros((n_dg, n_bus, self._room), np.float32)
        self.count = 0

    def add(self, estimate: Estimate, model: int) -> None:
        row = self.count % self._room
        self._floors[row], self._gains[:, :, row] = estimate.floor, estimate.gains
        self._models[row] = model
        self.count += 1

    def highest(self, site_sets: Ints, discounts: Floats, cutoff: float, since: int = 0) -> Floats:
        """With each model's discount taken off. Above `cutoff` it is only known to be above."""
        rows = np.arange(max(since, self.count - self._room), self.count)[::-1] % self._room
        floors = self._floors[rows] - discounts[self._models[rows]]
        return _highest(rows, floors, self._gains, site_sets, cutoff)


@njit(cache=True)
def _highest(
    rows: Ints, floors: Floats, gains: NDArray[np.float32], site_sets: Ints, cutoff: float
) -> Floats:
    highest = np.full(len(site_sets), -np.inf)
    for at in range(len(site_sets)):
        for number in range(len(rows)):
            bound = floors[number]
            for dg in range(site_sets.shape[1]):
                bound += gains[dg, site_sets[at, dg], rows[number]]
            highest[at] = max(highest[at], bound)
            if bound > cutoff:
                break
    return highest
