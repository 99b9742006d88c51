"""A screen in an operator's words, the same on the terminal, the page and the report."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from edgdash.quantities import PowerUnit, count
from edgdash.report import year_wording
from edgdash.report.tables import Column, Table
from edgdash.study.plan import Plan
from edgdash.study.screen import Contingency, OutageResult, Screen
from edgdash.study.study import Study

_PLAIN_RULES = (
    "Outputs and voltage set-points stay as planned. The slack unit alone makes up lost output, "
    "and MVAr beyond a unit's limits counts as a breach. Every limit counts."
)
_EVERY_HOUR = (
    "Every hour is screened, and each outage is shown in its worst. A year is not compared with "
    "the dispatch without DG. "
)
RANKING = (
    "Ranked by no solution, then load cut off, then severity: the sum of all excesses, in "
    "per cent of a branch's rating, a bus's voltage band or, for a unit, the base MVA."
)


def assumptions(study: Study) -> str:
    """What holds after an outage. Any security option brings the rules of a secure plan."""
    scope = _EVERY_HOUR * bool(study.profile)
    if not study.has_outage_options:
        return scope + _PLAIN_RULES
    return (
        f"{scope}Outputs stay as planned, and the slack unit alone makes up lost output. A unit "
        "keeps its voltage until it reaches an MVAr limit. The limits that count are the slack's "
        f"MW, {emergency_limits(study)}."
    )


def emergency_limits(study: Study) -> str:
    has_own = any(branch.emergency_rating_mva for branch in study.network.branches)
    ratings = "the file's emergency ratings" if has_own else "the normal ratings"
    if study.emergency_rating:
        ratings = f"{study.emergency_rating:g} times the normal ratings"
    wider = f"voltage limits {study.emergency_voltage:g} p.u. wider"
    return f"{ratings} and {wider if study.emergency_voltage else 'the normal voltage limits'}"


def security(plan: Plan) -> list[str]:
    """What security costs, and then the outages that bind. Empty unless some are listed."""
    if plan.security is None or not plan.security.listed:
        return []
    return [plan.security.message, *(each.message for each in plan.security.binding)]


def insecure_when(study: Study, plan: Plan) -> str:
    """Such as `in 12 hours`, for a year that was to be secure and is not. Otherwise empty."""
    if plan.security is None or not plan.security.listed:
        return ""
    if plan.security.insecure_hours:
        return f"in {year_wording.hours(plan.security.insecure_hours)}"
    is_older = plan.notes and not plan.findings  # those releases secured only some of the hours
    return "in some hours" if is_older and year_wording.is_sampled(study) else ""


def in_every_hour(outcomes: Sequence[OutageResult]) -> str:
    of_a_year = any(isinstance(each, Contingency) and each.period is not None for each in outcomes)
    return " in every hour" * of_a_year


def when_unsafe(study: Study, each: Contingency) -> str:
    """Empty for one hour, and for an outage that is always safe."""
    if each.period is None or not each.unsafe_hours:
        return ""
    worst = year_wording.period_name(study, each.period)
    return f"Unsafe in {year_wording.hours(each.unsafe_hours)}; the worst is {worst}."


def survival(found: Screen) -> str:
    """Of the outages that the plan was not made to survive. Empty if it survives them all."""
    others = [each for each in found.contingencies if not each.listed]
    if all(each.safe for each in others):
        return ""
    safe = sum(each.safe for each in others)
    total = count(len(others), "single outage")
    if len(others) < len(found.contingencies):
        total = f"the {count(len(others), 'other outage')}"
    if (always := in_every_hour(others)) and not safe:
        return f"The plan fails each of {total} in at least one hour ({tally(others)})."
    if not safe:
        return f"The plan survives none of {total} ({tally(others)})."
    return f"The plan survives {safe:,} of {total}{always} (the rest: {tally(others)})."


def title(outage: str) -> str:
    return f"Branch {outage}" if outage[0].isdigit() else outage[0].upper() + outage[1:]


def result(outcome: OutageResult) -> str:
    severity = f" (severity {outcome.severity:,.1f})" if outcome.severity else ""
    return outcome.summary[0].lower() + outcome.summary[1:] + severity


def tally(outcomes: Sequence[OutageResult]) -> str:
    """The unsafe outages, each under its worst consequence."""
    unsolved = sum(not each.converged for each in outcomes)
    cutting = sum(each.violations[0].kind == "islanding" for each in outcomes if not each.safe)
    breaking = sum(not each.safe for each in outcomes) - unsolved - cutting
    parts = (
        (unsolved, "with no solution"),
        (cutting, "with load cut off"),
        (breaking, "with limits broken"),
    )
    return ", ".join(f"{number:,} {words}" for number, words in parts if number)


def baseline_outcomes(found: Screen) -> list[OutageResult]:
    return [each.without_dg for each in found.contingencies if each.without_dg]


def effects(found: Screen) -> Counter[str | None]:
    return Counter(each.dg_effect for each in found.contingencies)


def _safe(outcomes: Sequence[OutageResult]) -> str:
    safe, rest = sum(each.safe for each in outcomes), tally(outcomes)
    verdict = f"{safe:,} of {count(len(outcomes), 'outage')} {'is' if safe == 1 else 'are'} safe"
    verdict += in_every_hour(outcomes)
    return f"{verdict}; {rest}." if rest else f"{verdict}."


def verdict(found: Screen) -> list[str]:
    listed = [each for each in found.contingencies if each.listed]
    first = [f"Of those that the plan must survive, {_safe(listed)}"] * bool(listed)
    if not (before := baseline_outcomes(found)):
        return [*first, _safe(found.contingencies)]
    effect = effects(found)
    return [
        *first,
        f"With DG, {_safe(found.contingencies)}",
        f"Without DG, {_safe(before)}",
        f"The DGs ease {count(effect['help'], 'outage')} and worsen {effect['harm']:,}.",
    ]


def cautions(plan: Plan, found: Screen) -> list[str]:
    lines = []
    if found.stopped_early:
        lines.append(f"Stopped after {len(found.contingencies):,} of {found.total:,} outages.")
    if plan.warnings:
        broken = count(len(plan.warnings), "limit")
        lines.append(f"Classic rules let this plan break {broken} before any outage.")
    if plan.dgs and plan.baseline is None and not plan.year:
        kind = "secure" if plan.security else "feasible"
        lines.append(f"No {kind} dispatch without DG is known, so there is none to compare with.")
    return lines


def balance(outcome: OutageResult, power: PowerUnit) -> str:
    """What generation is lost, and who makes up for it."""
    if outcome.slack_mw is None:
        return ""
    lost = power.text(outcome.lost_generation_mw)
    return (f"Generation of {lost} is lost. " if outcome.lost_generation_mw else "") + (
        f"Unit {outcome.slack_unit} takes up the balance at {power.text(outcome.slack_mw)}. "
        f"Voltages run from {outcome.vm_min_pu:.3f} to {outcome.vm_max_pu:.3f} p.u."
    )


def ranking(study: Study, found: Screen) -> Table:
    """Each row also has the outage's label, as `id`."""
    compared = bool(baseline_outcomes(found))
    columns = [
        Column("rank", "#"),
        Column("outage", "Outage"),
        Column("summary", "With DG" if compared else "Result"),
        Column("severity", "Severity", 1),
    ]
    if compared:
        columns += [
            Column("summary_without", "Without DG"),
            Column("severity_without", "Severity", 1),
            Column("effect", "DGs"),
        ]
    rows = [_row(rank, each) for rank, each in enumerate(found.contingencies, 1)]
    if study.profile:
        columns += [Column("worst_hour", "Worst hour"), Column("unsafe_hours", "Unsafe hours", 0)]
        for row, each in zip(rows, found.contingencies, strict=True):
            worst = None if each.safe else year_wording.period_name(study, each.period or 0)
            row |= {"worst_hour": worst, "unsafe_hours": each.unsafe_hours}
    return Table(columns, rows)


def _row(rank: int, each: Contingency) -> dict[str, Any]:
    before = each.without_dg
    return {
        "id": each.outage,
        "rank": rank,
        "outage": title(each.outage),
        "summary": each.summary + " (not listed)" * (each.listed is False),
        "severity": each.severity if each.converged else None,
        "summary_without": before.summary if before else None,
        "severity_without": before.severity if before and before.converged else None,
        "effect": each.dg_effect,
    }
