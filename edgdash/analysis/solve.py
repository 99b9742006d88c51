"""A study goes in and verified plans come out."""

import time

import numpy as np

from edgdash.analysis.verify import verify
from edgdash.search.evolve import evolve
from edgdash.search.model import Model, Settings
from edgdash.search.plan import Front, Goal, NoPlanError, OperatingPoint, Plan
from edgdash.search.progress import OnProgress, Tracker
from edgdash.search.study import Study


def _search(model: Model, goal: Goal, tracker: Tracker) -> OperatingPoint | None:
    _, settings = evolve(model, goal, model.study.algorithm, model.study.seed, tracker)
    return model.operating_point(settings.column(0))


def _spans(model: Model, tracker: Tracker) -> tuple[float, float]:
    if model.study.scaling == "raw":
        return 1.0, 1.0
    tracker.begin("Measuring the trade-off", 0.3)
    cheapest = _search(model, Goal(per_cost=1, per_loss=0), tracker)
    least_loss = _search(model, Goal(per_cost=0, per_loss=1), tracker)
    if not (cheapest and least_loss and cheapest.cost and least_loss.cost):
        return 1.0, 1.0
    spans = least_loss.cost - cheapest.cost, cheapest.loss_mw - least_loss.loss_mw
    return spans if min(spans) > 0 else (1.0, 1.0)


def _plan(model: Model, goal: Goal, tracker: Tracker) -> Plan:
    started = time.perf_counter()
    point = _search(model, goal, tracker)
    seconds, evaluations = time.perf_counter() - started, tracker.evaluations
    if point is None or not point.feasible:
        raise NoPlanError("The search found no feasible plan.", point)
    tracker.begin("Dispatching without DG", 1.0)
    baseline = _search(Model(model.study.replace(dgs=())), goal, tracker)
    return Plan(
        **dict(point),
        goal=goal,
        objective=goal.of(point),
        loss_price=goal.loss_price,
        verification=verify(model.grid, point),
        baseline=baseline if baseline and baseline.feasible else None,
        stopped_early=tracker.stopped,
        evaluations=evaluations,
        seconds=seconds,
        history=tuple(tracker.history),
    )


def solve(study: Study, on_progress: OnProgress | None = None) -> Plan:
    """The best plan for a study. Raises NoPlanError if no feasible one is found."""
    model, tracker = Model(study), Tracker(on_progress)
    cost_span, loss_span = _spans(model, tracker)
    tracker.begin("Searching for the plan", 0.8, main=True)
    goal = Goal(per_cost=study.weight / cost_span, per_loss=(1 - study.weight) / loss_span)
    return _plan(model, goal, tracker)


def front(study: Study, on_progress: OnProgress | None = None) -> Front:
    """The non-dominated plans of a sweep of the weight, cheapest first."""
    model, tracker = Model(study.replace(scaling="range")), Tracker(on_progress)
    cost_span, loss_span = _spans(model, tracker)
    found = []
    for weight in np.linspace(0, 1, 6):
        goal = Goal(per_cost=weight / cost_span, per_loss=(1 - weight) / loss_span)
        try:
            found.append(_plan(model, goal, tracker))
        except NoPlanError:
            continue
    plans: list[Plan] = []
    for plan in sorted(found, key=lambda plan: plan.cost or 0.0):
        if not plans or plan.loss_mw < plans[-1].loss_mw:
            plans.append(plan)
    return Front(plans=tuple(plans), stopped_early=tracker.stopped)


def flow(study: Study) -> OperatingPoint:
    """The case's own dispatch, without DG and with MVAr limits not enforced."""
    model = Model(study.replace(dgs=(), rules="classic"))
    grid, no_dg = model.grid, np.zeros((0, 1))
    stock = Settings(
        grid.case_p_mw[:, None], grid.case_vm_set_pu[:, None], no_dg.astype(int), no_dg
    )
    point = model.operating_point(stock)
    if point is None:
        raise NoPlanError(
            f"The power flow finds no solution for the case's own dispatch and its "
            f"{grid.network.load_mw:,.1f} MW of load; it may be past voltage collapse."
        )
    verify(grid, point)
    broken = (*point.violations, *point.warnings)
    return point.replace(feasible=not broken, violations=broken, warnings=())
