"""The network as it is given: its own dispatch, taps and shunts, with no DG."""

from dataclasses import replace

import numpy as np

from edgdash.problem.problem import build_problem, outputs_as_given
from edgdash.problem.schedule import Schedule
from edgdash.study.study import Study


def as_given(study: Study) -> Schedule:
    """Every unit holds what the network gives it. Every limit counts, and none is tolerated."""
    kept = None if study.source_voltage == "free" else study.source_voltage
    plain = {"dgs": (), "rules": "classic", "source_voltage": kept, "tolerate_existing": False}
    problem = build_problem(study.unsecured().replace(**plain))
    limits = tuple(replace(limit, enforced=True) for limit in problem.limits)
    operation = problem.unmoved.operation.at(np.zeros(len(problem.states), int))
    operation = operation._replace(unit_p_mw=outputs_as_given(problem.states))
    return Schedule(replace(problem, limits=limits), replace(problem.unmoved, operation=operation))
