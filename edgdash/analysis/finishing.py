"""Turns a solution into a plan: verified, explained and set beside the dispatch without DG."""

from typing import Any

from edgdash.analysis.comparison import comparison_for
from edgdash.analysis.explanation import Explainer
from edgdash.analysis.verification import verify
from edgdash.search.planner import Planner
from edgdash.search.solution import Solution
from edgdash.study.plan import OperatingPoint, Plan


def finished_plan(
    planner: Planner,
    outcome: Solution,
    point: OperatingPoint,
    notes: tuple[str, ...],
    baseline_patience: int,
    **more: Any,
) -> Plan:
    """Verified and explained. With a patience of 0 there is no baseline."""
    goal, every_dg = outcome.goal, set(range(len(point.dgs)))
    if "explanation" not in more:
        more["explanation"] = Explainer(planner.problem, goal, point).explanation(outcome.optimum)
    if "verification" not in more:
        more["verification"] = verify(planner.problem, point)
    if every_dg and baseline_patience:
        more["baseline"] = planner.without(every_dg, outcome, baseline_patience)
    comparison = comparison_for(planner.problem)
    return Plan(
        **dict(point),
        **comparison.fields(outcome.candidate, point),
        goal=goal,
        objective=goal.of(point),
        loss_price=goal.loss_price,
        notes=(*planner.study.network.notes, *comparison.notes(point), *notes),
        stopped_early=planner.tracker.stopped,
        **more,
    )
