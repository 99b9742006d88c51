"""Transformer impedances that follow a curve of the tap position, as in pandapower 2."""

import math

import numpy as np
from scipy.interpolate import PchipInterpolator, interp1d

from edgdash.formats.pandapower.frames import saved_object
from edgdash.formats.pandapower.tables import ElementRow, Tables

SUFFIX = "_characteristic"
MAX_POINTS = 200
KINDS = ("linear", "quadratic", "cubic")


def apply_splines(file: Tables) -> None:
    """Puts each curve's value at the saved tap position in the place of the nameplate's."""
    for trafo in (*file["trafo"].values(), *file["trafo3w"].values()):
        if not trafo.flag("tap_dependent_impedance"):
            continue
        for column in [c for c in map(str, trafo.cells) if c[:2] == "vk" and c.endswith(SUFFIX)]:
            if (index := trafo.limit(column)) is None:
                continue
            try:
                curve = file["characteristic"][int(index)]
                trafo.cells[column.removesuffix(SUFFIX)] = _at(curve, trafo.number("tap_pos"))
            except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError):
                file.warn("The impedance at the neutral tap is used, not its curve, for {}.", trafo)


def _at(curve: ElementRow, position: float) -> float:
    kind, fields = saved_object(curve.cells)
    x, y = (np.array(fields[name], dtype=float) for name in ("x_vals", "y_vals"))
    degree = fields.get("kwargs", {}).get("kind", fields.get("kind", "quadratic"))
    if x.ndim != 1 or len(x) > MAX_POINTS or degree not in KINDS:
        raise ValueError
    if kind == "Characteristic":
        value = np.interp(position, x, y)
    elif kind != "SplineCharacteristic":
        raise ValueError
    elif fields.get("interpolator_kind") == "Pchip":
        value = PchipInterpolator(x, y)(position)
    else:
        value = interp1d(x, y, kind=degree, fill_value="extrapolate")(position)
    if not math.isfinite(value):
        raise ValueError
    return float(value)
