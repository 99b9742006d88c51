"""The states in which a design must work, as arrays, and the few that stand for all in a search."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy.cluster.vq import kmeans2
from scipy.spatial import ConvexHull, QhullError

from edgdash.arrays import Bools, Complexes, Floats, Ints
from edgdash.network.profile import Profile
from edgdash.powerflow.grid import Grid
from edgdash.problem.assets.asset import Asset

SOLVED_TOGETHER = 48  # more states than this are clustered
EXTREME_SHARE = 1e-4  # of all hours, for a state that is there for its limits
NO_PERIOD = -1  # for a mean of several
_SERIES = ("load_share", "available", "required")
_COLUMNS = ("hours", "period", *_SERIES)


@dataclass(frozen=True, eq=False)
class States:
    """A column for each state. Limits hold in all of them, and objectives count by their hours."""

    grid: Grid
    hours: Floats
    period: Ints  # the profile's row
    load_share: Floats  # of the study's load
    available: Floats  # by asset: the most that it can inject, as a share of its size
    required: Floats  # the least; below 0 it may draw power

    def __len__(self) -> int:
        return len(self.hours)

    @cached_property
    def shares(self) -> Floats:
        return np.asarray(self.hours / self.hours.sum())

    @property
    def load_mva(self) -> Complexes:
        """By bus."""
        return np.asarray(np.outer(self.grid.load_mva, self.load_share), complex)

    @property
    def load_mw(self) -> Floats:
        """Of all buses together."""
        return np.asarray(self.grid.load_mw.sum() * self.load_share)

    @property
    def relief_mva(self) -> Complexes:
        """The injection that turns the study's load into each state's, for the power flow."""
        return np.asarray(np.outer(self.grid.load_mva, 1 - self.load_share), complex)

    @property
    def previous(self) -> Ints:
        """The state an hour earlier, if these are a whole profile. The first follows the last."""
        return np.roll(np.arange(len(self)), 1)

    @property
    def peak(self) -> int:
        return int(self.load_share.argmax())

    @cached_property
    def features(self) -> Floats:
        """A row for each state, with all that tells it from the others."""
        return np.r_[self.load_share[None], np.unique(self.available, axis=0)].T

    def at(self, columns: Ints | Bools | Sequence[int] | slice) -> Self:
        picked: Any = columns
        return replace(self, **{name: getattr(self, name)[..., picked] for name in _COLUMNS})

    def nearest_to(self, others: Self) -> Ints:
        """For each of the others, the one of these states that is most like it."""
        if others is self or len(self) == 1:
            return np.arange(len(others)) % len(self)
        own, wanted = (np.r_[each.load_share[None], each.available] for each in (self, others))
        return np.asarray(np.abs(own[:, None] - wanted[:, :, None]).sum(axis=0).argmin(axis=1))

    def distances_from(self, state: int, others: Sequence[int] | slice = slice(None)) -> Floats:
        picked: Any = others
        return np.asarray(np.abs(self.features[picked] - self.features[state]).sum(axis=1))

    def distinct(self) -> tuple[Self, Ints]:
        """States that are alike once, as the first of them, and where each state is among those."""
        _, first, same_as = np.unique(self.features, axis=0, return_index=True, return_inverse=True)
        return self.at(first), same_as.ravel()

    def merged(self, label: Ints | None = None) -> Self:
        """The mean of the states with each label, or of all."""
        label = np.zeros(len(self), int) if label is None else label
        weights = (label == np.unique(label)[:, None]) * self.hours
        hours = weights.sum(axis=1)
        means = {name: getattr(self, name) @ (weights.T / hours) for name in _SERIES}
        return replace(self, hours=hours, period=np.full(len(hours), NO_PERIOD), **means)

    def joined_by(self, others: Self) -> Self:
        """With more states, which count for their limits and hardly for the objectives."""
        others = replace(others, hours=np.full(len(others), EXTREME_SHARE * self.hours.sum()))
        pairs = {name: (getattr(self, name), getattr(others, name)) for name in _COLUMNS}
        joined: Any = {name: np.concatenate(pair, -1) for name, pair in pairs.items()}
        return replace(self, **joined)


def states_of(grid: Grid, profile: Profile | None, assets: Sequence[Asset]) -> States:
    """Without a profile there is one state: an hour at the study's load."""
    profile = profile or Profile(load=(1.0,))
    count = len(profile.load)
    shares = np.reshape([asset.output_shares(profile) for asset in assets], (-1, 2, count))
    hours = np.ones(count) if profile.hours is None else np.array(profile.hours)
    return States(grid, hours, np.arange(count), np.array(profile.load), shares[:, 1], shares[:, 0])


def representative(states: States, clusters: int) -> States:
    """Clusters, and the extremes. They depend on the states alone, and not on a study's seed."""
    if len(states) <= SOLVED_TOGETHER:
        return states
    with warnings.catch_warnings(action="ignore"):  # about clusters that end up empty
        count = min(clusters, len(np.unique(states.features, axis=0)))
        _, label = kmeans2(states.features, count, 25, minit="++", seed=np.random.default_rng(0))
    return states.merged(label).joined_by(states.at(extremes(states)))


def corners(states: States) -> Ints:
    """The states that no mix of others surrounds in load and availability. Limits are met there."""
    features = states.features[:, np.ptp(states.features, axis=0) > 0]
    with suppress(QhullError, ValueError):  # they may all lie on one line
        return np.asarray(ConvexHull(features).vertices, dtype=np.int64)
    return np.union1d(np.lexsort(states.features.T[::-1])[[0, -1]], extremes(states))


def extremes(states: States) -> Ints:
    """The peak and the least load, and the most and the least generation beside the load."""
    load = states.load_share / (states.load_share.max() or 1)
    supplies = [*states.available, states.available.mean(axis=0)] if len(states.available) else []
    beside = [supply - load for supply in supplies]
    picks = [load.argmax(), load.argmin(), *(each.argmax() for each in beside)]
    return np.unique([*picks, *(each.argmin() for each in beside[-1:])])
