"""Runs one design in every state of its problem, each at its own best.

A few states get an exact solve, and those like them follow by continuation. With outages, every
state is first run without them. Then the screen picks those that must be solved again with them.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from edgdash.arrays import Bools, Floats, Ints
from edgdash.opf.continuation import Continuation
from edgdash.opf.optimum import Choice, Optimum, Request, Target
from edgdash.opf.scope import Scope
from edgdash.opf.solver import OpfSolver
from edgdash.problem.objectives import weighted
from edgdash.problem.outage_edges import HOLDS_PU
from edgdash.problem.problem import Problem
from edgdash.problem.schedule import Schedule, figures_of, trimmed
from edgdash.problem.states import States, corners, extremes
from edgdash.problem.variables import Candidates, Design, Operation
from edgdash.search.discrete.settling import make_real
from edgdash.search.discrete.solve_cache import SolveCache
from edgdash.search.progress import Tracker
from edgdash.study.plan import Goal

FIRST_BLOCK, LARGEST_BLOCK = 24, 384
MOST_BREACHES = 12  # then the design is given up, since an hour without an answer is slow to solve
SIMILAR = 0.12  # in load and availability: an hour this near shares zones, valleys and steps
NUDGE = 1e-3  # of a DG's output


class Replayed(NamedTuple):
    """The schedule is whole only if no state is `broken`."""

    schedule: Schedule
    broken: Ints  # worst first; if it was stopped, those that it never came to


def replay(
    problem: Problem,
    target: Target,
    design: Design,
    known: Optimum | None,
    tracker: Tracker,
    must_finish: bool,
) -> Replayed:
    """`known` is this design's optimum in a few states.

    One that `must_finish` goes on after a stop, and only leaves the remaining states insecure.
    """
    states, same_as = problem.states.distinct()
    run, secure = _Run(problem, target, design, states), OpfSolver(problem)
    share = 0.1 if secure.securer else 1.0  # of the work, without the outages

    waiting, plain = run.need_optimising(), OpfSolver(problem, outages=())
    for done in run.operate(plain, waiting, extremes(states), None):
        tracker.note(share * done)
        if tracker.stopped and not must_finish:
            break
    insecure = np.zeros(len(states), bool)
    if secure.securer and not (run.broken_pu.any() or waiting.any()):
        waiting = ~run.survives(secure, np.arange(len(states)), run.operation)
        for done in run.operate(secure, waiting, corners(states), known):
            tracker.note(share + 0.9 * done)
            if tracker.stopped:
                break
        if must_finish and tracker.stopped:
            insecure = waiting | (run.broken_pu > 0)
            waiting[:], run.broken_pu[:] = False, 0
    candidates = Candidates(design, run.operation.at(same_as))
    candidates = trimmed(problem, candidates) if must_finish else candidates
    schedule = Schedule(problem, candidates, tuple(np.flatnonzero(insecure[same_as]).tolist()))
    broken_pu = run.broken_pu if run.broken_pu.any() else 1.0 * waiting
    if not broken_pu.any():  # the power flow has the last word
        broken_pu = schedule.figures.violation_pu[states.period]
    worst = np.argsort(-broken_pu, kind="stable")[: np.count_nonzero(broken_pu)]
    return Replayed(schedule, states.period[worst])


class _Run:
    def __init__(self, problem: Problem, target: Target, design: Design, states: States) -> None:
        self._problem, self._target, self._design, self._states = problem, target, design, states
        self._sizes_mw, count = design.dg_size_mw[:, 0], len(states)
        self._scope = Scope(problem, states, self._sizes_mw)
        given = (problem.pinned_operation or problem.unmoved.operation).at(np.zeros(count, int))
        self.operation = given._replace(dg_p_mw=self._scope.dg_high_mw.copy())
        self.broken_pu = np.zeros(count)
        self._choice = np.full(count, -1)  # each state's discrete choices by number, or -1 for none
        self._choices: dict[Choice | None, int] = {}

    def _values(self, states: Ints | slice, operation: Operation) -> Floats:
        """By the target; infinite where a limit is broken."""
        candidates = Candidates(self._design, operation)
        found = figures_of(self._problem, self._states.at(states), candidates)
        value = weighted(self._target.weights, found.totals)
        return np.where(found.violation_pu > 0, np.inf, value)

    def need_optimising(self) -> Bools:
        """With nothing to dispatch, only the states in breach, or where curtailing pays."""
        problem, low_mw, high_mw = self._problem, self._scope.dg_low_mw, self._scope.dg_high_mw
        if problem.pinned_operation is None:
            return np.ones(len(self._states), bool)
        value = self._values(slice(None), self.operation)
        self._choice[:] = self._choices.setdefault(None, 0)  # all DGs at their full output
        needed, dgs = np.isinf(value), np.eye(len(high_mw))[(low_mw < high_mw).any(axis=1)]
        cuts = [NUDGE * dgs] if problem.is_smooth else [NUDGE * dgs, dgs, dgs.sum(axis=0)[None]]
        for cut in np.concatenate(cuts):  # past a bend in the price, only a whole cut may pay
            less = self.operation._replace(dg_p_mw=high_mw - cut[:, None] * (high_mw - low_mw))
            needed |= self._values(slice(None), less) < value
        return np.asarray(needed & (low_mw < high_mw).any(axis=0))

    def survives(self, solver: OpfSolver, states: Ints, operation: Operation) -> Bools:
        if solver.securer is None or not len(states):
            return np.ones(len(states), bool)
        own = self._states.at(states), Candidates(self._design, operation)
        return np.asarray(solver.securer.rules.screen_pu(*own).max(axis=0) <= HOLDS_PU)

    def operate(
        self, solver: OpfSolver, waiting: Bools, hardest: Ints, known: Optimum | None
    ) -> Iterator[float]:
        """Clears `waiting`, and yields the share done. It gives up if any of the `hardest` fail."""
        starts = _Starts(self._states, known)
        searched, count = _Starts(self._states, None), waiting.sum()
        if solver.securer:
            self._choice[:] = -1
        order = np.r_[hardest, np.random.default_rng(0).permutation(len(waiting))]
        for number, at in enumerate(order.tolist()):
            if not waiting[at]:
                continue
            most_breaches = 1 if solver.securer and number >= len(hardest) else MOST_BREACHES
            if np.count_nonzero(self.broken_pu) >= most_breaches:
                return
            yield 1 - waiting.sum() / count
            waiting[at], hour = False, solver.in_states(self._states.at([at]), self._sizes_mw)
            found = self._optimum(hour, at, starts, searched)
            if not (found and found.feasible):
                found = starts.solved.get(self._states.period[at], found)
            if found and found.feasible:
                is_new = searched.nearest(at, 1e-12) is not None
                starts.add(at, found)
                self._offer(np.array([at]), found.candidate.operation, found.choice)
                self._spread(hour, found, at, waiting, is_new)
            else:
                self.broken_pu[at] = found.violation_pu if found else np.inf
                if found and not solver.securer:
                    self._offer(np.array([at]), found.candidate.operation, found.choice)

    def _optimum(
        self, hour: OpfSolver, at: int, starts: "_Starts", searched: "_Starts"
    ) -> Optimum | None:
        if like := searched.nearest(at, SIMILAR):
            found = hour.solve(Request(self._target, like.choice, like))
            if found and found.feasible:
                return found
        goal = Goal.from_weights(self._target.weights)
        cache = SolveCache(hour, goal, self._target, Tracker(), 0)
        found = cache.solve(Choice(self._design.sites, cache.smooth), starts.nearest(at), "refine")
        if found and found.feasible and not self._problem.is_smooth:
            found = make_real(cache, found, None, 1)
            searched.add(at, found)
        return found and hour.harden(self._target, found)

    def _spread(
        self, hour: OpfSolver, anchor: Optimum, at: int, waiting: Bools, is_new: bool
    ) -> None:
        """Solve the nearest states from this one, for as long as many of them come right.

        Discrete choices that are new here are also offered further out, and to states with others.
        """
        distances = self._states.distances_from(at)
        is_near = (distances < SIMILAR) | self._problem.is_smooth
        wanted = waiting & is_near
        if is_new and not self._problem.is_smooth:
            differs = (self._choice >= 0) & (self._choice != self._choices[anchor.choice])
            wanted = (waiting | differs) & (distances < 1.5 * SIMILAR)
        others = np.flatnonzero(wanted)[np.argsort(distances[wanted], kind="stable")]
        if len(others) < 2:
            return
        continuation, size = Continuation(hour, self._target, anchor), FIRST_BLOCK
        while len(others):
            block, others = others[:size], others[size:]
            scope = replace(self._scope, states=self._states.at(block))
            solved, operation = continuation.solve(scope)
            holds = self.survives(hour, block[solved], operation)
            self._offer(done := block[solved][holds], operation.at(holds), anchor.choice)
            waiting[done[is_near[done]]] = False
            if len(done) < 0.15 * len(block):
                return
            size = min(2 * size, LARGEST_BLOCK)

    def _offer(self, states: Ints, operation: Operation, choice: Choice) -> None:
        """Of two discrete choices, a state keeps the better."""
        if not self._problem.is_smooth and (has := self._choice[states] >= 0).any():
            pairs = zip(self.operation.at(states[has]), operation.at(has), strict=True)
            values = self._values(np.tile(states[has], 2), Operation(*map(np.hstack, pairs)))
            worse = np.flatnonzero(has)[np.less(*values.reshape(2, -1))]
            kept = np.delete(np.arange(len(states)), worse)
            states, operation = states[kept], operation.at(kept)
        self._choice[states] = self._choices.setdefault(choice, len(self._choices))
        for own, new in zip(self.operation, operation, strict=True):
            own[:, states] = new


class _Starts:
    """Optima of single states, from which others start."""

    def __init__(self, states: States, known: Optimum | None) -> None:
        self._states, self._optima = states, list(known.parts) if known else []
        self._places = states.nearest_to(known.states).tolist() if known else []
        self.solved = {part.states.period[0]: part for part in self._optima}  # by period

    def add(self, at: int, optimum: Optimum | None) -> None:
        if optimum:
            self._places.append(at)
            self._optima.append(optimum)

    def nearest(self, at: int, within: float = np.inf) -> Optimum | None:
        distances = self._states.distances_from(at, self._places)
        return self._optima[distances.argmin()] if distances.min(initial=np.inf) < within else None
