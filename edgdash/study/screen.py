"""What the N-1 screen gives back."""

from typing import Literal

from edgdash.record import Record

Element = Literal["branch", "unit", "dg"]
Effect = Literal["help", "harm", "same"]
NOTICEABLE = 1.0  # points of severity


class Violation(Record):
    """A broken limit, load cut off (`value` is its MW), or a power flow without a solution."""

    kind: str  # a Breach's kinds, "islanding" or "no_solution"
    element: str = ""
    value: float | None = None
    limit: float | None = None
    message: str


class OutageResult(Record):
    """One dispatch after one outage. The figures are None where there is no flow to read."""

    summary: str
    converged: bool
    violations: tuple[Violation, ...]  # worst first; empty only if the outage is harmless
    unlisted: int  # lesser breaches left out, to keep a large network's screen small
    severity: float  # the sum of all excesses, in per cent of rating, band or base MVA
    lost_load_mw: float
    lost_generation_mw: float
    slack_unit: int | None = None
    slack_mw: float | None = None
    loss_mw: float | None = None
    vm_min_pu: float | None = None
    vm_max_pu: float | None = None
    loading_percent: float | None = None  # of the most loaded branch with a rating

    @property
    def safe(self) -> bool:
        return not self.violations

    @property
    def rank(self) -> tuple[bool, float, bool, float]:
        """Larger is worse."""
        return not self.converged, abs(self.lost_load_mw), not self.safe, self.severity


class Contingency(OutageResult):
    outage: str  # "2-6", "unit 3" or "DG 1"
    element: Element
    cut_off_buses: tuple[int, ...]
    without_dg: OutageResult | None  # None for a DG's own outage, and for a plan with no baseline
    dg_effect: Effect | None
    listed: bool | None = None  # whether the plan must survive it; None unless the study is secure
    period: int | None = None  # with a profile: the one shown, in which it is worst; from 0
    unsafe_hours: float | None = None  # with a profile: those in which it is not safe


class Screen(Record):
    contingencies: tuple[Contingency, ...]  # worst first
    total: int  # more than are listed if the screen was stopped

    @property
    def stopped_early(self) -> bool:
        return len(self.contingencies) < self.total


def dg_effect(with_dg: OutageResult, without_dg: OutageResult) -> Effect:
    same_class = with_dg.rank[:-1] == without_dg.rank[:-1]
    if same_class and abs(with_dg.severity - without_dg.severity) < NOTICEABLE:
        return "same"
    return "help" if with_dg.rank < without_dg.rank else "harm"
