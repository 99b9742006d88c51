"""One hour of a year as a study of its own, which pandapower can confirm and a page can show."""

import numpy as np

from edgdash.analysis.verification import verify
from edgdash.analysis.year.totals import hour_point
from edgdash.errors import InputError
from edgdash.problem.evaluation import candidate_of
from edgdash.problem.hours import HourFigures
from edgdash.problem.periods import Periods, periods_of
from edgdash.problem.problem import Problem, build_problem
from edgdash.problem.variables import Candidates
from edgdash.study.dg import DG, ONE_HOUR_FIELDS
from edgdash.study.plan import Decisions, OperatingPoint, Plan, Verification
from edgdash.study.study import Study

_OF_A_YEAR = ("profile", "no_curtailment", "keep_minimums", "discount_rate")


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
        **{name: Study.model_fields[name].default for name in _OF_A_YEAR},
    )


def hour_of(study: Study, plan: Plan, period: int) -> tuple[Study, OperatingPoint]:
    """One period of a year's plan in full, with the one-hour study that has its load."""
    year, hourly = periods_of(study), plan.hourly
    if hourly is None or period not in range(len(hourly.loss_mw)):
        raise InputError(f"This plan has no hour {period}; a year's hours are counted from 0.")
    rows = hourly.unit_p_mw, hourly.unit_vm_pu, hourly.dg_p_mw, hourly.tap_ratio, hourly.shunt_mvar
    p_mw, vm_pu, dg_p_mw, ratios, shunt_mvar = (tuple(row[period] for row in own) for own in rows)
    decisions = Decisions(
        unit_p_mw=p_mw,
        unit_vm_pu=vm_pu,
        dg_buses=tuple(dg.bus for dg in plan.dgs),
        dg_p_mw=dg_p_mw,
        tap_ratios=ratios,
        shunt_mvar=shunt_mvar,
    )
    problem = build_problem(study)
    run = candidate_of(problem, decisions)
    sizes_mw = np.array([dg.size_mw for dg in plan.dgs])[:, None]
    candidate = Candidates(
        run.design._replace(dg_size_mw=sizes_mw), run.operation._replace(dg_p_mw=run.dg_p_mw)
    )
    point = hour_point(problem, year.taken(np.array([period])), candidate, 0)
    return one_hour_study(study, float(year.load_factor[period])), point


def verify_sample(
    problem: Problem, year: Periods, candidates: Candidates, figures: HourFigures, thorough: bool
) -> tuple[Verification, tuple[int, ...]]:
    """The peak hour, and if `thorough` the other extremes. Errors are the largest among them."""
    sample = [year.load_factor.argmax()]
    if thorough:
        highest = candidates.dg_p_mw.sum(axis=0), figures.loading_percent, figures.vm_max_pu
        sample += [year.load_factor.argmin(), figures.vm_min_pu.argmin()]
        sample += [values.argmax() for values in highest if np.ptp(values) > 1e-6]
    periods = tuple(dict.fromkeys(map(int, sample)))
    found = [
        verify(
            build_problem(one_hour_study(problem.study, float(year.load_factor[at]))),
            hour_point(problem, year, candidates, at),
        )
        for at in periods
    ]
    errors = {
        name: max(getattr(each, name) for each in found)
        for name in ("voltage_error_pu", "power_error_pu")
    }
    return found[0].replace(**errors), periods
