"""Why a plan is what it is, in an operator's words. Every $ in them is money that someone pays."""

import math
from collections.abc import Iterator
from functools import cached_property

from edgdash.analysis.binding import AT_LIMIT_PU, Binding, binding_limits, eased_edge, gap_text
from edgdash.network.costs import Span, marginal_cost
from edgdash.opf.nlp.optimum import Optimum, Target
from edgdash.opf.nlp.solver import OpfSolver
from edgdash.problem.controls import gaps_by_unit
from edgdash.problem.problem import Problem
from edgdash.problem.quantities import UNIT_MW
from edgdash.quantities import effect, money, power_unit
from edgdash.search.solution import Solution
from edgdash.study.explanation import (
    Alternative,
    BindingLimit,
    DGWorth,
    Explanation,
    NodalPrice,
    UnitMargin,
)
from edgdash.study.plan import OperatingPoint, UnitResult

LIMITS_EASED = 3  # the limits that matter most are solved again, each a step wider
NUDGE = 0.002  # of the weight on loss


class Explainer:
    def __init__(self, problem: Problem, solution: Solution, point: OperatingPoint) -> None:
        self.problem, self.grid, self.point = problem, problem.grid, point
        self.goal = goal = solution.goal
        self.optimum = solution.optimum
        self.target = solution.cache.target if solution.cache else Target(goal.weights)
        self.power = power_unit(problem.grid.network)
        self.per_measure = goal.per_cost or sum(goal.weights.values())
        self.close_mw = AT_LIMIT_PU * self.grid.base_mva

    @cached_property
    def _solver(self) -> OpfSolver:
        return OpfSolver(self.problem, strict=True)

    @cached_property
    def _gaps(self) -> list[list[Span]]:
        return gaps_by_unit(self.grid, self.problem.limits)

    def explanation(self, dgs: tuple[DGWorth, ...] = (), limits_eased: int = 0) -> Explanation:
        priced, optimum = self.goal.per_cost > 0, self.optimum
        return Explanation(
            measure="$/h" if priced else "MW",
            price_measure="$/MWh" if priced else "MW of loss per MW",
            units=tuple(self._margin(row, unit) for row, unit in enumerate(self.point.units)),
            limits=tuple(self._limits(optimum, limits_eased)) if optimum else (),
            prices=tuple(self._prices(optimum)) if optimum else (),
            dgs=dgs,
            in_money=True,
        )

    def _prices(self, optimum: Optimum) -> Iterator[NodalPrice]:
        """How a bus's price moves with the weight on loss is how the loss moves with its load."""
        per_cost, per_loss, unknown = (
            self.goal.per_cost,
            self.goal.per_loss,
            [None] * self.grid.n_bus,
        )
        prices = (optimum.price_p / self.per_measure).tolist()
        costs, losses = (prices, unknown) if per_cost else (unknown, prices)
        if per_cost and per_loss:
            costs, nudged = unknown, Target(optimum.weights | {"loss": per_loss * (1 + NUDGE)})
            if other := self._solver.solve(nudged, optimum.choice, optimum):
                slopes = (other.price_p - optimum.price_p) / (per_loss * NUDGE)
                losses, costs = slopes.tolist(), (prices - slopes * per_loss / per_cost).tolist()
        for bus, price, cost, loss in zip(self.grid.bus_ids, prices, costs, losses, strict=True):
            yield NodalPrice(bus=bus, price=price, cost=cost, loss=loss)

    def _margin(self, row: int, result: UnitResult) -> UnitMargin:
        unit, place = self.problem.units[row], self._place(row, result.p_mw)
        slope = marginal_cost(unit, result.p_mw) if unit.has_cost else None
        message = f"Unit {result.unit} at bus {result.bus} runs at {self.power.text(result.p_mw)}"
        message += f", {place}" if place else ""
        if slope is not None and unit.p_min_mw < unit.p_max_mw:
            message += f"; its marginal cost is {money(slope, 'MWh')}"
        return UnitMargin(
            unit=result.unit, bus=result.bus, marginal_cost=slope, message=f"{message}."
        )

    def _place(self, row: int, p_mw: float) -> str:
        """The edge or the valve point that a unit sits on, if any."""
        unit = self.problem.units[row]
        low_mw, high_mw = (edge[row] for edge in self.problem.allowed[UNIT_MW])
        if low_mw == high_mw:
            return "which is fixed"
        if p_mw >= high_mw - self.close_mw:
            return "its maximum"
        if p_mw <= low_mw + self.close_mw:
            return "its minimum"
        for gap in self._gaps[row]:
            if min(abs(p_mw - edge) for edge in gap) <= self.close_mw:
                return f"the edge of its {gap_text(gap, self.power)} zone"
        if unit.has_valve_points:
            off_mw = abs(math.sin(unit.valve_f * (p_mw - unit.p_min_mw)) / unit.valve_f)
            if off_mw <= self.close_mw:
                return "a valve point"
        return ""

    def _limits(self, optimum: Optimum, to_ease: int) -> Iterator[BindingLimit]:
        found = binding_limits(self.problem, optimum)
        for each in sorted(found, key=lambda each: -abs(each.slope) * each.step):
            message, cost_saving, loss_saving_mw = f"{each.state.removesuffix('.')}.", None, None
            if to_ease and (eased := self._eased(optimum, each)):
                to_ease -= 1
                cost_saving, loss_saving_mw = self._savings(optimum.totals, eased.totals)
                gain = effect(cost_saving, loss_saving_mw, self.power)
                message = f"{each.state}; {each.step_text} more room {gain}{self._proviso}."
            yield BindingLimit(
                kind=each.kind,
                element=each.element,
                limit=each.edge,
                step=each.step_text,
                worth=abs(each.slope) * each.step / self.per_measure,
                message=message,
                cost_saving=cost_saving,
                loss_saving_mw=loss_saving_mw,
            )

    def _eased(self, optimum: Optimum, binding: Binding) -> Optimum | None:
        if (edge := eased_edge(self.problem, binding)) is None:
            return None
        return self._solver.with_edge_at(self.target, optimum, binding.quantity, binding.row, edge)

    def _savings(
        self, before: dict[str, float], after: dict[str, float]
    ) -> tuple[float | None, float]:
        cost_saving = None if self.point.cost is None else before["cost"] - after["cost"]
        return cost_saving, before["loss"] - after["loss"]

    @cached_property
    def _proviso(self) -> str:
        """What a solve with one thing changed does not choose anew."""
        kept = []
        if any(len(own) > 1 for own in self.problem.pieces):
            kept.append("each unit on its present stretch of its cost curve")
        if self.problem.stepped:
            kept.append("taps and shunts on their present steps")
        return f", with {' and '.join(kept)}" if kept else ""

    def dg_worth(
        self, index: int, without: OperatingPoint | None, others: list[Optimum]
    ) -> DGWorth:
        dg, point, goal = self.point.dgs[index], self.point, self.goal
        alternatives = tuple(self._alternative(index, other) for other in others)
        message = f"DG {index + 1} gives {self.power.text(dg.p_mw)} at bus {dg.bus}"
        saving = cost_saving = loss_saving_mw = None
        if without is None:
            message += "; no feasible dispatch was found without it."
        else:
            saving = (goal.of(without) - goal.of(point)) / self.per_measure
            cost_saving, loss_saving_mw = self._savings(without.totals, point.totals)
            gain = effect(cost_saving, loss_saving_mw, self.power)
            if dg.p_mw < self.close_mw:
                message += "; it is not worth running."
            else:
                same = " at the same price on loss" if goal.loss_price else ""
                message += f". Against the best dispatch without it{same}, it {gain}."
        if alternatives and dg.p_mw >= self.close_mw:
            moves = "; ".join(self._moved(each) for each in alternatives)
            message += f" Next best, against this plan{self._proviso}: {moves}."
        return DGWorth(
            dg=index + 1,
            bus=dg.bus,
            saving=saving,
            cost_saving=cost_saving,
            loss_saving_mw=loss_saving_mw,
            alternatives=alternatives,
            message=message,
        )

    def _alternative(self, index: int, other: Optimum) -> Alternative:
        added_cost, added_loss_mw = self._savings(other.totals, self.point.totals)
        penalty = max(self.goal.weigh(other.totals) - self.goal.of(self.point), 0)
        return Alternative(
            bus=self.grid.bus_ids[other.choice.sites[index]],
            p_mw=other.dg_p_mw[index],
            penalty=penalty / self.per_measure,
            added_cost=added_cost,
            added_loss_mw=added_loss_mw,
        )

    def _moved(self, other: Alternative) -> str:
        cost_saving = None if other.added_cost is None else -other.added_cost
        return f"bus {other.bus} {effect(cost_saving, -(other.added_loss_mw or 0), self.power)}"
