"""What a trainee can move in a study, each with its range and step."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from edgdash.errors import InputError, InputFault
from edgdash.network.costs import Span
from edgdash.problem.problem import Problem
from edgdash.problem.variables import ControlKind
from edgdash.training.exercises import Exercise

FINE_STEP_PU = 0.001
LEAST_STEPS = 150  # over a unit's or a DG's range
_NUMBERED = {
    "outputs": "unit",
    "set-points": "bus",
    "taps": "free tap",
    "shunts": "bus",
    "dg-buses": "DG",
    "dg-sizes": "DG",
}


@dataclass(frozen=True)
class Slider:
    """A control as a trainee moves it: a DG's site is a bus number, and every value has a step."""

    kind: ControlKind
    number: int  # of the unit, the bus, the free tap or the DG
    row: int  # in the array of its kind
    label: str
    low: float
    high: float
    step: float
    start: float
    buses: tuple[int, ...] = ()
    origin: float = 0.0  # where its steps count from
    gaps: tuple[Span, ...] = ()

    @property
    def key(self) -> str:
        return f"{self.kind}-{self.number}"

    def allows(self, value: float) -> bool:
        return value in self.buses if self.kind == "dg-buses" else self.low <= value <= self.high

    def clipped(self, value: float) -> float:
        return min(max(value, self.low), self.high)

    def on_step(self, value: float) -> float:
        return round(self.origin + round((value - self.origin) / self.step) * self.step, 9)

    @property
    def ends(self) -> tuple[float, float]:
        """Out to whole steps, so that a limit between two steps can still be reached."""
        first = math.floor((self.low - self.origin) / self.step + 1e-6)
        last = math.ceil((self.high - self.origin) / self.step - 1e-6)
        return self.origin + first * self.step, self.origin + last * self.step

    def nearest(self, value: float) -> float:
        """The position that the slider takes for any value."""
        low, high = self.ends
        return self.on_step(min(max(value, low), high))


def _step_mw(span_mw: float) -> float:
    return 10.0 ** math.floor(math.log10(span_mw / LEAST_STEPS))


def all_controls(problem: Problem) -> Iterator[Slider]:
    """One for each control that has room to move. They start as given, with the DGs off."""
    study, given = problem.study, problem.unmoved.by_kind()
    order = {kind: at for at, kind in enumerate(_NUMBERED)} | {"dg-sizes": len(_NUMBERED) - 2}
    for control in sorted(problem.controls, key=lambda each: (order[each.kind], each.row)):
        kind, row, low, high = control.kind, control.row, control.low, control.high
        number = row + 1 if kind == "taps" else int(control.element)
        if control.sites:
            buses = tuple(problem.grid.bus_ids[site] for site in control.sites)
            start: float = buses[study.distinct_choice()[row]]
            yield Slider(kind, number, row, control.label, min(buses), max(buses), 1, start, buses)
        elif high > low:
            fine = FINE_STEP_PU if kind in ("set-points", "taps") else _step_mw(high - low)
            step, origin = (control.step, low) if control.step else (fine, 0)
            start = float(given[kind][row, 0])
            yield Slider(
                kind, number, row, control.label, low, high, step, start, (), origin, control.gaps
            )


def free_controls(exercise: Exercise, problem: Problem) -> list[Slider]:
    """Raises InputError where the exercise asks for a control that its study does not have."""
    of_free_kinds = [control for control in all_controls(problem) if control.kind in exercise.free]
    free = [c for c in of_free_kinds if c.number in exercise.only.get(c.kind, [c.number])]
    problems = [
        InputFault("free", f"This study has no {kind} to move; take them out of 'free'.")
        for kind in exercise.free
        if not any(control.kind == kind for control in of_free_kinds)
    ]
    problems += _only_problems(exercise, of_free_kinds)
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


def _only_problems(exercise: Exercise, controls: list[Slider]) -> Iterator[InputFault]:
    for kind, numbers in exercise.only.items():
        known = {control.number for control in controls if control.kind == kind}
        if kind not in exercise.free:
            yield InputFault("only", f"'only' lists {kind}, so add {kind} to 'free'.")
        elif not numbers:
            yield InputFault("only", f"'only' lists no {kind}; name one, or take the entry out.")
        elif unknown := [number for number in numbers if number not in known]:
            name = f"{_NUMBERED[kind]} {unknown[0]}"
            yield InputFault("only", f"There are no {kind} to move for {name}; correct 'only'.")
