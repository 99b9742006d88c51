"""How load, sun and wind vary over a year."""

from datetime import datetime
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from edgdash.findings import Finding, Noted
from edgdash.record import Input

DGType = Literal["firm", "solar", "wind"]
MAX_PERIODS = 3 * 8784

Factor = Annotated[float, Field(ge=0, le=100)]
Share = Annotated[float, Field(ge=0, le=1)]
Hours = Annotated[float, Field(gt=0, le=1e6)]


class Profile(Input, Noted):
    """One entry for each hour in a row, or for each weighted period if `hours` is given."""

    name: str = ""
    load: tuple[Factor, ...] = Field(min_length=1, max_length=MAX_PERIODS)  # on MW and MVAr
    solar: tuple[Share, ...] | None = None  # of the installed size
    wind: tuple[Share, ...] | None = None
    hours: tuple[Hours, ...] | None = None  # what each period stands for
    start: datetime | None = None  # of the first hour, where the file says
    findings: tuple[Finding, ...] = ()  # what was understood, mended or assumed on the way here

    @model_validator(mode="after")
    def _equally_long(self) -> Self:
        for name in ("solar", "wind", "hours"):
            if (column := getattr(self, name)) is not None and len(column) != len(self.load):
                raise ValueError(
                    f"The profile has {len(column):,} values of {name} and {len(self.load):,} of "
                    "load; give each period one of each."
                )
        return self

    def available(self, kind: DGType) -> tuple[float, ...] | None:
        """The share of its size that such a DG can give in each period; None if that is unknown."""
        return (1.0,) * len(self.load) if kind == "firm" else getattr(self, kind)
