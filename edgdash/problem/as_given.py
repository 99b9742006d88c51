"""The network as it is given: its own dispatch, taps and shunts, with no DG."""

from dataclasses import replace

from edgdash.arrays import Floats
from edgdash.problem.breaches import breaches, check_limits
from edgdash.problem.evaluation import described
from edgdash.problem.problem import (
    Problem,
    build_problem,
    flows_as_given,
    outputs_as_given,
    stated_limits,
)
from edgdash.problem.variables import Candidates
from edgdash.study.plan import Breach, OperatingPoint
from edgdash.study.study import Study


def breaches_as_given(problem: Problem) -> tuple[Breach, ...]:
    """Of the limits that the study enforces, before any is widened."""
    flows = flows_as_given(problem.study)
    enforced = [limit for limit in stated_limits(problem) if limit.enforced]
    return breaches(check_limits(enforced, flows)) if flows else ()


def with_every_limit(problem: Problem) -> Problem:
    """Enforced whatever the rules, and with no breach tolerated."""
    limits = tuple(replace(limit, enforced=True) for limit in stated_limits(problem))
    return replace(problem, limits=limits)


def problem_as_given(study: Study) -> Problem:
    """With no DG, and with every unit holding what the network gives it."""
    kept = None if study.source_voltage == "free" else study.source_voltage
    return build_problem(study.unsecured().replace(dgs=(), rules="classic", source_voltage=kept))


def year_as_given(problem: Problem, load_factor: Floats) -> Candidates:
    """For a `problem_as_given`."""
    arrays = problem.unmoved.repeated(len(load_factor))
    arrays["outputs"] = outputs_as_given(problem.grid, load_factor)
    operation = Candidates.from_kinds(arrays).operation._replace(dg_p_mw=arrays["dg-sizes"])
    return Candidates(problem.unmoved.design, operation)


def point_as_given(problem: Problem) -> OperatingPoint | None:
    """Held against every limit, whatever the rules. None if the power flow has no solution."""
    if (flows := flows_as_given(problem.study)) is None:
        return None
    return described(with_every_limit(problem), problem.unmoved, flows)
