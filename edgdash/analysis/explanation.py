"""Turns an optimum's multipliers and runners-up into an operator's words."""

import math
from collections.abc import Iterator

from edgdash.analysis.binding import AT_LIMIT_PU, binding_limits, gap_text
from edgdash.network.costs import marginal_cost
from edgdash.opf.nlp.optimum import Optimum
from edgdash.problem.controls import gaps_by_unit
from edgdash.problem.problem import Problem
from edgdash.problem.quantities import UNIT_MW
from edgdash.quantities import money, power_unit
from edgdash.study.explanation import (
    Alternative,
    BindingLimit,
    DGWorth,
    Explanation,
    NodalPrice,
    UnitMargin,
)
from edgdash.study.plan import Goal, OperatingPoint, UnitResult


class Explainer:
    def __init__(self, problem: Problem, goal: Goal, point: OperatingPoint) -> None:
        self.problem, self.grid, self.goal, self.point = problem, problem.grid, goal, point
        self.power = power_unit(problem.grid.network)
        self.per_measure = goal.per_cost or goal.per_loss
        self.close_mw = AT_LIMIT_PU * self.grid.base_mva

    def explanation(self, optimum: Optimum | None, dgs: tuple[DGWorth, ...] = ()) -> Explanation:
        priced = self.goal.per_cost > 0
        prices = (
            zip(self.grid.bus_ids, optimum.price_p / self.per_measure, strict=True)
            if optimum
            else ()
        )
        limits = sorted(self._limits(optimum), key=lambda limit: -limit.worth) if optimum else ()
        return Explanation(
            measure="$/h" if priced else "MW",
            price_measure="$/MWh" if priced else "MW of loss per MW",
            units=tuple(self._margin(row, unit) for row, unit in enumerate(self.point.units)),
            limits=tuple(limits),
            prices=tuple(NodalPrice(bus=bus, price=price) for bus, price in prices),
            dgs=dgs,
        )

    def _amount(self, worth: float) -> str:
        if self.goal.per_cost:
            return money(worth) if abs(worth) >= 0.005 else "under 0.01 $/h"
        return f"{worth * self.power.per_mw:.3g} {self.power.watt} of loss"

    def _margin(self, row: int, result: UnitResult) -> UnitMargin:
        unit, place = self.problem.units[row], self._place(row, result.p_mw)
        slope = marginal_cost(unit, result.p_mw) if unit.has_cost else None
        message = f"Unit {result.unit} at bus {result.bus} runs at {self.power.text(result.p_mw)}"
        message += f", {place}" if place else ""
        message += "." if slope is None else f"; its marginal cost is {money(slope, 'MWh')}."
        return UnitMargin(unit=result.unit, bus=result.bus, marginal_cost=slope, message=message)

    def _place(self, row: int, p_mw: float) -> str:
        """The edge or the valve point that a unit sits on, if any."""
        unit = self.problem.units[row]
        low_mw, high_mw = (edge[row] for edge in self.problem.allowed[UNIT_MW])
        if p_mw >= high_mw - self.close_mw:
            return "its maximum"
        if p_mw <= low_mw + self.close_mw:
            return "its minimum"
        for gap in gaps_by_unit(self.grid, self.problem.limits)[row]:
            if min(abs(p_mw - edge) for edge in gap) <= self.close_mw:
                return f"the edge of its {gap_text(gap, self.power)} zone"
        if unit.has_valve_points:
            off_mw = abs(math.sin(unit.valve_f * (p_mw - unit.p_min_mw)) / unit.valve_f)
            if off_mw <= self.close_mw:
                return "a valve point"
        return ""

    def _limits(self, optimum: Optimum) -> Iterator[BindingLimit]:
        for each in binding_limits(self.problem, optimum):
            worth = abs(each.slope) * each.step / self.per_measure
            gain = f"{each.step_text} more room would save {self._amount(worth)}"
            yield BindingLimit(
                kind=each.kind,
                element=each.element,
                limit=each.edge,
                step=each.step_text,
                worth=worth,
                message=f"{each.state}; {gain}.",
            )

    def dg_worth(
        self, index: int, without: OperatingPoint | None, others: list[Optimum]
    ) -> DGWorth:
        dg, point, goal = self.point.dgs[index], self.point, self.goal
        alternatives = tuple(
            Alternative(
                bus=self.grid.bus_ids[other.choice.sites[index]],
                p_mw=other.dg_p_mw[index],
                penalty=max(goal.weigh(other.totals) - goal.of(point), 0) / self.per_measure,
            )
            for other in others
        )
        message = f"DG {index + 1} gives {self.power.text(dg.p_mw)} at bus {dg.bus}"
        saving = cost_saving = loss_saving_mw = None
        if without is None:
            message += "; no feasible dispatch was found without it."
        else:
            saving = (goal.of(without) - goal.of(point)) / self.per_measure
            cost_saving = None if point.cost is None else (without.cost or 0) - point.cost
            loss_saving_mw = without.loss_mw - point.loss_mw
            parts = [] if cost_saving is None else [money(cost_saving)]
            parts.append(f"{self.power.text(loss_saving_mw, 3)} of loss")
            idle = dg.p_mw < self.close_mw
            message += (
                "; it is not worth running." if idle else f" and saves {' and '.join(parts)}."
            )
        if alternatives and dg.p_mw >= self.close_mw:
            listed = (f"bus {a.bus} ({self._amount(a.penalty)} worse)" for a in alternatives)
            message += f" Next best: {', '.join(listed)}."
        return DGWorth(
            dg=index + 1,
            bus=dg.bus,
            saving=saving,
            cost_saving=cost_saving,
            loss_saving_mw=loss_saving_mw,
            alternatives=alternatives,
            message=message,
        )
