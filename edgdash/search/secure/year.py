"""A secure year: the DGs are sited and sized so that every representative hour can be secured."""

import numpy as np

from edgdash.arrays import Bools
from edgdash.opf.nlp.joint import JointOptimum
from edgdash.opf.secure.solver import SecureSolver, solver_for
from edgdash.problem.outages import OutageRules
from edgdash.problem.periods import USED_AS_GIVEN, extremes
from edgdash.problem.problem import Problem, build_problem
from edgdash.search.discrete.solve_cache import SolveCache
from edgdash.search.progress import Tracker
from edgdash.search.secure.unsecurable import Diagnosis
from edgdash.search.year.planner import YearPlanner
from edgdash.study.plan import Goal, NoPlanError


def year_planner_for(problem: Problem, tracker: Tracker) -> YearPlanner:
    return (SecureYearPlanner if problem.study.secure_against else YearPlanner)(problem, tracker)


class SecureYearPlanner(YearPlanner):
    def __init__(self, problem: Problem, tracker: Tracker) -> None:
        super().__init__(problem, tracker)
        self.rules, self.solver = OutageRules(problem), solver_for(problem)
        self.plain = YearPlanner(build_problem(problem.study.unsecured()), tracker.aside())
        self.unsecured: dict[Goal, JointOptimum] = {}

    def secured_periods(self) -> Bools:
        """All of a short table, but only a whole year's extremes, since each takes long."""
        count = len(self.year.hours)
        if not self.rules.listed:
            return np.zeros(count, bool)
        return np.isin(np.arange(count), extremes(self.year)) | (count <= USED_AS_GIVEN)

    def design(self, goal: Goal, seed: int, start: JointOptimum | None = None) -> JointOptimum:
        if goal not in self.unsecured:
            self.unsecured[goal] = self.plain.design(goal, seed)
        if not isinstance(self.solver, SecureSolver):
            return super().design(goal, seed, self.unsecured[goal])
        siting, start = self.siting(goal, seed), start or self.unsecured[goal]
        if (found := siting.solve(start.sites, start)) and not found.feasible:
            self._refuse(goal, found, only_if_hopeless=True)
        found = siting.search(start)
        if found and not found.feasible:
            self._refuse(goal, found, only_if_hopeless=False)
        return self._feasible(found)

    def _refuse(self, goal: Goal, closest: JointOptimum, only_if_hopeless: bool) -> None:
        """Names the outages that are to blame in the hardest hour, with each DG at its cap."""
        worst = int(np.argmax([each.violation_pu for each in closest.optima]))
        load_factor = closest.periods.load_factor[worst]
        most_mw = closest.periods.available[:, worst] * self.problem.dg_cap_mw
        hour = self.solver.in_hour(load_factor, 0 * most_mw, most_mw)
        cache = SolveCache(hour, goal, self.target(goal), self.tracker.aside(), 0)
        near = closest.optima[worst]
        found = cache.solve(cache.relaxed(near.choice), near, "outages") or near
        diagnosis = Diagnosis(self.rules, cache)
        if not only_if_hopeless or diagnosis.rules_out(found):
            error: NoPlanError = diagnosis.error(near if found.feasible else found)
            error.args = (f"In an hour with {100 * load_factor:.0f}% of the study's load: {error}",)
            raise error
