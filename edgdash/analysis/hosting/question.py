"""What of a study counts for its hosting capacity, and what does not."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, get_args

from edgdash.errors import InputError, InputFault
from edgdash.findings import Finding, assumed, not_applied
from edgdash.network.profile import DGType
from edgdash.network.unit_change import LARGEST, UnitChange
from edgdash.quantities import joined
from edgdash.study.dg import DG
from edgdash.study.study import Study
from edgdash.study.whatif import name_buses, unknown_bus

ANY_DG = DG(cap_mw=1e6)
# Fields that only say which plan is best, under the words that a note uses for them
NO_PART = {
    "dgs": "DGs",
    "loss_price": "price on loss",
    "import_price": "import price",
    "export_price": "export price",
    "carbon_price": "carbon price",
}


def asked_buses(study: Study, buses: Sequence[int] | None) -> list[int]:
    """Raises InputError if the study's hosting capacity cannot be asked for."""
    network, allowed = study.network, study.allowed_buses(ANY_DG)
    faults = []
    if study.rules == "classic":
        message = "Hosting capacity holds every limit, and classic rules do not; use secure rules."
        faults.append(InputFault("rules", message))
    if study.has_outage_options and not study.secure_against:
        message = (
            "Emergency limits apply only after outages; ask for a capacity that survives them "
            "(--secure-against branches), or drop the emergency limits."
        )
        faults.append(InputFault("secure_against", message))
    wanted = set(allowed if buses is None else buses)
    unknown = wanted - {bus.id for bus in network.buses}
    for bus in list(unknown)[:3]:
        faults.append(InputFault("buses", unknown_bus(network, bus, "to host a DG")))
    if barred := wanted - unknown - set(allowed):
        message = (
            f"No DG can connect at {name_buses(barred)} (forbidden, switched off, inside equipment "
            "or a source's); ask for other buses."
        )
        faults.append(InputFault("buses", message))
    if not wanted:
        faults.append(InputFault("buses", "No bus is left to host a DG; allow at least one."))
    if faults:
        raise InputError(faults)
    return [bus for bus in allowed if bus in wanted]


def check_type(study: Study, dg_type: DGType) -> None:
    """Raises InputError unless the study's profile, or its lack of one, suits this type of DG."""
    profile, message = study.periods, None
    if dg_type not in get_args(DGType):
        message = f"'{str(dg_type)[:40]}' is no DG type; choose firm, solar or wind."
    elif profile is None and dg_type != "firm":
        message = f"The output of a {dg_type} DG needs a profile; give one (--profile)."
    elif profile and not any(profile.available(dg_type) or ()):
        message = (
            f"The profile has no {dg_type} output; give one that has, or choose another DG type."
        )
    if message:
        raise InputError([InputFault("dg_type", message)])


def limits_only(study: Study, dg_type: DGType = "firm") -> Study:
    """The study with one DG that may go anywhere, no prices, and no stand-in for a MW limit."""
    variant = "zones" if study.variant == "zones" else "basic"
    reset = (*NO_PART, "no_curtailment", "discount_rate", "against")
    fields = {name: Study.model_fields[name].default for name in reset}
    fields |= {"dgs": (ANY_DG.replace(type=dg_type),), "weight": 0, "variant": variant}
    return study.replace(**fields, unit_changes=_changed(study, _lifted(study)))


def free_of_cost(study: Study) -> Study:
    """No unit costs or earns anything, so that only the DG's output counts."""
    units = study.network.units
    no_cost = {number: {"a": 0, "b": 0, "c": 0} for number in range(1, len(units) + 1)}
    earns = any(unit.export_price is not None for unit in units)
    return study.replace(unit_changes=_changed(study, no_cost), export_price=0 if earns else None)


def question_findings(study: Study) -> Iterator[Finding]:
    if idle := [words for field, words in NO_PART.items() if getattr(study, field)]:
        yield not_applied(f"Hosting capacity does not depend on the study's {joined(idle)}.")
    lifted = _lifted(study)
    if buses := {study.network.units[n - 1].bus for n in lifted if "p_min_mw" in lifted[n]}:
        yield assumed(
            f"The network does not say how much MW can be taken back at {name_buses(buses)}, so "
            "no such limit is applied. Give an export limit (--export-limit) if there is one."
        )


def _changed(study: Study, more: Mapping[int, Mapping[str, Any]]) -> tuple[UnitChange, ...]:
    changes = {change.unit: change for change in study.unit_changes}
    for number, fields in more.items():
        changes[number] = changes.get(number, UnitChange(unit=number)).replace(**fields)
    return tuple(changes.values())


def _lifted(study: Study) -> dict[int, dict[str, float]]:
    """The MW limits that a reader made up and that the user has not replaced, moved far away."""
    network, changes = study.network, study.unit_changes
    given = {(each.unit, field) for each in changes for field in each.given("p_min_mw", "p_max_mw")}
    if study.export_limit_mw is not None:
        given |= {(number, "p_min_mw") for number in network.source_numbers}
    lifted: dict[int, dict[str, float]] = {}
    for number, unit in enumerate(network.units, 1):
        stand_in_mw = unit.in_service and unit.stand_in_mw
        for field, sign in (("p_min_mw", -1), ("p_max_mw", 1)) if stand_in_mw else ():
            if getattr(unit, field) == sign * stand_in_mw and (number, field) not in given:
                lifted.setdefault(number, {})[field] = sign * LARGEST
    return lifted
