"""Why a search ended without a plan."""

from collections.abc import Sequence

from edgdash.problem.breaches import breaches, check_limits
from edgdash.problem.outages import Outage
from edgdash.problem.problem import Problem, flows_as_given
from edgdash.problem.states import States
from edgdash.quantities import count
from edgdash.study.plan import NoPlanError, OperatingPoint
from edgdash.study.security import name_outages

BREACHES_NAMED = 3


def not_secure(broken: Sequence[Outage], stopped: bool) -> NoPlanError:
    why = "Stopped before a plan was found" if stopped else "The search found no plan"
    names = name_outages([each.label for each in broken])
    closest = f"The closest one fails on the loss of {names}."
    return NoPlanError(f"{why} that survives every listed outage. {closest}")


def hardest_hour(problem: Problem, state: States) -> str:
    if len(problem.states) == 1:
        return ""
    return f"The hardest hour has {100 * state.load_share[0]:.0f}% of the study's load."


def no_plan(
    problem: Problem, closest: OperatingPoint | None, evolved_only: bool, state: States
) -> NoPlanError:
    """`closest` is the least-violating point in the hardest `state`."""
    study = problem.study
    if closest is None:
        return NoPlanError(
            "No dispatch that the search tried has a power-flow solution, so the network is "
            f"probably past voltage collapse at {study.network.load_mw:,.1f} MW. Try less load, "
            "fewer outages or more DG."
        )
    worst, more = closest.violations[:BREACHES_NAMED], len(closest.violations) - BREACHES_NAMED
    sentences = [
        "The search found no plan within every limit, which does not prove that none exists.",
        "In the closest one:",
        *(breach.message for breach in worst),
        f"It breaks {more} more." if more > 0 else "",
        "" if study.tolerate_existing else _there_before(problem, closest),
        "icep-plus may do better." if evolved_only and study.algorithm != "icep-plus" else "",
        hardest_hour(problem, state),
    ]
    return NoPlanError(" ".join(filter(None, sentences)), closest)


def _there_before(problem: Problem, closest: OperatingPoint) -> str:
    """A sentence on the breaches that the network has as given, in a study that tolerates none."""
    flows = flows_as_given(problem.study)
    as_given = breaches(check_limits(problem.enforced, flows)) if flows else ()
    given = {(each.kind, each.element): each for each in as_given}
    broken = closest.violations
    old = [(each, given[key]) for each in broken if (key := (each.kind, each.element)) in given]
    if not old:
        return ""
    if len(old) < len(broken):
        which = f"Of these limits, {count(len(old), 'was', 'were')}"
    else:
        which = "That limit was" if len(old) == 1 else "These limits were all"
    untouched = all(abs(now.excess_pu / before.excess_pu - 1) < 1e-3 for now, before in old)
    them = "it" if len(old) == 1 else "them"
    return (
        f"{which} already broken as given, before any change"
        f"{f', and no DG or dispatch that was tried eases {them}' if untouched else ''}. "
        f"To plan around {them}, tolerate existing breaches (--tolerate-existing)."
    )
