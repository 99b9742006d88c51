"""What a trainee can move in a study, each with its range and step."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from edgdash.errors import InputError, InputFault
from edgdash.problem.model import Model
from edgdash.training.exercises import Exercise, Kind

SET_POINT_STEP_PU = 0.001
LEAST_STEPS = 150  # over a unit's or a DG's range
_NUMBERED = {"outputs": "unit", "set-points": "bus", "dg-buses": "DG", "dg-sizes": "DG"}


@dataclass(frozen=True)
class Slider:
    """Values are in MW or p.u., or are bus numbers."""

    kind: Kind
    number: int  # of the unit, the bus or the DG
    row: int  # in the model's Settings
    label: str
    low: float
    high: float
    step: float
    start: float
    buses: tuple[int, ...] = ()

    @property
    def key(self) -> str:
        return f"{self.kind}-{self.number}"

    def allows(self, value: float) -> bool:
        return value in self.buses if self.kind == "dg-buses" else self.low <= value <= self.high

    def clipped(self, value: float) -> float:
        return min(max(value, self.low), self.high)

    def on_step(self, value: float) -> float:
        return round(round(value / self.step) * self.step, 9)


def _step_mw(span_mw: float) -> float:
    return 10.0 ** math.floor(math.log10(span_mw / LEAST_STEPS))


def all_controls(model: Model) -> Iterator[Slider]:
    """They start at the case's own dispatch, with the DGs off."""
    grid, study = model.grid, model.study
    for row, (number, unit) in enumerate(zip(grid.unit_numbers, grid.units, strict=True)):
        low, high = unit.p_min_mw, unit.p_max_mw
        if row != grid.slack_unit and high > low:
            label, step = f"Unit {number} at bus {unit.bus}", _step_mw(high - low)
            yield Slider("outputs", number, row, label, low, high, step, unit.p_mw)
    for row, at in enumerate(grid.held if model.secure else ()):
        bus, limits = grid.bus_ids[at], (float(grid.vm_min_pu[at]), float(grid.vm_max_pu[at]))
        label, start = f"Set-point at bus {bus}", float(grid.case_vm_set_pu[row])
        if limits[1] > limits[0]:
            yield Slider("set-points", bus, row, label, *limits, SET_POINT_STEP_PU, start)
    for row, (dg, choice) in enumerate(zip(model.dgs, study.distinct_choice(), strict=True)):
        number, buses, cap = row + 1, tuple(study.allowed_buses(dg)), dg.cap_mw
        ends = min(buses), max(buses)
        yield Slider("dg-buses", number, row, f"DG {number} bus", *ends, 1, buses[choice], buses)
        yield Slider("dg-sizes", number, row, f"DG {number} size", 0, cap, _step_mw(cap), 0)


def free_controls(exercise: Exercise, model: Model) -> list[Slider]:
    """Raises InputError where the exercise asks for a control that its study does not have."""
    free = [control for control in all_controls(model) if control.kind in exercise.free]
    problems = [
        InputFault("free", f"This study has no {kind} to move; take them out of 'free'.")
        for kind in exercise.free
        if not any(control.kind == kind for control in free)
    ]
    if not exercise.free:
        problems.append(
            InputFault("free", f"List one or more of {', '.join(_NUMBERED)} in 'free'.")
        )
    for kind, values in exercise.start.items():
        own = {control.number: control for control in free if control.kind == kind}
        for number, value in values.items():
            name, control = f"The start's {kind} for {_NUMBERED[kind]} {number}", own.get(number)
            if control is None:
                fix = f"use {', '.join(map(str, own))}" if own else f"add {kind} to 'free'"
                problems.append(InputFault("start", f"{name} is no free control; {fix}."))
            elif not control.allows(value):
                fix = f"from {control.low:g} to {control.high:g}"
                fix = "a bus where that DG may go" if control.buses else fix
                problems.append(InputFault("start", f"{name} must be {fix}, not {value:g}."))
    if problems:
        raise InputError(problems)
    return free
