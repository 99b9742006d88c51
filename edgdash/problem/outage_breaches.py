"""What one dispatch breaks after its listed outages, in words."""

from edgdash.problem.breaches import breaches
from edgdash.problem.limits import FEASIBLE_PU
from edgdash.problem.outage_findings import COLLAPSE_PU, findings
from edgdash.problem.outages import OutageRules, live_checks
from edgdash.problem.variables import Candidates
from edgdash.study.plan import Breach
from edgdash.study.security import name_outages


def outage_breaches(
    rules: OutageRules, candidate: Candidates, load_factor: float = 1.0
) -> tuple[Breach, ...]:
    """The worst breach after each outage that has one, and the worst of those first."""
    dispatch, found = rules.dispatch(candidate, load_factor), []
    for each in findings(rules, rules.listed, dispatch, FEASIBLE_PU) if dispatch else ():
        worst = Breach(
            kind="no_solution",
            element="",
            value=0,
            limit=0,
            excess_pu=COLLAPSE_PU,
            message="The voltage collapses.",
        )
        if each.converged:
            worst = breaches(live_checks(rules.limits, each.flows), each.column)[0]
        state = worst.message[0].lower() + worst.message[1:]
        found.append(
            worst.replace(message=f"With {name_outages([each.outage.label])} out, {state}")
        )
    return tuple(sorted(found, key=lambda breach: -breach.excess_pu))
