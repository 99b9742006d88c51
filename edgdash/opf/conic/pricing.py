"""A weight on emission as a price on carbon, so that the relaxation has only cost and loss."""

from dataclasses import replace
from typing import Any

from edgdash.problem.problem import Problem
from edgdash.study.plan import Goal

NO_COST: dict[str, Any] = {
    "cost_polynomial": (0.0,),
    "cost_points": (),
    "valve_e": 0.0,
    "export_price": None,
}


def with_emission_priced(problem: Problem, goal: Goal) -> tuple[Problem, Goal]:
    """Every plan has the same objective in the problem and the goal that come back."""
    if not goal.per_emission:
        return problem, goal
    per_cost = goal.per_cost or goal.per_emission
    counted, own_price = float(goal.per_cost > 0), problem.study.carbon_price
    price = counted * own_price + goal.per_emission / per_cost
    changes = ({} if counted else NO_COST) | {"carbon_price": price}
    units = tuple(unit.model_copy(update=changes) for unit in problem.units)
    # The problem adds the study's own carbon price to each DG's.
    dgs = tuple(
        dg.model_copy(update={"price": counted * dg.price + (price - own_price) * dg.emission_rate})
        for dg in problem.dgs
    )
    return replace(problem, units=units, dgs=dgs), Goal(per_cost=per_cost, per_loss=goal.per_loss)
