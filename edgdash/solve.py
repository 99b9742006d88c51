"""A study goes in and verified plans come out."""

import time

import numpy as np

from edgdash.analysis.diagnosis import check_connected, possible_problem
from edgdash.analysis.explanation import LIMITS_EASED, Explainer
from edgdash.analysis.finishing import finished_plan
from edgdash.analysis.verification import verify, verify_all
from edgdash.analysis.year.finishing import flow_year
from edgdash.problem.as_given import point_as_given, problem_as_given
from edgdash.problem.evaluation import (
    candidate_of,
    operating_point,
)
from edgdash.problem.problem import Problem, build_problem
from edgdash.search.front import knee, trace_front
from edgdash.search.planner import LEAST_COST, Planner, goal_between, no_trade_off
from edgdash.search.progress import OnProgress, Tracker
from edgdash.search.secure.planner import planner_for
from edgdash.search.solution import Solution
from edgdash.solve_year import front_year, solve_year
from edgdash.study.aims import traded
from edgdash.study.plan import Decisions, Front, Goal, NoPlanError, OperatingPoint, Plan, Totals
from edgdash.study.study import Study

STOPPED_UNWEIGHTED = (
    "Stopped before the weight was applied; this is the cheapest plan found by then."
)


def solve(study: Study, on_progress: OnProgress | None = None) -> Plan:
    """The best plan for a study, verified and explained.

    `on_progress` is called after each step and may return True to stop with the best so far.
    Raises NoPlanError if no feasible plan is found.
    """
    if study.profile:
        return solve_year(study, on_progress)
    planner = planner_for(possible_problem(study), tracker := Tracker(on_progress))
    started = time.perf_counter()
    solution, ends, notes = _search(planner)
    planner.point(solution)
    tracker.begin("Checking the next-best buses", 0.9, main=True)
    solution, runners_up = planner.runners_up(solution)
    effort = {"seconds": time.perf_counter() - started, "evaluations": tracker.evaluations}

    tracker.begin("Explaining and verifying", 1.0)
    cheapest = planner.cheapest(solution, ends)
    point = planner.point(solution)
    explainer, worths = Explainer(planner.problem, solution, point), []
    for dg, others in enumerate(runners_up):
        if not tracker.stopped:
            worths.append(explainer.dg_worth(dg, planner.without({dg}, solution, 2), others))
            tracker.step("explain", 0, None, (dg + 1) / (len(runners_up) + 1))
    # Each secure solve may take seconds, which is too long once the user has asked to stop.
    at_leisure = not (tracker.stopped and study.secure_against)
    return finished_plan(
        planner,
        solution,
        point,
        notes,
        baseline_patience=6 * at_leisure,
        explanation=explainer.explanation(tuple(worths), LIMITS_EASED * at_leisure),
        least_cost=_least_cost(planner, cheapest, point),
        history=tuple(tracker.history),
        **effort,
    )


def _search(planner: Planner) -> tuple[Solution, tuple[Solution, ...], tuple[str, ...]]:
    """The solution, any ends of the trade-off that were found on the way, and notes."""
    study, tracker = planner.study, planner.tracker
    weighted, ends = planner.goal(until=0.5)
    if ends and tracker.stopped:
        return ends[0], (), (STOPPED_UNWEIGHTED,)
    goal, notes = (weighted, ()) if weighted else (LEAST_COST, (no_trade_off(study),))
    tracker.begin("Searching for the plan", 0.8, main=True)
    solution = planner.search(goal, study.algorithm, study.seed)
    if tracker.stopped and ends:  # cut short, it may not have caught up with the ends
        rivals = [solution, *(Solution(goal, end.candidate) for end in ends)]
        solution = min(rivals, key=lambda rival: _rank(planner.problem, rival))
    return solution, ends, notes


def _least_cost(planner: Planner, cheapest: Solution | None, plan: OperatingPoint) -> Totals | None:
    if not (cheapest and planner.holds(cheapest)):
        return None
    return Totals.of(min(plan, planner.point(cheapest), key=lambda point: point.totals["cost"]))


def _rank(problem: Problem, solution: Solution) -> float:
    point = operating_point(problem, solution.candidate)
    return solution.goal.of(point) if point and point.feasible else np.inf


def recover(study: Study, decisions: Decisions, goal: Goal, weighted: bool) -> Plan:
    """The plan that a search had reached when it was cut off, from its last Progress.

    It runs no solver, since time or memory may be the very thing that ran out.
    """
    planner = planner_for(build_problem(study), Tracker())
    planner.tracker.stopped = True
    solution = Solution(goal, candidate_of(planner.problem, decisions))
    notes = () if weighted else (STOPPED_UNWEIGHTED,)
    return finished_plan(planner, solution, planner.point(solution), notes, baseline_patience=0)


def front(study: Study, on_progress: OnProgress | None = None) -> Front:
    """Verified, non-dominated plans from the cheapest to the best in `study.against`.

    The front belongs to the study: its weight, price on loss, scaling, algorithm and seed play
    no part.
    """
    if study.profile:
        return front_year(study, on_progress)
    planner = planner_for(possible_problem(study), tracker := Tracker(on_progress))
    started = time.perf_counter()
    if not study.network.has_costs:
        tracker.begin(f"Finding the least-{traded(study).noun} plan", 0.9)
        solutions = [planner.search(goal_between(study, 0), "icep-plus", study.seed)]
        notes: tuple[str, ...] = ("The case has no costs, so there is no trade-off to show.",)
    elif spans := planner.spans(*(ends := planner.ends(until=0.15))):
        tracker.begin("Tracing the trade-off", 0.75)
        solutions, notes = trace_front(planner, *ends, spans), ()
    else:
        solutions, notes = [ends[0]], (no_trade_off(study),)
    seconds = time.perf_counter() - started

    tracker.begin("Verifying the trade-off", 1.0)
    points, plans = [planner.point(solution) for solution in solutions], []
    least_cost = Totals.of(points[0]) if study.network.has_costs else None
    shared = {"seconds": seconds, "evaluations": tracker.evaluations, "least_cost": least_cost}
    verified = zip(solutions, points, verify_all(planner.problem, points), strict=True)
    for solution, point, verification in verified:
        more = shared | {"verification": verification}
        plans.append(finished_plan(planner, solution, point, notes, baseline_patience=1, **more))
        tracker.step("verify", 0, None, len(plans) / len(solutions))
    return Front(
        plans=tuple(plans),
        knee=knee(plans, study.against),
        stopped_early=tracker.stopped,
        seconds=seconds,
        against=study.against,
    )


def flow(study: Study) -> OperatingPoint:
    """The case's own dispatch, without DG and with MVAr limits not enforced."""
    check_connected(study)
    problem = problem_as_given(study)
    if (point := flow_year(study) if study.profile else point_as_given(problem)) is None:
        raise NoPlanError(
            f"The power flow finds no solution for the case's own dispatch and its "
            f"{study.network.load_mw:,.1f} MW of load; it may be past voltage collapse."
        )
    if not study.profile:
        verify(problem, point)
    if study.tolerate_existing:
        return point.replace(feasible=True, violations=(), warnings=point.violations)
    return point
