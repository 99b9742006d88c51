"""Every operating limit, in one place: the search, the reports and the page all read these."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from edgdash.arrays import Floats
from edgdash.powerflow.grid import Grid
from edgdash.powerflow.solver import Flows
from edgdash.study.plan import Breach

FEASIBLE_PU = 1e-5

Kind = Literal["unit_p", "zone", "unit_q", "voltage", "rating", "angle"]
MEASURES: dict[Kind, str] = {
    "unit_p": "MW",
    "zone": "MW",
    "unit_q": "MVAr",
    "voltage": "p.u.",
    "rating": "MVA",
    "angle": "degrees",
}


@dataclass(frozen=True)
class Limits:
    """One kind of limit: a row for each element and a column for each candidate."""

    kind: Kind
    value: Floats
    nearest_allowed: Floats
    per_unit: float

    @property
    def excess_pu(self) -> Floats:
        return np.abs(self.value - self.nearest_allowed) * self.per_unit


def _between(kind: Kind, value: Floats, low: Floats, high: Floats, per_unit: float) -> Limits:
    return Limits(kind, value, np.minimum(np.maximum(value, low[:, None]), high[:, None]), per_unit)


def outside_zones(grid: Grid, unit_p_mw: Floats) -> Floats:
    """Each output moved, if it is in a prohibited zone, to that zone's nearer edge."""
    moved = unit_p_mw.copy()
    for row, unit in zip(moved, grid.units, strict=True):
        for low, high in unit.zones_mw:
            inside = (row > low) & (row < high)
            down = high > unit.p_max_mw or (low >= unit.p_min_mw and row[inside] < (low + high) / 2)
            row[inside] = np.where(down, low, high)
    return moved


def dispatch_limits(flows: Flows, zones: bool) -> Iterator[Limits]:
    """The limits that hold under both rule sets."""
    grid, p_mw = flows.grid, flows.unit_p_mw
    yield _between("unit_p", p_mw, grid.p_min_mw, grid.p_max_mw, 1 / grid.base_mva)
    if zones:
        yield Limits("zone", p_mw, outside_zones(grid, p_mw), 1 / grid.base_mva)


def network_limits(flows: Flows) -> Iterator[Limits]:
    """The limits that `secure` rules add."""
    grid, per_mva = flows.grid, 1 / flows.grid.base_mva
    yield _between("unit_q", flows.unit_q_mvar, grid.q_min_mvar, grid.q_max_mvar, per_mva)
    yield _between("voltage", flows.vm_pu, grid.vm_min_pu, grid.vm_max_pu, 1.0)
    if np.isfinite(grid.rating_mva).any():
        s_mva = np.maximum(*map(np.abs, flows.branch_mva))
        yield Limits("rating", s_mva, np.minimum(s_mva, grid.rating_mva[:, None]), per_mva)
    if np.isfinite([grid.angle_min_rad, grid.angle_max_rad]).any():
        angle_deg = np.angle(flows.v_pu[grid.from_bus] * flows.v_pu[grid.to_bus].conj(), deg=True)
        low, high = np.degrees(grid.angle_min_rad), np.degrees(grid.angle_max_rad)
        yield _between("angle", angle_deg, low, high, np.pi / 180)


def identify(grid: Grid, kind: Kind, row: int) -> tuple[str, str]:
    """The element in a row of limits: its key, and its name in a sentence."""
    if kind == "voltage":
        return str(grid.bus_ids[row]), f"Bus {grid.bus_ids[row]}"
    if kind in ("rating", "angle"):
        return grid.branch_labels[row], f"Branch {grid.branch_labels[row]}"
    number = grid.unit_numbers[row]
    return str(number), f"Unit {number} at bus {grid.units[row].bus}"


def breaches(grid: Grid, all_limits: Iterator[Limits], column: int = 0) -> tuple[Breach, ...]:
    """The limits that one candidate breaks, worst first."""
    found = []
    for limits in all_limits:
        kind, excess_pu = limits.kind, limits.excess_pu[:, column]
        for row in np.flatnonzero(excess_pu > FEASIBLE_PU).tolist():
            element, name = identify(grid, kind, row)
            value, limit = limits.value[row, column], limits.nearest_allowed[row, column]
            found.append(
                Breach(
                    kind=kind,
                    element=element,
                    value=value,
                    limit=limit,
                    excess_pu=excess_pu[row],
                    message=sentence(kind, name, value, limit),
                )
            )
    return tuple(sorted(found, key=lambda breach: -breach.excess_pu))


def sentence(kind: Kind, name: str, value: float, limit: float) -> str:
    measure = MEASURES[kind]
    start = f"{name} is at {value:.{3 if kind == 'voltage' else 2}f} {measure}"
    rounded = float(f"{abs(value - limit):.{2 if kind == 'voltage' else 3}g}")
    by = f"{rounded:,g} {measure}"
    if kind == "zone":
        return f"{start}, {by} inside a prohibited zone."
    if kind == "rating":
        return f"{start}, {by} over its rating of {limit:g}."
    side = "above its maximum" if value > limit else "below its minimum"
    return f"{start}, {by} {side} of {limit:g}."
