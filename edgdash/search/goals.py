"""What a study's weight stands for."""

from collections.abc import Mapping

from edgdash.findings import Finding
from edgdash.opf.optimum import Target
from edgdash.problem.objectives import per_mw
from edgdash.problem.problem import Problem
from edgdash.study.aims import traded
from edgdash.study.plan import Goal
from edgdash.study.study import Study

LEAST_COST = Goal(per_cost=1, per_loss=0)
ENDS_SEED = 0  # the ends belong to the study, so every seed and algorithm gets the same goal
NO_SPAN = 1e-5
TIE_BREAK = 2e-5  # relative weight of the other objective at weights 0 and 1


def no_trade_off(study: Study) -> Finding:
    other = traded(study).noun
    said = f"There is no trade-off: the cheapest plan also has the least {other}, at any weight."
    return Finding(kind="no-trade-off", message=said)


def goal_between(study: Study, weight: float, spans: tuple[float, float] = (1, 1)) -> Goal:
    """With this weight on cost, and the rest on what the study trades it against."""
    return Goal.from_weights({"cost": weight / spans[0], study.against: (1 - weight) / spans[1]})


def unscaled_goal(study: Study) -> Goal:
    if study.loss_price is not None:
        return Goal(per_cost=1, per_loss=study.loss_price)
    return goal_between(study, study.weight)


def spans_between(
    problem: Problem, cheapest: Mapping[str, float], dearest: Mapping[str, float]
) -> tuple[float, float] | None:
    """Cost and the other objective between the ends, or None where there is no trade-off."""
    name = problem.study.against
    cost, other = dearest["cost"] - cheapest["cost"], cheapest[name] - dearest[name]
    noise = NO_SPAN * (abs(cheapest[name]) + 1e-2 * problem.grid.base_mva * per_mw(problem)[name])
    return (cost, other) if cost > NO_SPAN * abs(cheapest["cost"]) and other > noise else None


def sizes_of(problem: Problem, totals: Mapping[str, float]) -> dict[str, float]:
    """What is large or small for each objective, even where free DGs bring it to zero."""
    load_mw = abs(float(problem.states.load_mw @ problem.states.shares)) or 1.0
    least = {name: 0.25 * load_mw * each for name, each in per_mw(problem).items()}
    least["loss"] = 1e-3 * load_mw
    return {name: max(abs(totals.get(name, 0)), size) for name, size in least.items()}


def tie_broken(problem: Problem, goal: Goal, totals: Mapping[str, float]) -> Target:
    """Give each objective without a weight one so small that it only decides between equals."""
    sizes = sizes_of(problem, totals)
    tie = TIE_BREAK * goal.weigh(sizes)
    return Target({name: goal.weights.get(name) or tie / size for name, size in sizes.items()})
