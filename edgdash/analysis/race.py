"""Every algorithm on one study and one goal, over several seeds."""

import math
import time
from collections.abc import Iterator, Sequence
from itertools import product
from typing import get_args

from edgdash.analysis.diagnosis import possible_problem
from edgdash.analysis.verification import verify
from edgdash.errors import InputError
from edgdash.problem.evaluation import operating_point
from edgdash.record import Record
from edgdash.search.goals import LEAST_COST
from edgdash.search.planner import Planner
from edgdash.search.progress import OnProgress, Progress, Tracker
from edgdash.study.faults import refuse_year
from edgdash.study.plan import Goal, Step
from edgdash.study.study import ALGORITHMS, Algorithm, Study

DEFAULT_SEEDS = 5
MOST_SEEDS = 30
TIE_PERCENT = 0.001  # plans closer than this differ only by the solvers' tolerances


class Trial(Record):
    """One algorithm with one seed. The results are None if it found no feasible plan."""

    algorithm: Algorithm
    seed: int
    seconds: float
    evaluations: int
    objective: float | None = None
    cost: float | None = None
    loss_mw: float | None = None
    gains: tuple[tuple[int, float], ...] = ()  # evaluations and objective at each improvement

    def objective_after(self, evaluations: float) -> float | None:
        return min((value for spent, value in self.gains if spent <= evaluations), default=None)


class Race(Record):
    goal: Goal
    trials: tuple[Trial, ...]

    @property
    def best(self) -> Trial | None:
        feasible = [trial for trial in self.trials if trial.objective is not None]
        return min(feasible, key=lambda trial: trial.objective or 0.0, default=None)

    def by_algorithm(self) -> dict[str, list[Trial]]:
        names = dict.fromkeys(trial.algorithm for trial in self.trials)
        return {name: [each for each in self.trials if each.algorithm == name] for name in names}

    def gaps_percent(self, objectives: Sequence[float | None]) -> list[float]:
        """How far each lies above the race's best. No feasible plan is infinitely far."""
        least = (self.best and self.best.objective) or 0.0
        scale = abs(least) or 1
        return [math.inf if own is None else 100 * (own - least) / scale for own in objectives]

    def final_gaps_percent(self) -> dict[str, list[float]]:
        trials = self.by_algorithm().items()
        return {name: self.gaps_percent([each.objective for each in own]) for name, own in trials}


def seed_count(given: object) -> int:
    if not isinstance(given, int | float) or given not in range(1, MOST_SEEDS + 1):
        raise InputError(f"The number of seeds must be a whole number from 1 to {MOST_SEEDS}.")
    return int(given)


def race(
    study: Study, seeds: int = DEFAULT_SEEDS, on_progress: OnProgress | None = None
) -> Iterator[Race]:
    """The standings after each trial. Seeds count up from the study's own.

    The algorithms take turns, so a race that is stopped is still fair. A trial that was cut
    short is left out.
    """
    refuse_year(study, "A race of the algorithms")
    if study.secure_against:
        raise InputError(
            "Only ICEP+ can hold outages as constraints, so a secure study has no race; drop "
            "--secure-against."
        )
    turns = list(product(range(study.seed, study.seed + seed_count(seeds)), get_args(Algorithm)))
    problem = possible_problem(study)

    def tracker_for(task: str, tasks_done: int) -> Tracker:
        def report(own: Progress) -> bool | None:
            fraction = (tasks_done + own.fraction) / (len(turns) + 1)
            return on_progress and on_progress(Progress(task, fraction, (), None, None))

        return Tracker(report)

    tracker = tracker_for("Setting the goal", 0)
    goal, _ = Planner(problem, tracker).goal(until=1.0)
    standings = Race(goal=goal or LEAST_COST, trials=())
    if tracker.stopped:
        return
    for number, (seed, algorithm) in enumerate(turns, 1):
        task = f"{ALGORITHMS[algorithm]}, seed {seed}: search {number} of {len(turns)}"
        tracker = tracker_for(task, number)
        # A planner of its own, so that no trial learns sites from another.
        trial = _trial(Planner(problem, tracker), standings.goal, algorithm, seed)
        if tracker.stopped:
            return
        standings = standings.replace(trials=(*standings.trials, trial))
        yield standings


def _trial(planner: Planner, goal: Goal, algorithm: Algorithm, seed: int) -> Trial:
    tracker, started = planner.tracker, time.perf_counter()
    tracker.begin("Searching", 1.0, main=True)
    solution = planner.search(goal, algorithm, seed)
    seconds = time.perf_counter() - started
    trial = Trial(algorithm=algorithm, seed=seed, seconds=seconds, evaluations=tracker.evaluations)
    point = operating_point(planner.problem, solution.candidate)
    if point is None or not point.feasible:
        return trial
    verify(planner.problem, point)
    objective = goal.of(point)
    gains = _gains(tracker.history, trial.evaluations, objective)
    return trial.replace(objective=objective, cost=point.cost, loss_mw=point.loss_mw, gains=gains)


def _gains(history: Sequence[Step], evaluations: int, final: float) -> list[tuple[int, float]]:
    """The steps that improved, ending on the verified objective and never passing below it."""
    steps = [(step.evaluations, step.objective) for step in history]
    gains: list[tuple[int, float]] = []
    for spent, value in (*steps, (evaluations, final)):
        if value is not None and (not gains or max(value, final) < gains[-1][1]):
            gains.append((spent, max(value, final)))
    return gains
