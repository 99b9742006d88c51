"""A study with a profile goes in, and a plan for the whole year comes out."""

import time
from contextlib import suppress

from edgdash.analysis.diagnosis import possible_problem
from edgdash.analysis.year.finishing import YearFinisher
from edgdash.opf.nlp.joint import JointOptimum
from edgdash.search.front import knee
from edgdash.search.planner import (
    ENDS_SEED,
    LEAST_COST,
    goal_between,
    no_trade_off,
    spans_between,
    unscaled_goal,
)
from edgdash.search.progress import OnProgress, Tracker
from edgdash.search.secure.year import SecureYearPlanner, year_planner_for
from edgdash.search.year.planner import YearPlanner
from edgdash.study.aims import traded
from edgdash.study.plan import Front, Goal, NoPlanError, Plan, Totals
from edgdash.study.study import Study

FRONT_WEIGHTS = (0.9, 0.7, 0.5, 0.3, 0.1)  # between the ends; each plan costs a replay


def solve_year(study: Study, on_progress: OnProgress | None) -> Plan:
    planner, started = (
        year_planner_for(possible_problem(study), Tracker(on_progress)),
        time.perf_counter(),
    )
    tracker, goal, cheapest, notes = planner.tracker, unscaled_goal(study), None, list[str]()
    is_ranged = study.scaling == "range" and study.loss_price is None and study.network.has_costs
    # A weight keeps its meaning in a secure study, so the ends are those without security.
    ends = planner.plain if isinstance(planner, SecureYearPlanner) else planner
    if is_ranged and study.weight < 1:
        tracker.begin("Finding the cheapest design", 0.15)
        cheapest = ends.design(LEAST_COST, ENDS_SEED)
    if cheapest and study.weight > 0:
        tracker.begin(f"Finding the least-{traded(study).noun} design", 0.3)
        weighted = _weighted(
            planner,
            cheapest,
            ends.design(goal_between(study, 0), ENDS_SEED, cheapest),
            study.weight,
        )
        goal, notes = (weighted, []) if weighted else (LEAST_COST, [no_trade_off(study)])
    tracker.begin("Siting and sizing on representative hours", 0.45, main=True)
    joint = planner.design(goal, study.seed, cheapest if ends is planner else None)
    tracker.begin("Replaying every hour", 0.7)
    found = planner.through_the_year(goal, study.seed, joint)
    effort = {"seconds": time.perf_counter() - started, "evaluations": tracker.evaluations}

    finisher, least_cost = YearFinisher(planner), None
    if is_ranged and not tracker.stopped and (ends is planner or goal == LEAST_COST):
        tracker.begin("Replaying the cheapest design", 0.85)
        with suppress(NoPlanError):
            cheap = found
            if cheapest and goal != LEAST_COST:
                cheap = planner.through_the_year(LEAST_COST, ENDS_SEED, cheapest)
            least_cost = finisher.point(cheap)
    tracker.begin("Replaying the years to compare with", 1.0)
    more = effort | {"least_cost": Totals.of(least_cost), "history": tuple(tracker.history)}
    return finisher.plan(found, notes, is_whole=True, **more)


def front_year(study: Study, on_progress: OnProgress | None) -> Front:
    planner, started = (
        year_planner_for(possible_problem(study), Tracker(on_progress)),
        time.perf_counter(),
    )
    tracker, has_costs = planner.tracker, study.network.has_costs
    tracker.begin("Finding the ends of the trade-off", 0.1)
    other, least_other = study.against, goal_between(study, 0)
    designs = {least_other: (dearest := planner.design(least_other, ENDS_SEED))}
    if has_costs:
        cheapest = planner.design(LEAST_COST, ENDS_SEED, dearest)
        designs = {LEAST_COST: cheapest}
        tracker.begin("Tracing the trade-off", 0.3)
        for weight in (*FRONT_WEIGHTS, 0):
            if not tracker.stopped and (goal := _weighted(planner, cheapest, dearest, weight)):
                designs[goal] = (
                    planner.design(goal, ENDS_SEED, [*designs.values()][-1]) if weight else dearest
                )
    finisher, plans = YearFinisher(planner), list[Plan]()
    for done, (goal, joint) in enumerate(designs.items(), 1):
        tracker.begin(f"Replaying plan {done} of {len(designs)}", 0.3 + 0.7 * done / len(designs))
        found = planner.through_the_year(goal, ENDS_SEED, joint)
        plan = finisher.plan(
            found, [no_trade_off(study)] * (has_costs and len(designs) == 1), is_whole=False
        )
        if not plans or plans[-1].totals[other] - plan.totals[other] > 1e-5 * abs(
            plan.totals[other]
        ):
            plans = [*(each for each in plans if (each.cost or 0) < (plan.cost or 0)), plan]
        if tracker.stopped:
            break
    least_cost = Totals.of(plans[0]) if has_costs else None
    return Front(
        plans=tuple(plan.replace(least_cost=least_cost) for plan in plans),
        knee=knee(plans, other),
        against=other,
        stopped_early=tracker.stopped,
        seconds=time.perf_counter() - started,
    )


def _weighted(
    planner: YearPlanner, cheapest: JointOptimum, dearest: JointOptimum, weight: float
) -> Goal | None:
    spans = spans_between(planner.solver, cheapest.totals, dearest.totals)
    return goal_between(planner.problem.study, weight, spans) if spans else None
