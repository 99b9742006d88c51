"""MATPOWER's gencost. A faulty row leaves its unit without a cost, which a loss study can bear."""

from typing import Any

import numpy as np

from edgdash.findings import Finding, left_out, not_applied
from edgdash.formats.matpower.matlab_values import Matrix, Value
from edgdash.formats.matpower.writer import PIECEWISE, POLYNOMIAL
from edgdash.network.checks import MAX_COST_TERMS, MAX_PAIRS
from edgdash.network.tidy import listed

LARGEST_FIGURE = 1e12
_CONSEQUENCE = "Loss can be studied; a study of cost needs that mended, or a unit table."


def add_costs(units: list[dict[str, Any]], table: Value, notes: list[Finding]) -> None:
    if not isinstance(table, np.ndarray) or (table.size and table.shape[1] < 4):
        notes.append(
            left_out(
                "gencost is not a table of numbers with at least 4 columns, so no unit has a cost. "
                + _CONSEQUENCE
            )
        )
        return
    if not table.size:
        return
    rows = f"gencost has {len(table):,} rows and gen has {len(units):,}"
    if len(table) == 2 * len(units):
        notes.append(
            not_applied("Reactive power costs (the second half of gencost) are not modelled.")
        )
    elif len(table) > len(units):
        notes.append(left_out(f"{rows}; the spare rows at its end are not used."))
    elif len(table) < len(units):
        lacking = listed("unit", "units", range(len(table) + 1, len(units) + 1))
        notes.append(left_out(f"{rows}, which leaves {lacking} without a cost. {_CONSEQUENCE}"))
    surplus, faulty = [], dict[str, list[int]]()
    for row, (unit, cells) in enumerate(zip(units, table.astype(float), strict=False), 1):
        try:
            cost, padding = _cost(cells)
        except ValueError as error:
            faulty.setdefault(str(error), []).append(row)
            continue
        unit |= cost
        if np.nan_to_num(padding).any():
            surplus.append(row)
    for fault, numbers in faulty.items():
        notes.append(
            left_out(
                f"In gencost {listed('row', 'rows', numbers)}, {fault}, so that cost is not known. "
                + _CONSEQUENCE
            )
        )
    if surplus:
        rows = listed("row", "rows", surplus)
        notes.append(
            left_out(f"In gencost {rows}, figures beyond the n that is stated are not used.")
        )


def _cost(cells: Matrix) -> tuple[dict[str, Any], Matrix]:
    """The unit's field, and the cells that it leaves over. A fault is a ValueError."""
    model, n, figures = cells[0], float(cells[3]), cells[4:]
    needed = 2 * n if model == PIECEWISE else n
    if model not in (PIECEWISE, POLYNOMIAL):
        raise ValueError("the model is not 1 (piecewise linear) or 2 (polynomial)")
    if not (n.is_integer() and 0 <= needed <= len(figures)):
        raise ValueError("n does not fit the figures that follow it")
    used, padding = figures[: int(needed)], figures[int(needed) :]
    if not (np.abs(used) <= LARGEST_FIGURE).all():
        raise ValueError(f"a figure is NaN or beyond {LARGEST_FIGURE:g}")
    if model == PIECEWISE:
        if not 2 <= n <= MAX_PAIRS or np.diff(used[::2]).min() < 1e-9:
            raise ValueError(f"there are not 2 to {MAX_PAIRS} points with increasing MW")
        return {"cost_points": tuple(map(tuple, used.reshape(-1, 2).tolist()))}, padding
    terms = [*np.trim_zeros(used[:-3], "f"), *used[-3:]]  # zeros above the square are padding too
    if len(terms) > MAX_COST_TERMS:
        raise ValueError(f"the polynomial has more than {MAX_COST_TERMS} terms")
    return {"cost_polynomial": terms}, padding
