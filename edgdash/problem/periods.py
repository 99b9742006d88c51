"""A year as arrays, and the few dozen periods that stand for it in a search."""

import warnings
from typing import NamedTuple

import numpy as np
from scipy.cluster.vq import kmeans2

from edgdash.arrays import Floats, Ints
from edgdash.study.study import Study

USED_AS_GIVEN = 48
CLUSTERS = 24
EXTREME_SHARE = 1e-4  # of the year, for an hour that is there for its limits


class Periods(NamedTuple):
    hours: Floats
    load_factor: Floats
    available: Floats  # a row for each DG: the share of its size

    @property
    def shares(self) -> Floats:
        return np.asarray(self.hours / self.hours.sum())

    @property
    def features(self) -> Floats:
        """A row for each period, with all that tells it from the others."""
        return np.r_[self.load_factor[None], np.unique(self.available, axis=0)].T

    def taken(self, at: Ints) -> "Periods":
        return Periods(self.hours[at], self.load_factor[at], self.available[:, at])

    def joined_by(self, year: "Periods", at: Ints) -> "Periods":
        """With these periods of the year, which count for their limits and hardly for cost."""
        new = year.taken(at)._replace(hours=np.full(len(at), EXTREME_SHARE * year.hours.sum()))
        return Periods(*(np.concatenate(pair, axis=-1) for pair in zip(self, new, strict=True)))


def periods_of(study: Study) -> Periods:
    """A one-hour study has one period."""
    if (profile := study.periods) is None:
        return Periods(np.ones(1), np.ones(1), np.ones((len(study.fleet), 1)))
    load_factor = np.array(profile.load)
    available = np.array([profile.available(dg.type) for dg in study.fleet])
    hours = np.ones(len(load_factor)) if profile.hours is None else np.array(profile.hours)
    return Periods(hours, load_factor, available.reshape(-1, len(hours)))


def representative(year: Periods) -> Periods:
    """Clusters, and the extremes. They depend on the year alone, and not on a study's seed."""
    if len(year.hours) <= USED_AS_GIVEN:
        return year
    with warnings.catch_warnings(action="ignore"):  # about clusters that end up empty
        count = min(CLUSTERS, len(np.unique(year.features, axis=0)))
        _, label = kmeans2(year.features, count, 25, minit="++", seed=np.random.default_rng(0))
    weights = (label == np.unique(label)[:, None]) * year.hours
    hours = weights.sum(axis=1)
    means = (values @ weights.T / hours for values in (year.load_factor, year.available))
    return Periods(hours, *means).joined_by(year, extremes(year))


def extremes(year: Periods) -> Ints:
    """The peak and the least load, and the most and the least generation beside the load."""
    load = year.load_factor / (year.load_factor.max() or 1)
    supplies = [*year.available, year.available.mean(axis=0)] if len(year.available) else []
    beside = [supply - load for supply in supplies]
    picks = [load.argmax(), load.argmin(), *(each.argmax() for each in beside)]
    return np.unique([*picks, *(each.argmin() for each in beside[-1:])])
