"""The proven gap of each of the 84 studies."""

from statistics import median

from benchmarks.common import CASES, VARIANTS, best_known, table
from edgdash import Study, prove, solve


def report() -> str:
    bounds = {study: prove(study, solve(study)) for study in best_known()}
    above = sum(bound.lower > best_known()[study] for study, bound in bounds.items())
    weights = sorted({study.weight for study in bounds}, reverse=True)

    def cell(**inputs: object) -> str:
        bound = bounds[Study(**inputs, scaling="raw")]
        return f"{100 * bound.gap:.3f} ({bound.seconds:.0f})"

    rows = [
        [
            f"{case} {variant}, {rules}",
            *(cell(case=case, variant=variant, rules=rules, weight=w) for w in weights),
        ]
        for rules in ("secure", "classic")
        for case in CASES
        for variant in VARIANTS
    ]
    better = sum(bound.better is not None for bound in bounds.values())
    return (
        "Gap in per cent, and in brackets the seconds that it took:\n\n"
        + table(["study", *(f"weight {weight:g}" for weight in weights)], rows)
        + f"\n\nMedian time: {median(b.seconds for b in bounds.values()):.1f} s. "
        f"Bounds above the best-known objective: {above}. Better plans found: {better}."
    )
