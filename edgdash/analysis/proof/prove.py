"""Proves how good a plan is, or that a study has none."""

import math
import time
from collections.abc import Iterator

from edgdash.analysis.diagnosis import possible_problem
from edgdash.analysis.proof.rounding import Incumbent
from edgdash.analysis.proof.tree import Tree
from edgdash.errors import InputError
from edgdash.opf.conic.pricing import with_emission_priced
from edgdash.problem.objectives import COST
from edgdash.search.goals import unscaled_goal
from edgdash.search.planner import Planner
from edgdash.search.progress import OnProgress, Progress, Tracker
from edgdash.study.bound import Bound, claim
from edgdash.study.faults import refuse_year
from edgdash.study.plan import Goal, NoPlanError, Plan
from edgdash.study.study import Study

SECONDS = 30.0
CLOSE_ENOUGH = 0.99e-4
NEAR_ZERO = 1e-3  # of the load's worth; a gap is a share of at least this
NOT_COVERED = "The proof does not cover voltage-dependent loads, which this network has."
L_INDEX_NOT_COVERED = (
    "The proof does not cover the L-index, which this plan weighs. It covers the cheapest plan, at "
    "a weight of 1."
)
ANY_GOAL = Goal(per_cost=0, per_loss=1)  # whether there is a plan does not depend on the goal
UNSECURED_BOUND = (
    "This is the unsecured bound: the proof leaves the outages out. It holds for secure plans too, "
    "but its gap includes what security costs."
)
LOOSELY_COVERED = (
    "The proof lets taps and shunts take any value in their ranges, and does not search their "
    "steps, so its bound holds but may stay well short of the plan."
)


def prove(
    study: Study,
    plan: Plan | None = None,
    seconds: float = SECONDS,
    on_progress: OnProgress | None = None,
) -> Bound:
    """A lower bound on the objective of `plan`'s goal, valid whenever the proof is stopped.

    Without a plan it tries to prove that the study has none.
    """
    *_, last = tightening(study, plan, seconds, on_progress)
    return last


def tightening(
    study: Study, plan: Plan | None, seconds: float, on_progress: OnProgress | None
) -> Iterator[Bound]:
    """The bound after each step."""
    refuse_year(study, "A proof")
    if study.secure_against:
        for bound in tightening(study.unsecured(), plan, seconds, on_progress):
            yield bound.replace(better=None, notes=(UNSECURED_BOUND, *bound.notes))
        return
    if not 0 < seconds < math.inf:
        raise InputError(f"A proof needs a time limit above 0 seconds, not {seconds:g}.")
    try:
        problem = possible_problem(study)
    except NoPlanError as error:
        yield Bound(infeasible=error.proven, complete=True)
        return
    if len(problem.grid.dependent):
        yield Bound(complete=True, notes=(NOT_COVERED,))
        return
    if plan and plan.goal.per_l_index:
        yield Bound(complete=True, notes=(L_INDEX_NOT_COVERED,))
        return
    started, task = time.perf_counter(), "Starting the proof"

    def stop() -> bool:
        fraction = min((time.perf_counter() - started) / seconds, 1)
        asked = on_progress and on_progress(Progress(task, fraction, (), None, None))
        return bool(asked) or fraction == 1

    planner = Planner(problem, Tracker(lambda _: stop()))
    goal = plan.goal if plan else unscaled_goal(study)
    best = Incumbent(planner, goal, plan.objective if plan else math.inf)
    if plan is None or plan.stopped_early or study.algorithm != "icep-plus":
        best.offer(planner.search(goal, "icep-plus", study.seed))
    priced, goal = with_emission_priced(problem, ANY_GOAL if goal.per_l_index else goal)
    tree = Tree(priced, goal, price := COST.per_mw(priced), stop)
    if leader := best.better or plan:
        tree.calibrate([problem.grid.position[dg.bus] for dg in leader.dgs])
    worth_per_mw = goal.per_cost * price + goal.per_loss / 100
    least_size = NEAR_ZERO * (abs(study.network.load_mw) or 1) * worth_per_mw

    def size(objective: float) -> float:
        return max(abs(objective), least_size)

    def enough() -> float:
        if plan is None:  # one feasible plan settles the question
            return -math.inf if best.better else math.inf
        return best.objective - CLOSE_ENOUGH * size(best.objective)

    while True:
        if not tree.done(enough()) and (found := tree.step(enough())):
            best.round(*found, insist=tree.nodes.bit_count() == 1)
        lower = gap = None
        if plan and math.isfinite(tree.lower):
            lower, gap = tree.lower, (plan.objective - tree.lower) / size(plan.objective)
        bound = Bound(
            lower=lower,
            gap=gap,
            infeasible=tree.lower == math.inf and best.objective == math.inf,
            complete=tree.done(enough()),
            better=best.better,
            nodes=tree.nodes,
            notes=(LOOSELY_COVERED,) if problem.regulators else (),
            seconds=time.perf_counter() - started,
        )
        yield bound
        task = claim(bound)
        if bound.complete or stop():
            return
