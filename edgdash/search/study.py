"""A study: everything that decides a plan."""

from typing import Any, Literal

import numpy as np
from pydantic import Field, ValidationError
from scipy import sparse
from scipy.sparse.csgraph import maximum_bipartite_matching

from edgdash.errors import InputError, Problem
from edgdash.formats.cases import bundled_case
from edgdash.grid.costs import Variant
from edgdash.grid.network import Network
from edgdash.record import Record, input_error

Rules = Literal["secure", "classic"]
Scaling = Literal["range", "raw"]
Algorithm = Literal["icep-plus", "icep", "ep", "ais"]
MAX_DGS = 10


class DG(Record):
    """A distributed generator that the search places and sizes."""

    cap_mw: float = Field(gt=0, le=1e6)
    power_factor: float = Field(default=1.0, ge=0.1, le=1)  # below 1 it supplies MVAr
    price: float = Field(default=0.0, ge=0, le=1e6)  # $/MWh
    buses: tuple[int, ...] | None = None  # None allows every bus but the slack

    @property
    def mvar_per_mw(self) -> float:
        return float((1 / self.power_factor**2 - 1) ** 0.5)


class Study(Record):
    """Raises InputError, listing every fault, unless it is fit to be solved."""

    case: str | Network = "ieee30"  # a bundled name, or a network
    variant: Variant = "basic"
    weight: float = Field(default=0.5, ge=0, le=1)  # on cost; the rest is on loss
    scaling: Scaling = "range"
    rules: Rules = "secure"
    algorithm: Algorithm = "icep"
    seed: int = Field(default=1, ge=0, lt=2**53)
    dgs: tuple[DG, ...] | None = None  # None takes the case's own

    def __init__(self, /, **fields: Any) -> None:
        try:
            super().__init__(**fields)
        except ValidationError as error:
            raise input_error(error) from None
        if problems := _dg_problems(self):
            raise InputError(problems)

    @property
    def base_network(self) -> Network:
        return bundled_case(self.case) if isinstance(self.case, str) else self.case

    @property
    def network(self) -> Network:
        return self.base_network

    @property
    def fleet(self) -> tuple[DG, ...]:
        """The DGs to place."""
        if self.dgs is None:
            return tuple(DG(cap_mw=cap_mw) for cap_mw in self.base_network.default_dg_mw)
        return self.dgs

    def allowed_buses(self, dg: DG) -> list[int]:
        network = self.network
        live = [b.id for b in network.buses if b.in_service and b.id != network.slack_bus]
        return live if dg.buses is None else [bus for bus in live if bus in dg.buses]

    def distinct_choice(self) -> list[int]:
        """For each DG an index into its allowed buses, no two on one bus; -1 if there is none."""
        allowed = [self.allowed_buses(dg) for dg in self.fleet]
        buses = sorted({bus for choice in allowed for bus in choice})
        if not buses:
            return [-1] * len(allowed)
        may_use = sparse.csr_array(np.array([np.isin(buses, choice) for choice in allowed]))
        matched = maximum_bipartite_matching(may_use, perm_type="column")
        picks = zip(allowed, matched, strict=True)
        return [choice.index(buses[at]) if at >= 0 else -1 for choice, at in picks]


def _dg_problems(study: Study) -> list[Problem]:
    if len(study.fleet) > MAX_DGS:
        return [Problem("dgs", f"A study takes at most {MAX_DGS} DGs, not {len(study.fleet)}.")]
    return []
