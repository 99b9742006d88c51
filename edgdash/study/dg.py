"""A distributed generator, and what it costs to own."""

from typing import Self, get_type_hints

from pydantic import model_validator

from edgdash.network.profile import DGType
from edgdash.record import Input
from edgdash.study.dg_options import DG_OPTIONS, DG_YEAR_OPTIONS, DGOptions

HOURS_A_YEAR = 8760
# Capital cost in $/kW and upkeep in $/kW a year, over 25 years, from PyPSA's technology-data for
# 2025: utility solar, onshore wind, and a gas engine, whose figures are euros taken one for one.
TYPICAL_COSTS: dict[DGType, tuple[float, float]] = {
    "solar": (1606, 22.6),
    "wind": (1689, 33.6),
    "firm": (950, 9.75),
}

ONE_HOUR_FIELDS = DG_OPTIONS.keys() - DG_YEAR_OPTIONS.keys()
# Gives pydantic the types that dg_options.py quotes.
DGOptions.__annotations__ = get_type_hints(DGOptions, localns=globals())


class DG(Input, DGOptions):
    """A distributed generator that the search places and sizes."""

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
