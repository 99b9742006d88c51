"""How a search tells its caller where it stands, and learns that it should stop."""

from collections.abc import Callable
from dataclasses import dataclass

from edgdash.problem.evaluation import decisions_of
from edgdash.problem.problem import Problem
from edgdash.problem.variables import Candidates
from edgdash.study.plan import Decisions, Goal, Step
from edgdash.study.security import name_outages


@dataclass(frozen=True)
class Progress:
    task: str  # what is being done, in a user's words
    fraction: float  # of the whole job; an estimate
    history: tuple[Step, ...]  # the convergence curve of the search for the plan itself
    best: Decisions | None  # the best feasible plan so far, with the goal it was found for
    goal: Goal | None
    resisting: tuple[str, ...] = ()  # the outages that no plan has been found to survive


# Called after every generation and every exact solve. Return True to stop and keep the best so far.
OnProgress = Callable[[Progress], bool | None]


class Tracker:
    """Follows one job through its tasks. Once asked to stop, it stays stopped."""

    def __init__(self, on_progress: OnProgress | None = None) -> None:
        self._on_progress = on_progress
        self.stopped = False
        self.evaluations = 0
        self.history: list[Step] = []
        self._best: Decisions | None = None
        self._goal: Goal | None = None
        self._resisting: tuple[str, ...] = ()
        self._main, self.until = False, 0.0
        self.begin("Starting", 0.0)

    def begin(self, task: str, until: float, main: bool = False) -> None:
        """Start a task that ends at the fraction `until`. The main one draws the curve."""
        if not self._main:
            self._evaluations_before = self.evaluations
        self._from = self.until
        self._task, self.until, self._main = task, until, main
        self._fraction = self._from

    def aside(self) -> "Tracker":
        """For a search whose plans are no answer to the study. It stops when this one does."""

        def follow(_: Progress) -> bool:
            self.note(0)
            return self.stopped

        other = Tracker(follow if self._on_progress else None)
        other.stopped = self.stopped
        return other

    def resists(self, outage: str) -> None:
        """Tell at once of an outage that leaves no plan, since the full diagnosis takes longer."""
        self._resisting = tuple(dict.fromkeys([*self._resisting, outage]))
        self._task = f"No plan yet survives the loss of {name_outages(self._resisting)}"
        self.note(0)

    def improve(self, problem: Problem, candidate: Candidates, goal: Goal) -> None:
        """Offer a feasible plan. Until the main task runs, the first goal's plans stand in."""
        if self._on_progress and (self._main or (not self.history and self._goal in (None, goal))):
            self._best, self._goal = decisions_of(problem, candidate), goal

    def step(self, stage: str, evaluations: int, objective: float | None, done: float) -> None:
        self.evaluations += evaluations
        if self._main:
            spent = self.evaluations - self._evaluations_before
            self.history.append(Step(stage=stage, evaluations=spent, objective=objective))
        self.note(done)

    def note(self, done: float) -> None:
        """Report how much of the task is done, without a point on the curve."""
        reached = self._from + (self.until - self._from) * min(float(done), 1)
        self._fraction = max(self._fraction, reached)
        if self._on_progress:
            state = self._task, self._fraction, tuple(self.history), self._best, self._goal
            self.stopped |= bool(self._on_progress(Progress(*state, self._resisting)))
