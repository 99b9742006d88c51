"""Every hour of a year's plan as one table. It holds numbers and times, and no text of a user's."""

import csv
import io
from collections.abc import Sequence
from datetime import timedelta
from typing import Any

from edgdash.errors import InputError
from edgdash.study.plan import Plan
from edgdash.study.study import Study


def hourly_columns(study: Study, plan: Plan) -> dict[str, Sequence[Any]]:
    profile, hourly = study.periods, plan.hourly
    if profile is None or hourly is None or plan.year is None:
        raise InputError("This plan is for one hour, so it has no hourly results.")
    periods, broken = range(len(profile.load)), set(plan.year.periods_in_breach)
    columns: dict[str, Sequence[Any] | None] = {"period": periods, "hours": profile.hours}
    if profile.start and not profile.hours:
        columns["time"] = [
            f"{profile.start + timedelta(hours=at):%Y-%m-%d %H:%M}" for at in periods
        ]
    columns |= {
        "load_mw": [study.network.load_mw * factor for factor in profile.load],
        "cost": hourly.cost,
        "loss_mw": hourly.loss_mw,
        "emission_t_per_h": hourly.emission_t_per_h,
        "vm_min_pu": hourly.vm_min_pu,
        "vm_max_pu": hourly.vm_max_pu,
        "loading_percent": hourly.loading_percent,
        "in_breach": [int(at in broken) for at in periods],
    }
    if insecure := set(plan.security.insecure_periods if plan.security else ()):
        columns["insecure"] = [int(at in insecure) for at in periods]
    for number, p_mw in enumerate(hourly.dg_p_mw, 1):
        columns[f"dg_{number}_p_mw"] = p_mw
    for row, unit in enumerate(plan.units):
        for name in ("p_mw", "q_mvar", "vm_pu"):
            columns[f"unit_{unit.unit}_{name}"] = getattr(hourly, f"unit_{name}")[row]
    for tap, ratios in zip(plan.taps, hourly.tap_ratio, strict=True):
        columns[f"tap_{tap.branch}_ratio"] = ratios
    for shunt, q_mvar in zip(plan.shunts, hourly.shunt_mvar, strict=True):
        columns[f"shunt_{shunt.bus}_q_mvar"] = q_mvar
    return {name: values for name, values in columns.items() if values is not None}


def hourly_csv(study: Study, plan: Plan) -> str:
    columns, text = hourly_columns(study, plan), io.StringIO()
    csv.writer(text).writerows([list(columns), *zip(*columns.values(), strict=True)])
    return text.getvalue()
