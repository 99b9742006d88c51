"""The branches whose loss splits a network, all found in one depth-first walk."""

import numpy as np
from scipy.sparse.csgraph import depth_first_order

from edgdash.arrays import Ints
from edgdash.powerflow.grid import Grid


def bridges(grid: Grid) -> dict[int, Ints]:
    """For each such branch, the buses that it alone joins to the slack."""
    ones = np.ones(len(grid.from_bus))
    order, parents = depth_first_order(grid.bus_matrix(ones, ones, ones, ones, 1.0), grid.slack)
    parent, visit = parents.tolist(), np.argsort(order).tolist()
    earliest = visit.copy()  # the earliest bus that a loop from here or below leads back to
    feeder: dict[int, int] = {}
    for branch, ends in enumerate(zip(grid.from_bus.tolist(), grid.to_bus.tolist(), strict=True)):
        upper, lower = sorted(ends, key=visit.__getitem__)
        if parent[lower] == upper and lower not in feeder:
            feeder[lower] = branch
        else:
            earliest[lower] = min(earliest[lower], visit[upper])
    below, found = [1] * grid.n_bus, {}
    for bus in order[:0:-1].tolist():
        if earliest[bus] == visit[bus]:
            found[feeder[bus]] = order[visit[bus] : visit[bus] + below[bus]]
        earliest[parent[bus]] = min(earliest[parent[bus]], earliest[bus])
        below[parent[bus]] += below[bus]
    return found
