"""The branches whose loss cuts buses off from every source, all found in one depth-first walk."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import depth_first_order

from edgdash.arrays import Ints
from edgdash.powerflow.grid import Grid


def bridges(grid: Grid) -> dict[int, Ints]:
    """For each such branch, the buses that it alone joins to a slack."""
    root, n_branch = grid.n_bus, len(grid.from_bus)  # one more bus, which feeds every slack
    starts = np.r_[grid.from_bus, np.full(len(grid.slacks), root)]
    ends = np.r_[grid.to_bus, grid.slacks]
    graph = sparse.csr_array((np.ones(len(starts)), (starts, ends)), shape=(root + 1, root + 1))
    order, parents = depth_first_order(graph + graph.T, root)
    parent, visit = parents.tolist(), np.argsort(order).tolist()
    earliest = visit.copy()  # the earliest bus that a loop from here or below leads back to
    feeder: dict[int, int] = {}
    for branch, pair in enumerate(zip(starts.tolist(), ends.tolist(), strict=True)):
        upper, lower = sorted(pair, key=visit.__getitem__)
        if parent[lower] == upper and lower not in feeder:
            feeder[lower] = branch
        else:
            earliest[lower] = min(earliest[lower], visit[upper])
    below, found = [1] * (root + 1), {}
    for bus in order[:0:-1].tolist():
        if earliest[bus] == visit[bus] and feeder[bus] < n_branch:
            found[feeder[bus]] = order[visit[bus] : visit[bus] + below[bus]]
        earliest[parent[bus]] = min(earliest[parent[bus]], earliest[bus])
        below[parent[bus]] += below[bus]
    return found
