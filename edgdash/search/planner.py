"""The searches that one study needs: the ends of its trade-off, its plan and its comparisons.

A search solves a few states together: all of them, or those that stand for a long profile. The
planner then checks its design in every state, adds the worst to the few, and searches again.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import chain, count
from typing import NamedTuple

import numpy as np

from edgdash.arrays import Floats
from edgdash.opf.optimum import Choice, Target
from edgdash.opf.solver import OpfSolver
from edgdash.problem.evaluation import operating_point
from edgdash.problem.outages import Outage, failing_outages
from edgdash.problem.problem import Problem, build_problem
from edgdash.problem.schedule import Figures, Schedule, figures_of, trimmed
from edgdash.problem.states import States, representative
from edgdash.problem.variables import NO_SITE, Candidates
from edgdash.search import goals
from edgdash.search.discrete.settling import alternate, make_real
from edgdash.search.discrete.sites import next_best
from edgdash.search.discrete.solve_cache import SolveCache
from edgdash.search.evolution.evolve import evolve
from edgdash.search.failure import no_plan, not_secure
from edgdash.search.goals import ENDS_SEED, LEAST_COST
from edgdash.search.icep_plus import PATIENCE, icep_plus
from edgdash.search.progress import Tracker
from edgdash.search.replay import Replayed, replay
from edgdash.search.secure.searching import secure_search
from edgdash.search.solution import Solution
from edgdash.study.aims import traded
from edgdash.study.plan import Goal, NoPlanError

CLUSTERS, SECURE_CLUSTERS = 24, 64  # outages put sharp bends into the cost, which means blur
MOST_REDESIGNS = 8
STATES_ADDED = 4  # for each of those
RUNNERS_UP = 3  # next-best buses for each DG


class Rivals(NamedTuple):
    """The best for a plan's goal with fewer DGs. Each is None where none was found that holds."""

    without_dg: Solution | None
    without_each: list[Solution | None]  # shorter than the DGs, if the search was stopped


class Planner:
    def __init__(self, problem: Problem, tracker: Tracker) -> None:
        self.problem, self.study, self.tracker = problem, problem.study, tracker
        clusters = SECURE_CLUSTERS if self.study.secure_against else CLUSTERS
        few = problem.states if problem.linked.any() else representative(problem.states, clusters)
        self.solver, self.replays = OpfSolver(problem).in_states(few), few is not problem.states
        self.plain: Planner | None = None  # of the same study without its outages
        if self.study.secure_against:
            self.plain = Planner(build_problem(self.study.unsecured()), tracker.aside())
        self.unsecured: dict[Goal, Solution] = {}  # what that one has found
        self._known_sites: list[tuple[int, ...]] = []
        self._figures, self.broken = cache(self._figures_of), cache(self._broken)

    def search(self, goal: Goal, algorithm: str = "icep-plus", seed: int = ENDS_SEED) -> Solution:
        """The best for the few states. It may break limits, which `check` tells."""
        if algorithm != "icep-plus":
            _, found = evolve(self.problem, goal, algorithm, seed, self.tracker)
            return Solution(goal, found.column(0))
        if self.plain is None:
            solution = icep_plus(self.solver, goal, seed, self.tracker, self._known_sites)
        else:
            solution = self.without_outages(goal, seed)
            if self.solver.securer:
                broken = self.broken(solution)
                own = SolveCache(self.solver, goal, solution.target, self.tracker, seed)
                solution = secure_search(own, solution, broken, self._known_sites)
        if solution.optimum:
            self._known_sites.append(solution.optimum.choice.sites)
        return solution

    @property
    def at_leisure(self) -> bool:
        """Solves with outages or with many states take too long once the user has asked to stop."""
        return not (self.tracker.stopped and self.solver.effort > 1)

    def without_outages(self, goal: Goal, seed: int = ENDS_SEED) -> Solution:
        """Raises NoPlanError if there is no plan even then."""
        assert self.plain
        if goal not in self.unsecured:
            self.unsecured[goal] = self.plain.search(goal, seed=seed)
        self.plain.check(self.unsecured[goal])
        return self.unsecured[goal]

    def _states_of(self, solution: Solution) -> States:
        return solution.optimum.states if solution.optimum else self.solver.scope.states

    def _figures_of(self, solution: Solution) -> Figures:
        return figures_of(self.problem, self._states_of(solution), solution.candidate)

    def totals(self, solution: Solution) -> dict[str, float]:
        """The means over the states that it was solved for."""
        shares = self._states_of(solution).shares
        return {name: float(own @ shares) for name, own in self._figures(solution).totals.items()}

    def _broken(self, solution: Solution) -> list[Outage]:
        """The listed outages that it does not survive in those states."""
        return failing_outages(self.problem, self._states_of(solution), solution.candidate)

    def holds(self, solution: Solution) -> bool:
        with suppress(NoPlanError):
            self.check(solution)
            return True
        return False

    def check(self, solution: Solution) -> None:
        """Raises NoPlanError unless it holds every limit in the states that it was solved for."""
        if solution.optimum is None and (len(self.problem.states) > 1 or self.problem.linked.any()):
            raise no_plan(self.problem, None, False, self.problem.states)  # ICEP's is no plan here
        if (violation_pu := self._figures(solution).violation_pu).any():
            states, evolved = self._states_of(solution), solution.optimum is None
            raise self._failure(states, solution.candidate, int(violation_pu.argmax()), evolved)
        if broken := self.broken(solution):
            raise not_secure(broken, self.tracker.stopped)

    def _failure(self, states: States, run: Candidates, worst: int, evolved: bool) -> NoPlanError:
        state, candidate = states.at([worst]), run.in_states([worst])
        closest = operating_point(self.problem, candidate, state)
        if closest and closest.feasible:
            return not_secure(failing_outages(self.problem, state, candidate), self.tracker.stopped)
        return no_plan(self.problem, closest, evolved, state)

    def confirmed(
        self, solution: Solution, seed: int = ENDS_SEED, runners_up: bool = False, until: float = 0
    ) -> Solution:
        """With its schedule, after any search that this takes. Raises NoPlanError if none holds.

        A plan needs its schedule, so that is made even after a stop. Only its outages are then
        left unsecured, and counted.
        """
        for redesigns in count():
            self.check(solution)
            if runners_up:
                solution = self._with_runners_up(solution)
            if self.replays:
                self.tracker.begin("Replaying every hour", max(until, self.tracker.until))
            schedule, broken = self._replayed(solution, must_finish=True)
            if not len(broken) or redesigns == MOST_REDESIGNS:
                break
            self.tracker.begin("Searching again, with hours that broke a limit", self.tracker.until)
            worst = self.problem.states.at(broken[:STATES_ADDED])
            self.solver = self.solver.in_states(self.solver.scope.states.joined_by(worst))
            solution = self.search(solution.goal, seed=seed)
        if len(broken):
            raise self._failure(self.problem.states, schedule.candidates, broken[0], False)
        return replace(solution, schedule=schedule)

    def scheduled(self, solution: Solution | None) -> Solution | None:
        """For a comparison, which is dropped unless it holds in every state as it is."""
        if solution is None or solution.schedule:
            return solution
        if not self.holds(solution) or (self.replays and self.tracker.stopped):
            return None
        schedule, broken = self._replayed(solution, must_finish=False)
        return None if len(broken) else replace(solution, schedule=schedule)

    def _replayed(self, solution: Solution, must_finish: bool) -> Replayed:
        if not self.replays:
            run = trimmed(self.problem, solution.candidate) if must_finish else solution.candidate
            return Replayed(Schedule(self.problem, run), np.empty(0, int))
        target = solution.target
        if not all(target.weights.values()):
            target = goals.tie_broken(self.problem, solution.goal, self.totals(solution))
        design, known = solution.candidate.design, solution.optimum
        return replay(self.problem, target, design, known, self.tracker, must_finish)

    def ends(self, until: float) -> tuple[Solution, Solution]:
        """The cheapest plan, and the one with the least of what cost is traded against."""
        self.tracker.begin("Finding the cheapest plan", until / 2)
        self.check(cheapest := self.search(LEAST_COST))
        self.tracker.begin(f"Finding the least-{traded(self.study).noun} plan", until)
        dearest = self.search(goals.goal_between(self.study, 0))
        return cheapest, dearest if self.holds(dearest) else cheapest

    def spans(self, cheapest: Solution, dearest: Solution) -> tuple[float, float] | None:
        return goals.spans_between(self.problem, self.totals(cheapest), self.totals(dearest))

    def goal(self, until: float) -> tuple[Goal | None, tuple[Solution, ...]]:
        """What the weight stands for, and any ends found on the way. None if it changes nothing."""
        weight = self.study.weight
        if self.study.scaling == "raw" or self.study.loss_price is not None or weight in (0, 1):
            return goals.unscaled_goal(self.study), ()
        if self.plain:  # a weight keeps its meaning, so that two plans differ by security alone
            self.tracker.begin("Finding the plans without outages", until / 4)
            goal, plain_ends = self.plain.goal(until=1.0)
            self.unsecured |= {end.goal: end for end in plain_ends}
            if goal:
                return goal, ()
        ends = self.ends(until)
        if spans := self.spans(*ends):
            return goals.goal_between(self.study, weight, spans), ends
        return None, ends

    def cheapest(self, found: Solution, ends: Sequence[Solution]) -> Solution | None:
        """The study's cheapest plan, if its weight is one that ranges from there."""
        study = self.study
        if study.scaling == "raw" or study.loss_price is not None or not study.network.has_costs:
            return None
        if found.goal == LEAST_COST and found.optimum:
            return found
        if ends or self.plain:  # a second secure search would double the time
            return ends[0] if ends else self.unsecured.get(LEAST_COST)
        return None if self.tracker.stopped else self.search(LEAST_COST)

    def _with_runners_up(self, solution: Solution) -> Solution:
        """Each DG's next-best buses. Should one of them be better, the plan moves there."""
        own, best = solution.cache, solution.optimum
        if own is None or best is None:
            return solution
        dgs = range(len(self.problem.dgs))
        while True:
            others = tuple(next_best(own, best, dg, RUNNERS_UP) for dg in dgs)
            rival = min(chain(*others), key=lambda each: each.objective, default=best)
            if not own.beats(rival.objective, best):
                best = own.solver.harden(own.target, best)
                return Solution(solution.goal, best.candidate, best, own, others)
            best = alternate(own, make_real(own, rival, rival, PATIENCE) or rival, PATIENCE)

    def rivals(self, solution: Solution) -> Rivals:
        sites, without_each = solution.candidate.design.sites, list[Solution | None]()
        if not (sites and self.at_leisure):
            return Rivals(None, [])
        without_dg = self.at_sites(solution, (NO_SITE,) * len(sites), PATIENCE)
        for dg in range(len(solution.runners_up)):
            if self.tracker.stopped:
                break
            others = (*sites[:dg], NO_SITE, *sites[dg + 1 :])
            if solution.point.dgs[dg].size_mw == 0:
                without_each.append(solution)
            else:
                without_each.append(self.at_sites(solution, others, 2) if sites[1:] else without_dg)
            self.tracker.step("explain", 0, None, 0.2 * (dg + 1) / len(sites))
        return Rivals(without_dg, without_each)

    def bettered(self, solution: Solution, rivals: Sequence[Solution | None]) -> Solution | None:
        """The search taken up again from the best of these, if that beats the solution."""
        own, best = solution.cache, solution.optimum
        goal = Goal.from_weights(solution.target.weights)
        others = (each for each in rivals if each and each.optimum)
        rival = min(others, key=lambda each: goal.weigh(self.totals(each)), default=None)
        other = rival and rival.optimum
        if not (own and best and rival and other and other.states is best.states):
            return None
        if not own.beats(goal.weigh(self.totals(rival)), best, clearly=True):
            return None
        pairs = zip(other.choice.sites, best.choice.sites, strict=True)
        sites = tuple(at if at != NO_SITE else old for at, old in pairs)
        choice = other.choice._replace(sites=sites)
        found = own.solve(choice, other, "refine", other.candidate.operation.unit_p_mw)
        if not (found and found.feasible and own.beats(found.objective, best)):
            return None
        best = alternate(own, make_real(own, found, found, PATIENCE) or found, PATIENCE)
        return Solution(solution.goal, best.candidate, best, own)

    def at_sites(
        self, like: Solution, sites: tuple[int, ...], patience: int, sizes_mw: Floats | None = None
    ) -> Solution | None:
        """The best for `like`'s goal with the DGs at these sites, and perhaps of these sizes."""
        states, target = self._states_of(like), like.target
        solver = OpfSolver(self.problem, strict=True).in_states(states, sizes_mw)
        tracker = self.tracker.aside() if len(states) > 1 else Tracker()
        own = SolveCache(solver, like.goal, Target(target.weights), tracker, ENDS_SEED)
        smooth = own.solve(Choice(sites, own.smooth), like.optimum, "refine")
        best = smooth and make_real(own, smooth, None, patience)
        found = best and Solution(like.goal, best.candidate, best, own)
        return found if found and self.holds(found) else None
