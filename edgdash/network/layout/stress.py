"""The rough shape of a meshed network: distances on paper follow the number of branches between.

Each bus keeps its distance from its near neighbours and from a few pivots spread over the network,
so that time and memory grow with the number of buses and not with its square.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from edgdash.arrays import Complexes, Floats, Ints

MOST_PIVOTS = 60
MOST_NEAR_PAIRS = 200_000
ROUNDS = 80


def adjacency(n_bus: int, links: Ints) -> sparse.csr_array:
    one_way = sparse.csr_array((np.ones(len(links)), tuple(links.T)), shape=(n_bus, n_bus))
    return sparse.csr_array(one_way + one_way.T)


def stress_points(n_bus: int, links: Ints) -> Complexes:
    """Points about the origin, with their longest axis level. The links must join all buses."""
    graph = adjacency(n_bus, links)
    pivots, hops = _pivots(graph)
    bus, other, wanted, average = _pulls(graph, pivots, hops)
    points = _projected(hops)
    for _ in range(ROUNDS):
        targets = points[bus]  # changed in place, since these arrays are long
        targets -= points[other]
        targets *= wanted / (np.abs(targets) + 1e-9)
        targets += points[other]
        points = 0.1 * points + 0.9 * (average @ targets)
    points -= points.mean()
    return np.asarray(points * np.exp(-0.5j * np.angle(np.sum(points**2))))


def _pulls(
    graph: sparse.csr_array, pivots: list[int], hops: Floats
) -> tuple[Ints, Ints, Floats, sparse.csr_array]:
    """Pairs of buses, the distance that each wants, and how each bus averages over its pairs."""
    n_bus, near = graph.shape[0], _near_hops(graph)
    bus = np.r_[near.row, np.tile(np.arange(n_bus), len(pivots))]
    other = np.r_[near.col, np.repeat(pivots, n_bus)]
    wanted = np.r_[near.data, hops.ravel()]
    # A distant pivot stands in for all the buses around it.
    share = np.r_[np.ones(near.nnz), np.minimum(hops.ravel() / 2, n_bus / len(pivots))]
    share /= np.maximum(wanted, 1) ** 2
    share[bus == other] = 0
    share /= np.bincount(bus, share)[bus]
    return bus, other, wanted, sparse.csr_array((share, (bus, np.arange(len(bus)))))


def _pivots(graph: sparse.csr_array) -> tuple[list[int], Floats]:
    """Buses as far from each other as can be, and the hops from each to every bus."""
    pivots, hops = [], []
    nearest = np.full(graph.shape[0], np.inf)
    for _ in range(min(MOST_PIVOTS, len(nearest))):
        pivots.append(int(np.argmax(nearest)))
        hops.append(dijkstra(graph, indices=pivots[-1], unweighted=True))
        nearest = np.minimum(nearest, hops[-1])
    return pivots, np.array(hops)


def _near_hops(graph: sparse.csr_array) -> sparse.coo_array:
    """The hops between buses up to four apart, or fewer where that would be too many pairs."""
    hops = graph.sign()
    for count in (2, 3, 4):
        if np.diff(graph.indptr)[hops.indices].sum() > 3 * MOST_NEAR_PAIRS:
            break
        known = hops.sign()
        hops = hops + count * ((known @ graph + known).sign() - known)
    return sparse.coo_array(hops)


def _projected(hops: Floats) -> Complexes:
    """A start by classical scaling, shaken a little to part buses that the pivots see as one."""
    squares = hops**2 - np.mean(hops**2, axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    axes = np.linalg.eigh(squares @ squares.T)[1][:, -2:]
    y, x = axes.T @ squares
    points = (x + 1j * y) * hops.max() / np.ptp(x)
    shake = np.random.default_rng(0).normal(0, 0.1, (2, len(points)))
    return np.asarray(points + shake[0] + 1j * shake[1])
