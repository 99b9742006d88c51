"""What-ifs: changes to a case's loads, branches and units, checked and applied."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from pydantic import Field

from edgdash.errors import InputFault
from edgdash.network.elements import Branch
from edgdash.network.model import Network
from edgdash.network.unit_change import UnitChange
from edgdash.record import Input

_LABEL = re.compile(r"\s*(\d{1,18})\s*[-–—−]\s*(\d{1,18})\s*(?:#\s*(\d{1,6})\s*)?")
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


def canonical_outages(
    network: Network, labels: Sequence[str]
) -> tuple[list[str], list[InputFault]]:
    """The network's own label for each outage. A bare `4-18` takes the next circuit in service."""
    if not labels:
        return [], []
    circuits = defaultdict(list)
    for label, branch in zip(network.branch_labels(), network.branches, strict=True):
        circuits[frozenset((branch.from_bus, branch.to_bus))].append((label, branch.in_service))
    taken: dict[int, str] = {}
    faults: dict[int, str] = {}
    # Numbered circuits choose first, so that the order of the outages does not matter.
    for index, text in sorted(enumerate(labels), key=lambda entry: "#" not in entry[1]):
        if not (parts := _LABEL.fullmatch(text)):
            faults[index] = f"Outage '{text[:40]}' is not a branch; name its two buses, as in 2-6."
            continue
        ends = int(parts[1]), int(parts[2])
        found = circuits.get(frozenset(ends), [])
        if parts[3]:
            found = [circuit for n, circuit in enumerate(found, 1) if n == int(parts[3])]
        free = [label for label, live in found if live and label not in taken.values()]
        if free:
            taken[index] = free[0]
        elif not found:
            faults[index] = f"There is no branch {text.strip()}; {_branches_near(network, ends)}."
        elif any(live for _, live in found):
            faults[index] = (
                f"Branch {text.strip()} is named more often than it has circuits; drop the repeat."
            )
        else:
            faults[index] = f"Branch {text.strip()} is already out of service; drop this outage."
    problems = [InputFault(f"outages.{index}", faults[index]) for index in sorted(faults)]
    return [taken[index] for index in sorted(taken)], problems


def find_branch(network: Network, text: str) -> tuple[str, Branch]:
    """A branch and its own label. Raises ValueError with a sentence if there is no such branch."""
    if not (parts := _LABEL.fullmatch(text)):
        raise ValueError(f"'{text[:40]}' is not a branch; name its two buses, as in 2-6.")
    ends = int(parts[1]), int(parts[2])
    labelled = zip(network.branch_labels(), network.branches, strict=True)
    found = [(label, b) for label, b in labelled if {b.from_bus, b.to_bus} == set(ends)]
    if parts[3]:
        found = [circuit for n, circuit in enumerate(found, 1) if n == int(parts[3])]
    if not found:
        raise ValueError(f"There is no branch {text.strip()}; {_branches_near(network, ends)}.")
    if not (live := [circuit for circuit in found if circuit[1].in_service]):
        raise ValueError(f"Branch {text.strip()} is out of service; name one that is in service.")
    return live[0]


def _branches_near(network: Network, ends: tuple[int, int]) -> str:
    labelled = list(zip(network.branch_labels(), network.branches, strict=True))
    for bus in ends:
        if near := [label for label, b in labelled if bus in (b.from_bus, b.to_bus)]:
            return f"at bus {bus} choose from {', '.join(near[: 2 * MOST_NAMED])}"
    return "check both bus numbers"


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
            yield InputFault(
                f"unit_outages.{index}", f"There is no unit {number} to take out; {choose}."
            )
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
    return network.replace(
        buses=[
            bus.replace(
                load_mw=bus.load_mw * scale + added_mva[bus.id].real,
                load_mvar=bus.load_mvar * scale + added_mva[bus.id].imag,
            )
            if scale != 1 or bus.id in added_mva
            else bus
            for bus in network.buses
        ]
    )


def with_units(network: Network, outages: Sequence[int], changes: Sequence[UnitChange]) -> Network:
    if not outages and not changes:
        return network
    by_number = {change.unit: change for change in changes}
    units = []
    for number, unit in enumerate(network.units, 1):
        changed = by_number[number].applied_to(unit) if number in by_number else unit
        units.append(changed.replace(in_service=False) if number in outages else changed)
    return network.replace(units=units)


def with_outages(network: Network, labels: Sequence[str]) -> Network:
    """Cut-off buses without load are switched off. Those with load stay, to be diagnosed."""
    if not labels:
        return network
    labelled = zip(network.branch_labels(), network.branches, strict=True)
    intact, network = (
        network,
        network.replace(
            branches=[
                b.replace(in_service=False) if label in labels else b for label, b in labelled
            ]
        ),
    )
    loaded = _loaded_buses(network)
    dead = {
        bus for island in cut_off_islands(network, intact) if not island & loaded for bus in island
    }
    if not dead:
        return network
    note = f"The outage cuts off {name_buses(dead)}, with no load, now switched off"
    lost = [str(n) for n, u in enumerate(network.units, 1) if u.in_service and u.bus in dead]
    if lost:
        note += f" along with unit{'s' * (len(lost) > 1)} {', '.join(lost)}"
    return network.without_buses(dead).replace(notes=(*network.notes, f"{note}."))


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
