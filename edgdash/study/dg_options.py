"""The fields of a DG, declared as those of a Study are in options.py."""

from typing import TYPE_CHECKING

from edgdash.options import groups, syntax
from edgdash.options.declaration import Declarations, declared, in_section, option

if TYPE_CHECKING:
    from edgdash.network.profile import DGType


# fmt: off
class DGOptions(Declarations):
    cap_mw: float = option(
        groups.DGS, "", "Cap", gt=0, le=1e6, unit="MW", chip=None, help="Its largest output.")
    power_factor: float = option(
        groups.DGS, "--dg-power-factor PF", "Power factor", default=1.0, ge=0.1, le=1,
        chip="power factor {}", help="From 0.1 to 1. Below 1, the DG supplies reactive power.")
    price: float = option(
        groups.DGS, "--dg-price PRICE", "Price", default=0.0, ge=0, le=1e6, unit="$/MWh",
        chip="{}", help="The price of the DG's energy.")
    emission_rate: float = option(
        groups.DGS, "--dg-emission RATE", "Emission", default=0.0, ge=0, le=1e3, unit="t/MWh",
        chip="{}", help="What the DG emits.")
    type: "DGType" = option(
        groups.YEAR, "--dg-type TYPE", "Type", default="firm", chip=None,
        choices={"solar": "Solar", "wind": "Wind", "firm": "Firm"},
        help="Solar and wind follow the profile; a firm DG can run at any time.")
    capital_cost: float = option(
        groups.YEAR, "--dg-capital-cost X", "Capital", default=0.0, ge=0, le=1e7, unit="$/kW",
        chip=None, help="The cost of building, or the word typical, which sets the upkeep too.")
    upkeep: float = option(
        groups.YEAR, "--dg-upkeep X", "Upkeep", default=0.0, ge=0, le=1e6, unit="$/kW a year",
        chip="{}", help="The fixed upkeep.")
    life_years: float = option(
        groups.YEAR, "--dg-life YEARS", "Life", default=25.0, ge=1, le=100, unit="years",
        chip=None, help="The time over which the capital cost is spread.")
    annual_cost: float = option(
        groups.YEAR, "--dg-annual-cost X", "Or in all", default=0.0, ge=0, le=1e6,
        unit="$/kW a year", chip="{}",
        help="The annuity plus the upkeep, in place of the capital cost, upkeep and life.")
    buses: tuple[int, ...] | None = option(
        groups.DGS, "--dg-buses N:BUS,BUS", "Allowed buses", default=None, unset="any bus",
        syntax=syntax.DG_BUSES, example="2:7,30", chip=None,
        help="Allows the Nth DG only at these buses.")
# fmt: on


DG_OPTIONS = declared(DGOptions)
DG_YEAR_OPTIONS = in_section(DG_OPTIONS, groups.YEAR)
