"""What each of ICEP's stages does, told with one generation's own numbers."""

import numpy as np
from dash.development.base_component import Component

from edgdash.quantities import power_unit
from edgdash.search.evolution.population import (
    CLONES,
    OFFSPRING,
    POPULATION,
    SETTLED_SPREAD,
    Population,
)
from edgdash.study.plan import Plan
from edgdash.training.replay import Replay, Snapshot
from edgdash.web import widgets

NAMES = ("Initialise", "Clone", "Mutate", "Combine", "Select", "Test")
GROUPS = (
    ("Parents",),
    ("Parents", "Clones"),
    ("Parents", "Offspring"),
    ("Clones", "Offspring"),
    ("Discarded", "Survivors"),
    ("Survivors",),
)
LEADERS = 5


def _are(number: int, quality: str) -> str:
    return f"{number or 'none'} {'is' if number < 2 else 'are'} {quality}"


def _feasible(population: Population) -> str:
    return _are(int(np.count_nonzero(population.violation_pu == 0)), "feasible")


def story(found: Replay, number: int, stage: int) -> str:
    now = found.generations[number - 1]
    first = (
        f"ICEP draws dispatches at random and keeps {POPULATION} that hold every limit or, if too "
        "few do, those that break them least."
        if number == 1
        else f"Only the first parents are drawn at random. These {POPULATION} are the survivors of "
        f"generation {number - 1}."
    )
    diverged = int(np.isinf(now.offspring.violation_pu).sum())
    return (
        f"{first} Here {_feasible(now.parents)}.",
        f"Each parent is copied {CLONES} times. The {OFFSPRING} clones lie exactly on their "
        "parents, and give each of them as many tries at improving.",
        "Each clone's outputs, set-points and DGs move by a random share, forwards or backwards, "
        "of the difference between the best parent and another. A power flow scores the "
        f"{OFFSPRING} offspring: {_feasible(now.offspring)}"
        + (f", and {_are(diverged, 'unsolvable and not drawn')}." if diverged else "."),
        f"Clones and offspring go into one pool of {2 * OFFSPRING}. The clones are unchanged, so "
        "the best dispatch so far cannot be lost.",
        "The pool is ranked: feasible dispatches by fitness, which weighs cost and loss, then the "
        f"others by how far they break limits. The best {POPULATION} survive, of which "
        f"{_are(now.newcomers, 'new')}.",
        _test(now, number == len(found.generations)),
    )[stage - 1]


def _test(now: Snapshot, last: bool) -> str:
    rule = (
        "The search stops when all survivors are feasible and their fitness differs by at most "
        f"{SETTLED_SPREAD:g}. Here {_feasible(now.survivors)} and the spread is "
        f"{now.spread:.3g}, so "
    )
    if now.settled:
        return rule + "it stops. They agree, which does not prove that they found the optimum."
    if last:
        return rule + "it would go on, but this is the last generation allowed."
    return rule + "they become the next parents and are cloned."


def leaders(found: Replay, now: Snapshot, stage: int, plan: Plan) -> Component:
    crowd = now.parents if stage < 3 else now.offspring if stage == 3 else now.survivors
    best, power = crowd.best(LEADERS), power_unit(found.evaluator.problem.grid.network)

    def row(
        name: str, cost: float | None, loss_mw: float, dgs: list[tuple[int, float]]
    ) -> list[str]:
        buses = ", ".join(str(bus) for bus, _ in dgs)
        sizes = ", ".join(power.number(p_mw, 0) for _, p_mw in dgs)
        shown_cost = "–" if plan.cost is None or cost is None else f"{cost:,.2f}"
        return [name, shown_cost, power.number(loss_mw, 3), buses or "None", sizes or "–"]

    rows = [
        row(f"{at + 1}{' (infeasible)' if excess else ''}", best.cost[at], best.loss_mw[at], dgs)
        for at, (excess, dgs) in enumerate(zip(best.violation_pu, found.dgs(best), strict=True))
        if np.isfinite(excess)
    ]
    rows.append(row("Final plan", plan.cost, plan.loss_mw, [(dg.bus, dg.p_mw) for dg in plan.dgs]))
    return widgets.table(
        ["Rank", "Cost, $/h", f"Loss, {power.watt}", "DG buses", f"Sizes, {power.watt}"], rows
    )
