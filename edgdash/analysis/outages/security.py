"""What security costs a plan, and which outages hold it back."""

from collections.abc import Iterator, Sequence
from typing import Any

from edgdash.analysis.binding import figure_text
from edgdash.opf.nlp.optimum import Optimum
from edgdash.opf.secure.solver import SecureOptimum
from edgdash.opf.secure.state import PULLS
from edgdash.problem.outages import OutageRules
from edgdash.quantities import count, power_unit
from edgdash.search.secure.planner import SecurePlanner
from edgdash.search.solution import Solution
from edgdash.study.aims import traded
from edgdash.study.plan import OperatingPoint, Totals
from edgdash.study.security import BindingOutage, Security, name_outages
from edgdash.study.study import Study

ONLY_THE_SCREEN = (
    "The emergency limits only change how the outage screen judges this plan. To make the plan "
    "survive outages, secure it (--secure-against branches)."
)


def security_fields(
    planner: SecurePlanner, solution: Solution, point: OperatingPoint
) -> dict[str, Any]:
    """A plan's `unsecured` and `security`. A stopped run has the first only if it came that far."""
    rules, goal, before, survived = planner.rules, solution.goal, None, None
    if not planner.tracker.stopped or planner.knows_unsecured(goal):
        plain, before = planner.unsecured(goal)
        survived = len(rules.listed) - len(planner.broken(plain.candidate))
        if goal.of(point) < goal.of(before):  # both searches are local, and this plan is one too
            before, survived = point, len(rules.listed)
    binding = binding_outages(rules, [solution.optimum] if solution.optimum else [])
    return {
        "unsecured": Totals.of(before),
        "security": security_of(
            rules, binding, price_text(rules, point, before, survived), survived
        ),
    }


def security_of(
    rules: OutageRules,
    binding: Sequence[BindingOutage],
    price: str,
    survived: int | None,
    when: str = "",
) -> Security:
    return Security(
        listed=len(rules.listed),
        survived_unsecured=survived,
        binding=tuple(binding),
        apart=tuple(each.label for each in rules.apart),
        excepted=tuple(each.label for each in rules.excepted),
        message=" ".join(filter(None, _sentences(rules, price, when))),
    )


def _sentences(rules: OutageRules, price: str, when: str) -> Iterator[str]:
    listed, apart = len(rules.listed), [each.label for each in rules.apart]
    if listed:
        yield f"The plan survives {'all ' * (listed > 1)}{count(listed, 'listed outage')}{when}."
        yield price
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


def price_text(
    rules: OutageRules,
    secure: Totals | OperatingPoint,
    before: Totals | OperatingPoint | None,
    survived: int | None,
) -> str:
    if before is None:
        return ""
    if survived == len(rules.listed):
        return "The best plan does so anyway, so security costs nothing."
    saving = None if secure.cost is None or before.cost is None else before.cost - secure.cost
    other = traded(rules.problem.study)
    change = other.effect(saving, before.totals[other.name] - secure.totals[other.name])
    which = "" if survived is None else f", which survives {survived:,} of them"
    return f"Against the best plan without security{which}, it {change}."


def binding_outages(rules: OutageRules, optima: Sequence[Optimum]) -> list[BindingOutage]:
    """For each outage the limit that pulls hardest, read from the multipliers."""
    pulls = [
        (float(multipliers.sum()), state.outage, edge)
        for optimum in optima
        if isinstance(optimum, SecureOptimum)
        for state in optimum.states.values()
        for edge, (multipliers, _) in state.edges.items()
    ]
    found: dict[str, BindingOutage] = {}
    for pull, outage, edge in sorted(pulls, key=lambda each: -each[0]):
        if pull > PULLS and outage.label not in found:
            quantity, side = edge.quantity, "high" if edge.is_high else "low"
            bound = float(getattr(rules.allowed[quantity], side)[edge.row])
            kind = next(
                each.kind
                for each in rules.limits
                if each.quantity is quantity and getattr(each, side)[edge.row] == bound
            )
            element, name = quantity.identify(rules.grid, edge.row)
            state = kind.binding.format(
                side="maximum" if edge.is_high else "minimum",
                figure=figure_text(bound, quantity.measure, power_unit(rules.grid.network)),
            )
            lost = name_outages([outage.label])
            found[outage.label] = BindingOutage(
                outage=outage.label,
                kind=kind.name,
                element=element,
                limit=bound,
                message=f"With {lost} out, {name[0].lower()}{name[1:]} {state.removesuffix('.')}.",
            )
    return list(found.values())


def idle_option_notes(study: Study) -> tuple[str, ...]:
    return (ONLY_THE_SCREEN,) * (study.has_outage_options and not study.secure_against)
