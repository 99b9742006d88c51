"""The most that each bus could inject, if power could take any path that has room for it."""

from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import maximum_flow

from edgdash.arrays import Floats
from edgdash.powerflow.grid import Grid

RESOLUTION = 10_000  # the flow solver takes whole numbers
LOSS_ALLOWANCE = 1.02


@lru_cache(maxsize=8)
def hosting_bound_mw(grid: Grid, most_mw: float) -> Floats:
    """The maximum flow from each bus to the loads within branch ratings, capped at `most_mw`."""
    n, bound_mw = grid.n_bus, np.full(grid.n_bus, most_mw)
    draw_mw = np.maximum(grid.load_mw + grid.shunt_mw, 0)
    draw_mw = draw_mw + grid.units_at_bus @ np.maximum(-grid.p_min_mw, 0)
    starts = np.r_[grid.from_bus, grid.to_bus, np.arange(n)]
    ends = np.r_[grid.to_bus, grid.from_bus, np.full(n, n)]
    room_mw = np.minimum(np.r_[grid.rating_mva, grid.rating_mva, draw_mw], most_mw)

    # A bus joined to a large load by branches that can carry it all needs no flow solved.
    roomy = room_mw >= most_mw
    links = sparse.csr_array(
        (np.ones(roomy.sum()), (starts[roomy], ends[roomy])), shape=(n + 1, n + 1)
    )
    area = sparse.csgraph.connected_components(links[:n, :n], directed=False)[1]
    room = np.ceil(room_mw / most_mw * RESOLUTION).astype(np.int32)
    graph = sparse.csr_array((room, (starts, ends)), shape=(n + 1, n + 1))
    for bus in np.flatnonzero(np.bincount(area, draw_mw)[area] < most_mw):
        flow_mw = maximum_flow(graph, int(bus), n).flow_value * most_mw / RESOLUTION
        bound_mw[bus] = min(most_mw, LOSS_ALLOWANCE * flow_mw)
    return bound_mw
