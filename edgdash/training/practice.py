"""Dispatch by hand: a trainee's settings are solved, held against the limits and scored."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from edgdash.analysis.diagnosis import possible_problem
from edgdash.errors import EdgdashError, InputError
from edgdash.problem.evaluation import candidate_of, operating_point
from edgdash.problem.outages import OutageRules
from edgdash.problem.problem import Problem, build_problem
from edgdash.problem.variables import Candidates, ControlKind
from edgdash.solve import solve
from edgdash.study.plan import OperatingPoint, Plan
from edgdash.study.study import Study
from edgdash.training.exercises import (
    BUNDLED,
    FULL_MARKS_PERCENT,
    Exercise,
    check_one_hour,
    read_exercise,
)
from edgdash.training.sliders import Slider, all_controls, free_controls

HALF_MARKS_MARGINS = 30  # half marks lie this many times as far out as full marks
MOST_UNITS = 20
MOST_CONTROLS = 100
NOTHING_TO_MOVE = (
    "This study has no DG, and no unit, tap or shunt that can move. Add a DG and run it again."
)
DIVERGED = (
    "The power flow has no solution: the network cannot carry this much power at these voltages. "
    "Undo the last move, or generate nearer to the load."
)


@dataclass(frozen=True)
class Attempt:
    point: OperatingPoint | None = None
    fault: str = ""  # why there is no point
    gap_percent: float | None = None  # above the optimum; None unless every limit holds
    full_marks_percent: float = FULL_MARKS_PERCENT

    @property
    def score(self) -> int | None:
        if self.gap_percent is None:
            return None
        excess = max(self.gap_percent / self.full_marks_percent - 1, 0)
        return int(100 / (1 + excess / (HALF_MARKS_MARGINS - 1)))


class Practice:
    """An exercise with its optimum. Values are keyed by their control's `key`."""

    def __init__(self, exercise: Exercise, optimum: Plan) -> None:
        self.exercise, self.optimum = exercise, optimum
        self.problem = build_problem(exercise.study)
        self.rules = OutageRules(self.problem) if exercise.study.secure_against else None
        self.controls = free_controls(exercise, self.problem)
        near = np.array([bus.vm_pu * np.exp(1j * np.radians(bus.va_deg)) for bus in optimum.buses])
        self._best = replace(candidate_of(self.problem, optimum.decisions), start_v_pu=near)

    def start(self, control: Slider) -> float:
        given = self.exercise.start.get(control.kind, {}).get(control.number, control.start)
        return control.on_step(control.clipped(given))

    def best(self, control: Slider) -> float:
        value = self._best.by_kind()[control.kind][control.row, 0]
        return self.problem.grid.bus_ids[value] if control.buses else float(value)

    @property
    def start_values(self) -> dict[str, float]:
        return {control.key: self.start(control) for control in self.controls}

    @property
    def best_values(self) -> dict[str, float]:
        return {control.key: control.on_step(self.best(control)) for control in self.controls}

    def attempt(self, values: Mapping[str, float]) -> Attempt:
        for control in self.controls:
            value = values.get(control.key)
            if (
                value is None
                or not np.isfinite(value)
                or (control.buses and value not in control.buses)
            ):
                return Attempt(fault=f"{control.label} needs a value from its range.")
        candidate = self.candidate(values)
        sites = candidate.design.dg_site[:, 0].tolist()
        for later, site in enumerate(sites):
            if (first := sites.index(site)) < later:
                bus = self.problem.grid.bus_ids[site]
                both = f"DG {first + 1} and DG {later + 1} are both at bus {bus}"
                return Attempt(fault=f"{both}. Each needs a bus of its own; move one.")
        point = operating_point(self.problem, candidate)
        if (
            point
            and self.rules
            and (after := self.rules.worst_breaches(self.problem.states, candidate))
        ):
            point = point.replace(feasible=False, violations=(*point.violations, *after))
        if point is None or not point.feasible:
            return Attempt(point, "" if point else DIVERGED)
        best = self.optimum.objective
        gap_percent = 100 * (self.optimum.goal.of(point) - best) / (abs(best) or 1)
        return Attempt(point, "", gap_percent, self.exercise.full_marks_percent)

    def candidate(self, values: Mapping[str, float]) -> Candidates:
        arrays = self._best.repeated(1)
        for control in self.controls:
            value = control.nearest(values[control.key])
            # The optimum sits on limits that fall between steps, so its nearest step stands for it.
            if value != control.on_step(self.best(control)):
                site = self.problem.grid.position.get(int(value)) if control.buses else None
                setting = control.clipped(value) if site is None else site
                arrays[control.kind][control.row, 0] = setting
        return Candidates.from_kinds(arrays, self._best.start_v_pu)


@lru_cache(maxsize=32)
def optimum_of(study: Study) -> Plan:
    return solve(study.replace(algorithm="icep-plus"))


def _crowds(problem: Problem, controls: list[Slider]) -> dict[ControlKind, str]:
    """The kinds that have too many controls to move by hand, each with its count in words."""
    counts = Counter(control.kind for control in controls)
    units = max(counts["outputs"] + len(problem.grid.slack_units), counts["set-points"])
    sizes: dict[ControlKind, tuple[int, str]] = {
        "outputs": (units, "units"),
        "set-points": (units, "units"),
        "taps": (counts["taps"], "taps"),
        "shunts": (counts["shunts"], "shunts"),
    }
    return {k: f"{n:,} {noun}" for k, (n, noun) in sizes.items() if counts[k] and n > MOST_UNITS}


def run_exercise(study: Study, title: str) -> Exercise:
    """Free practice on any study. Units, taps or shunts that are too many stay as planned."""
    check_one_hour(study)
    problem = build_problem(study)
    controls = list(all_controls(problem))
    crowds = _crowds(problem, controls)
    free = [kind for kind in dict.fromkeys(each.kind for each in controls) if kind not in crowds]
    goal = "Match this run's plan by hand, with every limit held."
    if crowds:
        many = " and ".join(dict.fromkeys(crowds.values()))
        crowded = f"This network has {many}, too many to move by hand"
        if not free:
            raise InputError(f"{crowded}. Make an exercise that frees a few of them.")
        goal += f" {crowded}, so they stay as planned."
    if not free:
        raise InputError(NOTHING_TO_MOVE)
    return Exercise(
        title=title,
        goal=goal,
        hint="Clear the breaches first. Then move one control at a time and watch the score.",
        debrief="The run's own page explains the plan: the limits that bind and what each costs.",
        free=tuple(free),
        study=study,
    )


class Shelf(NamedTuple):
    exercises: dict[str, Exercise]  # by file name without its ending, in teaching order
    faults: dict[str, str]  # by file name


def shelf(own_folder: Path) -> Shelf:
    """The bundled exercises and an instructor's, which replace those of the same name."""
    found, faults = {}, {}
    for path in (*sorted(BUNDLED.glob("*")), *sorted(own_folder.glob("*"))):
        if path.name.startswith(".") or not path.is_file():
            continue
        if path.suffix.lower() != ".toml":
            if ".toml" in path.name.lower():
                faults[path.name] = "The name must end in .toml; rename the file."
            continue
        try:
            stat = path.stat()
            found[path.stem] = _checked(path, stat.st_mtime_ns, stat.st_size)
        except (EdgdashError, OSError) as error:
            faults[path.name] = str(error)
    return Shelf(dict(sorted(found.items(), key=lambda item: item[1].order)), faults)


@lru_cache(maxsize=256)
def _checked(path: Path, *_version: int) -> Exercise:
    exercise = read_exercise(path)
    problem = possible_problem(exercise.study)
    controls = free_controls(exercise, problem)
    crowds = _crowds(problem, [each for each in controls if each.kind not in exercise.only])
    if crowds or len(controls) > MOST_CONTROLS:
        many = next(iter(crowds.values()), f"{len(controls):,} controls")
        raise InputError(
            f"{many} are too many to move by hand; pick a few with 'only', or free other kinds."
        )
    return exercise
