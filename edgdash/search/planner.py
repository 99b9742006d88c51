"""The searches that one study needs: the ends of its trade-off, its plan and its comparisons."""

from edgdash.opf.nlp.solver import NO_SITE, Choice, OpfSolver, Optimum, Target
from edgdash.problem.model import Model
from edgdash.search.discrete.sites import next_best
from edgdash.search.discrete.solve_cache import SolveCache
from edgdash.search.evolution.evolve import evolve
from edgdash.search.icep_plus import PATIENCE, Solution, alternate, choose_pieces, icep_plus
from edgdash.search.progress import Tracker
from edgdash.study.plan import Goal, NoPlanError, OperatingPoint
from edgdash.study.study import Study

LEAST_COST = Goal(per_cost=1, per_loss=0)
LEAST_LOSS = Goal(per_cost=0, per_loss=1)
ENDS_SEED = 0  # the ends belong to the study, so every seed and algorithm gets the same goal
NO_SPAN = 1e-5
RUNNERS_UP = 3
BREACHES_NAMED = 3


class Planner:
    def __init__(self, study: Study, tracker: Tracker) -> None:
        self.study, self.tracker = study, tracker
        self.model = Model(study)
        self.solver = OpfSolver(self.model)
        self._known_sites: list[tuple[int, ...]] = []

    def search(self, goal: Goal, algorithm: str, seed: int) -> Solution:
        if algorithm != "icep-plus":
            _, settings = evolve(self.model, goal, algorithm, seed, self.tracker)
            return Solution(goal, settings.column(0))
        outcome = icep_plus(self.solver, goal, seed, self.tracker, self._known_sites)
        if outcome.optimum:
            self._known_sites.append(outcome.optimum.choice.sites)
        return outcome

    def point(self, outcome: Solution) -> OperatingPoint:
        """Raises NoPlanError unless the outcome is feasible."""
        point = self.model.operating_point(outcome.settings)
        if point is None or not point.feasible:
            raise NoPlanError(_why_not(point, self.study, outcome.optimum is None), point)
        return point

    def ends(self, until: float) -> tuple[Solution, Solution]:
        """The cheapest plan and the least-loss plan."""
        self.tracker.begin("Finding the cheapest plan", until / 2)
        cheapest = self.search(LEAST_COST, "icep-plus", ENDS_SEED)
        self.point(cheapest)
        self.tracker.begin("Finding the least-loss plan", until)
        least_loss = self.search(LEAST_LOSS, "icep-plus", ENDS_SEED)
        found = self.model.operating_point(least_loss.settings)
        return cheapest, least_loss if found and found.feasible else cheapest

    def spans(self, cheapest: Solution, least_loss: Solution) -> tuple[float, float] | None:
        """Cost and loss between the ends, or None where there is no trade-off."""
        left, right = self.point(cheapest), self.point(least_loss)
        cost, loss_mw = (right.cost or 0) - (left.cost or 0), left.loss_mw - right.loss_mw
        noise_mw = NO_SPAN * (abs(left.loss_mw) + 1e-2 * self.model.grid.base_mva)
        return (
            (cost, loss_mw) if cost > NO_SPAN * abs(left.cost or 0) and loss_mw > noise_mw else None
        )

    def goal(self, until: float) -> tuple[Goal | None, tuple[Solution, ...]]:
        """What the weight stands for, and any ends found on the way. None if it changes nothing."""
        weight = self.study.weight
        if self.study.scaling == "raw" or weight in (0, 1):
            return Goal(per_cost=weight, per_loss=1 - weight), ()
        ends = self.ends(until)
        if spans := self.spans(*ends):
            return Goal(per_cost=weight / spans[0], per_loss=(1 - weight) / spans[1]), ends
        return None, ends

    def runners_up(self, outcome: Solution) -> tuple[Solution, list[list[Optimum]]]:
        """Each DG's next-best buses. Should one of them be better, the plan moves there."""
        cache, best = outcome.cache, outcome.optimum
        if cache is None or best is None:
            return outcome, []
        while True:
            others = [next_best(cache, best, dg, RUNNERS_UP) for dg in range(len(self.model.dgs))]
            rival = min((o for own in others for o in own), key=lambda o: o.objective, default=best)
            if not cache.beats(rival.objective, best):
                best = self.solver.harden(cache.target, best)
                return Solution(outcome.goal, best.settings, best, cache), others
            best = alternate(cache, choose_pieces(cache, rival, rival, PATIENCE) or rival, PATIENCE)

    def without(
        self, dgs: set[int], outcome: Solution, patience: int = PATIENCE
    ) -> OperatingPoint | None:
        """The best dispatch for the same goal with these DGs off, if a feasible one is found."""
        goal, near = outcome.goal, outcome.optimum
        target = Target(goal.per_cost, goal.per_loss)
        if outcome.cache and not outcome.cache.target.per_excess:
            target = outcome.cache.target  # with its tie-break
        cache = SolveCache(OpfSolver(self.model, strict=True), goal, target, Tracker(), ENDS_SEED)
        sites = outcome.settings.dg_site[:, 0].tolist()
        sites = [NO_SITE if dg in dgs else site for dg, site in enumerate(sites)]
        smooth = cache.solve(Choice(tuple(sites), cache.smooth), near, "refine")
        best = smooth and choose_pieces(cache, smooth, None, patience)
        point = self.model.operating_point(best.settings) if best else None
        return point if point and point.feasible else None


def _why_not(closest: OperatingPoint | None, study: Study, evolved_only: bool) -> str:
    if closest is None:
        return (
            "No dispatch that the search tried has a power-flow solution, so the network is "
            f"probably past voltage collapse at {study.network.load_mw:,.1f} MW. Try less load, "
            "fewer outages or more DG."
        )
    worst, more = closest.violations[:BREACHES_NAMED], len(closest.violations) - BREACHES_NAMED
    return " ".join(
        [
            "The search found no plan within every limit, which does not prove that none exists.",
            "In the closest one:",
            *(breach.message for breach in worst),
            *([f"It breaks {more} more."] if more > 0 else []),
            *(
                ["icep-plus may do better."]
                if evolved_only and study.algorithm != "icep-plus"
                else []
            ),
        ]
    )
