"""Holds the flows after outages against every limit, whatever the study's rules."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from edgdash.arrays import Floats
from edgdash.powerflow.grid import Grid
from edgdash.powerflow.outages import OutageFlows, Remains
from edgdash.problem import limits
from edgdash.problem.limits import Kind, Limits
from edgdash.quantities import count, power_unit
from edgdash.study.screen import OutageResult, Violation
from edgdash.study.study import Study
from edgdash.study.whatif import name_buses

NARROWEST_RANGE_PU = 0.01
NOUNS: dict[Kind, tuple[str, str]] = {
    "rating": ("overload", "overloads"),
    "voltage": ("voltage breach", "voltage breaches"),
    "angle": ("angle breach", "angle breaches"),
    "unit_p": ("unit past a MW limit", "units past MW limits"),
    "zone": ("unit in a prohibited zone", "units in prohibited zones"),
    "unit_q": ("unit past a MVAr limit", "units past MVAr limits"),
}
NO_SOLUTION = Violation(
    kind="no_solution",
    message="The power flow does not converge, from the plan's voltages or from a flat start; "
    "the voltage may collapse.",
)


def live_limits(study: Study, flows: OutageFlows) -> Iterator[Limits]:
    """An element that is out of service breaks no limit."""
    live = {"voltage": flows.live_buses} | dict.fromkeys(("rating", "angle"), flows.live_branches)
    zones = study.variant == "zones"
    for each in (*limits.dispatch_limits(flows, zones), *limits.network_limits(flows)):
        allowed = np.where(live.get(each.kind, flows.live_units), each.nearest_allowed, each.value)
        yield Limits(each.kind, each.value, allowed, each.per_unit)


def _range_pu(grid: Grid, each: Limits) -> Floats:
    """What counts as 100 points. For units it is 1 p.u., or narrow MVAr ranges would drown all."""
    spans = {
        "rating": grid.rating_mva,
        "voltage": grid.vm_max_pu - grid.vm_min_pu,
        "angle": np.degrees(grid.angle_max_rad - grid.angle_min_rad),
    }
    span_pu = spans.get(each.kind, np.full(grid.n_unit, grid.base_mva)) * each.per_unit
    return np.where(np.isfinite(span_pu), np.maximum(span_pu, NARROWEST_RANGE_PU), 1.0)


def cut_off_buses(grid: Grid, left: Remains) -> list[int]:
    return sorted(grid.bus_ids[at] for at in np.flatnonzero(~left.buses).tolist())


class Judge:
    """Does the arithmetic for all columns at once, and then words one at a time."""

    def __init__(self, study: Study, flows: OutageFlows) -> None:
        self._flows, self._grid = flows, flows.grid
        self._power = power_unit(study.network)
        found = list(live_limits(study, flows))
        self._rows = [(each, row) for each in found for row in range(len(each.value))]
        points, self._counts = [], {}
        for each in found:
            broken = (excess_pu := each.excess_pu) > limits.FEASIBLE_PU
            points.append(100 * broken * excess_pu / _range_pu(flows.grid, each)[:, None])
            self._counts[each.kind] = broken.sum(axis=0).tolist()
        self._points = np.concatenate(points).T.copy()
        self._severity = self._points.sum(axis=1).tolist()
        self._vm_min_pu = flows.vm_pu.min(axis=0, where=flows.live_buses, initial=np.inf)
        self._vm_max_pu = flows.vm_pu.max(axis=0, where=flows.live_buses, initial=0)
        self._loading_percent = [None] * len(flows.converged)
        for each in found:
            if each.kind == "rating":
                loading = each.value / flows.grid.rating_mva[:, None]
                self._loading_percent = (100 * loading.max(axis=0)).tolist()

    def outcome(self, column: int, left: Remains, lost_mw: float, most_listed: int) -> OutageResult:
        """`lost_mw` is the output of the units and DGs that the outage takes with it."""
        converged = bool(self._flows.converged[column])
        words, violations = ([], []) if converged else (["no solution"], [NO_SOLUTION])
        load_mw = 0.0
        if not left.buses.all():
            load_mw, phrase, islanding = self._islanding(left)
            words.append(phrase)
            violations += islanding
        words += [
            count(number, *nouns)
            for kind, nouns in NOUNS.items()
            if kind in self._counts and (number := self._counts[kind][column])
        ]
        points = self._points[column]
        broken = points.nonzero()[0]
        worst = broken[np.argsort(-points[broken], kind="stable")[:most_listed]].tolist()
        violations += [self._violation(row, column) for row in worst]
        summary = ", ".join(words if violations else ["safe", *words])
        return OutageResult(
            summary=summary[0].upper() + summary[1:],
            converged=converged,
            violations=tuple(violations),
            unlisted=len(broken) - len(worst),
            severity=self._severity[column],
            lost_load_mw=load_mw,
            lost_generation_mw=lost_mw,
            **(self._figures(column, left.slack_unit) if converged else {}),
        )

    def _figures(self, column: int, slack_unit: int | None) -> dict[str, Any]:
        if slack_unit is None:
            return {}
        return {
            "slack_unit": self._grid.unit_numbers[slack_unit],
            "slack_mw": self._flows.unit_p_mw[slack_unit, column],
            "loss_mw": self._flows.loss_mw[column],
            "vm_min_pu": self._vm_min_pu[column],
            "vm_max_pu": self._vm_max_pu[column],
            "loading_percent": self._loading_percent[column],
        }

    def _islanding(self, left: Remains) -> tuple[float, str, list[Violation]]:
        """The load cut off, a few words on it, and a violation unless there is no such load."""
        grid, power, dead = self._grid, self._power, ~left.buses
        buses = name_buses(set(cut_off_buses(grid, left)))
        if not (grid.load_mw[dead].any() or grid.load_mvar[dead].any()):
            return 0.0, f"{buses} cut off (no load)", []
        load_mw = float(grid.load_mw[dead].sum())
        load = power.text(load_mw)
        if not load_mw:
            load = f"{power.number(grid.load_mvar[dead].sum())} {power.var}"
        message = f"Islanding cuts off {buses}, with {load} of load."
        if left.slack_unit is None:
            message = f"No unit is left to hold the network up, so all {load} of load is cut off."
        violation = Violation(kind="islanding", value=load_mw, limit=0, message=message)
        return load_mw, f"{load} of load cut off", [violation]

    def _violation(self, at: int, column: int) -> Violation:
        each, row = self._rows[at]
        element, name = limits.identify(self._grid, each.kind, row)
        value, limit = each.value.item(row, column), each.nearest_allowed.item(row, column)
        message = limits.sentence(each.kind, name, value, limit)
        return Violation(kind=each.kind, element=element, value=value, limit=limit, message=message)
