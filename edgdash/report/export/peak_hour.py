"""A network file holds one hour, so that of a year is its peak hour."""

from typing import NamedTuple

from edgdash.analysis.year.single_hours import hour_of
from edgdash.report.year_wording import period_name
from edgdash.study.plan import OperatingPoint, Plan
from edgdash.study.study import Study


class ExportedHour(NamedTuple):
    study: Study
    point: OperatingPoint
    notes: list[str]


def exported_hour(study: Study, plan: Plan) -> ExportedHour:
    if plan.year is None:
        return ExportedHour(study, plan, [])
    hour, point = hour_of(study, plan, plan.year.shown_period)
    built = zip(hour.fleet, plan.dgs, strict=True)
    dgs = [dg.replace(cap_mw=placed.size_mw or dg.cap_mw) for dg, placed in built]
    note = (
        f"This is the year's peak hour ({period_name(study, plan.year.shown_period)}), with that "
        "hour's load and outputs."
    )
    return ExportedHour(hour.replace(dgs=dgs), point, [note])
