"""Takes out each element in turn, for a plan and for its baseline without DG."""

import sys
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import compress, count, repeat
from typing import NamedTuple

import numpy as np

from edgdash.analysis.outages.judge import Judge, cut_off_buses
from edgdash.analysis.year.single_hours import schedule_of
from edgdash.arrays import Floats, Ints
from edgdash.errors import InputError
from edgdash.network.model import Network
from edgdash.powerflow.outages import Held, OutageFlows
from edgdash.powerflow.varying import Regulation
from edgdash.problem.as_given import as_given
from edgdash.problem.breaches import breaches
from edgdash.problem.evaluation import branch_results, bus_results
from edgdash.problem.limits import FEASIBLE_PU
from edgdash.problem.outages import Dispatch, Outage, OutageRules, live_checks
from edgdash.problem.problem import build_problem
from edgdash.search.progress import OnProgress, Progress
from edgdash.study.element_results import DGResult
from edgdash.study.plan import OperatingPoint, Plan
from edgdash.study.screen import Contingency, OutageResult, Screen, dg_effect
from edgdash.study.study import Study
from edgdash.study.whatif import with_units, without_branches

AT_ONCE, AT_ONCE_IN_A_YEAR = 64, 8  # outages between two reports of progress
# Each outage lists its share of these breaches, so that a large network's screen stays small.
LISTED_IN_ALL, LISTED_AT_LEAST = 6000, 2


class Aftermath(NamedTuple):
    """One outage in full."""

    outage: Outage
    network: Network  # with all that is lost out of service
    point: OperatingPoint | None  # None if there is no flow
    outcome: OutageResult
    cut_off_buses: list[int]
    period: int | None  # of a profile: the one in which it is worst


class _When(NamedTuple):
    """Both are None without a profile."""

    period: int | None
    unsafe_hours: float | None


def screen(study: Study, plan: OperatingPoint, on_progress: OnProgress | None = None) -> Screen:
    """Every single outage with the plan held, worst first, beside the same without DG.

    With a profile every hour is screened, and each outage is given in its worst. A year's baseline
    keeps no hours, so it is left out. `on_progress` may return True to stop with those solved.
    """
    baseline = plan.baseline if isinstance(plan, Plan) and not study.profile else None
    screener = _Screener(study, [plan, baseline] if baseline else [plan])
    outages, found = screener.outages, list[Contingency]()
    most_listed = max(LISTED_IN_ALL // len(outages), LISTED_AT_LEAST)
    at_once = AT_ONCE_IN_A_YEAR if study.profile else AT_ONCE
    for first in range(0, len(outages), at_once):
        found += screener.contingencies(outages[first : first + at_once], most_listed)
        task = f"Outage {len(found):,} of {len(outages):,}"
        if on_progress and on_progress(Progress(task, len(found) / len(outages), (), None, None)):
            break
    found.sort(key=lambda each: each.rank, reverse=True)
    return Screen(contingencies=tuple(found), total=len(outages))


def aftermath(study: Study, point: OperatingPoint, label: str) -> Aftermath:
    screener = _Screener(study, [point])
    for outage in screener.outages:
        if outage.label == label:
            return screener.aftermath(outage)
    raise InputError(f"This plan has no '{label[:40]}' to take out.")


class _Screener:
    """`points` are the plan and, if there is one, its baseline. They are solved side by side."""

    def __init__(self, study: Study, points: Sequence[OperatingPoint]) -> None:
        self._study, self._points, plan = study, points, points[0]
        self._rules = rules = OutageRules(build_problem(study))
        self._grid = grid = rules.grid
        periods = len(plan.hourly.loss_mw) if isinstance(plan, Plan) and plan.hourly else None
        if (
            [bus.bus for bus in plan.buses] != grid.bus_ids
            or [unit.unit for unit in plan.units] != grid.unit_numbers
            or [branch.branch for branch in plan.branches] != grid.branch_labels
            or (len(plan.taps), len(plan.shunts)) != (len(grid.taps), len(grid.shunts))
        ):
            raise InputError("This plan is for another network; give the study that it came from.")
        self._schedule = None
        if isinstance(plan, Plan) and periods == len(rules.problem.states) and study.profile:
            self._schedule = schedule_of(study, plan)
        elif study.profile and (given := as_given(study)).point and given.point.units == plan.units:
            self._schedule = given
        elif study.profile or plan.year:
            raise InputError(
                "This plan does not have the hours of this study's profile; give the study that it "
                "came from, and its own plan or flow."
            )
        dgs = [Outage(f"DG {at + 1}", "dg", at) for at in range(len(plan.dgs))]
        self.outages = [each for each in rules.every if each.element != "dg"] + dgs

    def _held(self) -> Dispatch:
        """The points as they are, so that a stored plan needs no power flow to be screened."""
        grid, points, dgs = self._grid, self._points, self._points[0].dgs

        def table(elements: str, field: str) -> Floats:
            return np.array([[getattr(e, field) for e in getattr(p, elements)] for p in points]).T

        v_pu = table("buses", "vm_pu") * np.exp(1j * np.radians(table("buses", "va_deg")))
        sites = grid.positions(dg.bus for dg in dgs)
        dg_mva = np.zeros((len(dgs), len(points)), complex)
        bus_mva = np.zeros(v_pu.shape, complex)
        bus_mva[sites, 0] = dg_mva[:, 0] = [complex(dg.p_mw, dg.q_mvar) for dg in dgs]
        regulation = Regulation(table("taps", "ratio"), table("shunts", "q_mvar"))
        kept_mvar = self._rules.kept_mvar(table("units", "q_mvar"))
        held = Held(v_pu.astype(complex), table("units", "p_mw"), bus_mva, regulation, kept_mvar)
        dg_site = sites[:, None].repeat(len(points), 1)
        return Dispatch(held, dg_site, dg_mva, np.ones(len(points), bool))

    def _dispatches(self, outages: Sequence[Outage]) -> tuple[Dispatch, list[Ints], list[_When]]:
        """With the columns that each outage is to be shown for."""
        if self._schedule is None:
            own = [np.arange(1 if each.element == "dg" else len(self._points)) for each in outages]
            return self._held(), own, [_When(None, None)] * len(outages)
        states, candidates = self._schedule.problem.states, self._schedule.candidates
        rules = self._rules.run_as(self._schedule.problem)
        excess_pu, found = rules.screen_pu(states, candidates, outages), []
        for outage, own_pu in zip(outages, excess_pu, strict=True):
            cut_off_mva = np.abs(self._grid.load_mva[~self._rules.left(outage).buses]).sum()
            cut_off_mva = cut_off_mva * states.load_share
            unsafe = (own_pu > FEASIBLE_PU) | (cut_off_mva > 0)
            worst = np.lexsort((states.load_share, own_pu.round(7), cut_off_mva))[-1]
            found.append(_When(int(worst), float(states.hours[unsafe].sum())))
        periods = np.array([each.period for each in found])
        dispatch = rules.dispatch(states.at(periods), candidates.in_states(periods))
        return dispatch, list(np.arange(len(outages))[:, None]), found

    def _outcomes(
        self, outages: Sequence[Outage], most_listed: int
    ) -> tuple[OutageFlows, list[list[OutageResult]], list[_When]]:
        rules, (dispatch, columns, whens) = self._rules, self._dispatches(outages)
        flows = rules.flows(list(map(rules.case, outages, repeat(dispatch), columns)))
        judge, places, outcomes = Judge(rules.limits, flows), count(), []
        for outage, own, (period, _) in zip(outages, columns, whens, strict=True):
            left = rules.left(outage)
            load_mva = rules.problem.states.at([period or 0]).load_mva[:, 0]
            is_lost = ~left.buses[dispatch.dg_site]
            if outage.element == "dg":
                is_lost[outage.position] = True
            lost_mw = dispatch.held.unit_p_mw[~left.units].sum(axis=0)
            lost_mw += (dispatch.dg_mva.real * is_lost).sum(axis=0)
            judged = partial(judge.outcome, left=left, load_mva=load_mva, most_listed=most_listed)
            outcomes.append([judged(next(places), lost_mw=lost_mw[at]) for at in own])
        return flows, outcomes, whens

    def contingencies(self, outages: Sequence[Outage], most_listed: int) -> Iterator[Contingency]:
        listed, (_, outcomes, whens) = set(self._rules.listed), self._outcomes(outages, most_listed)
        for outage, (own, *other), when in zip(outages, outcomes, whens, strict=True):
            yield Contingency(
                **vars(own),
                **when._asdict(),
                outage=outage.label,
                element=outage.element,
                cut_off_buses=tuple(cut_off_buses(self._grid, self._rules.left(outage))),
                without_dg=other[0] if other else None,
                dg_effect=dg_effect(own, other[0]) if other else None,
                listed=outage in listed if self._study.secure_against else None,
            )

    def aftermath(self, outage: Outage) -> Aftermath:
        flows, [[outcome]], [(period, _)] = self._outcomes([outage], sys.maxsize)
        before = self._schedule.point_in(period or 0) if self._schedule else self._points[0]
        assert before
        dead = cut_off_buses(self._grid, self._rules.left(outage))
        dgs = tuple(
            dg.replace(p_mw=0, q_mvar=0)  # kept, so that the others keep their numbers
            if dg.bus in dead or (outage.element, outage.position) == ("dg", at)
            else dg
            for at, dg in enumerate(before.dgs)
        )
        point = self._point(before, flows, dgs) if flows.live_buses.any() else None
        return Aftermath(outage, self._network(outage, set(dead)), point, outcome, dead, period)

    def _network(self, outage: Outage, dead: set[int]) -> Network:
        network = without_branches(self._study.network, [outage.label])
        if outage.element == "unit":
            network = with_units(network, [self._grid.unit_numbers[outage.position]], ())
        return network.without_buses(dead).with_live_slack()

    def _point(
        self, before: OperatingPoint, flows: OutageFlows, dgs: tuple[DGResult, ...]
    ) -> OperatingPoint:
        grid = self._grid
        units = tuple(
            unit.replace(
                p_mw=flows.unit_p_mw[at, 0],
                q_mvar=flows.unit_q_mvar[at, 0],
                vm_pu=flows.vm_pu[grid.unit_bus[at], 0],
                cost=None,
            )
            for at, unit in enumerate(before.units)
        )
        violations = breaches(live_checks(self._rules.limits, flows))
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
            taps=before.taps,
            shunts=before.shunts,
        )
