"""The limits that hold an optimum back, read from its multipliers."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from edgdash.network.costs import Span
from edgdash.opf.blocks.block import BINDS
from edgdash.opf.optimum import Optimum
from edgdash.powerflow.grid import Grid
from edgdash.problem.breaches import LimitCheck, check_limits
from edgdash.problem.evaluation import solve_flows
from edgdash.problem.limits import Limit
from edgdash.problem.outages import OutageRules
from edgdash.problem.problem import Problem
from edgdash.problem.quantities import UNIT_MW, VOLTAGE, Measure, Quantity
from edgdash.quantities import PowerUnit, power_unit
from edgdash.study.security import after_outage

AT_LIMIT_PU = 1e-4
NEGLIGIBLE = 3e-5  # of the price of energy; above what a tie-break adds
EMERGENCY = "is at its emergency rating of {figure}"
TOLERATED = "is at {figure}, as far past its limit as it was as given"


class Binding(NamedTuple):
    limit: Limit | None  # None for a DG's cap
    row: int
    element: str
    edge: float
    slope: float  # of the objective, as the edge moves up by one of its measure
    step: float  # a small relaxation that an operator can picture, in the same measure
    step_text: str
    state: str  # a sentence without its full stop
    outage: str | None = None  # after which it binds

    @property
    def kind(self) -> str:
        return self.limit.kind.name if self.limit else "dg_cap"

    def per_unit(self, grid: Grid) -> float:
        return (self.quantity or UNIT_MW).per_unit(grid)

    @property
    def sentence(self) -> str:
        return f"{self.state.removesuffix('.')}."

    @property
    def quantity(self) -> Quantity | None:
        return self.limit.quantity if self.limit else None


def binding_limits(problem: Problem, optimum: Optimum) -> Iterator[Binding]:
    """Those of the intact network, and the DGs' caps."""
    grid, power, states = problem.grid, power_unit(problem.grid.network), optimum.states
    least = NEGLIGIBLE * grid.base_mva * optimum.loss_values @ states.shares  # for each p.u.
    flows, found = solve_flows(problem, states, optimum.candidate), dict[object, list[Binding]]()
    claimed = set()  # by the first of several limits on one quantity
    for check in check_limits(problem.enforced, flows):
        quantity = check.limit.quantity
        slopes, (low, high) = optimum.limit_slopes(quantity), problem.allowed[quantity]
        matters = np.abs(slopes) > least * quantity.per_unit(grid)
        if quantity.element == "unit":
            matters[low >= high] = False
        if quantity is VOLTAGE:  # a wider limit does not move a set-point that is held
            moved = [each.row for each in problem.controls if each.kind == "set-points"]
            matters[np.delete(grid.held, moved)] = False
        for row, state in np.argwhere(matters).tolist():
            slope = slopes[row, state] * states.shares[state]
            own = _binding(check, row, check.value.item(row, state), slope, power)
            if own and (quantity, row, state) not in claimed:
                claimed.add((quantity, row, state))
                found.setdefault((quantity, row, own.state), []).append(own)
    for first, *others in found.values():
        when = " in some hours" * (len(others) + 1 < len(states))
        slope = first.slope + sum(each.slope for each in others)
        if abs(slope) > least * first.per_unit(grid):
            yield first._replace(slope=slope, state=first.state + when)

    slopes = np.minimum(optimum.dg_slopes(), 0) * states.available @ states.shares
    for row, (dg, slope) in enumerate(zip(problem.dgs, slopes, strict=True)):
        is_at_cap = optimum.dg_size_mw[row] > dg.cap_mw - AT_LIMIT_PU * grid.base_mva
        if is_at_cap and slope * grid.base_mva < -least:
            bus = grid.bus_ids[optimum.choice.sites[row]]
            said = f"DG {row + 1} at bus {bus} is at its cap of {power.text(dg.cap_mw)}"
            yield Binding(None, row, str(row + 1), dg.cap_mw, slope, *_step("MW", power), said)


def binding_after_outages(rules: OutageRules, optimum: Optimum) -> Iterator[Binding]:
    """Each limit that binds after an outage, in any state."""
    power, shares = power_unit(rules.grid.network), optimum.states.shares
    for (state, outage), after in optimum.outages.items():
        for (quantity, row, is_high), watched in after.edges.items():
            if (multiplier := sum(watched.multipliers)) > BINDS:
                side = "high" if is_high else "low"
                edge = getattr(rules.allowed[quantity], side)[row]
                own = (each for each in rules.limits if each.quantity is quantity)
                limit = next(each for each in own if getattr(each, side)[row] == edge)
                if quantity.measure == "MVA" and edge > rules.problem.allowed[quantity].high[row]:
                    limit = replace(limit, kind=replace(limit.kind, binding=EMERGENCY))
                slope = multiplier * quantity.per_unit(rules.grid) / optimum.vectors.scale
                slope *= -shares[state] if is_high else shares[state]
                found = worded(rules.grid, limit, row, edge, slope, power)
                said = after_outage(outage.label, found.state)
                yield found._replace(state=said, outage=outage.label)


def _binding(
    check: LimitCheck, row: int, value: float, slope: float, power: PowerUnit
) -> Binding | None:
    """None if it is another limit on the same quantity, or none at all, that holds this row."""
    limit, is_maximum = check.limit, slope < 0  # raising a maximum that binds lowers the objective
    edges = [(limit.high[row] if is_maximum else limit.low[row], "")]
    gaps = [(gap.low, gap.high) for gap in limit.gaps if gap.row == row]
    edges += [(low if is_maximum else high, gap_text((low, high), power)) for low, high in gaps]
    edge, gap = min(edges, key=lambda each: abs(each[0] - value))
    if abs(edge - value) * limit.quantity.per_unit(check.grid) > AT_LIMIT_PU:
        return None
    return worded(check.grid, limit, row, edge, slope, power, gap)


def worded(
    grid: Grid, limit: Limit, row: int, edge: float, slope: float, power: PowerUnit, gap: str = ""
) -> Binding:
    """It is a maximum if its slope is negative."""
    (element, name), measure = limit.quantity.identify(grid, row), limit.quantity.measure
    words = TOLERATED if (row, slope < 0) in limit.tolerated else limit.kind.binding
    side, figure = "maximum" if slope < 0 else "minimum", _figure_text(edge, measure, power)
    words = words.format(side=side, figure=figure, gap=gap)
    return Binding(limit, row, element, edge, slope, *_step(measure, power), f"{name} {words}")


def eased_edge(problem: Problem, binding: Binding) -> float | None:
    """Where the edge lies after its step. None if moving it would be more than an easing."""
    quantity, row, is_maximum = binding.quantity, binding.row, binding.slope < 0
    edge = binding.edge + (binding.step if is_maximum else -binding.step)
    if quantity is UNIT_MW and problem.units[row].has_valve_points:
        return None  # its ripple hangs on its minimum, and may turn within the step
    if quantity is UNIT_MW and edge < 0 <= binding.edge and row not in problem.grid.slack_units:
        return None  # only a source can take power back
    others = [e for e in problem.enforced if e.quantity is quantity and e is not binding.limit]
    if is_maximum:
        return min([edge, *(each.high[row] for each in others)])
    return max([edge, *(each.low[row] for each in others)])


def gap_text(gap: Span, power: PowerUnit) -> str:
    return f"{power.number(gap[0])}–{power.text(gap[1])}"


def _figure_text(value: float, measure: Measure, power: PowerUnit) -> str:
    return {
        "MW": power.text(value),
        "MVAr": f"{power.number(value)} {power.var}",
        "MVA": f"{value:.4g} MVA" if value < 1000 else f"{value:,.0f} MVA",
        "p.u.": f"{value:.3f} p.u.",
        "degrees": f"{value:.1f} degrees",
    }[measure]


def _step(measure: Measure, power: PowerUnit) -> tuple[float, str]:
    step_mw = 1 if power.per_mw == 1 else 0.01
    return {
        "MW": (step_mw, f"{step_mw * power.per_mw:g} {power.watt}"),
        "MVAr": (step_mw, f"{step_mw * power.per_mw:g} {power.var}"),
        "MVA": (step_mw, f"{step_mw:g} MVA"),
        "p.u.": (0.01, "0.01 p.u."),
        "degrees": (1, "1 degree"),
    }[measure]
