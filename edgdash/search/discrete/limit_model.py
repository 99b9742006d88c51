"""What other DG sites would cost, on a model of one exact optimum that holds the branch limits.

Nodal prices are right only while the same limits bind. This model takes the binding branches'
share out of the prices, and puts every branch's limit back as a constraint. It is a small
quadratic program, which agrees with the optimum in value and in slope.
"""

from typing import NamedTuple

import numpy as np

from edgdash.arrays import Floats
from edgdash.opf.dense_qp import minimise
from edgdash.opf.optimum import Optimum
from edgdash.search.discrete.linear_flows import LinearFlows
from edgdash.search.discrete.sites import SiteEstimator

MOST_UNITS = 80  # that may move: those whose cost is nearest to their bus's price
RIDGE = 1e-4  # a little curvature for every variable, which the solver needs
OVERLOAD = 1e-6

Sites = tuple[int, ...]


class Estimate(NamedTuple):
    """With it comes a bound: no other sites cost less than `floor` plus their DGs' `gains`."""

    value: float
    floor: float
    gains: Floats  # by DG and bus; never above zero


class LimitModel:
    """The mean of a model for each state. Raises RuntimeError if one has no linear model."""

    def __init__(self, estimator: SiteEstimator, optimum: Optimum) -> None:
        self._shares = optimum.states.shares
        self._models = [_StateModel(estimator, optimum, at) for at in range(len(self._shares))]

    def estimate(self, sites: Sites) -> Estimate | None:
        """None if no dispatch holds the limits."""
        value, floor, gains = 0.0, 0.0, np.zeros(())
        for share, model in zip(self._shares.tolist(), self._models, strict=True):
            if (own := model.estimate(sites)) is None:
                return None
            value, floor = value + share * own.value, floor + share * own.floor
            gains = gains + share * own.gains
        return Estimate(value, floor, gains)


class _StateModel:
    """Its variables are the DGs' MW, the units' changes, and the spare MW used on full branches."""

    def __init__(self, estimator: SiteEstimator, whole: Optimum, state: int) -> None:
        problem, sources = estimator.cache.problem, estimator.sources
        n_unit, n_dg, known = problem.grid.n_unit, len(problem.dgs), estimator.forecast(whole)
        optimum, low_mw, high_mw = whole.at(state), sources.low_mw[state], sources.high_mw[state]
        flows = self._flows = LinearFlows(problem, optimum)
        self._congestion = flows.at_buses(flows.multiplier)
        # The solver works in shares of these.
        self._size_mw = float(sources.high_mw[:, n_unit:].max())
        self._price = float(np.abs(optimum.price_p).mean()) + optimum.weights["loss"] or 1.0

        # By DG and bus
        worth = optimum.price_p + np.outer(sources.mvar_per_mw[n_unit:], optimum.price_q)
        self._dg_slope = known.slope[state, n_unit:, None] - worth - self._congestion
        self._dg_most_mw = np.minimum(high_mw[n_unit:, None], sources.transfer_mw)

        movable = np.flatnonzero((low_mw < high_mw)[:n_unit])
        units = movable[np.argsort(np.abs(known.slope[state, movable]), kind="stable")[:MOST_UNITS]]
        buses, own = sources.unit_bus[units], list(optimum.choice.sites)
        columns = flows.per_mw([*own, *buses])
        rad_per_mw = np.abs(columns[:, flows.full]).max(axis=0).clip(1e-9)
        rad_per_mw *= np.sign(flows.spare_rad)
        relief = -rad_per_mw[:, None] * (flows.full[:, None] == np.arange(len(flows.multiplier)))
        self._columns, self._sources = np.vstack([columns, relief]), len(columns)
        unit_slope = known.slope[state, units] - self._congestion[buses]
        self._slope = np.r_[np.zeros(n_dg), unit_slope, flows.multiplier[flows.full] * rad_per_mw]
        unit_range = np.array([low_mw, high_mw])[:, units] - known.p_mw[state, units]
        spare_range = [np.zeros(len(relief)), flows.spare_rad / rad_per_mw]
        self._range_mw = np.hstack([np.zeros((2, n_dg)), unit_range, spare_range])
        self._curvature = np.full(len(self._slope), RIDGE * self._price / self._size_mw)
        self._curvature[n_dg : len(columns)] += known.curvature[state, units]
        self._losses = np.zeros((len(self._slope), len(self._slope)))
        self._losses[: len(columns), : len(columns)] = (columns * flows.curvature) @ columns.T

        # Changes count from the optimum with its DGs taken out.
        self._dgs, dg_mw = np.arange(n_dg), optimum.dg_p_mw
        self._start = -dg_mw @ columns[:n_dg]
        self._base = optimum.objective - dg_mw @ self._dg_slope[self._dgs, own]
        self._base -= 0.5 * self._curvature[:n_dg] @ dg_mw**2
        self._room = flows.room - self._start
        self._watched = (flows.room == 0).any(axis=0)

    def estimate(self, sites: Sites) -> Estimate | None:
        flows, dgs, n = self._flows, self._dgs, self._sources
        self._columns[dgs] = flows.per_mw(list(sites))
        self._losses[dgs, :n] = (self._columns[dgs] * flows.curvature) @ self._columns[:n].T
        self._losses[:, dgs] = self._losses[dgs].T
        self._slope[dgs] = self._dg_slope[dgs, sites]
        self._range_mw[1, dgs] = self._dg_most_mw[dgs, sites]
        if (found := self._dispatch()) is None:
            return None
        change_mw, limit_prices = found
        moved = self._start + change_mw[:n] @ self._columns[:n]
        at_buses = flows.at_buses(flows.curvature * moved + limit_prices)
        value = self._base + self._slope @ change_mw + 0.5 * self._curvature @ change_mw**2
        value += 0.5 * flows.curvature @ moved**2
        value -= flows.loss_rebate(moved, at_buses - self._congestion)
        dg_slope = self._dg_slope + at_buses
        floor = value - dg_slope[dgs, sites] @ change_mw[dgs]
        return Estimate(float(value), float(floor), np.minimum(dg_slope, 0) * self._dg_most_mw)

    def _dispatch(self) -> tuple[Floats, Floats] | None:
        """The variables and the rows' prices. A branch is watched once it has been overloaded."""
        columns, n, size_mw, price = self._columns, self._sources, self._size_mw, self._price
        hessian = (self._losses + np.diag(self._curvature)) * (size_mw / price)
        gradient = self._slope.copy()
        gradient[:n] += columns[:n] @ (self._flows.curvature * self._start)
        while True:
            rows = columns[:, self._watched]
            norm = np.abs(rows).max(axis=0).clip(1e-12)
            ranges = self._range_mw / size_mw, self._room[:, self._watched] / (norm * size_mw)
            if (found := minimise(hessian, gradient / price, (rows / norm).T, *ranges)) is None:
                return None
            change_mw, prices = found[0] * size_mw, np.zeros(len(self._watched))
            prices[self._watched] = found[1] * price / norm
            moved = change_mw @ columns
            over = (moved < self._room[0] - OVERLOAD) | (moved > self._room[1] + OVERLOAD)
            if self._watched[over].all():
                return change_mw, prices
            self._watched |= over
