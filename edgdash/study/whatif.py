"""What-ifs: changes to a case's loads, branches and units, checked and applied."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from pydantic import Field

from edgdash.errors import InputFault
from edgdash.findings import left_out
from edgdash.network.model import Network
from edgdash.network.unit_change import UnitChange
from edgdash.record import Input

MOST_NAMED = 8


class LoadChange(Input):
    """Load added at a bus after scaling; negative values shed load."""

    bus: int
    p_mw: float = Field(default=0.0, ge=-1e6, le=1e6)
    q_mvar: float = Field(default=0.0, ge=-1e6, le=1e6)


def name_buses(buses: set[int]) -> str:
    """`bus 26`, `buses 29 and 30`, or the first few and how many more."""
    *first, last = [str(bus) for bus in sorted(buses)]
    if len(buses) > MOST_NAMED:
        first, last = first[: MOST_NAMED - 1], f"{len(buses) - MOST_NAMED + 1:,} more"
    return f"buses {', '.join(first)} and {last}" if first else f"bus {last}"


def unknown_bus(network: Network, bus: int, purpose: str) -> str:
    return f"There is no bus {bus} in {network.name} {purpose}; use the case's own bus numbers."


def load_problems(network: Network, changes: Sequence[LoadChange]) -> Iterator[InputFault]:
    live = {bus.id: bus.in_service for bus in network.buses}
    for index, change in enumerate(changes):
        field = f"load_changes.{index}.bus"
        if change.bus not in live:
            yield InputFault(field, unknown_bus(network, change.bus, "to add load to"))
        elif not live[change.bus]:
            yield InputFault(field, f"Bus {change.bus} is out of service; add the load elsewhere.")


def unit_problems(
    network: Network, outages: Sequence[int], changes: Sequence[UnitChange]
) -> Iterator[InputFault]:
    numbers = range(1, len(network.units) + 1)
    choose = f"the units of {network.name} are numbered 1 to {len(numbers)} in case order"
    for index, number in enumerate(outages):
        if number not in numbers:
            message = f"There is no unit {number} to take out; {choose}."
            yield InputFault(f"unit_outages.{index}", message)
    seen = set()
    for index, change in enumerate(changes):
        path = f"unit_changes.{index}"
        if change.unit not in numbers:
            yield InputFault(f"{path}.unit", f"There is no unit {change.unit} to change; {choose}.")
        elif change.unit in seen:
            yield InputFault(f"{path}.unit", f"Unit {change.unit} is changed twice; merge the two.")
        else:
            for field, message in change.problems(network.units[change.unit - 1]):
                yield InputFault(f"{path}.{field}", message)
        seen.add(change.unit)


def with_loads(network: Network, scale: float, changes: Sequence[LoadChange]) -> Network:
    if scale == 1 and not changes:
        return network
    added_mva: defaultdict[int, complex] = defaultdict(complex)
    for change in changes:
        added_mva[change.bus] += complex(change.p_mw, change.q_mvar)
    buses = []
    for bus in network.buses:
        if scale != 1 or bus.id in added_mva:
            load_mva = complex(bus.load_mw * scale, bus.load_mvar * scale) + added_mva[bus.id]
            bus = bus.replace(load_mw=load_mva.real, load_mvar=load_mva.imag)
        buses.append(bus)
    return network.replace(buses=buses)


def with_units(network: Network, outages: Sequence[int], changes: Sequence[UnitChange]) -> Network:
    if not outages and not changes:
        return network
    by_number = {change.unit: change for change in changes}
    units, out = [], set(outages)
    for number, unit in enumerate(network.units, 1):
        changed = by_number[number].applied_to(unit) if number in by_number else unit
        units.append(changed.replace(in_service=False) if number in out else changed)
    return network.replace(units=units)


def without_branches(network: Network, labels: Sequence[str]) -> Network:
    out, labelled = set(labels), zip(network.branch_labels(), network.branches, strict=True)
    branches = [b.replace(in_service=False) if label in out else b for label, b in labelled]
    return network.replace(branches=branches)


def with_outages(network: Network, labels: Sequence[str]) -> Network:
    """Cut-off buses without load are switched off. Those with load stay, to be diagnosed."""
    if not labels:
        return network
    intact, network = network, without_branches(network, labels)
    islands, loaded = cut_off_islands(network, intact), _loaded_buses(network)
    dead = {bus for island in islands if not island & loaded for bus in island}
    if not dead:
        return network
    note = f"The outage cuts off {name_buses(dead)}, with no load, now switched off"
    lost = [str(n) for n, u in enumerate(network.units, 1) if u.in_service and u.bus in dead]
    if lost:
        note += f" along with unit{'s' * (len(lost) > 1)} {', '.join(lost)}"
    return network.without_buses(dead).replace(findings=(*network.findings, left_out(f"{note}.")))


def cut_off_islands(network: Network, intact: Network) -> list[set[int]]:
    """The parts that have lost their supply since the network was intact.

    Of an island with several sources, every part that has one stays alive. Of any other, the
    largest part that has a unit and, if possible, load.
    """
    fed = {unit.bus for unit in network.units if unit.in_service and unit.can_balance}
    loaded, slacks = _loaded_buses(network), set(intact.slack_buses)

    def rank(part: set[int]) -> tuple[bool, bool, int, bool]:
        return bool(part & fed), bool(part & loaded), len(part), bool(part & slacks)

    parts, alive = network.islands(), []
    for whole in intact.islands():
        own = [part for part in parts if part <= whole and part & fed]
        supplied = [part for part in own if part & slacks & fed]
        if len(whole & slacks) > 1 and supplied:
            alive += supplied
        elif own and whole & slacks:
            alive.append(max(own, key=rank))
    return [part for part in parts if part not in alive]


def _loaded_buses(network: Network) -> set[int]:
    return {bus.id for bus in network.buses if bus.load_mw or bus.load_mvar}
