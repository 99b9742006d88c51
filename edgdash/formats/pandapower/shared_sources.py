"""Several slacks on one bus are one source, since pandapower splits its power evenly."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from edgdash.findings import read_as
from edgdash.formats.pandapower.tables import ElementRow
from edgdash.network.checks import MAX_PAIRS
from edgdash.network.costs import unit_cost
from edgdash.network.elements import Unit


def as_one_source(slacks: Sequence[tuple[ElementRow, Unit]]) -> Unit:
    """It reaches a limit when the first of them does."""
    rows, units = zip(*slacks, strict=True)
    if len(units) == 1:
        return slacks[0][1]
    rows[0].file.note(
        read_as, "Slacks on one bus are one source, which they share evenly: {}.", *rows
    )
    low_mw = len(units) * max(unit.p_min_mw for unit in units)
    high_mw = len(units) * min(unit.p_max_mw for unit in units)

    def tightest(field: str, times: int = 1) -> float | None:
        stated = [times * limit for unit in units if (limit := getattr(unit, field)) is not None]
        return (max if "min" in field else min)(stated, default=None)

    return Unit(
        bus=units[0].bus,
        p_mw=sum(unit.p_mw for unit in units),
        vm_pu=units[-1].vm_pu,
        p_min_mw=low_mw,
        p_max_mw=high_mw,
        stand_in_mw=len(units) * min(unit.stand_in_mw for unit in units),
        q_min_mvar=tightest("q_min_mvar", len(units)),
        q_max_mvar=tightest("q_max_mvar", len(units)),
        holds_voltage=any(unit.holds_voltage for unit in units),
        vm_min_pu=tightest("vm_min_pu"),
        vm_max_pu=tightest("vm_max_pu"),
        **_joint_cost(rows[0], units, low_mw, high_mw),
    )


def _joint_cost(
    row: ElementRow, units: Sequence[Unit], low_mw: float, high_mw: float
) -> dict[str, Any]:
    share = 1 / len(units)
    if all(unit.cost_polynomial for unit in units):
        terms = np.sum([(0, 0, *unit.cost_polynomial)[-3:] for unit in units], axis=0)
        return {"cost_polynomial": (terms * (share**2, share, 1)).tolist()}
    if any(any(unit.cost_polynomial[:-2]) or not unit.has_cost for unit in units):
        return {}  # a curve and straight pieces add up to neither kind
    corners = [p_mw / share for unit in units for p_mw, _ in unit.cost_points]
    p_mw = np.unique(np.round([low_mw, high_mw, *corners], 6))
    if len(p_mw) > MAX_PAIRS:
        row.fault("", f"the costs of the slacks on its bus have over {MAX_PAIRS} corners in all")
        return {}
    cost = np.sum([unit_cost(unit, share * p_mw) for unit in units], axis=0)
    return {"cost_points": np.c_[p_mw, cost].tolist()}
