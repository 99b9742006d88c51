"""The diagram's geometry: where branches run, and where there is room beside a bus for a symbol.

Points are complex numbers, in pixels of the smallest panel that the diagram is made for.
"""

import cmath
import math
from collections.abc import Callable
from functools import lru_cache
from itertools import pairwise

import numpy as np
from scipy.spatial import KDTree

from edgdash.arrays import Complexes, Floats
from edgdash.network.layout import laid_out
from edgdash.network.model import Network

Path = tuple[complex, ...]

WIDTH_PX, HEIGHT_PX = 570, 415
MOST_STRETCH = 1.6  # of one axis against the other, to fill the panel
WIDEST_PITCH_PX = 64
MOST_NUMBERED = 160  # beyond this many buses, or below this pitch, buses are dots
NUMBERED_PITCH_PX = 16
MOST_WITH_LOADS = 80  # likewise for the loads' arrows
LOADS_PITCH_PX = 30
SOURCE_PX = 13
SHORTLIST = 16
HIDES_SYMBOL = 3
_DIRECTIONS = np.exp(2j * np.pi * np.arange(24) / 24)


class Sheet:
    def __init__(self, network: Network) -> None:
        points = _fitted(np.array([complex(bus.x, bus.y) for bus in network.buses]))
        self.at = dict(zip((bus.id for bus in network.buses), points.tolist(), strict=True))
        plane = np.c_[points.real, points.imag]
        gaps = KDTree(plane).query(plane, k=2)[0][:, 1]
        gaps = gaps[np.isfinite(gaps) & (gaps > 0)]
        self.pitch = min(float(np.median(gaps)) if len(gaps) else np.inf, WIDEST_PITCH_PX)
        self.numbered = len(points) <= MOST_NUMBERED and self.pitch >= NUMBERED_PITCH_PX
        if self.numbered:
            least_px = 15 if max(self.at) < 100 else 18
            self.bus_px = min(max(0.4 * self.pitch, least_px), 0.85 * self.pitch, 23)
        else:
            self.bus_px = min(max(0.7 * self.pitch, 3.5), 9)
        self.symbols = points
        self.claimed: tuple[tuple[complex, float, float], ...] = ()
        self.paths = self._paths(network)
        legs = np.array([leg for path in self.paths for leg in pairwise(path)], dtype=complex)
        self.starts, self.ends = legs.reshape(-1, 2).T

    def place(
        self,
        bus: int,
        size_px: float,
        stem_px: float,
        drawback: Callable[[complex], float] | None = None,
    ) -> complex:
        """Take the spot for a symbol on a stem from the bus that is furthest from all else."""
        centre, reach = self.at[bus], (self.bus_px + size_px) / 2 + stem_px
        spots = centre + reach * np.r_[_DIRECTIONS, 1.25 * _DIRECTIONS]
        if size_px > self.bus_px:  # a large symbol may have to look further afield
            spots = np.r_[spots, centre + reach * np.r_[1.6 * _DIRECTIONS, 2 * _DIRECTIONS]]
        others = self.symbols[self.symbols != centre]
        room = np.abs(spots[:, None] - others).min(axis=1, initial=np.inf) - self.bus_px / 2
        to_lines = _distances(spots, self.starts, self.ends).min(axis=1, initial=np.inf)
        # Covering a symbol is worse than covering a line, and either is worse than a long stem.
        score = 3 * np.minimum(room, size_px / 2 + 3) + np.minimum(to_lines, size_px / 2 + 4)
        score += 0.1 * np.minimum(np.minimum(room, to_lines), 40) - 0.25 * np.abs(spots - centre)
        beside_stem = _distances(others, np.full_like(spots, centre), spots)
        score += 2 * beside_stem.min(axis=0, initial=self.bus_px / 2 + 2)
        best = np.argsort(-score, kind="stable")[: SHORTLIST if drawback else 1]
        drawbacks = [drawback(complex(spots[at])) if drawback else 0 for at in best]
        spot = complex(spots[best[np.argmax(score[best] - drawbacks)]])
        self.symbols = np.r_[self.symbols, spot]
        self.starts, self.ends = np.r_[self.starts, centre], np.r_[self.ends, spot]
        return spot

    def claim(self, centre: complex, width_px: float, height_px: float) -> bool:
        """Keep this box clear of later labels. False if an earlier one has it."""
        free = self.is_free(centre, width_px, height_px)
        if free:
            self.claimed += ((centre, width_px, height_px),)
        return free

    def is_free(self, centre: complex, width_px: float, height_px: float) -> bool:
        return all(
            2 * abs((centre - other).real) >= width_px + other_width_px
            or 2 * abs((centre - other).imag) >= height_px + other_height_px
            for other, other_width_px, other_height_px in self.claimed
        )

    def clutter(self, centre: complex, width_px: float, height_px: float) -> float:
        """How much a label in this box would hide: labels count most, then symbols, then lines."""
        apart = self.symbols - centre
        hidden = (2 * abs(apart.real) < width_px + self.bus_px + 4) & (
            2 * abs(apart.imag) < height_px + 0.8 * self.bus_px
        )
        along = np.asarray(centre + width_px * np.linspace(-0.4, 0.4, 5), dtype=np.complex128)
        crossed = (_distances(along, self.starts, self.ends) < height_px / 2).any(axis=1)
        taken = not self.is_free(centre, width_px, height_px)
        return float(100 * taken + HIDES_SYMBOL * hidden.sum() + 0.3 * crossed.sum())

    def extremes(self) -> Complexes:
        """The outer corners of all symbols and labels, and the bends of all lines."""
        half = (1 + 1j) * self.bus_px / 2
        boxes = [
            centre + side * complex(width_px, height_px) / 2
            for centre, width_px, height_px in self.claimed
            for side in (-1, 1)
        ]
        return np.asarray(np.r_[self.symbols - half, self.symbols + half, self.starts, boxes])

    def _paths(self, network: Network) -> list[Path]:
        """The course of each branch, with parallel circuits side by side."""
        corridors: dict[tuple[int, int], list[int]] = {}
        for index, branch in enumerate(network.branches):
            ends = min(branch.from_bus, branch.to_bus), max(branch.from_bus, branch.to_bus)
            corridors.setdefault(ends, []).append(index)
        paths = {}
        for (low, high), circuits in corridors.items():
            start, end = self.at[low], self.at[high]
            ahead = (end - start) / (abs(end - start) or 1)
            course = self._clear_course(start, end, ahead) if self.numbered else (start, end)
            if len(circuits) > 1 and len(course) == 2:
                lead = ahead * min(0.7 * self.bus_px, abs(end - start) / 4)
                course = start, start + lead, end - lead, end
            gap = min(0.1 * self.pitch, 0.6 * self.bus_px / len(circuits))
            for lane, index in enumerate(circuits):
                shift = 1j * ahead * gap * (2 * lane + 1 - len(circuits))
                path = (start, *(corner + shift for corner in course[1:-1]), end)
                paths[index] = path if network.branches[index].from_bus == low else path[::-1]
        return [paths[index] for index in range(len(paths))]

    def _clear_course(self, start: complex, end: complex, ahead: complex) -> Path:
        """Straight, unless that runs through other buses and a bow to one side does not."""
        others = self.symbols[(self.symbols != start) & (self.symbols != end)]

        def buses_hit(path: Path) -> int:
            corners = np.array(path)
            return int(np.sum(_distances(others, corners[:-1], corners[1:]) < 0.5 * self.bus_px))

        if not buses_hit((start, end)):
            return start, end
        lead = ahead * min(0.5 * self.pitch, abs(end - start) / 4)
        asides = [1j * ahead * self.pitch * share for share in (0.8, -0.8, 0.5, -0.5, 1.4, -1.4)]
        bows = [(start, start + lead + aside, end - lead + aside, end) for aside in asides]
        return min([(start, end), *bows], key=buses_hit)


def _fitted(points: Complexes) -> Complexes:
    points = points - complex(points.real.min(), points.imag.min())
    size = max(points.real.max() / WIDTH_PX, points.imag.max() / HEIGHT_PX) or 1.0
    x_scale = 1 / max(points.real.max() / WIDTH_PX, size / MOST_STRETCH)
    y_scale = 1 / max(points.imag.max() / HEIGHT_PX, size / MOST_STRETCH)
    return np.asarray(points.real * x_scale + 1j * points.imag * y_scale)


def _distances(points: Complexes, starts: Complexes, ends: Complexes) -> Floats:
    """From each point (rows) to each line (columns)."""
    along, offset = ends - starts, points[:, None] - starts
    share = np.clip((offset * along.conj()).real / (np.abs(along) ** 2 + 1e-12), 0, 1)
    return np.asarray(np.abs(offset - share * along))


def bearing_deg(start: complex, end: complex) -> int:
    """Clockwise from straight up, as plotly turns its markers."""
    return round(math.degrees(cmath.phase(1j * (end - start).conjugate())))


def unit_px(sheet: Sheet) -> float:
    return min(0.85 * sheet.bus_px, max(0.33 * sheet.pitch, 11 if sheet.numbered else 5))


@lru_cache(maxsize=8)
def furnished(network: Network) -> tuple[Sheet, dict[int, complex], dict[int, complex]]:
    """The sheet, with the spots of each bus's units and load. Copy it before placing more."""
    sheet = Sheet(laid_out(network))
    unit_buses = dict.fromkeys(unit.bus for unit in network.units)
    if not sheet.numbered:
        aside = 0.5 * sheet.pitch * (1 + 1j)  # between buses, where they sit on a lattice
        sources = {bus: sheet.place(bus, SOURCE_PX, 4) for bus in network.slack_buses}
        return sheet, {bus: sources.get(bus, sheet.at[bus] + aside) for bus in unit_buses}, {}
    stem_px = max(0.3 * sheet.pitch - 5, 1)
    units = {bus: sheet.place(bus, unit_px(sheet), stem_px) for bus in unit_buses}
    roomy = len(network.buses) <= MOST_WITH_LOADS and sheet.pitch >= LOADS_PITCH_PX
    loaded = [bus.id for bus in network.buses if bus.load_mw and roomy]
    return sheet, units, {bus: sheet.place(bus, 5, 0.14 * sheet.pitch) for bus in loaded}
