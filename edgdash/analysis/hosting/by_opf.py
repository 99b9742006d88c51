"""Hosting capacity where other controls can help: exact solves that maximise the DG's output."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from edgdash.analysis.binding import Binding, binding_after_outages, binding_limits
from edgdash.analysis.hosting.trials import AT_COLLAPSE, NO_FLOW, Reach, Stop, Trials
from edgdash.arrays import Floats, Ints
from edgdash.opf.optimum import Choice, Optimum, Target
from edgdash.opf.solver import OpfSolver
from edgdash.problem.evaluation import operating_point
from edgdash.problem.outages import rules_of
from edgdash.problem.problem import Problem
from edgdash.problem.quantities import UNIT_MVAR, UNIT_MW, VOLTAGE
from edgdash.problem.states import States, corners
from edgdash.search.discrete.settling import make_real
from edgdash.search.discrete.solve_cache import SolveCache
from edgdash.search.progress import Tracker
from edgdash.study.plan import Goal
from edgdash.study.security import after_outage

# No unit has a cost here, so a price on the DG's energy is the whole objective.
GOAL = Goal(per_cost=1, per_loss=0)
TARGET = Target(GOAL.weights)
AT_CAP = 1 - 1e-5
GROWTH = 1.5  # of the DG's cap, in steps, so that no solve jumps over sizes that break a limit
MOST_STRENGTHS = 100
NEGLIGIBLE = 1e-6  # of the capacity
OUT_OF_RANGE = Stop(
    "other", None, "No limit was reached, but the solver takes a unit's MVAr no further."
)
UNEXPLAINED = Stop("other", None, "No setting of the controls was found that holds every limit.")


class OpfSearch:
    def __init__(self, problem: Problem, hours: States) -> None:
        self.problem, self.hours, self.grid = problem, hours, problem.grid
        self._trials = Trials(problem, hours)
        paid = problem.dgs[0].model_copy(update={"price": -1.0})
        charged = problem.dgs[0].model_copy(update={"price": 1.0})
        self._most = OpfSolver(replace(problem, dgs=(paid,)), strict=True)
        self._least = OpfSolver(replace(problem, dgs=(charged,)), strict=True)
        self._without_dg: dict[int, Optimum | None] = {}
        self._causes: dict[int, Stop] = {}
        self._stopped: Callable[[], bool] = lambda: False

    def reaches(self, sites: Ints, stopped: Callable[[], bool]) -> Iterator[Reach]:
        self._stopped, share = stopped, self.hours.available[0]
        strengths_mw = self._trials.short_circuit_mva(sites).tolist()
        dark = self._first_short(int(sites[0]), 0.0, np.flatnonzero(share == 0))
        for site, strength_mw in zip(sites.tolist(), strengths_mw, strict=True):
            found = self._no_size(site, dark[0]) if dark else self._reach(site, strength_mw)
            if stopped():  # its last solves may have been cut short
                return
            yield found

    def _reach(self, site: int, strength_mw: float) -> Reach:
        """The size is found in the extreme hours, and shrinks if another hour cannot take it."""
        load, share, first = self.hours.load_share, self.hours.available[0], corners(self.hours)
        first = first[share[first] > 0]
        size_mw, least_mw, binds, needs, best = np.inf, 0.0, -1, -1, None
        for hour in first[np.argsort(load[first] / share[first])].tolist():
            most_mw = min(size_mw * share[hour], MOST_STRENGTHS * strength_mw)
            start = self._idle(site, hour) or self._solve(self._least, site, hour, most_mw, None)
            found = start and self._largest(start, site, hour, strength_mw, most_mw)
            if not (start and found):
                return self._no_size(site, hour)
            least_mw, needs = max((least_mw, needs), (start.dg_p_mw[0] / share[hour], hour))
            if found.dg_p_mw[0] < AT_CAP * size_mw * share[hour]:
                size_mw, binds, best = found.dg_p_mw[0] / share[hour], hour, found
        lit = np.flatnonzero(share)
        while short := self._first_short(site, size_mw, lit[lit != binds]):
            binds, best = short
            size_mw = best.dg_p_mw[0] / share[binds] if best else 0.0
            if best is None:
                break
        if best is None or size_mw < AT_CAP * least_mw:
            return self._no_size(site, needs if best else binds)
        stop = _strongest_limit(self._most.problem, best)
        return Reach(site, stop, binds, best.candidate, size_mw, least_mw)

    def _largest(
        self, start: Optimum, site: int, hour: int, strength_mw: float, most_mw: float
    ) -> Optimum | None:
        cap_mw, best = min(max(strength_mw / 4, GROWTH * start.dg_p_mw[0]), most_mw), start
        while found := self._solve(self._most, site, hour, cap_mw, best):
            best = found
            if found.dg_p_mw[0] < AT_CAP * cap_mw or cap_mw >= most_mw:
                return found
            cap_mw = min(GROWTH * cap_mw, most_mw)
        return self._solve(self._most, site, hour, cap_mw, None)

    def _first_short(
        self, site: int, size_mw: float, waiting: Ints
    ) -> tuple[int, Optimum | None] | None:
        """An hour that cannot take all that this size gives, with the most that it can take.

        One exact solve gives settings that power flows then confirm in many similar hours.
        """
        share, near = self.hours.available[0], None
        net_mw = self.hours.load_mw - size_mw * share
        waiting = waiting[np.argsort(net_mw[waiting])]
        while len(waiting) and not self._stopped():
            hour = int(waiting[len(waiting) // 2])
            cap_mw = size_mw * share[hour]
            found = self._solve(self._most, site, hour, cap_mw, near)
            near = found or self._solve(self._most, site, hour, cap_mw, None)
            if near is None or near.dg_p_mw[0] < AT_CAP * cap_mw:
                return hour, near
            p_mw = self._following(near.unit_p_mw, net_mw[waiting] - net_mw[hour])
            trials = np.full(len(waiting), site), size_mw * share[waiting], waiting
            operation = near.candidate.operation._replace(unit_p_mw=p_mw)
            excess = self._trials.excess_pu(*trials, operation)
            waiting = waiting[(excess > 0) & (waiting != hour)]
        return None

    def _following(self, p_mw: Floats, more_mw: Floats) -> Floats:
        """The units share each change in net load by the room that they have for it."""
        low, high = (edge[:, None] for edge in self.problem.allowed[UNIT_MW])
        room_mw = np.where(more_mw > 0, high - p_mw[:, None], p_mw[:, None] - low).clip(min=0)
        return np.asarray(p_mw[:, None] + more_mw * room_mw / (room_mw.sum(axis=0) + 1e-12))

    def _idle(self, site: int, hour: int) -> Optimum | None:
        if hour not in self._without_dg:
            self._without_dg[hour] = self._solve(self._most, site, hour, 0.0, None)
        return self._without_dg[hour]

    def _solve(
        self, solver: OpfSolver, site: int, hour: int, cap_mw: float, near: Optimum | None
    ) -> Optimum | None:
        """Outside all zones, and with taps and shunts in whole steps."""
        state = replace(self.hours.at([hour]), available=np.ones((1, 1)))
        solver = solver.in_states(state, np.array([cap_mw]))
        cache = SolveCache(solver, GOAL, TARGET, Tracker(lambda _: self._stopped()), seed=0)
        p_mw = None if near else np.clip(self.grid.case_p_mw, *self.problem.allowed[UNIT_MW])
        smooth = cache.solve(Choice((site,), cache.smooth), near, "hosting", p_mw)
        return make_real(cache, smooth, None, 0) if smooth else None

    def _no_size(self, site: int, hour: int) -> Reach:
        """With the worst breach that the other controls leave in that hour without a DG."""
        if hour not in self._causes:
            closest = self._solve(OpfSolver(self.problem), site, hour, 0.0, None)
            state = self.hours.at([hour])
            point = closest and operating_point(self.problem, closest.candidate, state)
            breaches = [Stop.broken(each) for each in point.violations[:1]] if point else [NO_FLOW]
            if closest and closest.broken_pu and not breaches:
                outage = max(closest.broken_pu, key=closest.broken_pu.__getitem__)[1]
                for each in rules_of(self.problem).breaches(outage, state, closest.candidate)[:1]:
                    said = after_outage(outage.label, each.message)
                    breaches = [Stop(each.kind, each.element or None, said, outage.label)]
            self._causes[hour] = next(iter(breaches), UNEXPLAINED)
        return Reach(site, self._causes[hour], hour)


def _strongest_limit(problem: Problem, optimum: Optimum) -> Stop:
    """Of the limits that bind, the one that would give most if it were eased a little.

    A control at the end of its own range is no limit of the network, so it is not named.
    """
    grid, size_mw = problem.grid, max(optimum.dg_p_mw[0], 1e-6 * problem.grid.base_mva)
    found = [each for each in binding_limits(problem, optimum) if each.limit]
    if optimum.outages:
        found += binding_after_outages(rules_of(problem), optimum)
    spent = {grid.unit_bus[each.row] for each in found if each.quantity is UNIT_MVAR}

    def gain(binding: Binding) -> float:
        quantity, row = binding.quantity, binding.row
        if quantity is VOLTAGE:
            is_set_point = row in grid.held and row not in spent and not binding.outage
            return 0.0 if is_set_point else 0.001 * abs(binding.slope) / size_mw
        if quantity is UNIT_MW and row not in grid.slack_units and not binding.outage:
            return 0.0
        is_angle = quantity is not None and quantity.measure == "degrees"
        return abs(binding.slope) * (0.1 / size_mw if is_angle else 0.01)

    strongest = max(found, key=gain, default=None)
    if not (strongest and strongest.limit) or gain(strongest) < NEGLIGIBLE:
        is_held = np.abs(optimum.limit_slopes(UNIT_MVAR)[grid.regulates]).max() > 1000 * NEGLIGIBLE
        return OUT_OF_RANGE if is_held else AT_COLLAPSE
    return Stop.at_limit(strongest)
