"""What a proof establishes, in figures and in words."""

import math

from edgdash.quantities import money, power_unit
from edgdash.record import Record
from edgdash.search.plan import Plan
from edgdash.search.study import Study


class Bound(Record):
    """`lower` and `gap` are None while nothing is known, and if the study is infeasible."""

    lower: float | None = None  # no feasible plan has a lower weighted objective
    gap: float | None = None  # the plan's distance from it, as a fraction of the plan's objective
    infeasible: bool = False  # proven
    complete: bool = False  # more time would not tighten it
    better: Plan | None = None  # found on the way
    nodes: int = 0
    seconds: float = 0.0


def percent(gap: float) -> str:
    """Rounded up, so that the claim stays true."""
    step = 10 ** (math.floor(math.log10(max(100 * gap, 0.01))) - 1)
    return f"{max(math.ceil(100 * gap / step - 1e-9) * step, 0.01):g}%"


def claim(bound: Bound) -> str:
    if bound.infeasible:
        return "The study is proven infeasible: no plan can hold every limit."
    if bound.gap is not None and bound.gap < 1:
        return f"No plan is more than {percent(bound.gap)} better."
    if bound.better:
        return "A feasible plan exists."
    return "Nothing could be proven." if bound.complete else "Nothing is proven yet."


def offer(study: Study, bound: Bound) -> str:
    if (plan := bound.better) is None:
        return ""
    figures = [] if plan.cost is None else [money(plan.cost)]
    figures.append(f"{power_unit(study.network).text(plan.loss_mw, 3)} of loss")
    sites = f", with DG at bus {', '.join(str(dg.bus) for dg in plan.dgs)}" if plan.dgs else ""
    found = "a plan" if bound.gap is None else "a better plan for this weight"
    return f"The proof found {found}: {' and '.join(figures)}{sites}."


def sentences(study: Study, bound: Bound) -> list[str]:
    effort = f"{bound.nodes:,} convex relaxations in {bound.seconds:.1f} s"
    how = f"From {effort}." if bound.complete else f"Stopped after {effort}; more may tighten it."
    return [sentence for sentence in (claim(bound), offer(study, bound), how) if sentence]
