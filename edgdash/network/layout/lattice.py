"""Spreads a rough layout evenly over a lattice, one bus to a cell, and untangles it there."""

import numpy as np
from scipy.spatial import KDTree

from edgdash.arrays import Complexes, Floats, Ints
from edgdash.network.layout.annealing import anneal
from edgdash.network.layout.stress import adjacency

CELLS_PER_BUS = 2.8
EVENNESS = 0.7  # 0 keeps the rough layout's crowds and gaps; 1 fills the frame uniformly
VISITS = 100_000  # to a bus, in all: the effort is much the same for every size of network
MOST_SWEEPS = 1000
FEWEST_SWEEPS = 12
# Beyond either of these, annealing would take long and still leave a tangle.
MOST_LINKS_PER_BUS = 3
MOST_TANGLE = 2e6  # the sum of each link's length in cells, squared


def on_lattice(rough: Complexes, links: Ints, aspect: float) -> Complexes:
    n_bus = len(rough)
    rows = int(np.ceil(np.sqrt(CELLS_PER_BUS * n_bus / aspect)))
    columns = round(aspect * rows)
    unit = _unit_range(rough.real) + 1j * _unit_range(rough.imag)
    unit += EVENNESS * (_evened(unit, aspect) - unit)
    cells = _nearest_free(unit.real * (columns - 1), unit.imag * (rows - 1), columns, rows)

    graph = adjacency(n_bus, links)
    spans = np.abs(cells[links[:, 0]] - cells[links[:, 1]]).sum(axis=1)
    if len(links) <= MOST_LINKS_PER_BUS * n_bus + 20 and np.sum(spans**2.0) < MOST_TANGLE:
        sweeps = min(max(VISITS // n_bus, FEWEST_SWEEPS), MOST_SWEEPS)
        starts, neighbours = graph.indptr.astype(np.int64), graph.indices.astype(np.int64)
        heat = np.geomspace(0.6 + 2.4 * sweeps / MOST_SWEEPS, 0.15, sweeps)
        anneal(cells, links, starts, neighbours, columns, rows, heat)
    return np.asarray(cells[:, 0] + 1j * cells[:, 1])


def _unit_range(values: Floats) -> Floats:
    return np.asarray((values - values.min()) / (np.ptp(values) or 1))


def _evened(points: Complexes, aspect: float) -> Complexes:
    """Halve the points and the unit square together, again and again, until each has a box."""
    even = np.zeros_like(points)
    boxes = [(np.arange(len(points)), 0j, 1 + 1j)]
    while boxes:
        buses, corner, size = boxes.pop()
        if len(buses) == 1:
            even[buses] = corner + size / 2
            continue
        wide = aspect * size.real > size.imag
        buses = buses[np.argsort((points.real if wide else points.imag)[buses], kind="stable")]
        half = len(buses) // 2
        side = complex(size.real, 0) if wide else complex(0, size.imag)
        cut = side * half / len(buses)
        boxes.append((buses[:half], corner, size - side + cut))
        boxes.append((buses[half:], corner + cut, size - cut))
    return even


def _nearest_free(x: Floats, y: Floats, columns: int, rows: int) -> Ints:
    cells = np.indices((columns, rows), dtype=np.int64).reshape(2, -1).T
    finder, taken, chosen = KDTree(cells), np.zeros(len(cells), dtype=bool), []
    for point in zip(x, y, strict=True):
        free, count = np.empty(0, dtype=int), 4
        while not len(free):
            nearest = finder.query(point, k=min(count, len(cells)))[1]
            free, count = nearest[~taken[nearest]], 4 * count
        taken[free[0]] = True
        chosen.append(free[0])
    return np.ascontiguousarray(cells[chosen])
