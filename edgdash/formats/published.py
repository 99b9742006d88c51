"""The plans printed in the paper behind ICEP. They are shown for context and steer nothing."""

import csv
from functools import cache

from edgdash.record import Record
from edgdash.resources import CASES


class PublishedPlan(Record):
    table: int
    case: str
    variant: str
    weight: float
    method: str
    dg_buses: tuple[int, ...]
    dg_mw: tuple[float, ...]
    unit_mw: tuple[float, ...]
    cost: float
    loss_mw: float

    @property
    def same_costs(self) -> bool:
        """The paper gives no valve-point coefficients, so those costs cannot be compared."""
        return self.variant != "valve-point"


@cache
def published_plans() -> tuple[PublishedPlan, ...]:
    lines = (CASES / "published" / "mansor-2021.csv").read_text(encoding="utf-8").splitlines()
    rows = csv.DictReader(line for line in lines if not line.startswith("#"))
    lists = ("dg_buses", "dg_mw", "unit_mw")
    return tuple(
        PublishedPlan.model_validate(row | {name: row[name].split() for name in lists})
        for row in rows
    )
