"""Holds the flows after outages against limits, and words what each breaks."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from edgdash.arrays import Complexes, Floats
from edgdash.powerflow.grid import Grid
from edgdash.powerflow.outages import OutageFlows
from edgdash.powerflow.remains import Remains
from edgdash.problem.limits import FEASIBLE_PU, Limit
from edgdash.problem.outages import live_checks
from edgdash.problem.quantities import loading_percent
from edgdash.quantities import count, power_unit
from edgdash.study.screen import OutageResult, Violation
from edgdash.study.whatif import name_buses

NARROWEST_RANGE_PU = 0.01
NO_SOLUTION = Violation(
    kind="no_solution",
    message="The power flow does not converge, from the plan's voltages or from a flat start; "
    "the voltage may collapse.",
)


def _range_pu(grid: Grid, limit: Limit) -> Floats:
    """What counts as 100 points. For units it is 1 p.u., or narrow MVAr ranges would drown all."""
    if limit.quantity.element == "unit":
        return np.ones(grid.n_unit)
    low = 0 if limit.quantity.measure == "MVA" else limit.low
    span_pu = (limit.high - low) * limit.quantity.per_unit(grid)
    return np.where(np.isfinite(span_pu), np.maximum(span_pu, NARROWEST_RANGE_PU), 1.0)


def cut_off_buses(grid: Grid, left: Remains) -> list[int]:
    return sorted(grid.bus_ids[at] for at in np.flatnonzero(~left.buses).tolist())


class Judge:
    """Does the arithmetic for all columns at once, and then words one at a time."""

    def __init__(self, limits: Sequence[Limit], flows: OutageFlows) -> None:
        self._flows, self._grid = flows, flows.grid
        self._power = power_unit(flows.grid.network)
        found = list(live_checks(limits, flows))
        self._rows = [(each, row) for each in found for row in range(len(each.value))]
        points = []
        self._counts: dict[tuple[str, str], Any] = {}
        for each in found:
            broken = (excess_pu := each.excess_pu) > FEASIBLE_PU
            points.append(100 * broken * excess_pu / _range_pu(flows.grid, each.limit)[:, None])
            nouns = each.limit.kind.nouns
            self._counts[nouns] = self._counts.get(nouns, 0) + broken.sum(axis=0)
        self._points = np.concatenate(points).T.copy()
        self._severity = self._points.sum(axis=1).tolist()
        self._vm_min_pu = flows.vm_pu.min(axis=0, where=flows.live_buses, initial=np.inf)
        self._vm_max_pu = flows.vm_pu.max(axis=0, where=flows.live_buses, initial=0)
        self._loading_percent = [None] * len(flows.converged)
        if np.isfinite(flows.grid.rating_mva).any():
            self._loading_percent = loading_percent(flows).max(axis=0).tolist()

    def outcome(
        self, column: int, left: Remains, lost_mw: float, load_mva: Complexes, most_listed: int
    ) -> OutageResult:
        """`lost_mw` is the output of the units and DGs that the outage takes with it."""
        converged = bool(self._flows.converged[column])
        words, violations = ([], []) if converged else (["no solution"], [NO_SOLUTION])
        load_mw = 0.0
        if not left.buses.all():
            load_mw, phrase, islanding = self._islanding(left, load_mva)
            words.append(phrase)
            violations += islanding
        words += [count(n[column], *nouns) for nouns, n in self._counts.items() if n[column]]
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
            **(self._figures(column, left) if converged else {}),
        )

    def _figures(self, column: int, left: Remains) -> dict[str, Any]:
        """Of several sources, a new one or else the first is named."""
        if not left.slack_units:
            return {}
        slack_unit = min(left.slack_units, key=lambda unit: unit in self._grid.slack_units)
        return {
            "slack_unit": self._grid.unit_numbers[slack_unit],
            "slack_mw": self._flows.unit_p_mw[slack_unit, column],
            "loss_mw": self._flows.loss_mw[column],
            "vm_min_pu": self._vm_min_pu[column],
            "vm_max_pu": self._vm_max_pu[column],
            "loading_percent": self._loading_percent[column],
        }

    def _islanding(self, left: Remains, load_mva: Complexes) -> tuple[float, str, list[Violation]]:
        """The load cut off, a few words on it, and a violation unless there is no such load."""
        grid, power, dead = self._grid, self._power, ~left.buses
        buses = name_buses(set(cut_off_buses(grid, left)))
        if not load_mva[dead].any():
            return 0.0, f"{buses} cut off (no load)", []
        load_mw = float(load_mva[dead].real.sum())
        load = power.text(load_mw)
        if not load_mw:
            load = f"{power.number(load_mva[dead].imag.sum())} {power.var}"
        message = f"Islanding cuts off {buses}, with {load} of load."
        if not left.slack_units:
            message = f"No unit is left to hold the network up, so all {load} of load is cut off."
        violation = Violation(kind="islanding", value=load_mw, limit=0, message=message)
        return load_mw, f"{load} of load cut off", [violation]

    def _violation(self, at: int, column: int) -> Violation:
        each, row = self._rows[at]
        breach = each.breach(row, column)
        return Violation(**{name: getattr(breach, name) for name in Violation.model_fields})
