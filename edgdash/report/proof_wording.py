"""A proof in an operator's words, the same on the terminal, the page and the report."""

from edgdash.quantities import money
from edgdash.study.aims import traded
from edgdash.study.bound import Bound, claim
from edgdash.study.study import Study


def offer(study: Study, bound: Bound) -> str:
    if (plan := bound.better) is None:
        return ""
    figures = [] if plan.cost is None else [money(plan.cost)]
    other = traded(study)
    figures.append(f"{other.text(plan.totals[other.name])} of {other.noun}")
    sites = f", with DG at bus {', '.join(str(dg.bus) for dg in plan.dgs)}" if plan.dgs else ""
    found = "a plan" if bound.gap is None else "a better plan for this weight"
    return f"The proof found {found}: {' and '.join(figures)}{sites}."


def sentences(study: Study, bound: Bound) -> list[str]:
    effort = f"{bound.nodes:,} convex relaxations in {bound.seconds:.1f} s"
    if not bound.nodes and bound.notes:
        return [claim(bound), *bound.notes]
    how = f"From {effort}." if bound.complete else f"Stopped after {effort}; more may tighten it."
    return [
        sentence for sentence in (claim(bound), offer(study, bound), *bound.notes, how) if sentence
    ]
