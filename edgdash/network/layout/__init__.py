"""Coordinates for a network that has none. In this package, points are complex numbers."""

from collections import defaultdict

import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from scipy.spatial import KDTree

from edgdash.arrays import Complexes
from edgdash.network.layout.lattice import on_lattice
from edgdash.network.layout.stress import stress_points
from edgdash.network.layout.tree import tree_points
from edgdash.network.model import Network

ASPECT = 1.5  # the frame's width over its height
GOLDEN_ANGLE_RAD = np.pi * (3 - np.sqrt(5))


def laid_out(network: Network) -> Network:
    """The network with each bus on a spot of its own. Coordinates that it has are kept."""
    given = np.array([complex(bus.x, bus.y) for bus in network.buses])
    spots = len(np.unique(given))
    if spots == len(given):
        return network
    points = _moved_apart(given) if spots > 1 else _from_branches(network)
    buses = [
        bus.model_copy(update={"x": point.real + 0.0, "y": point.imag + 0.0})
        for bus, point in zip(network.buses, points.tolist(), strict=True)
    ]
    return network.replace(buses=buses)


def _from_branches(network: Network) -> Complexes:
    position = {bus.id: index for index, bus in enumerate(network.buses)}
    slack = position[network.slack_bus]
    closed: set[tuple[int, int]] = set()
    opened: set[tuple[int, int]] = set()
    for branch in network.branches:
        low, high = sorted((position[branch.from_bus], position[branch.to_bus]))
        if low != high:
            (closed if branch.in_service else opened).add((low, high))

    joined = DisjointSet(range(len(position)))
    tree = [link for link in sorted(closed) if joined.merge(*link)]
    radial = len(tree) == len(closed)
    tree += [link for link in sorted(opened) if joined.merge(*link)]
    # Pieces that no branch reaches are strung together, and hung from the slack.
    strays = [bus for bus in range(len(position)) if joined.merge(slack, bus)]
    tethers = list(zip([slack, *strays], strays, strict=False))
    if radial:
        return tree_points(tree + tethers, slack, ASPECT)
    links = np.array(sorted(closed | opened) + tethers, dtype=np.int64)
    return on_lattice(stress_points(len(position), links), links, ASPECT)


def _moved_apart(points: Complexes) -> Complexes:
    """The first bus on a spot stays; the others spiral round it, short of the next spot."""
    sharing = defaultdict(list)
    for bus, point in enumerate(points.tolist()):
        sharing[point].append(bus)
    plane = np.array([(spot.real, spot.imag) for spot in sharing])
    gaps = KDTree(plane).query(plane, k=2)[0][:, 1]
    usual_gap, moved = np.median(gaps), points.copy()
    for buses, gap in zip(sharing.values(), gaps, strict=True):
        turns = np.arange(len(buses))
        step = min(usual_gap, 0.45 * gap / np.sqrt(max(len(buses) - 1, 1)))
        moved[buses] += step * np.sqrt(turns) * np.exp(1j * GOLDEN_ANGLE_RAD * turns)
    return moved
