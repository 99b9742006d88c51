"""Coordinates for a network that has none. In this package, points are complex numbers."""

from collections import defaultdict

import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from scipy.spatial import KDTree

from edgdash.arrays import Complexes
from edgdash.network.layout.lattice import on_lattice
from edgdash.network.layout.packing import side_by_side
from edgdash.network.layout.stress import stress_points
from edgdash.network.layout.tree import tree_points
from edgdash.network.model import Network

ASPECT = 1.5  # the frame's width over its height
GOLDEN_ANGLE_RAD = np.pi * (3 - np.sqrt(5))
MOST_STACKED = 3  # so few islands are drawn wide, to lie one above the other
MOST_MESHED = 8  # each takes a while, so smaller islands are drawn as if they had no loops

Link = tuple[int, int]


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
    """Each source's island is drawn by itself, and the drawings are set side by side."""
    position = {bus.id: index for index, bus in enumerate(network.buses)}
    slacks = [position[bus] for bus in network.slack_buses]
    closed: set[Link] = set()
    opened: set[Link] = set()
    for branch in network.branches:
        low, high = sorted((position[branch.from_bus], position[branch.to_bus]))
        if low != high:
            (closed if branch.in_service else opened).add((low, high))

    joined = DisjointSet(range(len(position)))
    tree = [link for link in sorted(closed) if joined.merge(*link)]
    meshing = closed.difference(tree)
    roots = list({joined[slack]: slack for slack in reversed(slacks)}.values())[::-1]

    fed = set[int]().union(*map(joined.subset, roots))

    def hang(start: int, end: int) -> bool:
        if fed.issuperset((start, end)) or joined.connected(start, end):
            return False
        if start in fed or end in fed:
            fed.update(joined.subset(end if start in fed else start))
        return bool(joined.merge(start, end))

    # What has no source hangs by an open branch, or else is strung together from the first slack.
    tree += [link for link in sorted(opened) if hang(*link)]
    strays = [bus for bus in range(len(position)) if hang(roots[0], bus)]
    tethers = list(zip([roots[0], *strays], strays, strict=False))

    islands = [sorted(joined.subset(root)) for root in roots]
    with_loops = {joined[low] for low, _ in meshing}
    largest_first = sorted(roots, key=joined.subset_size, reverse=True)
    meshed = [root for root in largest_first if joined[root] in with_loops][:MOST_MESHED]
    aspect = ASPECT * (len(roots) if len(roots) <= MOST_STACKED else 1)
    drawings, all_links = [], sorted(closed | opened)
    for root, buses in zip(roots, islands, strict=True):
        local = {bus: index for index, bus in enumerate(buses)}
        radial = root not in meshed
        every = (tree if radial else all_links) + tethers
        links = [(local[a], local[b]) for a, b in every if a in local and b in local]
        if radial:
            drawings.append(tree_points(links, local[root], aspect))
        else:
            pairs = np.array(links, dtype=np.int64)
            drawings.append(on_lattice(stress_points(len(buses), pairs), pairs, aspect))
    points = np.zeros(len(position), dtype=complex)
    for buses, drawing in zip(islands, side_by_side(drawings, ASPECT), strict=True):
        points[buses] = drawing
    return points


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
