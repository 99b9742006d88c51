"""Emission and the L-index in an operator's words."""

from edgdash.quantities import ObjectiveUnit, money, objective_units, power_unit
from edgdash.study.plan import OperatingPoint, Totals, known_totals
from edgdash.study.study import Study
from edgdash.study.whatif import name_buses


def asked_about(study: Study) -> list[ObjectiveUnit]:
    """Loss, and any other objective that the study trades, prices or gives data for."""
    names = {"loss", study.against}
    if study.carbon_price or any(dg.emission_rate for dg in study.fleet):
        names.add("emission")
    units = objective_units(power_unit(study.network))
    return [unit for name, unit in units.items() if name in names]


def known_of(study: Study, point: OperatingPoint | Totals) -> list[ObjectiveUnit]:
    """Loss, emission where there are data, and the L-index unless the plan is an older one."""
    units = objective_units(power_unit(study.network))
    return [unit for name, unit in units.items() if figure(point, name) is not None]


def figure(point: OperatingPoint | Totals | None, name: str) -> float | None:
    """None where it is not known."""
    return known_totals(point).get(name) if point else None


def emission(point: OperatingPoint) -> str:
    if point.emission_t_per_h is None:
        return ""
    return f"Emission is {point.emission_t_per_h:z,.4f} t/h{' on average' * bool(point.year)}."


def stability(point: OperatingPoint) -> str:
    indexed = [bus for bus in point.buses if bus.l_index is not None]
    if not indexed:
        return ""
    weakest, when = max(indexed, key=lambda bus: bus.l_index or 0), bool(point.year)
    return (
        f"The L-index{' at the peak load' * when} is {weakest.l_index:.4f}, at bus {weakest.bus}; "
        "0 is no load, and 1 is voltage collapse."
    )


def sentences(point: OperatingPoint) -> list[str]:
    return list(filter(None, (emission(point), stability(point))))


def emission_caution(study: Study, point: OperatingPoint) -> str:
    """What the carbon price adds to the cost, and what counts as clean for want of data."""
    if point.emission_t_per_h is None or not (study.carbon_price or study.against == "emission"):
        return ""
    said = []
    if study.carbon_price:
        paid, price = study.carbon_price * point.emission_t_per_h, money(study.carbon_price, "t")
        said.append(f"The cost includes {money(paid)} for emission, at {price}.")
    built = zip(study.fleet, point.dgs, strict=True)
    if any(placed.size_mw and dg.type == "firm" and not dg.emission_rate for dg, placed in built):
        said.append("DGs without an emission rate count as clean.")
    units = study.network.units
    if buses := {
        each.bus for each in point.units if each.p_mw > 0 and not units[each.unit - 1].emission
    }:
        said.append(f"The fixed output at {name_buses(buses)} has no data, and counts as clean.")
    return " ".join(said)
