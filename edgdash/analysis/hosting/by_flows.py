"""Hosting capacity where only the DG can move: a search by power flows, on many buses at once.

Sizes rise from 0 in steps, because near collapse a voltage that was too high may fall back into its
band. No DG could be run up to there, so the first stretch of sizes that holds every limit counts.
"""

from collections.abc import Callable, Iterator

import numpy as np

from edgdash.analysis.hosting.trials import Reach, Trials
from edgdash.arrays import Bools, Floats, Ints
from edgdash.problem.problem import Problem
from edgdash.problem.states import States, corners
from edgdash.problem.variables import Candidates, Design, Operation

PRECISION = 1e-5  # of a size
NOTHING_PU = 1e-8
MOST_STRENGTHS = 1000  # no power flow has a solution at this many times the short-circuit power
GOLDEN = (5**0.5 - 1) / 2
NARROWINGS = 24
BUSES_AT_ONCE_IN_A_YEAR = 8

Excess = Callable[[Ints, Floats], Floats]  # from some of the buses and their sizes


class FlowSearch:
    def __init__(self, problem: Problem, operation: Operation, hours: States) -> None:
        self.problem, self.operation, self.hours = problem, operation, hours
        self._trials = Trials(problem, hours)
        self._dark_holds = False

    def reaches(self, sites: Ints, stopped: Callable[[], bool]) -> Iterator[Reach]:
        """Sizes are found in the extreme hours. An hour that such a size breaks joins those."""
        chosen, in_year = corners(self.hours), len(self.hours) > 1
        step = BUSES_AT_ONCE_IN_A_YEAR if in_year else self._trials.columns_at_once
        for start in range(0, len(sites), step):
            waiting = sites[start : start + step]
            while len(waiting):
                if stopped():
                    return
                found = self._in_hours(waiting, chosen)
                broken = self._broken_hours(found, chosen, stopped)
                if broken is None:
                    return
                yield from (reach for reach in found if reach.site not in broken)
                waiting = np.array(list(broken), dtype=np.int64)
                chosen = np.union1d(chosen, np.array(list(broken.values()), dtype=np.int64))

    def _in_hours(self, sites: Ints, chosen: Ints) -> list[Reach]:
        trials, hours = self._trials, self.hours.at(chosen)
        grid, operation, most_share = self.problem.grid, self.operation, hours.available[0].max()

        def by_hour(which: Ints, size_mw: Floats) -> Floats:
            hour = np.tile(chosen, len(which))
            dg_mw = np.outer(size_mw, hours.available[0]).ravel()
            found = trials.excess_pu(sites[which].repeat(len(hours)), dg_mw, hour, operation)
            return found.reshape(len(which), len(hours))

        def excess(which: Ints, size_mw: Floats) -> Floats:
            return np.asarray(by_hour(which, size_mw).max(axis=1))

        every, strength_mw = np.arange(len(sites)), trials.short_circuit_mva(sites) / most_share
        first_mw = np.minimum(strength_mw / 16, max(np.abs(grid.load_mw).sum() / 4, 1e-3))
        nothing_mw = NOTHING_PU * grid.base_mva
        inside_mw, fits = _size_that_fits(excess, first_mw, strength_mw)
        good, cured = every[fits], every[fits & (inside_mw > 0)]
        least_mw, most_mw, beyond_mw = np.zeros((3, len(sites)))
        least_mw[cured] = _edge(excess, cured, inside_mw[cured], least_mw[cured], nothing_mw)[0]
        bracket = _bracket(excess, good, inside_mw[good], first_mw[good], strength_mw[good])
        most_mw[good], beyond_mw[good] = _edge(excess, good, *bracket, nothing_mw)

        hour = by_hour(every, beyond_mw).argmax(axis=1)
        share = hours.available[0, hour]
        stops = trials.stops(sites, beyond_mw * share, chosen[hour], operation, reached=fits)
        found = list(map(Reach, sites, stops, chosen[hour].tolist()))
        for at in good:
            design = Design(sites[at, None, None], most_mw[at, None, None])
            largest = Candidates(design, operation._replace(dg_p_mw=design.dg_size_mw * share[at]))
            own = found[at]
            found[at] = own._replace(candidate=largest, size_mw=most_mw[at], least_mw=least_mw[at])
        return found

    def _broken_hours(
        self, found: list[Reach], chosen: Ints, stopped: Callable[[], bool]
    ) -> dict[int, int] | None:
        """By site, the worst of the other hours that its sizes break. None if it was stopped."""
        share, others = self.hours.available[0], np.delete(np.arange(len(self.hours)), chosen)
        sized = [reach for reach in found if reach.candidate]

        def worst(site: int, size_mw: float, hour: Ints) -> int | None:
            trials = np.full(len(hour), site), size_mw * share[hour], hour
            excess = self._trials.excess_pu(*trials, self.operation)
            return int(hour[excess.argmax()]) if (excess > 0).any() else None

        if sized and not self._dark_holds:  # without output, all buses are alike
            if (hour := worst(sized[0].site, 0, others[share[others] == 0])) is not None:
                return {reach.site: hour for reach in sized}
            self._dark_holds = True
        broken = {}
        for reach in sized if len(lit := others[share[others] > 0]) else ():
            if stopped():
                return None
            for size_mw in filter(None, (reach.size_mw, reach.least_mw)):
                if (hour := worst(reach.site, size_mw, lit)) is not None:
                    broken[reach.site] = hour
        return broken


def _next_size_mw(size_mw: Floats, first_mw: Floats, strength_mw: Floats) -> Floats:
    """Steps are shorter where a bus's voltage may turn."""
    return np.maximum(first_mw, size_mw * np.where(size_mw < strength_mw / 4, 2, 1.25))


def _size_that_fits(excess: Excess, first_mw: Floats, strength_mw: Floats) -> tuple[Floats, Bools]:
    """For each bus a size that breaks no limit, and whether there is one."""
    count = len(first_mw)
    best_mw, low_mw, high_mw = np.zeros((3, count))
    best = np.repeat(excess(np.arange(1), np.zeros(1)), count)
    going = np.flatnonzero(best > 0)
    while len(going):  # upwards, while the worst breach shrinks
        high_mw[going] = _next_size_mw(high_mw[going], first_mw[going], strength_mw[going])
        found = excess(going, high_mw[going])
        better = found < best[going] - NOTHING_PU
        moved = going[better]
        low_mw[moved], best_mw[moved], best[moved] = best_mw[moved], high_mw[moved], found[better]
        unsolved = np.isinf(best[going]) & (high_mw[going] < 4 * strength_mw[going])
        going = going[(better & (found > 0)) | unsolved]
    for _ in range(NARROWINGS):  # the sizes that fit may all lie between two steps
        if not len(going := np.flatnonzero((best > 0) & np.isfinite(best))):
            break
        low, middle, high = low_mw[going], best_mw[going], high_mw[going]
        far = np.where(high - middle > middle - low, high, low)
        size_mw = far + GOLDEN * (middle - far)
        better = (found := excess(going, size_mw)) < best[going] - NOTHING_PU
        left, right = np.minimum(middle, size_mw), np.maximum(middle, size_mw)
        keeps_left = better == (size_mw < middle)
        low_mw[going], high_mw[going] = np.where(keeps_left, (low, right), (left, high))
        best_mw[going[better]], best[going[better]] = size_mw[better], found[better]
    return best_mw, np.asarray(best <= 0)


def _bracket(
    excess: Excess, which: Ints, inside_mw: Floats, first_mw: Floats, strength_mw: Floats
) -> tuple[Floats, Floats]:
    """Upwards from a size that fits: the last step that fits, and the first that does not."""
    beyond_mw, going = inside_mw.copy(), np.arange(len(which))
    while len(going):
        inside_mw[going] = beyond_mw[going]
        beyond_mw[going] = _next_size_mw(inside_mw[going], first_mw[going], strength_mw[going])
        fits = excess(which[going], beyond_mw[going]) <= 0
        going = going[fits & (beyond_mw[going] < MOST_STRENGTHS * strength_mw[going])]
    return inside_mw, beyond_mw


def _edge(
    excess: Excess, which: Ints, inside_mw: Floats, beyond_mw: Floats, nothing_mw: float
) -> tuple[Floats, Floats]:
    """Bisects between sizes that fit and sizes that do not."""
    while True:
        apart = np.abs(beyond_mw - inside_mw) > PRECISION * inside_mw + nothing_mw
        if not len(going := np.flatnonzero(apart)):
            return inside_mw, beyond_mw
        middle_mw = (inside_mw[going] + beyond_mw[going]) / 2
        fits = excess(which[going], middle_mw) <= 0
        inside_mw[going[fits]], beyond_mw[going[~fits]] = middle_mw[fits], middle_mw[~fits]
