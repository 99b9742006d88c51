"""A distributed generator, and what it costs to own."""

from typing import Self

from pydantic import Field, model_validator

from edgdash.network.profile import DGType
from edgdash.record import Input

HOURS_A_YEAR = 8760
# Capital cost in $/kW and upkeep in $/kW a year, over 25 years, from PyPSA's technology-data for
# 2025: utility solar, onshore wind, and a gas engine, whose figures are euros taken one for one.
TYPICAL_COSTS: dict[DGType, tuple[float, float]] = {
    "solar": (1606, 22.6),
    "wind": (1689, 33.6),
    "firm": (950, 9.75),
}

ONE_HOUR_FIELDS = {"cap_mw", "power_factor", "price", "buses", "emission_rate"}


class DG(Input):
    """A distributed generator that the search places and sizes."""

    cap_mw: float = Field(gt=0, le=1e6)
    power_factor: float = Field(default=1.0, ge=0.1, le=1)  # below 1 it supplies MVAr
    price: float = Field(default=0.0, ge=0, le=1e6)  # $/MWh
    buses: tuple[int, ...] | None = None  # None allows every bus but the slacks
    emission_rate: float = Field(default=0.0, ge=0, le=1e3)  # t/MWh
    # The rest needs a profile.
    type: DGType = "firm"
    annual_cost: float = Field(default=0.0, ge=0, le=1e6)  # $/kW a year, in place of the next two
    capital_cost: float = Field(default=0.0, ge=0, le=1e7)  # $/kW
    upkeep: float = Field(default=0.0, ge=0, le=1e6)  # $/kW a year
    life_years: float = Field(default=25.0, ge=1, le=100)

    @model_validator(mode="after")
    def _costed_once(self) -> Self:
        if self.annual_cost and (self.capital_cost or self.upkeep):
            raise ValueError(
                "A DG's annual cost already stands for its capital cost and upkeep; give either it "
                "or those two."
            )
        return self

    @property
    def mvar_per_mw(self) -> float:
        return float((1 / self.power_factor**2 - 1) ** 0.5)

    def yearly_cost(self, discount_rate: float) -> float:
        """$/kW a year, however it was given."""
        annuity = self.capital_cost / present_value(self.life_years, discount_rate)
        return self.annual_cost + annuity + self.upkeep


def present_value(years: float, discount_rate: float) -> float:
    """Of 1 $ at the end of each of these years."""
    return (1 - (1 + discount_rate) ** -years) / discount_rate if discount_rate > 1e-9 else years
