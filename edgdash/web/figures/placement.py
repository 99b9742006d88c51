"""Finds free room beside each bus for its units, load and DG, so that no symbols overlap."""

from functools import lru_cache

import numpy as np
from scipy.spatial import KDTree

from edgdash.grid.arrays import Floats
from edgdash.grid.network import Network

_DIRECTIONS = np.exp(2j * np.pi * np.arange(24) / 24)


class Sheet:
    """The diagram's geometry, with points as complex numbers."""

    def __init__(self, network: Network) -> None:
        self.at = {bus.id: complex(bus.x, bus.y) for bus in network.buses}
        points = np.array(list(self.at.values()))
        plane = np.c_[points.real, points.imag]
        gaps = KDTree(plane).query(plane, k=2)[0][:, 1]
        self.size = max(np.ptp(points.real), 1.6 * np.ptp(points.imag)) or 1.0
        gaps = gaps[np.isfinite(gaps) & (gaps > 0)]
        self.pitch = min(float(np.median(gaps)) if len(gaps) else 1.0, self.size / 9)
        self.routes = _routes(network, self.at, 0.13 * self.pitch)
        self.symbols = points
        self.starts = np.array([route[0] for route in self.routes], dtype=complex)
        self.ends = np.array([route[1] for route in self.routes], dtype=complex)

    def place(self, bus: int, reach: float) -> complex:
        """Take the spot about `reach` pitches from the bus that is furthest from all else."""
        centre = self.at[bus]
        spots = centre + self.pitch * np.r_[reach * _DIRECTIONS, 1.2 * reach * _DIRECTIONS]
        others = self.symbols[self.symbols != centre]
        room = np.abs(spots[:, None] - others).min(axis=1, initial=np.inf) - 0.22 * self.pitch
        room = np.minimum(room, self._distance_to_lines(spots))
        score = np.minimum(room, 0.5 * self.pitch) - 0.3 * np.abs(spots - centre) + 0.01 * room
        spot = complex(spots[np.argmax(score)])
        self.symbols = np.r_[self.symbols, spot]
        self.starts, self.ends = np.r_[self.starts, centre], np.r_[self.ends, spot]
        return spot

    def _distance_to_lines(self, spots: Floats) -> Floats:
        along, offset = self.ends - self.starts, spots[:, None] - self.starts
        share = np.clip((offset * along.conj()).real / (np.abs(along) ** 2 + 1e-12), 0, 1)
        return np.asarray(np.abs(offset - share * along).min(axis=1, initial=np.inf))


def _routes(network: Network, at: dict[int, complex], gap: float) -> list[tuple[complex, complex]]:
    """The ends of each branch, with parallel circuits side by side."""
    corridors: dict[tuple[int, int], list[int]] = {}
    for index, branch in enumerate(network.branches):
        ends = min(branch.from_bus, branch.to_bus), max(branch.from_bus, branch.to_bus)
        corridors.setdefault(ends, []).append(index)
    routes = {}
    for (low, high), circuits in corridors.items():
        sideways = 1j * (at[high] - at[low]) / (abs(at[high] - at[low]) or 1)
        for lane, index in enumerate(circuits):
            shift = sideways * gap * (2 * lane + 1 - len(circuits))
            branch = network.branches[index]
            routes[index] = at[branch.from_bus] + shift, at[branch.to_bus] + shift
    return [routes[index] for index in range(len(routes))]


@lru_cache(maxsize=8)
def furnished(network: Network) -> tuple[Sheet, dict[int, complex], dict[int, complex]]:
    """The sheet, with the spots of each bus's units and load. Copy it before placing more."""
    sheet = Sheet(network)
    units = {bus: sheet.place(bus, 0.62) for bus in dict.fromkeys(u.bus for u in network.units)}
    loads = {bus.id: sheet.place(bus.id, 0.36) for bus in network.buses if bus.load_mw}
    return sheet, units, loads
