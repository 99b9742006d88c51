"""A network, and the one door that networks from files and from Python both come through."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, Self

from edgdash.findings import Finding
from edgdash.network.checks import Fault, Naming, check_fields, own_words
from edgdash.network.elements import NetworkData


class Network(NetworkData):
    """An AC network of one or more islands, each fed by a source.

    A source is the first unit in service at a slack bus. It takes up its island's balance. Where
    an island has several, each holds its voltage and the angle of its bus.

    Making one raises InputError, listing every fault. A changed copy is checked when a study
    takes it, so that a network can be edited in several steps.
    """

    # A slot, because equality, hashing, JSON, copies and pickles never see one.
    __slots__ = ("_is_checked",)

    def __init__(self, /, **fields: Any) -> None:
        check_fields(fields, str(fields.get("name", "The network"))[:100])
        super().__init__(**fields)
        object.__setattr__(self, "_is_checked", True)

    @classmethod
    def unchecked(cls, fields: Mapping[str, Any]) -> Self:
        """A network that is still being put together."""
        return cls.model_construct(**dict(NetworkData.model_validate(fields)))

    @classmethod
    def trusted(cls, fields: Mapping[str, Any]) -> Self:
        """For stored and bundled networks, which must open whatever later checks may add."""
        network = cls.unchecked(fields)
        object.__setattr__(network, "_is_checked", True)
        return network

    def replace(self, **changes: Any) -> Self:
        return self.unchecked(dict(self) | changes)

    def check(self) -> None:
        """Raises InputError if this is a changed copy with faults."""
        if not getattr(self, "_is_checked", False):
            check_fields(dict(self), self.name[:100])
            object.__setattr__(self, "_is_checked", True)

    @property
    def load_mw(self) -> float:
        return sum(bus.load_mw for bus in self.buses if bus.in_service)

    @property
    def slack_buses(self) -> tuple[int, ...]:
        return (self.slack_bus, *self.other_slack_buses)

    @property
    def source_numbers(self) -> list[int]:
        """The sources among the units, counted from 1, in the order of their slack buses."""
        first: dict[int, int] = {}
        numbered = sorted(enumerate(self.units, 1), key=lambda pair: not pair[1].can_balance)
        for number, unit in numbered:
            if unit.in_service:
                first.setdefault(unit.bus, number)
        return [first[bus] for bus in self.slack_buses if bus in first]

    @property
    def has_costs(self) -> bool:
        return all(unit.has_cost for unit in self.units if unit.in_service)

    @property
    def has_emissions(self) -> bool:
        running = [unit for unit in self.units if unit.in_service]
        is_known = not any(unit.needs_emission_data for unit in running)
        return is_known and any(unit.emission for unit in running)

    def branch_labels(self) -> list[str]:
        """`4-18` for the first circuit between two buses, `4-18#2` for the second."""
        circuits: Counter[frozenset[int]] = Counter()
        labels = []
        for branch in self.branches:
            ends = frozenset((branch.from_bus, branch.to_bus))
            circuits[ends] += 1
            suffix = f"#{circuits[ends]}" if circuits[ends] > 1 else ""
            labels.append(f"{branch.from_bus}-{branch.to_bus}{suffix}")
        return labels

    def islands(self) -> list[set[int]]:
        """The groups of buses that branches in service hold together, largest first."""
        neighbours = defaultdict(list)
        for branch in self.branches:
            if branch.in_service:
                neighbours[branch.from_bus].append(branch.to_bus)
                neighbours[branch.to_bus].append(branch.from_bus)
        unseen = {bus.id for bus in self.buses if bus.in_service}
        islands = []
        while unseen:
            island = [min(unseen)]
            unseen.remove(island[0])
            for bus in island:
                reached = unseen.intersection(neighbours[bus])
                unseen -= reached
                island.extend(reached)
            islands.append(set(island))
        return sorted(islands, key=len, reverse=True)

    def without_buses(self, dead: set[int]) -> "Network":
        """These buses, and all that is connected to them, out of service."""
        return self.replace(
            buses=[b.replace(in_service=False) if b.id in dead else b for b in self.buses],
            units=[u.replace(in_service=False) if u.bus in dead else u for u in self.units],
            branches=[
                b.replace(in_service=False) if {b.from_bus, b.to_bus} & dead else b
                for b in self.branches
            ],
        )

    def with_live_slack(self) -> "Network":
        """Drop slack buses without a unit. An island left with none turns to its largest unit."""
        running = [unit for unit in self.units if unit.in_service and unit.can_balance]
        fed = {unit.bus for unit in running}
        if not running or fed.issuperset(self.slack_buses):
            return self
        slacks, findings = [bus for bus in self.slack_buses if bus in fed], list(self.findings)
        islands = self.islands()
        for idle in (bus for bus in self.slack_buses if bus not in fed):
            island = next((island for island in islands if idle in island), set())
            if not island or (not slacks and island.isdisjoint(fed)):  # cut off from what it fed
                unheld = (each for each in islands if each & fed and each.isdisjoint(slacks))
                island = next(unheld, island)
            if island.isdisjoint(slacks) and island & fed:
                own = (unit for unit in running if unit.bus in island)
                slacks.append(max(own, key=lambda unit: (unit.regulates, unit.p_max_mw)).bus)
                message = (
                    f"No unit is in service at slack bus {idle}, "
                    f"so bus {slacks[-1]} takes up the balance."
                )
                findings.append(
                    Finding(kind="slack-moved", message=message, element=str(slacks[-1]))
                )
        return self.replace(slack_bus=slacks[0], other_slack_buses=slacks[1:], findings=findings)


def checked(
    fields: Mapping[str, Any],
    filename: str,
    naming: Naming = own_words,
    known_faults: Sequence[Fault] = (),
) -> Network:
    """The network in a file's `fields`, or one InputError that uses the file's own words."""
    check_fields(fields, filename, naming, known_faults)
    return Network.trusted(fields)
