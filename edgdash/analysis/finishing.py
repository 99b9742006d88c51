"""Turns a solution into a plan: verified, explained and set beside the dispatch without DG."""

from typing import Any

from edgdash.analysis.comparison import comparison_for
from edgdash.analysis.explanation import Explainer
from edgdash.analysis.outages.security import idle_option_notes, security_fields
from edgdash.analysis.verification import verify
from edgdash.search.planner import Planner
from edgdash.search.secure.planner import SecurePlanner
from edgdash.search.solution import Solution
from edgdash.study.plan import OperatingPoint, Plan, Totals

FAR_ABOVE = 2  # times the price of energy


def finished_plan(
    planner: Planner,
    solution: Solution,
    point: OperatingPoint,
    notes: tuple[str, ...],
    baseline_patience: int,
    **more: Any,
) -> Plan:
    """Verified and explained. With a patience of 0 there is no baseline."""
    problem, goal, every_dg = planner.problem, solution.goal, set(range(len(point.dgs)))
    if "explanation" not in more:
        more["explanation"] = Explainer(problem, solution, point).explanation()
    if "verification" not in more:
        more["verification"] = verify(problem, point)
    if every_dg and baseline_patience:
        more["baseline"] = planner.without(every_dg, solution, baseline_patience)
        other, solver = planner.study.against, planner.solver
        if (goal.price_on(other) or 0) * solver.per_mw[other] > FAR_ABOVE * solver.typical_price:
            more["least_cost_without_dg"] = Totals.of(planner.cheapest_without_dg(solution))
    comparison = comparison_for(problem)
    cautions = (
        *comparison.notes(point),
        *solution.doubts,
        *notes,
        *idle_option_notes(planner.study),
    )
    if isinstance(planner, SecurePlanner):
        more |= security_fields(planner, solution, point)
        cautions += () if planner.rules.listed else (more["security"].message,)
    return Plan(
        **dict(point),
        **comparison.fields(solution.candidate, point),
        goal=goal,
        objective=goal.of(point),
        loss_price=goal.loss_price,
        notes=(*planner.study.network.notes, *cautions),
        cautions=cautions,
        stopped_early=planner.tracker.stopped,
        **more,
    )
