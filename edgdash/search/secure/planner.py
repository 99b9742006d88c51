"""The secure search. It starts from the best plan without outages, and sites the DGs anew."""

from edgdash.opf.nlp.optimum import Choice, Target
from edgdash.opf.secure.solver import SecureSolver
from edgdash.problem.limits import FEASIBLE_PU
from edgdash.problem.outage_findings import findings
from edgdash.problem.outages import OutageRules
from edgdash.problem.problem import Outage, Problem, build_problem
from edgdash.problem.variables import Candidates
from edgdash.search.discrete.settling import finish
from edgdash.search.discrete.sites import improve_sites
from edgdash.search.discrete.solve_cache import SolveCache
from edgdash.search.planner import ENDS_SEED, LEAST_COST, Planner
from edgdash.search.progress import Tracker
from edgdash.search.secure.repair import repaired
from edgdash.search.secure.unsecurable import Diagnosis, not_secure
from edgdash.search.solution import Solution
from edgdash.study.plan import Goal, OperatingPoint

PATIENCE = 3  # secure solves without gain, and one more for each DG


def planner_for(problem: Problem, tracker: Tracker) -> Planner:
    return (SecurePlanner if problem.study.secure_against else Planner)(problem, tracker)


class SecurePlanner(Planner):
    runner_count = 1  # each is a secure solve, and the search has already made this one

    def __init__(self, problem: Problem, tracker: Tracker) -> None:
        super().__init__(problem, tracker)
        self.rules = OutageRules(problem)
        self._plain = Planner(build_problem(self.study.unsecured()), tracker.aside())
        self._unsecured: dict[Goal, Solution] = {}

    def unsecured(self, goal: Goal, seed: int = ENDS_SEED) -> tuple[Solution, OperatingPoint]:
        """Raises NoPlanError if there is no plan even then."""
        if goal not in self._unsecured:
            self._unsecured[goal] = self._plain.search(goal, "icep-plus", seed)
        return self._unsecured[goal], self._plain.point(self._unsecured[goal])

    def knows_unsecured(self, goal: Goal) -> bool:
        return goal in self._unsecured

    def goal(self, until: float) -> tuple[Goal | None, tuple[Solution, ...]]:
        """A weight keeps its meaning, so that the two plans differ by their security alone."""
        self.tracker.begin("Finding the plans without outages", until / 4)
        goal, ends = self._plain.goal(until=1.0)
        self._unsecured.update({end.goal: end for end in ends})
        return (goal, ()) if goal else super().goal(until)

    def search(self, goal: Goal, algorithm: str, seed: int) -> Solution:
        plain, _ = self.unsecured(goal, seed)
        if not isinstance(self.solver, SecureSolver):  # no outage is listed
            return plain
        target = plain.cache.target if plain.cache else Target(goal.weights)
        cache = SolveCache(self.solver, goal, target, self.tracker, seed)
        holds = None if self.broken(plain.candidate) else plain.optimum
        if holds and (same := cache.solve(holds.choice, holds, "refine")) and same.feasible:
            return Solution(goal, same.candidate, same, cache)
        best = None  # sites that are known to be secure go first, and spare work on the others
        for sites in (
            *self._known_sites[::-1],
            tuple(plain.candidate.design.dg_site[:, 0].tolist()),
        ):
            found = cache.solve(Choice(sites, cache.smooth), best or plain.optimum, "outages")
            best = cache.better(best, found) if best else found
        if best is None:
            raise not_secure(self.broken(plain.candidate), self.tracker.stopped)
        best, diagnosis = repaired(cache, best), Diagnosis(self.rules, cache)
        if not (best.feasible or self._known_sites or diagnosis.rules_out(best)):
            best = repaired(cache, improve_sites(cache, best, PATIENCE))
        if best.feasible:
            # Restarts know only the intact network's limits, so they help only where those bind.
            wary = bool(plain.cache and plain.cache.misled)
            best = finish(cache, best, PATIENCE + len(self.problem.dgs), wary) or best
            best = self.solver.harden(target, best)
        if not (best.feasible or self._known_sites):
            raise diagnosis.error(best)
        self._known_sites.append(best.choice.sites)
        return Solution(goal, best.candidate, best, cache)

    def cheapest(self, found: Solution, ends: tuple[Solution, ...]) -> Solution | None:
        """Only where it is at hand, since a second secure search would double the time."""
        known = self._unsecured.get(LEAST_COST)
        if not ends and found.goal != LEAST_COST:
            if not (known and self.holds(known)):
                return None
            ends = (known,)
        return super().cheapest(found, ends)

    def broken(self, candidate: Candidates) -> list[Outage]:
        """The listed outages that it does not survive."""
        if (dispatch := self.rules.dispatch(candidate)) is None:
            return self.rules.listed
        found = findings(self.rules, self.rules.listed, dispatch, FEASIBLE_PU)
        return [each.outage for each in found]

    def point(self, solution: Solution) -> OperatingPoint:
        point = super().point(solution)
        if broken := self.broken(solution.candidate):
            raise not_secure(broken, self.tracker.stopped)
        return point

    def holds(self, solution: Solution) -> bool:
        return super().holds(solution) and not self.broken(solution.candidate)
