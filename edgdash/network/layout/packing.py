"""Sets the drawings of several islands in rows, like words on a page."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from edgdash.arrays import Complexes

GAP = 2.0  # between drawings, where neighbouring buses are 1 apart


def side_by_side(drawings: Sequence[Complexes], aspect: float) -> list[Complexes]:
    """The same drawings, moved and scaled alike, in the rows that best fill the frame."""
    if len(drawings) == 1:
        return list(drawings)
    drawings = [_from_top_left(drawing) for drawing in drawings]
    sizes = [complex(np.ptp(each.real) + GAP, np.ptp(each.imag) + GAP) for each in drawings]
    widths = [size.real for size in sizes]
    options = [_corners(sizes, width) for width in np.geomspace(max(widths), sum(widths), 30)]

    def extent(corners: list[complex]) -> float:
        far = np.conj(corners) + np.array(sizes)
        return float(max(far.real.max(), aspect * far.imag.max()))

    return [each + at for each, at in zip(drawings, min(options, key=extent), strict=True)]


def _from_top_left(drawing: Complexes) -> Complexes:
    plane = np.c_[drawing.real, drawing.imag]
    pitch = np.median(KDTree(plane).query(plane, k=2)[0][:, 1]) if len(drawing) > 1 else 1
    return np.asarray((drawing - complex(drawing.real.min(), drawing.imag.max())) / pitch)


def _corners(sizes: Sequence[complex], width: float) -> list[complex]:
    """The top left corner of each box. The tallest come first, so that a row's are alike."""
    corners, x, top, bottom = [0j] * len(sizes), 0.0, 0.0, 0.0
    for index in sorted(range(len(sizes)), key=lambda index: -sizes[index].imag):
        if x and x + sizes[index].real > width + 1e-9:
            x, top = 0.0, bottom
        corners[index] = complex(x, top)
        x, bottom = x + sizes[index].real, min(bottom, top - sizes[index].imag)
    return corners
