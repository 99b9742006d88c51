"""Turns an optimum's multipliers and runners-up into an operator's words."""

import math
from collections.abc import Iterator

import numpy as np

from edgdash.network.costs import marginal_cost
from edgdash.opf.nlp.solver import Optimum
from edgdash.problem.limits import identify
from edgdash.problem.model import Model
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

AT_LIMIT_PU = 1e-4
NEGLIGIBLE = 3e-5  # of the price of energy; above what a tie-break adds


class Explainer:
    def __init__(self, model: Model, goal: Goal, point: OperatingPoint) -> None:
        self.model, self.grid, self.goal, self.point = model, model.grid, goal, point
        self.power = power_unit(model.grid.network)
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

    def _position(self, row: int) -> tuple[str, str]:
        """The kind of limit that a unit sits on, if any, and its name."""
        unit, p_mw = self.grid.units[row], self.point.units[row].p_mw
        variant = self.model.study.variant
        if p_mw >= unit.p_max_mw - self.close_mw:
            return "unit_p", "its maximum"
        if p_mw <= unit.p_min_mw + self.close_mw:
            return "unit_p", "its minimum"
        for low, high in unit.zones_mw if variant == "zones" else ():
            if min(abs(p_mw - low), abs(p_mw - high)) <= self.close_mw:
                return (
                    "zone",
                    f"the edge of its {self.power.number(low)}–{self.power.text(high)} zone",
                )
        if variant == "valve-point" and unit.has_valve_points:
            off_mw = abs(math.sin(unit.valve_f * (p_mw - unit.p_min_mw)) / unit.valve_f)
            if off_mw <= self.close_mw:
                return "", "a valve point"
        return "", ""

    def _margin(self, row: int, result: UnitResult) -> UnitMargin:
        unit, (_, place) = self.grid.units[row], self._position(row)
        slope = (
            marginal_cost(unit, self.model.study.variant, result.p_mw) if unit.has_cost else None
        )
        message = f"Unit {result.unit} at bus {result.bus} runs at {self.power.text(result.p_mw)}"
        message += f", {place}" if place else ""
        message += "." if slope is None else f"; its marginal cost is {money(slope, 'MWh')}."
        return UnitMargin(unit=result.unit, bus=result.bus, marginal_cost=slope, message=message)

    def _limits(self, optimum: Optimum) -> Iterator[BindingLimit]:
        grid, opf, power = self.grid, optimum.opf, self.power
        step_mw = 1 if power.per_mw == 1 else 0.01
        step_pu, size = step_mw / grid.base_mva, f"{step_mw * power.per_mw:g}"
        least = NEGLIGIBLE * grid.base_mva * optimum.loss_value

        def binding(name: str, slopes: dict[str, slice]) -> Iterator[tuple[int, float]]:
            slope = (optimum.x_slope if slopes is opf.x.at else optimum.g_slope)[slopes[name]]
            return ((row, slope[row]) for row in np.flatnonzero(np.abs(slope) > least).tolist())

        def limit(
            kind: str, key: str, value: float, step: str, gain: float, state: str
        ) -> BindingLimit:
            worth = abs(gain) / self.per_measure
            message = f"{state}; {step} more room would save {self._amount(worth)}."
            return BindingLimit(
                kind=kind, element=key, limit=value, step=step, worth=worth, message=message
            )

        for row, slope in binding("p", opf.x.at):
            (kind, place), (key, name) = self._position(row), identify(grid, "unit_p", row)
            if kind and grid.p_max_mw[row] > grid.p_min_mw[row]:
                p_mw = self.point.units[row].p_mw
                state = f"{name} is at {power.text(p_mw)}, {place}"
                yield limit(kind, key, p_mw, f"{size} {power.watt}", slope * step_pu, state)
        dg_slopes = dict(binding("dg", opf.x.at))
        for number, dg in enumerate(self.point.dgs, 1):
            if (slope := dg_slopes.get(grid.position[dg.bus], 0)) < 0:
                state = f"DG {number} at bus {dg.bus} is at its cap of {power.text(dg.cap_mw)}"
                yield limit(
                    "dg_cap", str(number), dg.cap_mw, f"{size} {power.watt}", slope * step_pu, state
                )
        if not self.model.secure:
            return
        for row, slope in binding("q", opf.x.at):
            (key, name), q_mvar = identify(grid, "unit_q", row), self.point.units[row].q_mvar
            state = f"{name} is at its {_side(slope)} of {power.number(q_mvar)} {power.var}"
            yield limit("unit_q", key, q_mvar, f"{size} {power.var}", slope * step_pu, state)
        for row, slope in binding("vm", opf.x.at):
            (key, name), vm_pu = identify(grid, "voltage", row), self.point.buses[row].vm_pu
            state = f"{name} is at its {_side(slope)} voltage of {vm_pu:.3f} p.u."
            yield limit("voltage", key, vm_pu, "0.01 p.u.", slope * 0.01, state)
        ends = np.zeros(len(opf.rated))
        for row, slope in (*binding("rating_from", opf.g.at), *binding("rating_to", opf.g.at)):
            ends[row] += slope
        for branch, slope in zip(opf.rated[ends != 0], ends[ends != 0], strict=True):
            (key, name), rating_mva = identify(grid, "rating", branch), grid.rating_mva[branch]
            state = f"{name} is at its rating of {rating_mva:g} MVA"
            yield limit("rating", key, rating_mva, f"{step_mw:g} MVA", slope * step_pu, state)
        for row, slope in binding("angle", opf.g.at):
            branch = opf.angled[row]
            key, name = identify(grid, "angle", branch)
            degrees = math.degrees(
                (grid.angle_max_rad if slope < 0 else grid.angle_min_rad)[branch]
            )
            state = f"{name} is at its angle limit of {degrees:.1f} degrees"
            yield limit("angle", key, degrees, "1 degree", slope * math.pi / 180, state)

    def dg_worth(
        self, index: int, without: OperatingPoint | None, others: list[Optimum]
    ) -> DGWorth:
        dg, point, goal = self.point.dgs[index], self.point, self.goal
        alternatives = tuple(
            Alternative(
                bus=self.grid.bus_ids[other.choice.sites[index]],
                p_mw=other.dg_p_mw[index],
                penalty=max(
                    goal.per_cost * other.cost + goal.per_loss * other.loss_mw - goal.of(point), 0
                )
                / self.per_measure,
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


def _side(slope: float) -> str:
    """Raising a maximum that binds lowers the objective."""
    return "maximum" if slope < 0 else "minimum"
