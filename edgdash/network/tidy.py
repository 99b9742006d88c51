"""Makes a checked network fit to solve, with a source in every island, and says what that took."""

from collections import defaultdict
from collections.abc import Iterable

from edgdash.errors import InputError
from edgdash.findings import Finding, doubtful, left_out, mended
from edgdash.network.model import Network
from edgdash.quantities import count, power_unit

MOST_NAMED = 6


def listed(noun: str, plural: str, names: Iterable[object]) -> str:
    """`bus 3`, `buses 3 and 7`, or the first few and how many more."""
    *first, last = every = [f"{n:.10g}" if isinstance(n, float) else str(n) for n in names]
    if len(every) > MOST_NAMED:
        first, last = every[: MOST_NAMED - 1], f"{len(every) - MOST_NAMED + 1:,} more"
    return f"{plural} {', '.join(first)} and {last}" if first else f"{noun} {last}"


def at_buses(buses: Iterable[float]) -> str:
    return listed("bus", "buses", sorted(set(buses)))


def tidied(network: Network, filename: str) -> Network:
    network = without_dead_buses(network)
    if not any(unit.in_service for unit in network.units):
        raise InputError(f"{filename} has no generator in service; the slack bus needs one.")
    network = _without_unfed_islands(network.with_live_slack(), filename)
    return with_sound_voltages(network)


def _noted(network: Network, finding: Finding) -> Network:
    """A network is tidied many times. By message, since a stored note may have no kind."""
    if finding.message in network.notes:
        return network
    return network.replace(findings=(*network.findings, finding))


def without_dead_buses(network: Network) -> Network:
    dead = {bus.id for bus in network.buses if not bus.in_service}
    if not dead or (without := network.without_buses(dead)) == network:
        return network
    lost = _what_goes_with(network, dead)
    return _noted(
        without, left_out(f"Out of service, and so left out: {at_buses(dead)}, with {lost}.")
    )


def _what_goes_with(network: Network, buses: set[int]) -> str:
    load_mw = sum(bus.load_mw for bus in network.buses if bus.id in buses)
    units = sum(unit.in_service and unit.bus in buses for unit in network.units)
    branches = sum(b.in_service and bool({b.from_bus, b.to_bus} & buses) for b in network.branches)
    parts = (
        (load_mw, f"{power_unit(network).text(load_mw, 2)} of load"),
        (units, count(units, "running unit")),
        (branches, count(branches, "branch", "branches")),
    )
    return " and ".join(text for amount, text in parts if amount)


def _without_unfed_islands(network: Network, filename: str) -> Network:
    islands = network.islands()
    fed = [island for island in islands if not island.isdisjoint(network.slack_buses)]
    cut_off = set[int]().union(*islands).difference(*fed)
    if not cut_off:
        return network
    if len(fed) == 1 and len(fed[0]) < len(islands[0]) and network.origin is None:
        raise InputError(
            f"{filename}: slack bus {network.slack_bus} is on an island, cut off from "
            f"{at_buses(cut_off)}; put a branch to it in service, or choose another slack."
        )
    lost = _what_goes_with(network, cut_off) or "no load"
    note = f"On an island with no path to the slack, and so left out: {at_buses(cut_off)}"
    return _noted(network.without_buses(cut_off), left_out(f"{note}, with {lost}."))


def with_sound_voltages(network: Network) -> Network:
    set_points = defaultdict(set)
    for unit in network.units:
        if unit.in_service and unit.regulates:
            set_points[unit.bus].add(unit.vm_pu)
    if torn := [bus for bus, wanted in set_points.items() if max(wanted) - min(wanted) > 1e-6]:
        note = f"Units at {at_buses(torn)} differ in their voltage set-points; the last one counts."
        network = _noted(network, doubtful(note))
    if odd := {bus.id for bus in network.buses if bus.in_service and not 0.1 <= bus.vm_pu <= 10}:
        buses = [bus.replace(vm_pu=1.0) if bus.id in odd else bus for bus in network.buses]
        note = f"The starting voltage at {at_buses(odd)} is not in p.u., so 1 p.u. is used."
        network = _noted(network.replace(buses=buses), mended(note))
    return network
