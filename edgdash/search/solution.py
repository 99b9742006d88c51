"""What a search ends with: numbers, which are yet to be verified and explained."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from edgdash.opf.optimum import Optimum, Target
from edgdash.problem.schedule import Schedule, trimmed
from edgdash.problem.variables import NO_SITE, Candidates
from edgdash.search.discrete.solve_cache import SolveCache
from edgdash.study.plan import Goal, OperatingPoint


@dataclass(frozen=True, eq=False)
class Solution:
    """`optimum` is None where the solver found nothing better than the evolutionary search."""

    goal: Goal
    candidate: Candidates  # with a column for each of the optimum's states
    optimum: Optimum | None = None
    cache: SolveCache | None = None
    runners_up: tuple[list[Optimum], ...] = ()  # each DG at its next-best buses
    schedule: Schedule | None = None  # every state of the problem, once they are known to hold
    solved_for: Goal | None = None  # where that is not the goal that it is judged by

    @property
    def target(self) -> Target:
        """The goal, with any tie-break that the search gave it."""
        return self.cache.target if self.cache else Target(self.goal.weights)

    @property
    def point(self) -> OperatingPoint:
        assert self.schedule
        assert self.schedule.point
        return self.schedule.point

    def for_goal(self, goal: Goal) -> Self:
        """The same dispatch, to be judged by another goal."""
        return replace(self, goal=goal, cache=None, solved_for=self.solved_for or self.goal)

    def standing_in_for(self, plan: Self) -> Self:
        """As an answer to that plan's goal. DGs that it lacks stand idle at the plan's sites."""
        assert self.schedule
        own, other = self.candidate.design, plan.candidate.design
        design = own._replace(dg_site=np.where(own.dg_site == NO_SITE, other.dg_site, own.dg_site))
        sited = self.schedule.candidates.design._replace(dg_site=design.dg_site)
        candidates = trimmed(self.schedule.problem, replace(self.schedule.candidates, design=sited))
        return type(self)(
            plan.goal,
            replace(self.candidate, design=design),
            self.optimum if self.goal == plan.goal and NO_SITE in own.sites else None,
            schedule=replace(self.schedule, candidates=candidates),
        )
