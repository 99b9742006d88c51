"""icep-plus against the best-known plans: its gap, time and memory."""

from itertools import groupby, product
from statistics import median
from typing import NamedTuple

from benchmarks.common import (
    CASES,
    VARIANTS,
    best_known,
    peak_mb,
    percent,
    runpp_seconds,
    solved_gap,
    table,
    timed,
)
from edgdash import Study, front, solve

STUDIES = tuple(best_known())
FRONTS = tuple(Study(case=case, variant=variant) for case, variant in product(CASES, VARIANTS))
SEEDS = range(1, 6)
WITHIN_PERCENT = 0.01
BETTER_PERCENT = 0.001


class TimedSolve(NamedTuple):
    study: Study
    gap: float
    seconds: float
    runpp_calls: float


def _runs(studies: list[Study]) -> list[TimedSolve]:
    """Studies of one case and variant. The yardstick is retaken for each, in case speed drifts."""
    solved_gap(studies[0], 0)  # compiles and fills the caches
    runs = []
    for study in studies:
        yardstick_s = runpp_seconds(study.network, repeats=7)
        for seed in SEEDS:
            gap, seconds = timed(solved_gap, study, seed)
            runs.append(TimedSolve(study, gap, seconds, seconds / yardstick_s))
    return runs


def _row(label: str, runs: list[TimedSolve]) -> list[str]:
    gaps = [run.gap for run in runs]
    return [
        label,
        f"{sum(gap <= WITHIN_PERCENT for gap in gaps)} of {len(gaps)}",
        percent(median(gaps)),
        percent(max(gaps)),
        f"{median(run.runpp_calls for run in runs):.0f}",
        f"{median(run.seconds for run in runs):.2f}",
    ]


def _better(runs: list[TimedSolve]) -> str:
    best = {run.study: run.gap for run in sorted(runs, key=lambda run: -run.gap)}
    rows = [
        [s.case, s.variant, s.rules, f"{s.weight:g}", best_known()[s], percent(best[s])]
        for s in STUDIES
        if best[s] < -BETTER_PERCENT
    ]
    claim = f"better than listed by more than {BETTER_PERCENT}%"
    if not rows:
        return f"No verified plan is {claim}."
    header = ["case", "variant", "rules", "weight", "listed objective", "best gap"]
    return f"Verified plans {claim}:\n\n{table(header, rows)}"


def _fronts(median_solve_s: float) -> str:
    rows = []
    for study in FRONTS:
        solve_s = median(timed(solve, study)[1] for _ in range(3))  # and warms the front up
        found, front_s = timed(front, study)
        ratios = (f"{front_s / each_s:.1f}" for each_s in (solve_s, median_solve_s))
        rows.append([f"{study.case} {study.variant}", len(found.plans), *ratios, f"{front_s:.1f}"])
    yardsticks = ["in default solves of the same study", "in median solves of the table above"]
    return table(["front", "plans", *yardsticks, "seconds"], rows)


def report() -> str:
    def label(study: Study) -> str:
        return f"{study.case} {study.variant}"

    groups = {name: _runs([*group]) for name, group in groupby(sorted(STUDIES, key=label), label)}
    runs = [run for group in groups.values() for run in group]
    header = ["studies", f"runs within {WITHIN_PERCENT}%", "median gap", "worst gap"]
    header += ["median solve (`runpp` calls)", "median solve (s)"]
    gaps = table(header, [_row(*group) for group in (groups | {"all": runs}).items()])
    fronts = _fronts(median(run.seconds for run in runs))
    memory = f"Peak resident memory over all of these solves and fronts: {peak_mb():.0f} MB."
    return "\n\n".join([gaps, fronts, _better(runs), memory])
