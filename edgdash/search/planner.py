"""The searches that one study needs: the ends of its trade-off, its plan and its comparisons."""

from collections.abc import Mapping

from edgdash.opf.nlp.optimum import Choice, Optimum, Target
from edgdash.opf.nlp.solver import OpfSolver
from edgdash.opf.secure.solver import solver_for
from edgdash.problem.evaluation import (
    operating_point,
)
from edgdash.problem.problem import Problem
from edgdash.problem.variables import NO_SITE
from edgdash.search.discrete.settling import alternate, make_real
from edgdash.search.discrete.sites import next_best
from edgdash.search.discrete.solve_cache import SolveCache
from edgdash.search.evolution.evolve import evolve
from edgdash.search.failure import no_plan
from edgdash.search.icep_plus import PATIENCE, icep_plus
from edgdash.search.progress import Tracker
from edgdash.search.solution import Solution
from edgdash.study.aims import traded
from edgdash.study.plan import Goal, OperatingPoint
from edgdash.study.study import Study

LEAST_COST = Goal(per_cost=1, per_loss=0)
ENDS_SEED = 0  # the ends belong to the study, so every seed and algorithm gets the same goal
NO_SPAN = 1e-5


def no_trade_off(study: Study) -> str:
    other = traded(study).noun
    return f"There is no trade-off: the cheapest plan also has the least {other}, at any weight."


def goal_between(study: Study, weight: float, spans: tuple[float, float] = (1, 1)) -> Goal:
    """With this weight on cost, and the rest on what the study trades it against."""
    return Goal.from_weights({"cost": weight / spans[0], study.against: (1 - weight) / spans[1]})


def unscaled_goal(study: Study) -> Goal:
    if study.loss_price is not None:
        return Goal(per_cost=1, per_loss=study.loss_price)
    return goal_between(study, study.weight)


def spans_between(
    solver: OpfSolver, cheapest: Mapping[str, float], dearest: Mapping[str, float]
) -> tuple[float, float] | None:
    """Cost and the other objective between the ends, or None where there is no trade-off."""
    name = solver.problem.study.against
    cost, other = dearest["cost"] - cheapest["cost"], cheapest[name] - dearest[name]
    noise = NO_SPAN * (abs(cheapest[name]) + 1e-2 * solver.grid.base_mva * solver.per_mw[name])
    return (cost, other) if cost > NO_SPAN * abs(cheapest["cost"]) and other > noise else None


class Planner:
    runner_count = 3  # next-best buses for each DG

    def __init__(self, problem: Problem, tracker: Tracker) -> None:
        self.problem, self.study, self.tracker = problem, problem.study, tracker
        self.solver = solver_for(self.problem)
        self._known_sites: list[tuple[int, ...]] = []
        self._without_dg: list[OperatingPoint | None] = []

    def search(self, goal: Goal, algorithm: str, seed: int) -> Solution:
        if algorithm != "icep-plus":
            _, found = evolve(self.problem, goal, algorithm, seed, self.tracker)
            return Solution(goal, found.column(0))
        solution = icep_plus(self.solver, goal, seed, self.tracker, self._known_sites)
        if solution.optimum:
            self._known_sites.append(solution.optimum.choice.sites)
        return solution

    def point(self, solution: Solution) -> OperatingPoint:
        """Raises NoPlanError unless the solution is feasible."""
        point = operating_point(self.problem, solution.candidate)
        if point is None or not point.feasible:
            raise no_plan(self.problem, point, evolved_only=solution.optimum is None)
        return point

    def holds(self, solution: Solution) -> bool:
        point = operating_point(self.problem, solution.candidate)
        return bool(point and point.feasible)

    def ends(self, until: float) -> tuple[Solution, Solution]:
        """The cheapest plan, and the one with the least of what cost is traded against."""
        self.tracker.begin("Finding the cheapest plan", until / 2)
        cheapest = self.search(LEAST_COST, "icep-plus", ENDS_SEED)
        self.point(cheapest)
        self.tracker.begin(f"Finding the least-{traded(self.study).noun} plan", until)
        dearest = self.search(goal_between(self.study, 0), "icep-plus", ENDS_SEED)
        return cheapest, dearest if self.holds(dearest) else cheapest

    def spans(self, cheapest: Solution, dearest: Solution) -> tuple[float, float] | None:
        return spans_between(self.solver, self.point(cheapest).totals, self.point(dearest).totals)

    def goal(self, until: float) -> tuple[Goal | None, tuple[Solution, ...]]:
        """What the weight stands for, and any ends found on the way. None if it changes nothing."""
        weight = self.study.weight
        if self.study.scaling == "raw" or self.study.loss_price is not None or weight in (0, 1):
            return unscaled_goal(self.study), ()
        ends = self.ends(until)
        if spans := self.spans(*ends):
            return goal_between(self.study, weight, spans), ends
        return None, ends

    def cheapest(self, found: Solution, ends: tuple[Solution, ...]) -> Solution | None:
        """The study's cheapest plan, if its weight is one that ranges from there."""
        study = self.study
        if study.scaling == "raw" or study.loss_price is not None or not study.network.has_costs:
            return None
        if found.goal == LEAST_COST and found.optimum:
            return found
        if ends or self.tracker.stopped:
            return ends[0] if ends else None
        return self.search(LEAST_COST, "icep-plus", ENDS_SEED)

    def runners_up(self, solution: Solution) -> tuple[Solution, list[list[Optimum]]]:
        """Each DG's next-best buses. Should one of them be better, the plan moves there."""
        cache, best = solution.cache, solution.optimum
        if cache is None or best is None:
            return solution, []
        while True:
            others = [
                next_best(cache, best, dg, self.runner_count) for dg in range(len(self.problem.dgs))
            ]
            rival = min((o for own in others for o in own), key=lambda o: o.objective, default=best)
            if not cache.beats(rival.objective, best):
                best = self.solver.harden(cache.target, best)
                return Solution(solution.goal, best.candidate, best, cache), others
            best = alternate(cache, make_real(cache, rival, rival, PATIENCE) or rival, PATIENCE)

    def cheapest_without_dg(self, near: Solution) -> OperatingPoint | None:
        """Solved once, since all plans of a front are set beside it."""
        if not self._without_dg:
            cheap = Solution(LEAST_COST, near.candidate, near.optimum)
            self._without_dg.append(self.without(set(range(len(self.problem.dgs))), cheap))
        return self._without_dg[0]

    def without(
        self, dgs: set[int], solution: Solution, patience: int = PATIENCE
    ) -> OperatingPoint | None:
        """The best dispatch for the same goal with these DGs off, if a feasible one is found."""
        goal, near = solution.goal, solution.optimum
        target = Target(goal.weights)
        if solution.cache and not solution.cache.target.cap:
            target = solution.cache.target  # with its tie-break
        cache = SolveCache(
            solver_for(self.problem, strict=True), goal, target, Tracker(), ENDS_SEED
        )
        sites = solution.candidate.design.dg_site[:, 0].tolist()
        sites = [NO_SITE if dg in dgs else site for dg, site in enumerate(sites)]
        smooth = cache.solve(Choice(tuple(sites), cache.smooth), near, "refine")
        best = smooth and make_real(cache, smooth, None, patience)
        point = operating_point(self.problem, best.candidate) if best else None
        return point if point and point.feasible else None
