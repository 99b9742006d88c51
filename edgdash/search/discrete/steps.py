"""Taps and shunts in whole steps: relax, round, then try neighbouring steps."""

import math
from collections.abc import Iterator

from edgdash.opf.optimum import Optimum
from edgdash.search.discrete.solve_cache import SolveCache

MOST_ROUNDS = 6  # of fixing some steps and solving for the others again
MOST_SOLVES = 120

Steps = tuple[float | None, ...]


def settle_steps(cache: SolveCache, relaxed: Optimum) -> Optimum | None:
    """The best whole steps near an optimum whose taps and shunts are continuous."""
    best, solves = _rounded(cache, relaxed), 0
    while best and cache.beats(relaxed.objective, best):
        start = best
        for steps in _beside(cache, start.choice.steps):
            if cache.stopped or (solves := solves + 1) > MOST_SOLVES:
                return best
            # On top of the moves that have paid so far in this pass
            moved = zip(steps, start.choice.steps, best.choice.steps, strict=True)
            steps = tuple(new if new != old else now for new, old, now in moved)
            best = cache.better(best, cache.solve(best.choice._replace(steps=steps), best, "steps"))
        if best is start:
            break
    return best


def _rounded(cache: SolveCache, relaxed: Optimum) -> Optimum | None:
    """Those nearest to a step are fixed first, so that the others can make up for them."""
    controls, found = cache.problem.stepped, relaxed
    steps: list[float | None] = [None] * len(controls)
    while None in steps:
        arrays = found.candidate.by_kind()
        values = [float(arrays[control.kind][control.row, 0]) for control in controls]
        nearest = [float(each.on_step(value)) for each, value in zip(controls, values, strict=True)]
        loose = [at for at, value in enumerate(steps) if value is None]
        loose.sort(key=lambda at: abs(values[at] - nearest[at]) / controls[at].step)
        for at in loose[: math.ceil(len(controls) / MOST_ROUNDS)]:
            steps[at] = nearest[at]
        solved = cache.solve(found.choice._replace(steps=tuple(steps)), found, "steps")
        found = solved or found
    return solved or _first_solvable(cache, relaxed, tuple(steps))


def _first_solvable(cache: SolveCache, relaxed: Optimum, steps: Steps) -> Optimum | None:
    """A strict solver gives nothing where rounding breaks a limit."""
    for other in _beside(cache, steps):
        if found := cache.solve(relaxed.choice._replace(steps=other), relaxed, "steps"):
            return found
    return None


def _beside(cache: SolveCache, steps: Steps) -> Iterator[Steps]:
    """Each control one step up or down, and taps that feed one bus moved together."""
    controls, grid = cache.problem.stepped, cache.problem.grid
    parallel: dict[int, list[int]] = {}
    for at, control in enumerate(controls):
        if control.kind == "taps":
            parallel.setdefault(grid.to_bus[grid.tap_branch[control.row]], []).append(at)
    groups = [[at] for at in range(len(controls))]
    for group in [*groups, *(own for own in parallel.values() if len(own) > 1)]:
        for way in (-1, 1):
            moved = list(steps)
            for at in group:
                moved[at] = float(controls[at].on_step((steps[at] or 0) + way * controls[at].step))
            if tuple(moved) != steps:
                yield tuple(moved)
