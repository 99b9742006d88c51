"""A plan beside the network as given: what it moves, what it relieves and what it exports."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from edgdash.findings import Finding
from edgdash.network.costs import unit_cost
from edgdash.powerflow.solver import Flows
from edgdash.problem.as_given import as_given
from edgdash.problem.breaches import LimitCheck, check_limits
from edgdash.problem.limits import FEASIBLE_PU
from edgdash.problem.problem import Problem, flows_as_given, outputs_as_given, stated_limits
from edgdash.problem.quantities import UNIT_MW
from edgdash.problem.schedule import Schedule, flows_in_turn
from edgdash.quantities import money, power_unit
from edgdash.study.plan import AsGiven, ExistingBreach, Export, Move, OperatingPoint
from edgdash.study.whatif import name_buses

UNMOVED_PU = 1e-6


def _move(kind: str, element: int | str, before: float, after: float, message: str) -> Move:
    return Move(kind=kind, element=str(element), as_given=before, in_plan=after, message=message)


class Comparison:
    """Made once for a problem, since a front's plans all share the network as given."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._power = problem, power_unit(problem.grid.network)
        self._as_given = AsGiven.of(as_given(problem.study).point)

    def fields(self, schedule: Schedule) -> dict[str, Any]:
        """Those of a Plan. With several states, the moves are those of the peak hour."""
        problem, point, existing = self._problem, schedule.point, list[ExistingBreach]()
        assert point
        if problem.study.tolerate_existing and (given := flows_as_given(problem.study)):
            existing = list(_existing_breaches(schedule, given))
        moves = [*self._unit_moves(point), *self._regulator_moves(point)]
        if len(problem.states) > 1:
            moves = [each.replace(message=f"In the peak hour: {each.message}") for each in moves]
        return {
            "as_given": self._as_given,
            "existing_breaches": existing,
            "moves": (*self._built(point), *moves),
            "export": self._export(schedule),
        }

    def findings(self, point: OperatingPoint) -> Iterator[Finding]:
        """What a user might otherwise take for the DGs' doing, or be surprised by."""
        grid, controls = self._problem.grid, self._problem.controls
        if np.delete(grid.is_static, grid.slack_units).all():  # a feeder
            free = {control.element for control in controls if control.kind == "set-points"}
            when = " in the peak hour" * (len(self._problem.states) > 1)
            for row in grid.slack_units.tolist():
                bus = str(grid.units[row].bus)
                before, after = grid.units[row].vm_pu, point.units[row].vm_pu
                if bus in free and abs(after - before) > 1e-4:
                    message = (
                        f"The plan moves the source at bus {bus} from {before:.3f} to {after:.3f} "
                        f"p.u.{when}, as its limits allow. If you cannot set that voltage, hold it "
                        "(--source-voltage hold)."
                    )
                    yield Finding(kind="source-moved", message=message, element=bus, value=after)
        if buses := {dg.bus for dg in point.dgs if grid.position[dg.bus] in grid.dependent}:
            message = (
                f"The load at {name_buses(buses)} depends on the voltage. As in pandapower, the "
                "output of a DG there is scaled by the same factor."
            )
            yield Finding(kind="voltage-dependent-load", message=message)

    def _built(self, point: OperatingPoint) -> Iterator[Move]:
        for number, dg in enumerate(point.dgs, 1):
            if dg.size_mw > 100 * UNMOVED_PU * self._problem.grid.base_mva:
                how = f"and run it at {self._power.text(dg.p_mw)}"
                if len(self._problem.states) > 1 or dg.size_mw > dg.p_mw * (1 + UNMOVED_PU):
                    how = f"with a size of {self._power.text(dg.size_mw)}"
                message = f"Build DG {number} at bus {dg.bus}, {how}."
                yield _move("dg", dg.bus, 0, dg.size_mw, message)

    def _unit_moves(self, point: OperatingPoint) -> Iterator[Move]:
        grid, power = self._problem.grid, self._power
        unmoved_mva = UNMOVED_PU * grid.base_mva
        set_points = dict(zip(grid.held.tolist(), grid.case_vm_set_pu.tolist(), strict=True))
        given_mw = outputs_as_given(self._problem.states)[:, self._problem.states.peak].tolist()
        for row, (unit, result) in enumerate(zip(grid.units, point.units, strict=True)):
            name = f"Unit {result.unit} at bus {unit.bus}"
            if row not in grid.slack_units and abs(result.p_mw - given_mw[row]) > unmoved_mva:
                words = f"output from {power.number(given_mw[row])} to {power.text(result.p_mw)}"
                yield _move("output", result.unit, given_mw[row], result.p_mw, f"{name}: {words}.")
            if grid.is_static[row]:
                if abs(result.q_mvar - unit.q_mvar) > unmoved_mva:
                    old, new = power.number(unit.q_mvar), power.number(result.q_mvar)
                    message = f"{name}: reactive output from {old} to {new} {power.var}."
                    yield _move("mvar", result.unit, unit.q_mvar, result.q_mvar, message)
            elif grid.regulates[row] or abs(result.vm_pu - unit.vm_pu) > UNMOVED_PU:
                before = set_points.get(grid.unit_bus[row], unit.vm_pu)
                if abs(result.vm_pu - before) > UNMOVED_PU:
                    message = f"{name}: voltage from {before:.4f} to {result.vm_pu:.4f} p.u."
                    yield _move("voltage", result.unit, before, result.vm_pu, message)

    def _regulator_moves(self, point: OperatingPoint) -> Iterator[Move]:
        grid, power = self._problem.grid, self._power
        for changer, tap in zip(grid.taps, point.taps, strict=True):
            if abs(tap.ratio - changer.ratio) > UNMOVED_PU:
                words = f"ratio from {changer.ratio:.4f} to {tap.ratio:.4f}"
                if tap.position is not None:
                    before = changer.position(changer.ratio)
                    words = f"tap from position {before:.3g} to {tap.position:.3g}, {words}"
                message = f"Transformer {tap.branch}: {words}."
                yield _move("tap", tap.branch, changer.ratio, tap.ratio, message)
        for own, shunt in zip(grid.shunts, point.shunts, strict=True):
            if abs(shunt.q_mvar - own.q_mvar) > UNMOVED_PU * grid.base_mva:
                old, new = (power.number(each.q_mvar, 2) for each in (own, shunt))
                message = f"Shunt at bus {shunt.bus}: from {old} to {new} {power.var}."
                yield _move("shunt", shunt.bus, own.q_mvar, shunt.q_mvar, message)

    def _export(self, schedule: Schedule) -> Export | None:
        problem, grid, shares = self._problem, self._problem.grid, self._problem.states.shares
        if problem.allowed[UNIT_MW].low[grid.slack_units].min() >= 0:
            return None
        sent_mw = np.minimum(schedule.figures.unit_p_mw, 0)
        sources = [(problem.units[row], sent_mw[row]) for row in grid.slack_units]
        sending = [(u, p) for u, p in sources if p.min() < -10 * FEASIBLE_PU * grid.base_mva]
        if not sending:
            return None
        p_mw = -float(sum(p @ shares for _, p in sending))
        buses = name_buses({unit.bus for unit, _ in sending})
        mean = " on average" * (len(shares) > 1)
        message = f"The plan exports {self._power.text(p_mw)}{mean} at {buses}"
        earnings = price = None
        if all(unit.has_cost for unit, _ in sending):
            earned = ((unit_cost(u, 0 * p) - unit_cost(u, p)) @ shares for u, p in sending)
            earnings = float(sum(earned))
            price = earnings / p_mw
            message += f", and earns {money(earnings)} for it at {money(price, 'MWh')}"
            if any(unit.export_price is None for unit, _ in sending):
                message += ". That is the price of bought energy, since no export price is given"
        return Export(p_mw=p_mw, price=price, earnings=earnings, message=f"{message}.")


def _existing_breaches(schedule: Schedule, given: Flows) -> Iterator[ExistingBreach]:
    """Each at its worst, as given and in the plan."""
    problem = schedule.problem
    limits = [limit for limit in stated_limits(problem) if limit.enforced]
    before = [check.at_its_worst() for check in check_limits(limits, given)]
    worst: list[LimitCheck | None] = [None] * len(limits)
    for _, flows in flows_in_turn(problem, problem.states, schedule.candidates):
        worst = list(map(LimitCheck.at_its_worst, check_limits(limits, flows), worst))
    for was, after in zip(before, worst, strict=True):
        assert after
        for row in was.broken_rows():
            breach, excess_pu = was.breach(row), after.excess_pu.item(row, 0)
            effect: Any
            if excess_pu <= FEASIBLE_PU:
                effect, outcome = "cleared", "The plan clears this."
            elif excess_pu < breach.excess_pu - 10 * FEASIBLE_PU:
                effect, outcome = "eased", f"The plan eases this: {after.breach(row).message}"
            else:
                effect, outcome = "unchanged", "The plan leaves it so."
            yield ExistingBreach(
                kind=breach.kind,
                element=breach.element,
                limit=breach.limit,
                as_given=breach.value,
                in_plan=after.value.item(row, 0),
                effect=effect,
                message=f"As given: {breach.message} {outcome}",
            )
