"""What any set of DG sites costs, as far as one restart knows: exact where solved, else modelled.

A model misses the voltage limits that do not bind at its own optimum, so the highest estimate of
several is the best. A solve that surprises the models therefore adds one of its own.
"""

from contextlib import suppress

import numpy as np

from edgdash.arrays import Ints
from edgdash.opf.optimum import Optimum
from edgdash.search.discrete.limit_model import LimitModel, Sites
from edgdash.search.discrete.site_bounds import SiteBounds
from edgdash.search.discrete.site_estimates import moves
from edgdash.search.discrete.sites import SiteEstimator

SURPRISE = 5e-4  # of the objective
NOISE = 1e-6
DISTRUST = 0.75  # a dear optimum's model may overestimate by this share of its gap to the best
MOST_SWEEPS = 8


class Landscape:
    def __init__(self, estimator: SiteEstimator, start: Optimum) -> None:
        self._estimator, self._cache, self.best = estimator, estimator.cache, start
        self.exact = {start.choice.sites: start.objective}
        self.estimates = 0
        self.allowed = estimator.allowed.copy()  # by DG and bus
        self._models: list[LimitModel] = []
        self._order: list[int] = []  # the last to rule a set out is asked first
        self._objectives: list[float] = []  # of the optima that they were built on
        self._discounts = np.empty(0)  # what each is thought to overestimate by
        self._values: dict[Sites, dict[int, float]] = {}  # then by model
        self._bounds = SiteBounds(*estimator.allowed.shape)
        self._add_model(start)

    def _add_model(self, optimum: Optimum) -> None:
        with suppress(RuntimeError):  # at the edge of collapse there is no linear model
            self._models.append(LimitModel(self._estimator, optimum))
            self._order.insert(0, len(self._order))
            self._objectives.append(optimum.objective)
            self._discounts = np.append(self._discounts, 0)
        self._check_models(self.best)

    def _check_models(self, known: Optimum) -> None:
        values = np.array([self._by(at, known.choice.sites) for at in range(len(self._models))])
        gaps = np.array(self._objectives) - self.best.objective
        self._discounts = np.max([self._discounts, values - known.objective, DISTRUST * gaps], 0)

    def _by(self, model: int, sites: Sites) -> float:
        """A model that finds no dispatch abstains."""
        own = self._values.setdefault(sites, {})
        if model not in own:
            self.estimates += len(self.best.states)
            if found := self._models[model].estimate(sites):
                self._bounds.add(found, model)
            own[model] = found.value if found else -np.inf
        return own[model]

    def value(self, sites: Sites, cutoff: float = np.inf) -> float:
        """Above `cutoff` it is only known to be above."""
        if sites in self.exact:
            return self.exact[sites]
        value = -np.inf
        for model in [*self._values.get(sites, ()), *self._order]:
            if (value := max(value, self._by(model, sites) - self._discounts[model])) > cutoff:
                self._order.sort(key=model.__ne__)
                break
        return value if value > -np.inf else np.inf

    def best_move(
        self, sites: Sites, dg: int, cutoff: float, unsolved: bool = False
    ) -> Sites | None:
        """The cheapest way to move this DG or swap it with another, if that is below `cutoff`."""
        site_sets: Ints = self._cache.canonical(moves(self.allowed, np.array(sites), dg))
        listed, found = list(map(tuple, site_sets.tolist())), None
        if not listed:
            return None
        solved = np.array([each in self.exact for each in listed])
        bounds = self._bounds.highest(site_sets, self._discounts, cutoff)
        bounds[solved] = np.inf if unsolved else -np.inf
        while bounds[at := int(bounds.argmin())] < cutoff:
            count, bounds[at] = self._bounds.count, np.inf
            if (value := self.value(listed[at], cutoff)) < cutoff:
                found, cutoff = listed[at], value
            fresh = self._bounds.highest(site_sets, self._discounts, cutoff, count)
            bounds = np.where(solved, bounds, np.maximum(bounds, fresh))
        return found

    def descend(self, sites: Sites) -> Sites:
        """Make the best move of one DG after another, for as long as that gains."""
        unmoved, noise = 0, NOISE * abs(self.best.objective)
        for dg in np.tile(self._cache.rng.permutation(len(sites)), MOST_SWEEPS):
            unmoved += 1
            if found := self.best_move(sites, dg, self.value(sites) - noise):
                sites, unmoved = found, 1
            if unmoved == len(sites):
                break
        return sites

    def solve(self, sites: Sites) -> None:
        expected, cache = self.value(sites), self._cache
        found = cache.solve(self.best.choice._replace(sites=sites), self.best, "sites")
        self.exact[sites] = found.objective if found else np.inf
        if found:
            self.best = cache.better(self.best, found)
            self._check_models(found)
            if found is self.best or found.objective - expected > SURPRISE * abs(found.objective):
                self._add_model(found)
