"""Takes out each element in turn, for a plan and for its baseline without DG."""

import sys
from collections.abc import Iterator, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from edgdash.analysis.outages.judge import Judge, cut_off_buses
from edgdash.errors import InputError
from edgdash.network.model import Network
from edgdash.powerflow.outages import Case, Held, OutageFlows, OutageSolver
from edgdash.powerflow.remains import Remains, Topology
from edgdash.powerflow.varying import Regulation
from edgdash.problem.breaches import breaches
from edgdash.problem.evaluation import branch_results, bus_results
from edgdash.problem.outages import OutageRules, live_checks
from edgdash.problem.problem import Outage, State, build_problem, outage_states
from edgdash.search.progress import OnProgress, Progress
from edgdash.study.element_results import DGResult
from edgdash.study.faults import refuse_year
from edgdash.study.plan import OperatingPoint, Plan
from edgdash.study.screen import Contingency, OutageResult, Screen, dg_effect
from edgdash.study.study import Study

AT_ONCE = 64  # outages between two reports of progress
# Each outage lists its share of these breaches, so that a large network's screen stays small.
LISTED_IN_ALL, LISTED_AT_LEAST = 6000, 2


class Aftermath(NamedTuple):
    """One outage in full."""

    outage: Outage
    network: Network  # with all that is lost out of service
    point: OperatingPoint | None  # None if there is no flow
    outcome: OutageResult
    cut_off_buses: list[int]


def screen(study: Study, plan: OperatingPoint, on_progress: OnProgress | None = None) -> Screen:
    """Every single outage with the plan held, worst first, beside the same without DG.

    `on_progress` may return True to stop with the outages solved so far.
    """
    baseline = plan.baseline if isinstance(plan, Plan) else None
    screener = _Screener(study, [plan, baseline] if baseline else [plan])
    outages, found = _outages(screener.states), list[Contingency]()
    most_listed = max(LISTED_IN_ALL // len(outages), LISTED_AT_LEAST)
    for first in range(0, len(outages), AT_ONCE):
        found += screener.contingencies(outages[first : first + AT_ONCE], most_listed)
        task = f"Outage {len(found):,} of {len(outages):,}"
        if on_progress and on_progress(Progress(task, len(found) / len(outages), (), None, None)):
            break
    found.sort(key=lambda each: each.rank, reverse=True)
    return Screen(contingencies=tuple(found), total=len(outages))


def aftermath(study: Study, point: OperatingPoint, label: str) -> Aftermath:
    screener = _Screener(study, [point])
    for outage in _outages(screener.states):
        if outage.label == label:
            return screener.aftermath(outage)
    raise InputError(f"This plan has no '{label[:40]}' to take out.")


def _outages(states: Sequence[State]) -> list[Outage]:
    return [state.outage for state in states if state.outage]


class _Screener:
    """`points` are the plan and, if there is one, its baseline. They are solved side by side."""

    def __init__(self, study: Study, points: Sequence[OperatingPoint]) -> None:
        refuse_year(study, "The outage screen")
        self._study, self._points = study, points
        self._problem = problem = build_problem(study)
        self._grid = grid = problem.grid
        self._solver, self._topology = OutageSolver(problem.power_flow), Topology(grid)
        self._rules = OutageRules(problem) if study.has_outage_options else None
        every_limit = [limit for limit in problem.limits if limit.kind.after_outages]
        self._limits = self._rules.limits if self._rules else every_limit
        plan = points[0]
        if (
            [bus.bus for bus in plan.buses] != grid.bus_ids
            or [unit.unit for unit in plan.units] != grid.unit_numbers
            or [branch.branch for branch in plan.branches] != grid.branch_labels
            or (len(plan.taps), len(plan.shunts)) != (len(grid.taps), len(grid.shunts))
        ):
            raise InputError("This plan is for another network; give the study that it came from.")
        self.states = outage_states(problem, len(plan.dgs))
        vm_pu = np.array([[bus.vm_pu for bus in point.buses] for point in points]).T
        va_deg = np.array([[bus.va_deg for bus in point.buses] for point in points]).T
        self._held = Held(
            vm_pu * np.exp(1j * np.radians(va_deg)),
            np.array([[unit.p_mw for unit in point.units] for point in points]).T,
            np.zeros(vm_pu.shape, complex),
            Regulation(
                np.array([[tap.ratio for tap in point.taps] for point in points]).T,
                np.array([[shunt.q_mvar for shunt in point.shunts] for point in points]).T,
            ),
        )
        for dg in plan.dgs:
            self._held.dg_mva[grid.position[dg.bus], 0] += complex(dg.p_mw, dg.q_mvar)

    def _case(self, outage: Outage) -> Case:
        if outage.element == "branch":
            return self._topology.without_branch(outage.position), self._held
        if outage.element == "unit":
            return self._topology.without_unit(outage.position), self._held
        held, dg = self._held.column(0), self._points[0].dgs[outage.position]  # the plan's alone
        held.dg_mva[self._grid.position[dg.bus]] -= complex(dg.p_mw, dg.q_mvar)
        return self._topology.intact, held

    def _flows(self, cases: Sequence[Case]) -> OutageFlows:
        if (rules := self._rules) is None:
            return self._solver.flows(cases)
        # Each dispatch reaches MVAr limits of its own, so they are solved one by one.
        q_mvar = [np.array([unit.q_mvar for unit in point.units]) for point in self._points]
        return rules.flows(
            [
                (left, held.column(at)._replace(kept_mvar=rules.kept_mvar(q_mvar[at])))
                for left, held in cases
                for at in range(held.v_pu.shape[1])
            ]
        )

    def _lost_mw(self, left: Remains, held: Held) -> list[float]:
        dg_mw = self._held.dg_mva.real[:, : held.dg_mva.shape[1]]
        lost_dg_mw = (dg_mw - held.dg_mva.real * left.buses[:, None]).sum(axis=0)
        return list(held.unit_p_mw[~left.units].sum(axis=0) + lost_dg_mw)

    def contingencies(self, outages: Sequence[Outage], most_listed: int) -> Iterator[Contingency]:
        cases = [self._case(outage) for outage in outages]
        judge, first = Judge(self._limits, self._flows(cases)), 0
        listed = set(self._rules.listed) if self._rules and self._study.secure_against else None
        for outage, (left, held) in zip(outages, cases, strict=True):
            columns = enumerate(self._lost_mw(left, held), first)
            own, *other = [judge.outcome(at, left, lost, most_listed) for at, lost in columns]
            first += 1 + len(other)
            yield Contingency(
                **vars(own),
                outage=outage.label,
                element=outage.element,
                cut_off_buses=tuple(cut_off_buses(self._grid, left)),
                without_dg=other[0] if other else None,
                dg_effect=dg_effect(own, other[0]) if other else None,
                listed=None if listed is None else outage in listed,
            )

    def aftermath(self, outage: Outage) -> Aftermath:
        left, held = self._case(outage)
        flows, dead = self._flows([(left, held)]), cut_off_buses(self._grid, left)
        lost_mw = self._lost_mw(left, held)[0]
        outcome = Judge(self._limits, flows).outcome(0, left, lost_mw, sys.maxsize)
        dgs = tuple(
            dg.replace(p_mw=0, q_mvar=0)  # kept, so that the others keep their numbers
            if dg.bus in dead or (outage.element, outage.position) == ("dg", at)
            else dg
            for at, dg in enumerate(self._points[0].dgs)
        )
        point = self._point(flows, dgs) if flows.live_buses.any() else None
        return Aftermath(outage, self._network(outage, set(dead)), point, outcome, dead)

    def _network(self, outage: Outage, dead: set[int]) -> Network:
        network = self._study.network
        branches = [
            branch.replace(in_service=False) if label == outage.label else branch
            for label, branch in zip(network.branch_labels(), network.branches, strict=True)
        ]
        units = [
            unit.replace(in_service=False) if f"unit {number}" == outage.label else unit
            for number, unit in enumerate(network.units, 1)
        ]
        return network.replace(branches=branches, units=units).without_buses(dead).with_live_slack()

    def _point(self, flows: OutageFlows, dgs: tuple[DGResult, ...]) -> OperatingPoint:
        grid = self._grid
        units = tuple(
            unit.replace(
                p_mw=flows.unit_p_mw[at, 0],
                q_mvar=flows.unit_q_mvar[at, 0],
                vm_pu=flows.vm_pu[grid.unit_bus[at], 0],
                cost=None,
            )
            for at, unit in enumerate(self._points[0].units)
        )
        violations = breaches(live_checks(self._limits, flows))
        return OperatingPoint(
            feasible=not violations,
            cost=None,
            loss_mw=flows.loss_mw[0],
            units=tuple(compress(units, flows.live_units[:, 0])),
            dgs=dgs,
            violations=violations,
            warnings=(),
            buses=tuple(compress(bus_results(flows), flows.live_buses[:, 0])),
            branches=tuple(compress(branch_results(flows), flows.live_branches[:, 0])),
            taps=self._points[0].taps,
            shunts=self._points[0].shunts,
        )
