"""A study goes in and verified plans come out."""

import time

from edgdash.analysis.caveats import STOPPED_UNWEIGHTED, input_findings, tolerated_breach
from edgdash.analysis.diagnosis import check_connected, possible_problem
from edgdash.analysis.finishing import Finisher
from edgdash.analysis.year.economics import OneHour
from edgdash.analysis.year.single_hours import verify_schedules
from edgdash.findings import Finding
from edgdash.problem.as_given import as_given
from edgdash.problem.evaluation import candidate_of
from edgdash.problem.problem import build_problem
from edgdash.search.front import knee, trace_front
from edgdash.search.goals import LEAST_COST, goal_between, no_trade_off
from edgdash.search.planner import Planner
from edgdash.search.progress import OnProgress, Tracker
from edgdash.search.solution import Solution
from edgdash.study.aims import traded
from edgdash.study.plan import Decisions, Front, Goal, NoPlanError, OperatingPoint, Plan
from edgdash.study.study import Study

NO_COSTS = Finding(
    kind="no-trade-off", message="The case has no costs, so there is no trade-off to show."
)


def solve(study: Study, on_progress: OnProgress | None = None) -> Plan:
    """The best plan for a study, verified and explained.

    `on_progress` is called after each step and may return True to stop with the best so far.
    Raises NoPlanError if no feasible plan is found.
    """
    planner = Planner(possible_problem(study), tracker := Tracker(on_progress))
    started, share = time.perf_counter(), 0.4 if planner.replays else 1.0  # that is the search's
    solution, ends, findings = _search(planner, share)
    tracker.begin("Checking the next-best buses", 0.9 * share, main=True)
    until, one_hour = max(0.9 * share, 0.6), None
    while True:
        solution = planner.confirmed(solution, study.seed, runners_up=True, until=until)
        effort = {"seconds": time.perf_counter() - started, "evaluations": tracker.evaluations}
        tracker.begin("Explaining and verifying", 1.0)
        rivals, one_hour = planner.rivals(solution), one_hour or OneHour.of(planner, solution)
        seen = [rivals.without_dg, *rivals.without_each, one_hour.solution if one_hour else None]
        if not (better := planner.bettered(solution, seen)):
            finisher = Finisher(planner, findings, **effort)
            return finisher.whole_plan(solution, rivals, ends, one_hour)
        solution = better


def _search(planner: Planner, share: float) -> tuple[Solution, tuple[Solution, ...], list[Finding]]:
    """The solution, and any ends of the trade-off that were found on the way."""
    study, tracker = planner.study, planner.tracker
    weighted, ends = planner.goal(until=0.5 * share)
    if ends and tracker.stopped:
        return ends[0], (), [STOPPED_UNWEIGHTED]
    goal, findings = (weighted, []) if weighted else (LEAST_COST, [no_trade_off(study)])
    tracker.begin("Searching for the plan", 0.8 * share, main=True)
    solution = planner.search(goal, study.algorithm, study.seed)
    if tracker.stopped and ends and not planner.holds(solution):
        return ends[0], (), [STOPPED_UNWEIGHTED]
    return solution, ends, findings


def recover(study: Study, decisions: Decisions, goal: Goal, weighted: bool) -> Plan:
    """The plan that a search had reached when it was cut off, from its last Progress.

    For one hour it runs no solver, since time or memory may be the very thing that ran out. A
    profile's hours have to be run again, with the DGs as they were sited and sized.
    """
    planner = Planner(build_problem(study), Tracker())
    planner.tracker.stopped = True
    solution = Solution(goal, candidate_of(planner.problem, decisions))
    if len(planner.problem.states) > 1:
        design = solution.candidate.design
        solution = planner.at_sites(solution, design.sites, 1, design.dg_size_mw[:, 0]) or solution
    findings = [] if weighted else [STOPPED_UNWEIGHTED]
    return Finisher(planner, findings).plans([planner.confirmed(solution)], patience=0)[0]


def front(study: Study, on_progress: OnProgress | None = None) -> Front:
    """Verified, non-dominated plans from the cheapest to the best in `study.against`.

    The front belongs to the study: its weight, price on loss, scaling, algorithm and seed play
    no part.
    """
    planner = Planner(possible_problem(study), tracker := Tracker(on_progress))
    started, share = time.perf_counter(), 0.4 if planner.replays else 1.0
    if not study.network.has_costs:
        tracker.begin(f"Finding the least-{traded(study).noun} plan", 0.9 * share)
        solutions, findings = [planner.search(goal_between(study, 0), seed=study.seed)], [NO_COSTS]
    elif spans := planner.spans(*(ends := planner.ends(until=0.15 * share))):
        tracker.begin("Tracing the trade-off", 0.75 * share)
        solutions, findings = trace_front(planner, *ends, spans), []
    else:
        solutions, findings = [ends[0]], [no_trade_off(study)]
    effort = {"seconds": time.perf_counter() - started, "evaluations": tracker.evaluations}
    plans = Finisher(planner, findings, **effort).front(solutions)
    return Front(
        plans=tuple(plans),
        knee=knee(plans, study.against),
        stopped_early=tracker.stopped,
        seconds=time.perf_counter() - started if planner.replays else effort["seconds"],
        against=study.against,
    )


def flow(study: Study) -> OperatingPoint:
    """The case's own dispatch, without DG and with MVAr limits not enforced."""
    check_connected(study)
    if (point := (schedule := as_given(study)).point) is None:
        raise NoPlanError(
            f"The power flow finds no solution for the case's own dispatch and its "
            f"{study.network.load_mw:,.1f} MW of load; it may be past voltage collapse."
        )
    verify_schedules([schedule], thorough=True)
    if study.tolerate_existing:
        point = point.replace(feasible=True, violations=(), warnings=point.violations)
    return point.replace(findings=[*input_findings(study), *tolerated_breach(study, schedule)])
