"""The most that each bus could inject, if power could take any path that has room for it."""

from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import maximum_flow

from edgdash.arrays import Floats
from edgdash.powerflow.grid import Grid
from edgdash.problem.problem import Problem
from edgdash.problem.quantities import BRANCH_CURRENT, BRANCH_MVA, UNIT_MW

RESOLUTION = 10_000  # the flow solver takes whole numbers
LOSS_ALLOWANCE = 1.02
HIGHEST_VM_PU = 1.1  # at which a rated current carries the most


def transfer_bound_mw(problem: Problem, most_mw: float) -> Floats:
    """The maximum flow from each bus to the loads within branch ratings, capped at `most_mw`."""
    grid, allowed = problem.grid, problem.allowed
    if all(limit.quantity is UNIT_MW for limit in problem.enforced):
        return np.full(grid.n_bus, most_mw)
    current_mva = allowed[BRANCH_CURRENT].high * HIGHEST_VM_PU
    rating_mva = np.minimum(allowed[BRANCH_MVA].high, current_mva)
    return _maximum_flows_mw(grid, tuple(rating_mva.tolist()), most_mw)


@lru_cache(maxsize=8)
def _maximum_flows_mw(grid: Grid, rating_mva: tuple[float, ...], most_mw: float) -> Floats:
    n, bound_mw = grid.n_bus, np.full(grid.n_bus, most_mw)
    draw_mw = np.maximum(grid.load_mw + grid.shunt_mw, 0)
    draw_mw = draw_mw + grid.units_at_bus @ np.maximum(-grid.p_min_mw, 0)
    starts = np.r_[grid.from_bus, grid.to_bus, np.arange(n)]
    ends = np.r_[grid.to_bus, grid.from_bus, np.full(n, n)]
    room_mw = np.minimum(np.r_[rating_mva, rating_mva, draw_mw], most_mw)

    # A bus joined to a large load by branches that can carry it all needs no flow solved.
    roomy = room_mw >= most_mw
    joined = starts[roomy], ends[roomy]
    links = sparse.csr_array((np.ones(roomy.sum()), joined), shape=(n + 1, n + 1))
    area = sparse.csgraph.connected_components(links[:n, :n], directed=False)[1]
    room = np.ceil(room_mw / most_mw * RESOLUTION).astype(np.int32)
    graph = sparse.csr_array((room, (starts, ends)), shape=(n + 1, n + 1))
    for bus in np.flatnonzero(np.bincount(area, draw_mw)[area] < most_mw):
        flow_mw = maximum_flow(graph, int(bus), n).flow_value * most_mw / RESOLUTION
        bound_mw[bus] = min(most_mw, LOSS_ALLOWANCE * flow_mw)
    return bound_mw
