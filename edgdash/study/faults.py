"""What can be wrong with a study's DGs, variant, costs and year, once its network stands."""

from collections.abc import Iterator

from edgdash.errors import InputError, InputFault
from edgdash.network.unit_change import valley_fault
from edgdash.study import whatif
from edgdash.study.dg import DG
from edgdash.study.dg_options import DG_YEAR_OPTIONS
from edgdash.study.options import YEAR_OPTIONS
from edgdash.study.unchecked import UncheckedStudy

MAX_DGS = 10


def forbidden_problems(study: UncheckedStudy) -> Iterator[InputFault]:
    known = {bus.id for bus in study.network.buses}
    for index, bus in enumerate(study.forbidden_buses):
        if bus not in known:
            message = whatif.unknown_bus(study.network, bus, "to keep DG from")
            yield InputFault(f"forbidden_buses.{index}", message)


def dg_problems(study: UncheckedStudy) -> list[InputFault]:
    fleet = study.fleet
    if len(fleet) > MAX_DGS:
        return [InputFault("dgs", f"A study takes at most {MAX_DGS} DGs, not {len(fleet)}.")]
    problems = [
        InputFault(f"dgs.{index}.buses", fault)
        for index, dg in enumerate(fleet)
        if (fault := _site_fault(study, dg, f"DG {index + 1}"))
    ]
    if problems or -1 not in (choice := study.distinct_choice()):
        return problems
    index = choice.index(-1)
    field = "dgs" if fleet[index].buses is None else f"dgs.{index}.buses"
    message = (
        f"Each DG needs a bus of its own and none is left for DG {index + 1}; "
        "allow more buses or place fewer DGs."
    )
    return [InputFault(field, message)]


def _site_fault(study: UncheckedStudy, dg: DG, name: str) -> str | None:
    if dg.buses is None:
        return None
    network, wanted = study.network, set(dg.buses)
    if unknown := wanted - {bus.id for bus in network.buses}:
        return (
            f"{name} is allowed at {whatif.name_buses(unknown)}, which {network.name} does not "
            "have; use the case's own bus numbers."
        )
    if study.allowed_buses(dg):
        return None
    if not wanted:
        return f"{name} is allowed at no bus; list at least one."
    if wanted.issubset(network.slack_buses):
        return f"{name} is allowed only at slack {whatif.name_buses(wanted)}; allow another bus."
    return (
        f"{name} is allowed only where DG cannot go ({whatif.name_buses(wanted)}: forbidden, "
        "switched off, inside equipment or the slack); allow another bus."
    )


def variant_problems(study: UncheckedStudy) -> Iterator[InputFault]:
    name, units = study.network.name, study.network.units
    lacks = "No unit of {} has {}; choose the basic variant, or give {} in a unit table."
    if study.variant == "zones" and not any(unit.zones_mw for unit in units):
        yield InputFault("variant", lacks.format(name, "prohibited zones", "zones"))
    if study.variant == "valve-point":
        rippled = {n: unit for n, unit in enumerate(units, 1) if unit.has_valve_points}
        if not rippled:
            yield InputFault("variant", lacks.format(name, "valve-point data", "e and f"))
        for number, unit in rippled.items():
            if unit.in_service and (fault := valley_fault(unit, number)):
                yield InputFault("variant", fault)


def cost_problems(study: UncheckedStudy) -> Iterator[InputFault]:
    network = study.network
    if study.loss_price is not None and (study.weight, study.scaling) != (0.5, "range"):
        yield InputFault(
            "loss_price",
            "A price on loss takes the place of the weight and its scaling; give one or the other.",
        )
    if study.weight > 0 and not network.has_costs:
        field, aim = "weight", "set"
        if study.loss_price is not None:
            field, aim = "loss_price", "drop the price on loss and set"
        buses = {unit.bus for unit in network.units if unit.in_service and not unit.has_cost}
        yield InputFault(
            field,
            f"{network.name} has no generation cost at {whatif.name_buses(buses)}; {aim} "
            "the weight to 0 for a loss-only study, give an import price, or give a, b and c in a "
            "unit table.",
        )


def year_problems(study: UncheckedStudy) -> Iterator[InputFault]:
    """No option of a year may be ignored in a one-hour study, nor the other way round."""
    if (profile := study.periods) is None:
        fix = "give a profile, such as the bundled one (--profile year)."
        for field, option in YEAR_OPTIONS.items():
            if getattr(study, field) != option.default:
                name = field.replace("_", " ")
                yield InputFault(field, f"The option '{name}' needs a year; {fix}")
        for index, dg in enumerate(study.dgs or ()):
            if dg.model_dump(include=set(DG_YEAR_OPTIONS), exclude_defaults=True):
                yield InputFault(
                    f"dgs.{index}",
                    f"DG {index + 1} has a type or costs of owning it, which need a year; {fix}",
                )
        return
    if study.algorithm != "icep-plus":
        yield InputFault(
            "algorithm",
            "A year is too large for ICEP, EP or AIS alone; leave the algorithm at icep-plus.",
        )
    for index, dg in enumerate(study.fleet):
        if profile.available(dg.type) is None:
            yield InputFault(
                f"dgs.{index}.type",
                f"DG {index + 1} is {dg.type}, but the profile has no {dg.type} column; add one, "
                "or choose another type.",
            )


def refuse_year(study: UncheckedStudy, what: str) -> None:
    """For what works on one hour alone. `what` begins the sentence."""
    if study.profile:
        raise InputError(
            f"{what} covers one hour, and this study has a profile. Leave the profile out, and set "
            "the load scale to that of the hour that you want."
        )
