"""What a proof establishes, in figures and in words."""

import math

from edgdash.record import Record
from edgdash.study.plan import Plan


class Bound(Record):
    """`lower` and `gap` are None while nothing is known, and if the study is infeasible."""

    lower: float | None = None  # no feasible plan has a lower weighted objective
    gap: float | None = None  # the plan's distance from it, as a fraction of the plan's objective
    infeasible: bool = False  # proven
    complete: bool = False  # more time would not tighten it
    better: Plan | None = None  # found on the way
    nodes: int = 0
    seconds: float = 0.0
    notes: tuple[str, ...] = ()  # what the proof does not cover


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
