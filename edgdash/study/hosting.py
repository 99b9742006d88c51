"""How much one DG can inject at each bus."""

from typing import Literal

from edgdash.findings import Finding
from edgdash.network.profile import DGType
from edgdash.record import Record
from edgdash.study.plan import Verification

COLLAPSE = "collapse"


class BusCapacity(Record):
    """With a profile, MW are the DG's installed size."""

    bus: int
    hosting_mw: float  # 0 unless `feasible`
    limit: str  # a sentence on what stops the DG
    limit_kind: str  # a breach's kind, or COLLAPSE
    element: str | None = None  # the bus, branch or unit whose limit that is
    feasible: bool = True  # False if no size holds every limit
    least_mw: float = 0.0  # above 0 if the DG must first cure a breach that is there without it
    period: int | None = None  # the profile's row, counted from 1, in which the limit is met
    verification: Verification | None = None  # for the buses that pandapower confirmed
    outage: str | None = None  # in a secure study: the one after which the limit is met


class Hosting(Record):
    buses: tuple[BusCapacity, ...]  # in the network's order
    asked: int  # how many buses; more than are listed only if the run was stopped
    method: Literal["power flow", "optimal power flow"]
    dg_type: DGType | None = None  # None for one hour
    notes: tuple[str, ...] = ()
    stopped_early: bool = False
    seconds: float = 0.0
    findings: tuple[Finding, ...] = ()  # the network's and the profile's among them
