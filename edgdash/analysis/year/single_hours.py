"""One hour of a year as a study of its own, which pandapower can confirm and a page can show."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edgdash.analysis.verification import verify, verify_all
from edgdash.errors import InputError
from edgdash.problem.evaluation import candidate_of
from edgdash.problem.problem import Problem, build_problem
from edgdash.problem.schedule import Schedule
from edgdash.study.dg import DG, ONE_HOUR_FIELDS
from edgdash.study.options import YEAR_OPTIONS
from edgdash.study.plan import OperatingPoint, Plan, Verification
from edgdash.study.study import Study


class Verified(NamedTuple):
    verification: Verification  # with the largest errors of all its periods
    periods: tuple[int, ...]


def one_hour_study(study: Study, load_factor: float = 1.0) -> Study:
    """The same study without its year, with every load multiplied by this factor."""
    factor = max(load_factor, 1e-9)
    return study.replace(
        load_scale=study.load_scale * factor,
        load_changes=[
            change.replace(p_mw=change.p_mw * factor, q_mvar=change.q_mvar * factor)
            for change in study.load_changes
        ],
        dgs=[DG(**dg.model_dump(include=ONE_HOUR_FIELDS)) for dg in study.fleet],
        **{name: Study.model_fields[name].default for name in ("profile", *YEAR_OPTIONS)},
    )


def schedule_of(study: Study, plan: Plan) -> Schedule:
    problem = build_problem(study)
    return Schedule(problem, candidate_of(problem, plan.decisions, plan.hourly))


def hour_of(study: Study, plan: Plan, period: int) -> tuple[Study, OperatingPoint]:
    """One period of a year's plan in full, with the one-hour study that has its load."""
    if plan.hourly is None or period not in range(len(plan.hourly.loss_mw)):
        raise InputError(f"This plan has no hour {period}; a year's hours are counted from 0.")
    schedule = schedule_of(study, plan)
    point = schedule.point_in(period)
    assert point
    return one_hour_study(study, float(schedule.problem.states.load_share[period])), point


def verify_in(problem: Problem, load_share: float, point: OperatingPoint) -> Verification:
    """In the one of the problem's states that has this load."""
    if problem.study.profile:
        problem = build_problem(one_hour_study(problem.study, load_share))
    return verify(problem, point)


def verify_schedules(schedules: Sequence[Schedule], thorough: bool) -> list[Verified]:
    """Each in its peak hour, and if `thorough` in its other extremes too."""
    problem, found = schedules[0].problem, []
    if not problem.study.profile:
        points = [each.point for each in schedules if each.point]
        return [Verified(each, (0,)) for each in verify_all(problem, points)]
    for schedule in schedules:
        load, figures, sample = problem.states.load_share, schedule.figures, [problem.states.peak]
        if thorough:
            dg_mw = schedule.candidates.operation.dg_p_mw.sum(axis=0)
            highest = dg_mw, figures.loading_percent, figures.vm_max_pu
            sample += [int(load.argmin()), int(figures.vm_min_pu.argmin())]
            sample += [int(values.argmax()) for values in highest if np.ptp(values) > 1e-6]
        hours = {at: schedule.point_in(at) for at in sample}
        own = [verify_in(problem, load[at], point) for at, point in hours.items() if point]
        names = "voltage_error_pu", "power_error_pu"
        errors = {name: max(getattr(each, name) for each in own) for name in names}
        found.append(Verified(own[0].replace(**errors), tuple(hours)))
    return found
