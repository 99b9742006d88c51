"""The network as it is given: its own dispatch, taps and shunts, with no DG."""

from dataclasses import replace

from edgdash.problem.breaches import breaches, check_limits
from edgdash.problem.evaluation import described
from edgdash.problem.problem import Problem, flows_as_given, stated_limits
from edgdash.study.plan import Breach, OperatingPoint


def breaches_as_given(problem: Problem) -> tuple[Breach, ...]:
    """Of the limits that the study enforces, before any is widened."""
    flows = flows_as_given(problem.study)
    enforced = [limit for limit in stated_limits(problem) if limit.enforced]
    return breaches(check_limits(enforced, flows)) if flows else ()


def point_as_given(problem: Problem) -> OperatingPoint | None:
    """Held against every limit, whatever the rules. None if the power flow has no solution."""
    if (flows := flows_as_given(problem.study)) is None:
        return None
    limits = tuple(replace(limit, enforced=True) for limit in stated_limits(problem))
    return described(replace(problem, limits=limits), problem.unmoved.design, flows)
