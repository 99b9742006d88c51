"""Why a plan is what it is, in an operator's words. Every $ in them is money that someone pays."""

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import count

from edgdash.analysis.binding import AT_LIMIT_PU, Binding, binding_limits, eased_edge, gap_text
from edgdash.network.costs import marginal_cost
from edgdash.opf.optimum import Optimum, Request, Target
from edgdash.opf.scope import Easing
from edgdash.opf.solver import OpfSolver
from edgdash.problem.controls import gaps_by_unit
from edgdash.problem.quantities import UNIT_MW
from edgdash.quantities import money, power_unit
from edgdash.search.planner import Planner, Rivals
from edgdash.search.solution import Solution
from edgdash.study.aims import traded
from edgdash.study.element_results import UnitResult
from edgdash.study.explanation import (
    Alternative,
    BindingLimit,
    DGWorth,
    Explanation,
    NodalPrice,
    UnitMargin,
)

LIMITS_EASED = 3  # the limits that matter most are solved again, each a step wider
NUDGE = 0.002  # of the weight on what cost is traded against
MEASURES = {
    "cost": ("$/h", "$/MWh"),
    "loss": ("MW", "MW of loss per MW"),
    "emission": ("t/h", "t/MWh"),
    "l-index": ("L-index", "L-index per MW"),
}


class Explainer:
    """The units are those of the peak hour. All else is a mean over the states that were solved."""

    def __init__(self, planner: Planner, solution: Solution) -> None:
        self.problem = problem = planner.problem
        self.planner, self.solution, self.grid = planner, solution, problem.grid
        self.goal = goal = solution.solved_for or solution.goal
        self.point, self.optimum = solution.point, solution.optimum
        self.power = power_unit(problem.grid.network)
        self.other = traded(problem.study)
        self.per_other = goal.weights.get(self.other.name, 0.0)
        self.per_measure = goal.per_cost or self.per_other
        self._gaps = gaps_by_unit(self.grid, problem.limits)
        self._estimated = ", by the representative hours" * planner.replays
        self.close_mw = AT_LIMIT_PU * self.grid.base_mva

    @cached_property
    def _solver(self) -> OpfSolver:
        assert self.optimum
        return OpfSolver(self.problem, strict=True).in_states(self.optimum.states)

    def explanation(self, rivals: Rivals | None = None) -> Explanation:
        """Only with a plan's `rivals` does it have the DGs' worths, and ease its limits."""
        to_ease = LIMITS_EASED * (bool(rivals) and self.planner.at_leisure)
        withouts = rivals.without_each if rivals else []
        priced, optimum = self.goal.per_cost > 0, self.optimum
        measure, price_measure = MEASURES["cost" if priced else self.other.name]
        return Explanation(
            measure=measure,
            price_measure=price_measure,
            units=tuple(self._margin(row, unit) for row, unit in enumerate(self.point.units)),
            limits=tuple(self._limits(optimum, to_ease)) if optimum else (),
            prices=tuple(self._prices(optimum)) if optimum else (),
            dgs=tuple(map(self._dg_worth, count(), withouts, self.solution.runners_up)),
            in_money=True,
        )

    def _prices(self, optimum: Optimum) -> Iterator[NodalPrice]:
        """How a bus's price moves with an objective's weight is how that moves with its load."""
        per_cost, per_other, name = self.goal.per_cost, self.per_other, self.other.name
        unknown = [None] * self.grid.n_bus
        prices = (optimum.price_p / self.per_measure).tolist()
        costs, others = (prices, unknown) if per_cost else (unknown, prices)
        if per_cost and per_other:
            costs, nudged = unknown, Target(optimum.weights | {name: per_other * (1 + NUDGE)})
            request = Request(nudged, optimum.choice, optimum)
            if self.planner.at_leisure and (other := self._solver.solve(request)):
                slopes = (other.price_p - optimum.price_p) / (per_other * NUDGE)
                others, costs = slopes.tolist(), (prices - slopes * per_other / per_cost).tolist()
        losses = others if name == "loss" else unknown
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
            message, cost_saving, loss_saving_mw = each.sentence, None, None
            if to_ease and (eased := self._eased(optimum, each)):
                to_ease -= 1
                cost_saving, loss_saving_mw = self._savings(optimum.totals, eased.totals)
                gain = self._effect(optimum.totals, eased.totals)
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
        solver = self._solver.eased(Easing(binding.quantity, binding.row, binding.edge, edge))
        return solver.solve(Request(self.solution.target, optimum.choice, optimum))

    def _savings(
        self, before: dict[str, float], after: dict[str, float]
    ) -> tuple[float | None, float]:
        cost_saving = None if self.point.cost is None else before["cost"] - after["cost"]
        return cost_saving, before["loss"] - after["loss"]

    def _effect(self, before: dict[str, float], after: dict[str, float]) -> str:
        saving = before[self.other.name] - after[self.other.name]
        return self.other.effect(self._savings(before, after)[0], saving)

    @cached_property
    def _proviso(self) -> str:
        """What a solve with one thing changed does not choose anew."""
        kept = []
        if any(len(own) > 1 for own in self.problem.pieces):
            kept.append("each unit on its present stretch of its cost curve")
        if self.problem.stepped:
            kept.append("taps and shunts on their present steps")
        return f"{self._estimated}, with {' and '.join(kept)}" if kept else self._estimated

    def _dg_worth(self, index: int, without: Solution | None, others: list[Optimum]) -> DGWorth:
        assert self.solution.schedule
        bus, goal, states = self.point.dgs[index].bus, self.goal, self.problem.states
        p_mw = self.solution.schedule.candidates.operation.dg_p_mw[index]
        totals = self.planner.totals(self.solution)
        runs, mean = abs(p_mw).max() >= self.close_mw, " on average" * (len(states) > 1)
        output = self.power.text(p_mw.clip(0) @ states.shares)
        summary = f"DG {index + 1} gives {output}{mean} at bus {bus}"
        saving = cost_saving = loss_saving_mw = None
        idle = "building" if self.problem.dg_hourly_cost[index] else "running"
        if without is None:
            summary += "; no feasible dispatch was found without it."
        else:
            before = self.planner.totals(without)
            saving = (goal.weigh(before) - goal.weigh(totals)) / self.per_measure
            cost_saving, loss_saving_mw = self._savings(before, totals)
            same = f" at the same price on {self.other.noun}" * bool(goal.per_cost * self.per_other)
            gain = f"Against the best dispatch without it{same}, it {self._effect(before, totals)}"
            summary += f". {gain}{self._estimated}." if runs else f"; it is not worth {idle}."
        alternatives = [self._alternative(index, other, totals) for other in others]
        moves = "; ".join(
            f"bus {each.bus} {self._effect(totals, other.totals)}"
            for each, other in zip(alternatives, others, strict=True)
        )
        next_best = f" Next best, against this plan{self._proviso}: {moves}."
        return DGWorth(
            dg=index + 1,
            bus=bus,
            saving=saving,
            cost_saving=cost_saving,
            loss_saving_mw=loss_saving_mw,
            alternatives=tuple(alternatives),
            message=summary + next_best * bool(moves and runs),
            summary=summary,
        )

    def _alternative(self, index: int, other: Optimum, totals: dict[str, float]) -> Alternative:
        added_cost, added_loss_mw = self._savings(other.totals, totals)
        penalty = max(self.goal.weigh(other.totals) - self.goal.weigh(totals), 0)
        return Alternative(
            bus=self.grid.bus_ids[other.choice.sites[index]],
            p_mw=other.dg_p_mw[index],
            penalty=penalty / self.per_measure,
            added_cost=added_cost,
            added_loss_mw=added_loss_mw,
        )
