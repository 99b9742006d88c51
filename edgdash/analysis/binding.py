"""The limits that hold an optimum back, read from its multipliers."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from edgdash.network.costs import Span
from edgdash.opf.nlp.optimum import Optimum
from edgdash.problem.breaches import LimitCheck, check_limits
from edgdash.problem.evaluation import solve_flows
from edgdash.problem.limits import Limit
from edgdash.problem.problem import Problem
from edgdash.problem.quantities import UNIT_MW, VOLTAGE, Measure, Quantity
from edgdash.quantities import PowerUnit, power_unit

AT_LIMIT_PU = 1e-4
NEGLIGIBLE = 3e-5  # of the price of energy; above what a tie-break adds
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

    @property
    def kind(self) -> str:
        return self.limit.kind.name if self.limit else "dg_cap"

    @property
    def quantity(self) -> Quantity | None:
        return self.limit.quantity if self.limit else None


def binding_limits(problem: Problem, optimum: Optimum) -> Iterator[Binding]:
    grid, power = problem.grid, power_unit(problem.grid.network)
    least = NEGLIGIBLE * grid.base_mva * optimum.loss_value  # for each p.u.
    flows, claimed = solve_flows(problem, problem.states[0], optimum.candidate), set()
    for check in check_limits(problem.enforced, flows):
        quantity = check.limit.quantity
        slopes, (low, high) = optimum.limit_slopes(quantity), problem.allowed[quantity]
        matters = np.abs(slopes) > least * quantity.per_unit(grid)
        if quantity.element == "unit":
            matters &= low < high
        if quantity is VOLTAGE:  # a wider limit does not move a set-point that is held
            moved = [each.row for each in problem.controls if each.kind == "set-points"]
            matters[np.delete(grid.held, moved)] = False
        for row in np.flatnonzero(matters).tolist():
            if (quantity, row) not in claimed and (
                found := _binding(check, row, slopes[row], power)
            ):
                claimed.add((quantity, row))
                yield found
    for row, (dg, slope) in enumerate(zip(problem.dgs, optimum.dg_cap_slopes(), strict=True)):
        if slope * grid.base_mva < -least:
            bus = grid.bus_ids[optimum.choice.sites[row]]
            state = f"DG {row + 1} at bus {bus} is at its cap of {power.text(dg.cap_mw)}"
            yield Binding(None, row, str(row + 1), dg.cap_mw, slope, *_step("MW", power), state)


def _binding(check: LimitCheck, row: int, slope: float, power: PowerUnit) -> Binding | None:
    """None if it is another limit on the same quantity, or none at all, that holds this row."""
    limit, quantity, value = check.limit, check.limit.quantity, check.value.item(row, 0)
    is_maximum = slope < 0  # raising a maximum that binds lowers the objective
    edges = [(limit.high[row] if is_maximum else limit.low[row], "")]
    edges += [
        (low if is_maximum else high, gap_text((low, high), power))
        for own_row, low, high in limit.gaps
        if own_row == row
    ]
    edge, gap = min(edges, key=lambda each: abs(each[0] - value))
    if abs(edge - value) * quantity.per_unit(check.grid) > AT_LIMIT_PU:
        return None
    element, name = quantity.identify(check.grid, row)
    words = (TOLERATED if (row, is_maximum) in limit.tolerated else limit.kind.binding).format(
        side="maximum" if is_maximum else "minimum",
        figure=figure_text(edge, quantity.measure, power),
        gap=gap,
    )
    step = _step(quantity.measure, power)
    return Binding(limit, row, element, edge, slope, *step, f"{name} {words}")


def eased_edge(problem: Problem, binding: Binding) -> float | None:
    """Where the edge lies after its step. None if moving it would be more than an easing."""
    quantity, row, is_maximum = binding.quantity, binding.row, binding.slope < 0
    edge = binding.edge + (binding.step if is_maximum else -binding.step)
    if quantity is UNIT_MW and problem.units[row].has_valve_points:
        return None  # its ripple hangs on its minimum, and may turn within the step
    others = [
        each for each in problem.enforced if each.quantity is quantity and each is not binding.limit
    ]
    if is_maximum:
        return min([edge, *(each.high[row] for each in others)])
    return max([edge, *(each.low[row] for each in others)])


def gap_text(gap: Span, power: PowerUnit) -> str:
    return f"{power.number(gap[0])}–{power.text(gap[1])}"


def figure_text(value: float, measure: Measure, power: PowerUnit) -> str:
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
