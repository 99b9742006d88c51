"""Reasons why a study cannot have a plan that are certain without any search."""

from edgdash.network.costs import allowed_spans
from edgdash.network.elements import Unit
from edgdash.problem.capacity import falls_short
from edgdash.quantities import power_unit
from edgdash.study.plan import NoPlanError
from edgdash.study.study import Study
from edgdash.study.whatif import cut_off_islands, name_buses


def check_possible(study: Study) -> None:
    """Raise a proven NoPlanError if no plan can exist. Passing does not promise that one does."""
    check_connected(study)
    _check_capacity(study)


def check_connected(study: Study) -> None:
    """Raise a proven NoPlanError unless there is one connected network with a unit in it."""
    network = study.network
    if not any(unit.in_service for unit in network.units):
        raise NoPlanError("No unit is left in service to take up the balance.", proven=True)
    cut_off = {bus for island in cut_off_islands(network) for bus in island}
    if not cut_off:
        return
    buses = [bus for bus in network.buses if bus.id in cut_off]
    power = power_unit(study.base_network)
    load_mw, load_mvar = sum(b.load_mw for b in buses), sum(b.load_mvar for b in buses)
    load = power.text(load_mw)
    if load_mvar and not load_mw:
        load = f"{power.number(load_mvar)} {power.var}"
    causes = ("A gap in the network cuts", "This outage cuts", "These outages cut")
    reason = (
        f"{causes[min(len(study.outages), 2)]} off {name_buses(cut_off)} "
        f"and {'its' if len(buses) == 1 else 'their'} {load} of load."
    )
    if any(unit.in_service and unit.bus in cut_off for unit in network.units):
        reason += " That part has generation of its own, but a study covers one connected network."
    raise NoPlanError(reason, proven=True)


def _check_capacity(study: Study) -> None:
    network = study.network
    running = [unit for unit in network.units if unit.in_service]
    units_mw = sum(_highest_output_mw(unit, study) for unit in running)
    dg_mw = sum(dg.cap_mw for dg in study.fleet)
    if not falls_short(network, units_mw + dg_mw, study.rules == "secure"):
        return
    shortfall_mw = network.load_mw - units_mw - dg_mw
    power = power_unit(study.base_network)
    decimals = 1 if shortfall_mw >= 0.1 else 4
    demand, available, units, dg, shortfall = (
        power.text(p_mw, decimals)
        for p_mw in (network.load_mw, units_mw + dg_mw, units_mw, dg_mw, shortfall_mw)
    )
    sources = f"({units} of units, {dg} of DG)" if study.fleet else "from the units"
    raise NoPlanError(
        f"Demand of {demand} exceeds the {available} available {sources}: "
        f"a shortfall of {shortfall} before losses.",
        proven=True,
    )


def _highest_output_mw(unit: Unit, study: Study) -> float:
    """A zone that reaches past the maximum lowers it."""
    spans = allowed_spans(unit) if study.variant == "zones" else []
    return spans[-1][1] if spans else unit.p_max_mw
