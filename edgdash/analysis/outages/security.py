"""What security costs a plan, and which outages hold it back."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from edgdash.analysis.binding import binding_after_outages
from edgdash.findings import Finding, not_applied
from edgdash.problem.outages import OutageRules, rules_of
from edgdash.quantities import count
from edgdash.search.planner import Planner
from edgdash.search.solution import Solution
from edgdash.study.aims import traded
from edgdash.study.plan import NoPlanError, OperatingPoint, Totals
from edgdash.study.security import BindingOutage, Security, name_outages
from edgdash.study.study import Study

ONLY_THE_SCREEN = (
    "The emergency limits only change how the outage screen judges this plan. To make the plan "
    "survive outages, secure it (--secure-against branches)."
)


def security_of(planner: Planner, solution: Solution) -> tuple[Security, Totals | None]:
    """With the totals of the best plan without it, which a stopped run may lack."""
    rules, point, schedule = rules_of(planner.problem), solution.point, solution.schedule
    assert schedule
    before, survived = _unsecured(planner, solution) if rules.listed else (point, 0)
    if before and solution.goal.of(point) < solution.goal.of(before):
        # Both searches are local, and this plan is one without outages too.
        before, survived = point, len(rules.listed)
    found = binding_after_outages(rules, solution.optimum) if solution.optimum else ()
    binding: dict[str, BindingOutage] = {}  # for each outage, the limit with the largest multiplier
    for each in sorted(found, key=lambda each: -abs(each.slope) / each.per_unit(rules.grid)):
        if each.outage and each.outage not in binding:
            limit: Any = {"kind": each.kind, "element": each.element, "limit": each.edge}
            binding[each.outage] = BindingOutage(outage=each.outage, message=each.sentence, **limit)
    hours = planner.problem.states.hours
    insecure_hours = float(hours[list(schedule.insecure)].sum())
    when = f" in each of its {count(len(hours), 'period')}" * (len(hours) > 1)
    verdict = f"{when}. {_price_text(rules, point, before, survived)}"
    if insecure_hours:
        verdict = f" in only {hours.sum() - insecure_hours:,.0f} of its {hours.sum():,.0f} hours."
    security = Security(
        listed=len(rules.listed),
        survived_unsecured=survived,
        binding=tuple(binding.values()),
        apart=tuple(each.label for each in rules.apart),
        excepted=tuple(each.label for each in rules.excepted),
        message=" ".join(_sentences(rules, verdict.rstrip())),
        insecure_hours=insecure_hours,
        insecure_periods=schedule.insecure,
    )
    return security, Totals.of(before)


def _unsecured(planner: Planner, solution: Solution) -> tuple[OperatingPoint | None, int | None]:
    """The best plan for the same goal without outages, and how many of them it always survives."""
    plain, goal = planner.plain, solution.goal
    is_at_hand = goal in planner.unsecured and not planner.replays
    if plain and (is_at_hand or not planner.tracker.stopped):
        with suppress(NoPlanError):
            found = plain.confirmed(planner.without_outages(goal))
            assert found.schedule
            rules = rules_of(planner.problem)
            return found.point, rules.survived(planner.problem.states, found.schedule.candidates)
    return None, None


def security_findings(study: Study, security: Security | None) -> Iterator[Finding]:
    if security is None and study.has_outage_options:
        yield not_applied(ONLY_THE_SCREEN)
    if security and not security.listed:
        yield Finding(kind="nothing-to-secure", message=security.message)
    if security and (hours := security.insecure_hours):
        message = (
            f"The run was cut short, so in {count(max(round(hours), 1), 'hour')} the plan can "
            "still fail a listed outage. Its figures leave out what securing those would cost."
        )
        yield Finding(kind="insecure-hours", level="warning", message=message, value=hours)


def _sentences(rules: OutageRules, verdict: str) -> Iterator[str]:
    listed, apart = len(rules.listed), [each.label for each in rules.apart]
    if listed:
        yield f"The plan survives {'all ' * (listed > 1)}{count(listed, 'listed outage')}{verdict}"
    elif apart:
        yield (
            "Every outage cuts buses off, as on any radial feeder, so there is none that a "
            "dispatch could secure, and this is the plan without security."
        )
    else:
        yield "No outage is left on the list, so this is the plan without security."
    branches = sum(each.element == "branch" for each in rules.apart)
    if listed and branches == len(rules.grid.from_bus):
        yield "Every branch's outage cuts buses off, as on any radial feeder, and is not listed."
    elif listed and apart:
        yield f"The loss of {name_outages(apart)} cuts buses off, which no dispatch can cure."
    if rules.excepted:
        yield f"You left out {name_outages([each.label for each in rules.excepted])}."


def _price_text(
    rules: OutageRules, secure: OperatingPoint, before: OperatingPoint | None, survived: int | None
) -> str:
    if before is None:
        return ""
    if survived == len(rules.listed):
        return "The best plan does so anyway, so security costs nothing."
    saving = None if secure.cost is None or before.cost is None else before.cost - secure.cost
    other = traded(rules.problem.study)
    change = other.effect(saving, before.totals[other.name] - secure.totals[other.name])
    always = " in every hour" * (len(rules.problem.states) > 1)
    which = f"which survives {survived:,} of them{always}"
    return f"Against the best plan without security, {which}, it {change}."
