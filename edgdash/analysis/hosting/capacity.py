"""A study goes in, and the hosting capacity of its buses comes out."""

import time
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from edgdash.analysis.diagnosis import possible_problem
from edgdash.analysis.hosting import question
from edgdash.analysis.hosting.by_flows import FlowSearch, pinned_operation
from edgdash.analysis.hosting.by_opf import OpfSearch
from edgdash.analysis.hosting.hours import Hours, hours_of, in_one_hour
from edgdash.analysis.hosting.trials import Reach, at_load
from edgdash.analysis.verification import verify
from edgdash.arrays import Ints
from edgdash.errors import VerificationError
from edgdash.network.profile import DGType
from edgdash.problem.evaluation import operating_point, solve_flows
from edgdash.problem.problem import Problem, build_problem
from edgdash.problem.quantities import UNIT_MW
from edgdash.problem.variables import Candidates, Operation
from edgdash.quantities import count
from edgdash.search.progress import OnProgress, Tracker
from edgdash.study.hosting import COLLAPSE, BusCapacity, Hosting
from edgdash.study.plan import Verification
from edgdash.study.study import Study

SHORT_OF_COLLAPSE = 0.99


def hosting(
    study: Study,
    on_progress: OnProgress | None = None,
    *,
    buses: Sequence[int] | None = None,
    dg_type: DGType = "firm",
) -> Hosting:
    """For each bus alone, the most that one DG at unity power factor can inject within all limits.

    With a profile it is the largest size of a `dg_type` DG that no hour has to curtail. Costs, the
    weight, the search and the study's own DGs play no part. `on_progress` may return True to stop
    with the buses that are done.
    """
    started, tracker = time.perf_counter(), Tracker(on_progress)
    hours, asked = hours_of(study.periods, dg_type), question.asked_buses(study, buses)
    problem = possible_problem(question.limits_only(study))
    operation = pinned_operation(problem)
    found: dict[int, Reach] = {}

    def stopped() -> bool:
        tracker.step("hosting", 0, None, len(found) / len(asked))
        return tracker.stopped

    tracker.begin("Finding each bus's capacity", 0.95)
    for reach in _reaches(problem, operation, hours, problem.grid.positions(asked), stopped):
        found[reach.site] = reach
    reaches = [found[site] for site in sorted(found)]
    tracker.begin("Verifying a sample", 1.0)
    stopped()
    verified = {each.site: _verified(problem, hours, each) for each in _sample(reaches)}
    results = tuple(_described(problem, hours, each, verified.get(each.site)) for each in reaches)
    return Hosting(
        buses=results,
        asked=len(asked),
        method="power flow" if operation else "optimal power flow",
        dg_type=dg_type if study.periods else None,
        notes=(*_notes(problem, results, len(asked)), *question.question_notes(study)),
        stopped_early=len(results) < len(asked),
        seconds=time.perf_counter() - started,
    )


def _reaches(
    problem: Problem,
    operation: Operation | None,
    hours: Hours,
    sites: Ints,
    stopped: Callable[[], bool],
) -> Iterator[Reach]:
    """Power flows can fail well short of collapse, so exact solves take over where they do."""
    failed: dict[int, Reach] = {}
    if operation:
        for reach in FlowSearch(problem, operation, hours).reaches(sites, stopped):
            if reach.stop.kind == COLLAPSE:
                failed[reach.site] = reach
            else:
                yield reach
        sites = np.array(list(failed), dtype=np.int64)
    if len(sites) and not stopped():
        search = OpfSearch(build_problem(question.free_of_cost(problem.study)), hours)
        for reach in search.reaches(sites, stopped):
            yield max(failed.get(reach.site, reach), reach, key=lambda each: each.size_mw)


def _sample(reaches: Sequence[Reach]) -> list[Reach]:
    """The least and the greatest capacity, and one bus for each other kind of limit."""
    sized = sorted((each for each in reaches if each.candidate), key=lambda each: each.size_mw)
    ends = {each.site: each for each in (*sized[:1], *sized[-1:])}
    kinds = {each.stop.kind for each in ends.values()}
    others = {each.stop.kind: each for each in sized if each.stop.kind not in kinds}
    return [*ends.values(), *others.values()]


def _verified(problem: Problem, hours: Hours, reach: Reach) -> Verification:
    """Raises VerificationError unless every limit holds there, and pandapower agrees."""
    candidate, load = reach.candidate, float(hours.load[reach.hour])
    assert candidate
    if at_collapse := reach.stop.kind == COLLAPSE:
        candidate = _short_of_collapse(at_load(problem, load), candidate)
    point = operating_point(at_load(problem, load), candidate)
    if point is None or not (point.feasible or at_collapse):
        bus = problem.grid.bus_ids[reach.site]
        raise VerificationError(
            f"A power flow does not confirm the capacity of bus {bus}, so the results are "
            "withheld. Please report the study."
        )
    study = problem.study
    return verify(build_problem(in_one_hour(study, load)) if study.periods else problem, point)


def _short_of_collapse(problem: Problem, candidate: Candidates) -> Candidates:
    """At collapse no two power flows agree to many digits. The DG is run up to just below it."""
    design, start_v_pu = candidate.design, None
    for share in np.linspace(0, SHORT_OF_COLLAPSE, 30):
        smaller = design._replace(dg_size_mw=share * design.dg_size_mw)
        candidate = Candidates(smaller, candidate.operation, start_v_pu)
        if (flows := solve_flows(problem, problem.states[0], candidate)).converged[0]:
            start_v_pu = flows.v_pu[:, 0].copy()
    return candidate


def _described(
    problem: Problem, hours: Hours, reach: Reach, verification: Verification | None
) -> BusCapacity:
    fits, sentence = reach.candidate is not None, reach.stop.sentence
    if not fits:
        sentence = f"No size holds every limit. Without a DG, {sentence[0].lower()}{sentence[1:]}"
    return BusCapacity(
        bus=problem.grid.bus_ids[reach.site],
        hosting_mw=reach.size_mw,
        limit=sentence,
        limit_kind=reach.stop.kind,
        element=reach.stop.element,
        feasible=fits,
        least_mw=reach.least_mw,
        period=int(hours.period[reach.hour]) if problem.study.periods else None,
        verification=verification,
    )


def _notes(problem: Problem, results: Sequence[BusCapacity], asked: int) -> Iterator[str]:
    study, grid = problem.study, problem.grid
    if len(results) < asked:
        yield f"Stopped after {len(results):,} of {count(asked, 'bus', 'buses')}."
    curing, none = sum(each.least_mw > 0 for each in results), sum(not e.feasible for e in results)
    if curing or none:
        cures = f" At {count(curing, 'bus', 'buses')} a large enough DG cures it." if curing else ""
        fails = f" At {count(none, 'bus', 'buses')} no size does." if none else ""
        way = " To let it stay, but no further, tolerate existing breaches (--tolerate-existing)."
        yield (
            f"A limit is broken without any DG.{cures}{fails if curing else ''}"
            f"{'' if study.tolerate_existing else way}"
        )
    if any(limit.tolerated for limit in problem.limits):
        yield "Limits that are broken as given may stay so, but no further."
    low_mw = problem.allowed[UNIT_MW].low
    closed = {str(grid.unit_numbers[row]) for row in grid.slack_units if low_mw[row] == 0}
    if any(each.limit_kind == "unit_p" and each.element in closed for each in results):
        yield (
            "A source that may not export stops the DG where it has taken over the load. Give an "
            "export limit (--export-limit) to see what the network itself can carry."
        )
    if (low_mw < grid.p_min_mw).any() and study.periods and not study.keep_minimums:
        yield "Units may run down to 0 MW; --keep-minimums holds them to their minimums."
