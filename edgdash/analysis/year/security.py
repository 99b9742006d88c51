"""What security means in a year's plan, and what it costs there."""

from typing import Any

from edgdash.analysis.outages.security import binding_outages, price_text, security_of
from edgdash.analysis.year.totals import year_point
from edgdash.opf.nlp.joint import JointOptimum
from edgdash.quantities import count, money
from edgdash.search.planner import ENDS_SEED
from edgdash.search.secure.year import SecureYearPlanner
from edgdash.search.year.planner import YearSolution
from edgdash.study.plan import NoPlanError, OperatingPoint, Totals


def year_security(
    planner: SecureYearPlanner, found: YearSolution, point: OperatingPoint
) -> tuple[dict[str, Any], list[str]]:
    """A plan's `unsecured` and `security`, and what must be said beside its answer."""
    rules, secured = planner.rules, planner.secured_periods()
    before = _unsecured(planner, found) if rules.listed else point
    if before and found.goal.of(point) < found.goal.of(before):
        before = point
    binding = binding_outages(rules, found.joint.optima if found.joint else [])
    if secured.all():
        when = f" in each of its {count(len(secured), 'period')}"
        price, cautions = price_text(rules, point, before, None), []
    else:
        when, price = " in its representative hours", ""
        cautions = [_partly(planner, found, int(secured.sum()))]
    security = security_of(rules, binding, price, None, when)
    fields = {"unsecured": Totals.of(before), "security": security}
    return fields, cautions if rules.listed else [security.message]


def _unsecured(planner: SecureYearPlanner, found: YearSolution) -> OperatingPoint | None:
    plain = planner.plain
    if planner.tracker.stopped:
        return None
    try:
        other = plain.through_the_year(found.goal, ENDS_SEED, planner.unsecured[found.goal])
    except NoPlanError:
        return None
    return year_point(plain.problem, plain.year, other.candidates, other.figures)


def _partly(planner: SecureYearPlanner, found: YearSolution, replayed: int) -> str:
    said = (
        f"The DGs are sited and sized so that {len(planner.periods.hours)} representative hours "
        f"can be secured. The replay secures the year's {replayed} extreme hours, and runs the "
        "others without outages as constraints."
    )
    if found.joint is None or not planner.problem.study.network.has_costs:
        return said
    extra = _cost(found.joint) - _cost(planner.unsecured[found.goal])
    way = "less" if extra < -0.005 else "more"
    return (
        f"{said} By the representative hours, securing every hour would cost about "
        f"{money(abs(extra))} {way} than the plan without security."
    )


def _cost(joint: JointOptimum) -> float:
    return joint.totals["cost"]
