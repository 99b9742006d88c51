"""What an answer has to say about its own assumptions, and about what it leaves undone."""

from collections.abc import Iterator

from edgdash.findings import Finding, assumed
from edgdash.problem.limits import FEASIBLE_PU
from edgdash.problem.schedule import Schedule
from edgdash.quantities import count
from edgdash.study.study import Study


def _warning(kind: str, message: str, value: float | None = None) -> Finding:
    return Finding(kind=kind, level="warning", message=message, value=value)


STOPPED = _warning("stopped-early", "The search was cut short, so a better plan may exist.")
STOPPED_UNWEIGHTED = _warning(
    "stopped-early",
    "Stopped before the weight was applied; this is the cheapest plan found by then.",
)
BEATEN = _warning(
    "beaten-by-baseline",
    "The best dispatch without DG beats what this algorithm found. icep-plus may do better.",
)
MINIMUMS_RELAXED = "Units may run down to 0 MW in any hour, unless you give --keep-minimums."
FIXED_OUTPUT = "Units with a fixed output keep it in every hour."
TOLERATED_ALL_YEAR = assumed(
    "In any hour, a tolerated limit may be broken as far as the network as given breaks it at the "
    "year's peak or least load."
)
SHARED_CHOICES = (
    "Hours that are much alike share their choices of zone, valley, step or export, so a single "
    "hour may not be quite at its best."
)


def input_findings(study: Study) -> list[Finding]:
    return [*study.network.findings, *(study.periods.findings if study.periods else ())]


def assumptions(schedule: Schedule, replayed: bool) -> Iterator[Finding]:
    """Those that a profile brings."""
    problem = schedule.problem
    study, grid, hours = problem.study, problem.grid, problem.states.hours
    relaxed = (grid.p_min_mw > 0) & (grid.p_min_mw < grid.p_max_mw)
    if study.profile and not study.keep_minimums and relaxed.any():
        below_mw = (grid.p_min_mw[:, None] - schedule.figures.unit_p_mw)[relaxed]
        if unit_hours := float(((below_mw > FEASIBLE_PU * grid.base_mva) @ hours).sum()):
            said = (
                f"In this plan they are below their minimums for {_hours(unit_hours, 'unit-hour')}."
            )
            yield _warning("minimums-relaxed", f"{MINIMUMS_RELAXED} {said}", unit_hours)
        else:
            yield assumed(MINIMUMS_RELAXED)
    if len(hours) > 1 and ((grid.p_min_mw == grid.p_max_mw) & (grid.p_max_mw != 0)).any():
        yield Finding(kind="fixed-output", message=FIXED_OUTPUT)
    if len(hours) > 1 and study.tolerate_existing:
        yield TOLERATED_ALL_YEAR
    if replayed and not problem.is_smooth:
        yield Finding(kind="shared-choices", message=SHARED_CHOICES)


def tolerated_breach(study: Study, schedule: Schedule) -> Iterator[Finding]:
    hours = schedule.problem.states.hours
    if study.tolerate_existing and schedule.figures.in_breach.any():
        broken = float(hours[schedule.figures.in_breach].sum())
        when = f" in {broken:,.0f} of the {_hours(hours.sum())}" if len(hours) > 1 else ""
        said = f"Limits that are broken as given stay broken{when}, since the study tolerates them."
        yield _warning("tolerated-breach", said, broken if when else None)


def _hours(number: float, noun: str = "hour") -> str:
    return count(max(round(number), 1), noun)
