"""Search on representative periods, replay every hour, and add the hours that break a limit."""

from typing import NamedTuple

import numpy as np

from edgdash.arrays import Bools
from edgdash.opf.nlp.joint import JointOptimum
from edgdash.opf.nlp.optimum import Target
from edgdash.opf.nlp.solver import OpfSolver
from edgdash.problem.evaluation import described
from edgdash.problem.hours import HourFigures, flows_in_hours, in_hours
from edgdash.problem.periods import periods_of, representative
from edgdash.problem.problem import Problem
from edgdash.problem.variables import Candidates, Design
from edgdash.search.failure import no_plan
from edgdash.search.icep_plus import tie_broken
from edgdash.search.progress import Tracker
from edgdash.search.year.replay import YearReplay, replay
from edgdash.search.year.siting import YearSiting
from edgdash.study.plan import Goal, NoPlanError

MOST_ROUNDS = 6
HOURS_ADDED = 4  # in each round


class YearSolution(NamedTuple):
    goal: Goal
    joint: JointOptimum | None  # None for a design that was not searched for
    candidates: Candidates  # one design, and a column of operation for each period of the year
    figures: HourFigures


class YearPlanner:
    def __init__(self, problem: Problem, tracker: Tracker) -> None:
        self.problem, self.tracker, self.solver = problem, tracker, OpfSolver(problem)
        self.year = periods_of(problem.study)
        self.periods = representative(self.year)

    def secured_periods(self) -> Bools:
        """Those of the year whose replay holds the outages too."""
        return np.zeros(len(self.year.hours), bool)

    def target(self, goal: Goal) -> Target:
        load_mw = abs(self.problem.grid.load_mw.sum()) * float(
            self.year.shares @ self.year.load_factor
        )
        rough = {name: load_mw * per_mw for name, per_mw in self.solver.per_mw.items()}
        return tie_broken(self.solver, goal, rough | {"loss": 0.02 * load_mw})

    def siting(self, goal: Goal, seed: int = 0) -> YearSiting:
        return YearSiting(self.solver, self.periods, self.target(goal), self.tracker, seed)

    def design(self, goal: Goal, seed: int, start: JointOptimum | None = None) -> JointOptimum:
        """The best for the representative periods. Raises NoPlanError if none holds in them."""
        return self._feasible(self.siting(goal, seed).search(start))

    def _feasible(self, found: JointOptimum | None) -> JointOptimum:
        if found and found.feasible:
            return found
        if found is None:
            raise no_plan(self.problem, None, evolved_only=False)
        worst = int(np.argmax([each.violation_pu for each in found.optima]))
        raise self._failure(found.optima[worst].candidate, self.periods.load_factor[worst])

    def through_the_year(self, goal: Goal, seed: int, joint: JointOptimum) -> YearSolution:
        """Raises NoPlanError unless every hour holds in the end."""
        for _ in range(MOST_ROUNDS):
            design = Design(np.array(joint.sites, dtype=np.int64)[:, None], joint.sizes_mw[:, None])
            # A plan needs its replay, so it is finished even after a stop.
            found = self._replay(goal, design, may_stop=False)
            if found.figures and not len(found.broken):
                return YearSolution(goal, joint, found.candidates, found.figures)
            self.periods = self.periods.joined_by(self.year, found.broken[:HOURS_ADDED])
            joint = self.design(goal, seed, joint)
        worst = found.broken[:1]
        raise self._failure(in_hours(found.candidates, worst), self.year.load_factor[worst[0]])

    def with_design(self, goal: Goal, design: Design) -> YearSolution | None:
        """The year of a design that is given, if every hour of it holds."""
        found = self._replay(goal, design, may_stop=True)
        if found.figures is None or len(found.broken):
            return None
        return YearSolution(goal, None, found.candidates, found.figures)

    def _replay(self, goal: Goal, design: Design, may_stop: bool) -> YearReplay:
        def on_share(share: float) -> bool:
            self.tracker.note(share)
            return may_stop and self.tracker.stopped

        return replay(
            self.solver, self.target(goal), design, self.year, on_share, self.secured_periods()
        )

    def _failure(self, candidate: Candidates, load_factor: float) -> NoPlanError:
        flows = flows_in_hours(self.problem, np.array([load_factor]), candidate)
        closest = described(self.problem, candidate, flows) if flows.converged[0] else None
        reason = no_plan(self.problem, closest, evolved_only=False)
        when = f"The hardest hour has {100 * load_factor:.0f}% of the study's load."
        return NoPlanError(f"{reason} {when}", closest)
