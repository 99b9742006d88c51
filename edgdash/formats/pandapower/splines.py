"""Transformer impedances that follow a curve of the tap position, as in pandapower 2."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from typing import Any

import numpy as np
from scipy.interpolate import PchipInterpolator, interp1d

from edgdash.formats.pandapower.frames import saved_object
from edgdash.formats.pandapower.tables import ElementRow, Tables

SUFFIX = "_characteristic"
MAX_POINTS = 200
KINDS = ("linear", "quadratic", "cubic")
COLUMNS = {
    "trafo": ("vk_percent", "vkr_percent"),
    "trafo3w": tuple(f"{name}_{side}v_percent" for name in ("vk", "vkr") for side in "hml"),
}
_UNUSABLE = (ArithmeticError, AttributeError, LookupError, TypeError, ValueError)


def apply_splines(file: Tables) -> None:
    """Puts each curve's value at the saved tap position in the place of the nameplate's."""

    @cache  # many transformers share a curve
    def curve(index: int) -> Callable[[float], Any]:
        with suppress(*_UNUSABLE):
            return _curve(file["characteristic"][index])
        return lambda position: math.nan

    for trafo in (*file["trafo"].values(), *file["trafo3w"].values()):
        for column in COLUMNS[trafo.table] if trafo.flag("tap_dependent_impedance") else ():
            if (index := trafo.limit(column + SUFFIX)) is None:
                continue
            value = math.nan
            with suppress(*_UNUSABLE):
                value = float(curve(int(index))(trafo.number("tap_pos", math.nan)))
            if math.isfinite(value):
                trafo.cells[column] = value
            else:
                file.warn("The impedance at the neutral tap is used, not its curve, for {}.", trafo)


def _curve(curve: ElementRow) -> Any:
    kind, fields = saved_object(curve.cells)
    x, y = (np.array(fields[name], dtype=float) for name in ("x_vals", "y_vals"))
    degree = fields.get("kwargs", {}).get("kind", fields.get("kind", "quadratic"))
    if x.ndim != 1 or y.ndim != 1 or len(x) > MAX_POINTS or degree not in KINDS:
        raise ValueError
    if kind == "Characteristic":
        return partial(np.interp, xp=x, fp=y)
    if kind != "SplineCharacteristic":
        raise ValueError
    if fields.get("interpolator_kind") == "Pchip":
        return PchipInterpolator(x, y)
    return interp1d(x, y, kind=degree, fill_value="extrapolate")
