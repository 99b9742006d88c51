"""Every operating limit, in one list.

Fitness, the solvers, the outage screen, the explanation and the controls' ranges all read
`LIMITS`. A new limit on a known quantity is one more entry there.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from edgdash.arrays import Floats
from edgdash.network.elements import Unit
from edgdash.powerflow.grid import Grid
from edgdash.problem import quantities

FEASIBLE_PU = 1e-5

Units = Sequence[Unit]  # those in service, with only the data that the study's variant counts


class Gap(NamedTuple):
    """Values that one element may not take, though they lie between its bounds."""

    row: int
    low: float
    high: float


class Bounds(NamedTuple):
    """One figure for each element or one for all, in the quantity's measure."""

    low: Floats | float = -np.inf
    high: Floats | float = np.inf
    gaps: tuple[Gap, ...] = ()  # only a unit's MW can have these


@dataclass(frozen=True, eq=False)
class LimitKind:
    """`broken` and `binding` finish a sentence that begins with the element's name."""

    name: str  # a breach's `kind` in the JSON; several entries may share one
    quantity: quantities.Quantity
    bounds: Callable[[Grid, Units], Bounds]
    title: str  # in a table, before the element's key
    nouns: tuple[str, str] = ("limit broken", "limits broken")
    broken: str = "is at {value}, {by} {beyond} its {side} of {limit}"
    binding: str = "is at its {side} of {figure}"
    under_classic_rules: bool = False  # the others are only warnings there
    after_outages: bool = True


def _ratings(by_current: bool) -> Callable[[Grid, Units], Bounds]:
    return lambda grid, _: Bounds(
        high=np.where(grid.by_current == by_current, grid.rating_mva, np.inf)
    )


def _bus_voltages(grid: Grid, units: Units) -> Bounds:
    """A source that holds its voltage is a fact of the grid, whatever its bus's limits say."""
    low, high = grid.vm_min_pu.copy(), grid.vm_max_pu.copy()
    for row, bus in zip(grid.slack_units, grid.slacks, strict=True):
        if units[row].holds_voltage:
            low[bus], high[bus] = min(low[bus], units[row].vm_pu), max(high[bus], units[row].vm_pu)
    return Bounds(low, high)


def _at_buses(grid: Grid, bands: list[tuple[int, float | None, float | None]]) -> Bounds:
    low, high = np.full(grid.n_bus, -np.inf), np.full(grid.n_bus, np.inf)
    for bus, vm_min_pu, vm_max_pu in bands:
        if (at := grid.position.get(bus)) is not None:
            low[at] = max(low[at], vm_min_pu or -np.inf)
            high[at] = min(high[at], vm_max_pu or np.inf)
    return Bounds(low, high)


def _unit_voltages(grid: Grid, units: Units) -> Bounds:
    return _at_buses(grid, [(unit.bus, unit.vm_min_pu, unit.vm_max_pu) for unit in units])


def _controller_bands(grid: Grid, _: Units) -> Bounds:
    bands = [*(tap.band for tap in grid.taps), *(shunt.band for shunt in grid.shunts)]
    return _at_buses(grid, [(band.bus, band.vm_min_pu, band.vm_max_pu) for band in bands if band])


def _zones(_: Grid, units: Units) -> Bounds:
    numbered = enumerate(units)
    return Bounds(gaps=tuple(Gap(row, *zone) for row, unit in numbered for zone in unit.zones_mw))


_rating_limit = partial(
    LimitKind, "rating", title="Rating of branch", nouns=("overload", "overloads")
)
_voltage_limit = partial(
    LimitKind, "voltage", title="Voltage at bus", nouns=("voltage breach", "voltage breaches")
)

LIMITS = [
    _rating_limit(
        quantities.BRANCH_MVA,
        _ratings(by_current=False),
        broken="is at {value}, {by} over its rating of {limit}",
        binding="is at its rating of {figure}",
    ),
    _rating_limit(
        quantities.BRANCH_CURRENT,
        _ratings(by_current=True),
        broken="carries {percent} of its rated current",
        binding="carries its rated current, {figure} at nominal voltage",
    ),
    _voltage_limit(
        quantities.VOLTAGE, _bus_voltages, binding="is at its {side} voltage of {figure}"
    ),
    _voltage_limit(
        quantities.VOLTAGE,
        _unit_voltages,
        broken="is at {value}, {by} {beyond} its unit's own {side} of {limit}",
        binding="is at its unit's own {side} voltage of {figure}",
    ),
    _voltage_limit(
        quantities.VOLTAGE,
        _controller_bands,
        broken="is at {value}, {by} {beyond} its controller's {side} of {limit}",
        binding="is at its controller's {side} voltage of {figure}",
        under_classic_rules=True,  # outside its band, the controller would undo the plan
        after_outages=False,
    ),
    LimitKind(
        "angle",
        quantities.ANGLE,
        lambda grid, _: Bounds(np.degrees(grid.angle_min_rad), np.degrees(grid.angle_max_rad)),
        "Angle across branch",
        ("angle breach", "angle breaches"),
        binding="is at its angle limit of {figure}",
    ),
    LimitKind(
        "unit_p",
        quantities.UNIT_MW,
        lambda grid, _: Bounds(grid.p_min_mw, grid.p_max_mw),
        "Output of unit",
        ("unit past a MW limit", "units past MW limits"),
        binding="is at {figure}, its {side}",
        under_classic_rules=True,
    ),
    LimitKind(
        "zone",
        quantities.UNIT_MW,
        _zones,
        "Prohibited zone of unit",
        ("unit in a prohibited zone", "units in prohibited zones"),
        broken="is at {value}, {by} inside a prohibited zone",
        binding="is at {figure}, the edge of its {gap} zone",
        under_classic_rules=True,
    ),
    LimitKind(
        "unit_q",
        quantities.UNIT_MVAR,
        lambda grid, _: Bounds(grid.q_min_mvar, grid.q_max_mvar),
        "Reactive output of unit",
        ("unit past a MVAr limit", "units past MVAr limits"),
    ),
]


@dataclass(frozen=True, eq=False)
class Limit:
    """One entry of `LIMITS` on one network, with a row for each element."""

    kind: LimitKind
    low: Floats
    high: Floats
    gaps: tuple[Gap, ...]
    enforced: bool
    tolerated: frozenset[tuple[int, bool]] = frozenset()  # widened: a row, and if it is `high`

    @property
    def quantity(self) -> quantities.Quantity:
        return self.kind.quantity


def limits_on(grid: Grid, units: Units, secure: bool) -> tuple[Limit, ...]:
    """Those that limit anything on this network."""
    found = []
    for kind in LIMITS:
        *edges, gaps = kind.bounds(grid, units)
        low, high = (np.full(kind.quantity.rows(grid), edge, dtype=float) for edge in edges)
        if gaps or np.isfinite(low).any() or np.isfinite(high).any():
            found.append(Limit(kind, low, high, gaps, secure or kind.under_classic_rules))
    return tuple(found)
