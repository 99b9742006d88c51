"""A year's hourly figures in the units that people read, for charts on the page and in reports."""

from datetime import datetime
from typing import NamedTuple

import numpy as np

from edgdash.arrays import Floats
from edgdash.errors import InputError
from edgdash.quantities import power_unit
from edgdash.report.year_wording import period_name
from edgdash.study.plan import Plan
from edgdash.study.study import Study


class HourlyMeasure(NamedTuple):
    label: str
    unit: str
    values: Floats
    decimals: int
    low_is_worst: bool = False

    @property
    def title(self) -> str:
        return f"{self.label}, {self.unit}"

    @property
    def worst_period(self) -> int:
        return int(self.values.argmin() if self.low_is_worst else self.values.argmax())


class YearSeries:
    """`measures` has only those that mean something in this study."""

    def __init__(self, study: Study, plan: Plan) -> None:
        profile, hourly = study.periods, plan.hourly
        if profile is None or hourly is None or plan.year is None:
            raise InputError("This plan has no hourly results.")
        self.study, self.year = study, plan.year
        self.binding = sorted({*plan.year.binding_periods, *plan.year.periods_in_breach})
        self.count = len(profile.load)
        self.is_weighted = profile.hours is not None
        self.hours = np.array(profile.hours or [1.0] * self.count)
        self.start: datetime | None = None if self.is_weighted else profile.start
        power = power_unit(study.network)

        def in_power(label: str, p_mw: object) -> HourlyMeasure:
            values = power.per_mw * np.asarray(p_mw, dtype=float)
            return HourlyMeasure(label, power.watt, values, 3 if power.per_mw == 1 else 1)

        self.units = [
            in_power(f"Unit {unit.unit}", p_mw)
            for unit, p_mw in zip(plan.units, hourly.unit_p_mw, strict=True)
        ]
        self.dgs = [
            in_power(f"DG {dg.dg}, {dg.type}", p_mw)
            for dg, p_mw in zip(plan.year.dgs, hourly.dg_p_mw, strict=True)
            if dg.size_mw
        ]
        self.measures = {
            "loss": in_power("Loss", hourly.loss_mw),
            "load": in_power("Load", study.network.load_mw * np.array(profile.load)),
            "vm_min": HourlyMeasure("Lowest voltage", "p.u.", np.array(hourly.vm_min_pu), 4, True),
            "vm_max": HourlyMeasure("Highest voltage", "p.u.", np.array(hourly.vm_max_pu), 4),
        }
        if self.dgs:
            self.measures["dg"] = in_power("DG output", np.sum(hourly.dg_p_mw, axis=0))
        if any(hourly.loading_percent):
            loading = np.array(hourly.loading_percent)
            self.measures["loading"] = HourlyMeasure("Highest loading", "%", loading, 1)
        if hourly.cost is not None:
            self.measures["cost"] = HourlyMeasure("Cost", "$/h", np.array(hourly.cost), 2)

    def name(self, period: int) -> str:
        words = period_name(self.study, period)
        return words[0].upper() + words[1:]

    def extremes(self) -> dict[int, str]:
        """The periods worth a look, each with why."""
        found: dict[int, list[str]] = {self.year.shown_period: ["peak load"]}
        for key, measure in self.measures.items():
            if key != "load" and np.ptp(measure.values) > 10.0**-measure.decimals:
                label = measure.label if key == "dg" else measure.label.lower()
                why = label if key in ("vm_min", "vm_max", "loading") else f"most {label}"
                found.setdefault(measure.worst_period, []).append(why)
        return {period: ", ".join(whys) for period, whys in found.items()}
