"""Reasons why a study cannot have a plan that show without any search."""

import numpy as np

from edgdash.network.tidy import without_dead_buses
from edgdash.problem.capacity import falls_short
from edgdash.problem.problem import Problem, build_problem
from edgdash.problem.quantities import UNIT_MW, VOLTAGE
from edgdash.quantities import power_unit
from edgdash.study.plan import NoPlanError
from edgdash.study.study import Study
from edgdash.study.whatif import cut_off_islands, name_buses


def possible_problem(study: Study) -> Problem:
    """The study's problem. Raises NoPlanError where no search is needed to see that it has no plan.

    Passing does not promise that it has one.
    """
    check_connected(study)
    problem = build_problem(study)
    _check_room(problem)
    _check_capacity(problem)
    return problem


def check_connected(study: Study) -> None:
    """Raise a proven NoPlanError unless every bus in service has a path to a source."""
    network = study.network
    if not any(unit.in_service for unit in network.units) or not network.source_numbers:
        raise NoPlanError("No unit is left in service to take up the balance.", proven=True)
    intact = without_dead_buses(study.base_network).with_live_slack()
    cut_off = {bus for island in cut_off_islands(network, intact) for bus in island}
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
        f"{causes[min(len(study.outages) + len(study.unit_outages), 2)]} off {name_buses(cut_off)} "
        f"and {'its' if len(buses) == 1 else 'their'} {load} of load."
    )
    if any(unit.in_service and unit.bus in cut_off for unit in network.units):
        reason += " That part has generation of its own, but no source to take up its balance."
    raise NoPlanError(reason, proven=True)


def _check_room(problem: Problem) -> None:
    """Limits that leave an element no value, or the buses no voltage drop."""
    grid = problem.grid
    for quantity, (low, high) in problem.allowed.items():
        for row in np.flatnonzero(low > high).tolist():
            raise NoPlanError(
                f"{quantity.identify(grid, row)[1]} has limits that contradict each other: "
                f"at least {low[row]:g} and at most {high[row]:g} {quantity.measure}; widen one.",
                proven=True,
            )
    for row in (row for row, spans in enumerate(problem.spans) if not spans):
        name = UNIT_MW.identify(grid, row)[1]
        raise NoPlanError(f"{name} has prohibited zones over its whole range.", proven=True)
    low, high = (np.delete(edge, grid.held) for edge in problem.allowed[VOLTAGE])
    pinned = low[low == high]
    if len(pinned) > max(len(low) / 2, len(problem.controls)) or len(pinned) == len(low) > 0:
        which = "Every bus is" if len(pinned) == len(low) else f"{len(pinned):,} buses are"
        level = f"{pinned[0]:g} p.u." if np.ptp(pinned) == 0 else "one voltage"
        raise NoPlanError(
            f"{which} limited to exactly {level}, which leaves no room for the voltage to drop "
            "along a branch. Give a range in place of the file's, as in --voltage-limits 0.95:1.05."
        )


def _check_capacity(problem: Problem) -> None:
    study = problem.study
    units_mw = sum(spans[-1][1] for spans in problem.spans)
    loads_mw, dgs_mw = problem.states.load_mw, problem.dg_cap_mw @ problem.states.available
    hardest = int((loads_mw - dgs_mw).argmax())
    load_mw, dg_mw = loads_mw[hardest], dgs_mw[hardest]
    if not falls_short(problem, units_mw + dg_mw, load_mw):
        return
    shortfall_mw = load_mw - units_mw - dg_mw
    power = power_unit(study.base_network)
    decimals = 1 if shortfall_mw >= 0.1 else 4
    figures_mw = load_mw, units_mw + dg_mw, units_mw, dg_mw, shortfall_mw
    demand, available, units, dg, shortfall = (power.text(p_mw, decimals) for p_mw in figures_mw)
    subject = "In the hardest hour, demand" if len(loads_mw) > 1 else "Demand"
    sources = f"({units} of units, {dg} of DG)" if study.fleet else "from the units"
    raise NoPlanError(
        f"{subject} of {demand} exceeds the {available} available {sources}: "
        f"a shortfall of {shortfall} before losses.",
        proven=True,
    )
