"""Sites and sizes for the representative periods: estimate many, solve the best, learn, repeat."""

import numpy as np

from edgdash.arrays import Ints
from edgdash.opf.nlp.joint import JointOptimum, must_run
from edgdash.opf.nlp.optimum import Choice, Target
from edgdash.opf.nlp.solver import OpfSolver
from edgdash.opf.secure.joint import joint_solver_for
from edgdash.problem.periods import Periods
from edgdash.problem.variables import NO_SITE
from edgdash.search.discrete import site_estimates
from edgdash.search.discrete.settling import make_real
from edgdash.search.discrete.sites import improve_sites
from edgdash.search.discrete.solve_cache import SolveCache
from edgdash.search.progress import Tracker
from edgdash.search.year.forecast import YearForecast
from edgdash.study.plan import Goal

RESTARTS = 12
PATIENCE = 5  # exact solves without gain, and one more for each DG
WORTHWHILE = 1e-6
MOST_SOLVES = 60
SHORTLIST = 300
FORECASTS_CONSULTED = 6


def _beats(rival: JointOptimum, best: JointOptimum) -> bool:
    return rival.objective < best.objective - WORTHWHILE * abs(best.objective)


class YearSiting:
    """One search, for one target."""

    def __init__(
        self, solver: OpfSolver, periods: Periods, target: Target, tracker: Tracker, seed: int
    ) -> None:
        self._solver, self._problem, self._periods = solver, solver.problem, periods
        self._joint, self._target, self._tracker = (
            joint_solver_for(solver, periods),
            target,
            tracker,
        )
        self._goal = Goal.from_weights(target.weights)
        self._hour = SolveCache(solver, self._goal, target, Tracker(), seed)
        self._solved: dict[tuple[int, ...], JointOptimum | None] = {}
        self._forecasts: dict[JointOptimum, YearForecast] = {}
        self._allowed = np.zeros((len(self._problem.dgs), self._problem.grid.n_bus), dtype=bool)
        for dg, sites in enumerate(self._problem.dg_sites):
            self._allowed[dg, sites] = True

    def without_dg(self) -> JointOptimum | None:
        return self.solve((NO_SITE,) * len(self._problem.dgs), None)

    def forecast(self, known: JointOptimum) -> YearForecast:
        if known not in self._forecasts:
            self._forecasts[known] = YearForecast(self._problem, known)
        return self._forecasts[known]

    def search(self, start: JointOptimum | None = None) -> JointOptimum | None:
        """`start` was best for another target, or for fewer periods."""
        if not self._problem.dgs:
            return self._made_real(found) if (found := self.without_dg()) else None
        picks = zip(self._problem.dg_sites, self._problem.study.distinct_choice(), strict=True)
        sites = start.sites if start else tuple(int(own[pick]) for own, pick in picks)
        if start is None and (bare := self.without_dg()):
            start, shortlist = bare, self._shortlist(bare, np.array(sites))
            sites = tuple(shortlist[0].tolist())
        if (best := self.solve(sites, start)) is None:
            return None
        while True:
            best = self._improved(best)
            rivals = (self.solve(own, best) for own in self._second_opinions(best))
            rival = min(filter(None, rivals), key=lambda each: each.objective, default=best)
            if not _beats(rival, best):
                return self._made_real(best)
            best = rival

    def _second_opinions(self, best: JointOptimum) -> list[tuple[int, ...]]:
        """The sites that the one-hour search picks for the mean hour and the mean outputs.

        It also redispatches the units in its estimates, which the year's forecast does not.
        """
        shares = self._periods.shares
        mean_mw = shares @ np.array([each.dg_p_mw for each in best.optima])
        if self._tracker.stopped or not mean_mw.any():
            return []
        hour = self._solver.in_hour(float(shares @ self._periods.load_factor), 0 * mean_mw, mean_mw)
        cache = SolveCache(hour, self._goal, self._target, Tracker(), 0)
        if start := cache.solve(Choice(best.sites, cache.smooth), None, "refine"):
            improve_sites(cache, start, PATIENCE)
        ranked = sorted(cache.optima(), key=lambda each: each.objective)
        return [each.choice.sites for each in ranked[:2]]

    def solve(self, sites: tuple[int, ...], near: JointOptimum | None) -> JointOptimum | None:
        if sites not in self._solved:
            choices = [Choice(sites, self._hour.smooth)] * len(self._periods.hours)
            self._solved[sites] = self._joint.solve(self._target, choices, near)
            known = (each for each in self._solved.values() if each and each.feasible)
            best = min((self._goal.weigh(each.totals) for each in known), default=None)
            self._tracker.step("sites", 1, best, 1 - 0.9 ** len(self._solved))
        return self._solved[sites]

    def _improved(self, best: JointOptimum) -> JointOptimum:
        tries, patience = 0, PATIENCE + len(best.sites)
        while tries < patience and len(self._solved) < MOST_SOLVES and not self._tracker.stopped:
            known = [each for each in self._solved.values() if each and NO_SITE not in each.sites]
            latest = known[len(known) - min(tries, len(known)) :]
            known.sort(key=lambda each: each.objective)
            shortlist = self._shortlist(best, np.array(best.sites))
            shortlist = shortlist[[tuple(row) not in self._solved for row in shortlist.tolist()]]
            if not len(shortlist):
                break
            # Each forecast errs on the hopeful side, so the highest is the best estimate.
            consulted = dict.fromkeys([*known[:FORECASTS_CONSULTED], *latest])
            values = np.max([self.forecast(each).estimate(shortlist) for each in consulted], axis=0)
            margin = WORTHWHILE * abs(best.objective)
            if values.min() > best.objective - margin and tries >= len(best.sites):
                break
            found = self.solve(tuple(shortlist[values.argmin()].tolist()), best)
            tries += 1
            if found and _beats(found, best):
                best, tries = found, 0
        return best

    def _shortlist(self, known: JointOptimum, home: Ints) -> Ints:
        """The most promising site sets, met on descents from these sites and from random ones."""
        rng, forecast, seen = self._hour.rng, self.forecast(known), []
        for restart in range(1 + RESTARTS * (len(home) > 1)):
            sites = home
            for dg in rng.permutation(len(home))[: rng.integers(2, 5) if restart else 0]:
                sites = rng.choice(site_estimates.moves(self._allowed, sites, dg))
            for dg in np.tile(rng.permutation(len(home)), 2):
                site_sets = site_estimates.moves(self._allowed, sites, dg)
                seen.append((site_sets, values := forecast.estimate(site_sets)))
                sites = site_sets[values.argmin()]
        site_sets, values = map(np.concatenate, zip(*seen, strict=True))
        site_sets, first = np.unique(self._hour.canonical(site_sets), axis=0, return_index=True)
        return np.asarray(site_sets[np.argsort(values[first], kind="stable")[:SHORTLIST]])

    def _made_real(self, smooth: JointOptimum) -> JointOptimum:
        """Each period chooses its zones, valleys and steps; the sizes are then set for those."""
        if all(self._hour.is_real(each) for each in smooth.optima) or not smooth.feasible:
            return smooth
        choices, periods = [], self._periods
        for at, near in enumerate(smooth.optima):
            high_mw = periods.available[:, at] * smooth.sizes_mw
            hour = self._solver.in_hour(
                periods.load_factor[at], must_run(self._solver) * high_mw, high_mw
            )
            cache = SolveCache(hour, self._goal, self._target, Tracker(), 0)
            start = cache.solve(near.choice, near, "refine")
            if self._tracker.stopped or not (real := start and make_real(cache, start, None, 2)):
                return smooth
            choices.append(real.choice)
        found = self._joint.solve(self._target, choices, smooth)
        return found if found and found.feasible else smooth
