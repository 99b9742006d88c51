"""A network as users know it: their own bus numbers, MW and MVAr. A limit of None is no limit."""

from collections import Counter, defaultdict

from edgdash.record import Record


class Bus(Record):
    id: int
    name: str = ""
    load_mw: float = 0.0
    load_mvar: float = 0.0
    shunt_mw: float = 0.0  # drawn at 1 p.u.
    shunt_mvar: float = 0.0  # supplied at 1 p.u.
    base_kv: float = 0.0  # 0 where the source does not say
    vm_min_pu: float = 0.9
    vm_max_pu: float = 1.1
    vm_pu: float = 1.0  # with va_deg, only a starting point for the power flow
    va_deg: float = 0.0
    x: float = 0.0  # place on the diagram; y points up
    y: float = 0.0
    internal: bool = False  # inside equipment, such as a star point, so no DG can connect
    in_service: bool = True


class Branch(Record):
    """A pi section behind an ideal transformer at the from end, as in MATPOWER."""

    from_bus: int
    to_bus: int
    r_pu: float
    x_pu: float
    b_pu: float = 0.0  # b and g are totals, half at each end
    g_pu: float = 0.0
    rating_mva: float = 0.0  # 0 is unrated
    tap: float = 1.0
    shift_deg: float = 0.0
    transformer: bool = False
    angle_min_deg: float | None = None
    angle_max_deg: float | None = None
    in_service: bool = True


class Unit(Record):
    """A generating unit. Its cost in $/h is `cost_polynomial` or `cost_points`, or unknown."""

    bus: int
    p_mw: float = 0.0
    q_mvar: float = 0.0
    vm_pu: float = 1.0
    p_min_mw: float
    p_max_mw: float
    q_min_mvar: float | None = None
    q_max_mvar: float | None = None
    cost_polynomial: tuple[float, ...] = ()  # in MW, highest power first: (a, b, c)
    cost_points: tuple[tuple[float, float], ...] = ()  # (MW, $/h), joined by straight lines
    valve_e: float = 0.0  # $/h
    valve_f: float = 0.0  # rad/MW
    zones_mw: tuple[tuple[float, float], ...] = ()
    regulates: bool = True  # False: holds q_mvar, unless the study chooses set-points
    in_service: bool = True

    @property
    def has_cost(self) -> bool:
        return bool(self.cost_polynomial or self.cost_points)

    @property
    def has_valve_points(self) -> bool:
        return self.valve_e != 0 and self.valve_f != 0


class Network(Record):
    """One connected AC network. The first unit in service at `slack_bus` takes up the balance."""

    name: str
    title: str = ""
    sources: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()  # what was left out or changed on the way here
    base_mva: float = 100.0
    slack_bus: int
    default_dg_mw: tuple[float, ...] = ()
    buses: tuple[Bus, ...]
    branches: tuple[Branch, ...]
    units: tuple[Unit, ...]

    @property
    def load_mw(self) -> float:
        return sum(bus.load_mw for bus in self.buses if bus.in_service)

    @property
    def has_costs(self) -> bool:
        return all(unit.has_cost for unit in self.units if unit.in_service)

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
        """Hand the slack's job to the largest unit if no unit is in service at the slack bus."""
        running = [unit for unit in self.units if unit.in_service]
        if not running or any(unit.bus == self.slack_bus for unit in running):
            return self
        largest = max(running, key=lambda unit: (unit.regulates, unit.p_max_mw))
        note = (
            f"No unit is in service at slack bus {self.slack_bus}, "
            f"so bus {largest.bus} takes up the balance."
        )
        return self.replace(slack_bus=largest.bus, notes=(*self.notes, note))
