"""Tells a network typed in the wrong units from one that is only heavily loaded."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from edgdash.network.model import Network

# A power flow has no solution once the estimate passes about 0.3 to 0.5 p.u.
IMPOSSIBLE_DROP_PU = 1.0
DOUBTFUL_DROP_PU = 0.35
MOST_LOOPS = 300  # with more it is no feeder, and the estimate can be slow


def voltage_drop_pu(network: Network) -> float:
    """A linear estimate of the largest drop from the units to a load. It is 0 if there is none."""
    fed = {unit.bus for unit in network.units if unit.in_service}
    buses = [bus for bus in network.buses if bus.in_service and bus.id not in fed]
    branches = [branch for branch in network.branches if branch.in_service]
    if not buses or not 0 < len(branches) < len(network.buses) + MOST_LOOPS:
        return 0.0
    place = {bus.id: n for n, bus in enumerate(buses)}
    ends = [place.get(bus, len(buses)) for b in branches for bus in (b.from_bus, b.to_bus)]
    rows = np.arange(len(ends)) // 2
    shape = len(branches), len(buses) + 1  # the last column gathers the fed buses
    incidence = sparse.csc_array(([1, -1] * len(branches), (rows, ends)), shape)[:, :-1]
    series = sparse.diags_array([1 / complex(b.r_pu, b.x_pu) for b in branches])
    current = np.array([complex(bus.load_mw, -bus.load_mvar) for bus in buses]) / network.base_mva
    try:
        drops = splu((incidence.T @ series @ incidence).tocsc(), "MMD_AT_PLUS_A").solve(current)
    except RuntimeError:  # reactances that cancel exactly
        return 0.0
    return float(np.nan_to_num(np.abs(drops)).max())
