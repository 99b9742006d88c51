"""A study goes in, and the hosting capacity of its buses comes out."""

import time
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from edgdash.analysis.caveats import input_findings
from edgdash.analysis.diagnosis import possible_problem
from edgdash.analysis.hosting import question
from edgdash.analysis.hosting.by_flows import FlowSearch
from edgdash.analysis.hosting.by_opf import OpfSearch
from edgdash.analysis.hosting.trials import Reach
from edgdash.analysis.year.single_hours import verify_in
from edgdash.arrays import Ints
from edgdash.errors import VerificationError
from edgdash.findings import Finding, assumed
from edgdash.network.profile import DGType
from edgdash.problem.evaluation import operating_point, solve_flows
from edgdash.problem.outages import listed_outages, rules_of
from edgdash.problem.problem import Problem, build_problem
from edgdash.problem.quantities import UNIT_MW
from edgdash.problem.states import States
from edgdash.problem.variables import Candidates, Operation
from edgdash.quantities import count
from edgdash.search.progress import OnProgress, Tracker
from edgdash.study.hosting import COLLAPSE, BusCapacity, Hosting
from edgdash.study.plan import Verification
from edgdash.study.security import name_outages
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

    With a profile it is the largest size of a `dg_type` DG that no hour has to curtail. In a secure
    study it must survive the listed outages too. Costs, the weight, the search and the study's own
    DGs play no part. `on_progress` may return True to stop with the buses that are done.
    """
    started, tracker = time.perf_counter(), Tracker(on_progress)
    question.check_type(study, dg_type)
    asked = question.asked_buses(study, buses)
    possible_problem(question.limits_only(study))
    problem = build_problem(question.limits_only(study, dg_type))
    hours, _ = problem.states.distinct()
    operation = None if listed_outages(problem) else problem.pinned_operation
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
    findings = [*_findings(problem, results, len(asked)), *question.question_findings(study)]
    return Hosting(
        buses=results,
        asked=len(asked),
        method="power flow" if operation else "optimal power flow",
        dg_type=dg_type if study.periods else None,
        notes=tuple(each.message for each in findings),
        findings=(*input_findings(study), *findings),
        stopped_early=len(results) < len(asked),
        seconds=time.perf_counter() - started,
    )


def _reaches(
    problem: Problem,
    operation: Operation | None,
    hours: States,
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


def _verified(problem: Problem, hours: States, reach: Reach) -> Verification:
    """Raises VerificationError unless every limit holds there, and pandapower agrees."""
    candidate, state = reach.candidate, hours.at([reach.hour])
    assert candidate
    if at_collapse := reach.stop.kind == COLLAPSE:
        candidate = _short_of_collapse(problem, state, candidate)
    point = operating_point(problem, candidate, state)
    after = rules_of(problem).worst_breaches(state, candidate) if listed_outages(problem) else ()
    if point is None or not ((point.feasible and not after) or at_collapse):
        bus = problem.grid.bus_ids[reach.site]
        raise VerificationError(
            f"A power flow does not confirm the capacity of bus {bus}, so the results are "
            "withheld. Please report the study."
        )
    return verify_in(problem, state.load_share[0], point)


def _short_of_collapse(problem: Problem, state: States, candidate: Candidates) -> Candidates:
    """At collapse no two power flows agree to many digits. The DG is run up to just below it."""
    operation, start_v_pu = candidate.operation, None
    for share in np.linspace(0, SHORT_OF_COLLAPSE, 30):
        smaller = operation._replace(dg_p_mw=share * operation.dg_p_mw)
        candidate = Candidates(candidate.design, smaller, start_v_pu)
        if (flows := solve_flows(problem, state, candidate)).converged[0]:
            start_v_pu = flows.v_pu[:, 0].copy()
    return candidate


def _described(
    problem: Problem, hours: States, reach: Reach, verification: Verification | None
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
        period=int(hours.period[reach.hour]) + 1 if problem.study.periods else None,
        verification=verification,
        outage=reach.stop.outage,
    )


def _findings(problem: Problem, results: Sequence[BusCapacity], asked: int) -> Iterator[Finding]:
    study, grid = problem.study, problem.grid
    if len(results) < asked:
        message = f"Stopped after {len(results):,} of {count(asked, 'bus', 'buses')}."
        yield Finding(kind="stopped-early", level="warning", message=message)
    if study.secure_against:
        yield from _security(problem)
    curing, none = sum(each.least_mw > 0 for each in results), sum(not e.feasible for e in results)
    if curing or none:
        cures = f" At {count(curing, 'bus', 'buses')} a large enough DG cures it." if curing else ""
        fails = f" At {count(none, 'bus', 'buses')} no size does." if none else ""
        intact_holds = listed_outages(problem) and all(e.outage or e.feasible for e in results)
        way = " To let it stay, but no further, tolerate existing breaches (--tolerate-existing)."
        advice = "" if study.tolerate_existing or intact_holds else way
        message = f"A limit is broken without any DG.{cures}{fails if curing else ''}{advice}"
        yield Finding(kind="existing-breach", message=message)
    if any(limit.tolerated for limit in problem.limits):
        message = "Limits that are broken as given may stay so, but no further."
        yield Finding(kind="tolerated-breach", level="warning", message=message)
    low_mw = problem.allowed[UNIT_MW].low
    closed = {str(grid.unit_numbers[row]) for row in grid.slack_units if low_mw[row] == 0}
    if any(each.limit_kind == "unit_p" and each.element in closed for each in results):
        message = (
            "A source that may not export stops the DG where it has taken over the load. Give an "
            "export limit (--export-limit) to see what the network itself can carry."
        )
        yield Finding(kind="no-export", message=message)
    if (low_mw < grid.p_min_mw).any() and study.periods and not study.keep_minimums:
        yield assumed("Units may run down to 0 MW; --keep-minimums holds them to their minimums.")


def _security(problem: Problem) -> Iterator[Finding]:
    rules = rules_of(problem)
    if rules.listed:
        message = f"Each capacity survives {count(len(rules.listed), 'listed outage')}."
        if apart := [each.label for each in rules.apart]:
            message += f" The loss of {name_outages(apart)} cuts buses off, and is not listed."
        yield assumed(message)
    else:
        why = "Every outage cuts buses off" if rules.apart else "No outage is left on the list"
        message = f"{why}, so these are the capacities without security."
        yield Finding(kind="nothing-to-secure", message=message)
