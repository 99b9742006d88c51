"""What cost can be traded against, and what each aim and a carbon price need."""

from collections.abc import Iterator

from edgdash.errors import InputFault
from edgdash.network.emissions import steepness_fault
from edgdash.quantities import ObjectiveUnit, objective_units, power_unit
from edgdash.study.options import Against as Against
from edgdash.study.unchecked import UncheckedStudy
from edgdash.study.whatif import name_buses


def traded(study: UncheckedStudy) -> ObjectiveUnit:
    """How to write what the study trades cost against."""
    return objective_units(power_unit(study.network))[study.against]


def aim_problems(study: UncheckedStudy) -> Iterator[InputFault]:
    yield from _emission_problems(study)
    if study.carbon_price and not study.network.has_costs:
        yield InputFault(
            "carbon_price",
            f"A carbon price is added to the cost, and {study.network.name} has units without "
            "one; give an import price, or a, b and c in a unit table.",
        )
    if study.against != "loss" and study.loss_price is not None:
        yield InputFault(
            "loss_price",
            "A price on loss trades cost against loss, but this study trades it against "
            f"{traded(study).noun}; give a weight in place of the price.",
        )
    if study.against == "l-index" and study.profile:
        yield InputFault(
            "against",
            "The L-index is traded in one hour, since its mean over a year says nothing of the "
            "worst hour. Leave the profile out, and set the load scale to that of the peak.",
        )


def _emission_problems(study: UncheckedStudy) -> Iterator[InputFault]:
    network = study.network
    asked = {"carbon_price": "A carbon price"} if study.carbon_price else {}
    if study.against == "emission":
        asked["against"] = "Trading cost against emission"
    for index, dg in enumerate(study.fleet):
        if dg.emission_rate and not asked:
            asked[f"dgs.{index}.emission_rate"] = "A DG's emission rate"
    running = {number: unit for number, unit in enumerate(network.units, 1) if unit.in_service}
    buses = {unit.bus for unit in running.values() if unit.needs_emission_data}
    for field, what in asked.items():
        if not network.has_emissions:
            yield InputFault(
                field,
                f"{what} needs the units' emissions, and {network.name} has none at "
                f"{name_buses(buses or {network.slack_bus})}. Give alpha, beta, gamma, omega and "
                "mu in a unit table; for a constant rate in t/MWh, beta is enough.",
            )
        for number, unit in running.items():
            if fault := steepness_fault(unit, number):
                yield InputFault(field, fault)
