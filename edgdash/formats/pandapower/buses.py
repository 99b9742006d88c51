"""The buses of a pandapower net: which are fused, which are added, and where they lie."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from statistics import fmean, median

from edgdash.findings import assumed, left_out, read_as
from edgdash.formats.pandapower.tables import MAX_INDEX, ElementRow, Tables, unpacked
from edgdash.network.elements import Branch, Bus, SwitchedShunt

DEFAULT_VM_PU = (0.9, 1.1)
UNSET_VM_PU = (0.0, 2.0)  # what pandapower fills in where only some buses have limits
INTERNAL_VM_PU = (0.5, 1.5)
GOLDEN_ANGLE_RAD = 2.4  # successive turns by it never overlap


@dataclass(eq=False)
class DraftBus:
    """A bus while it is being put together."""

    id: int
    name: str = ""
    kv: float = 1.0
    in_service: bool = True
    vm_min_pu: float | None = None
    vm_max_pu: float | None = None
    load_mva: complex = 0
    shunt_mva: complex = 0  # drawn at 1 p.u.
    own_shunts_mva: complex = 0  # the part of it that comes from the shunt table
    branch_loss_mw: float = 0  # the part of it that pandapower counts as a branch's loss
    switched_shunt: SwitchedShunt | None = None
    constant_current: tuple[float, float] = (0, 0)
    constant_impedance: tuple[float, float] = (0, 0)
    source_deg: float | None = None  # the angle that a source holds here
    place: complex | None = None
    between: tuple["DraftBus", ...] = ()  # only an internal bus has these; it lies at their mean


class Buses:
    def __init__(self, file: Tables) -> None:
        self.file = file
        self._by_index: dict[int, DraftBus] = {}
        file.each("bus", self._read)
        self._next_id = max(self._by_index, default=0) + 1
        self._fused_into: dict[int, int] = {}
        file.each("switch", self._fuse)
        self.nodes = [node for i, node in self._by_index.items() if i not in self._fused_into]
        self._fused: dict[int, list[int]] = defaultdict(list)
        for index in sorted(self._fused_into):
            self._fused[self.with_index(index).id].append(index)
            file.note(
                read_as,
                "Buses joined by closed switches are one bus, under the lowest number: {}.",
                f"{index} is in {self.with_index(index).id}",
            )

    def at(self, row: ElementRow, column: str = "bus") -> DraftBus:
        bus = row.refers(column, "bus")
        return self.with_index(bus.index) if bus and bus.index in self._by_index else DraftBus(-1)

    def indices_in(self, bus: int) -> list[int]:
        """The file's buses that make up this one."""
        return [bus, *self._fused.get(bus, ())]

    def add_internal(self, name: str, kv: float, between: Iterable[DraftBus]) -> DraftBus:
        node = DraftBus(self._next_id, name, kv, True, *INTERNAL_VM_PU, between=tuple(between))
        self._next_id += 1
        self.nodes.append(node)
        self.file.note(
            read_as,
            "Buses were added for points inside equipment: {}.",
            f"{node.id} ({name.lower()})",
        )
        return node

    def _read(self, row: ElementRow) -> None:
        if not 0 <= row.index <= MAX_INDEX:
            row.fault("index", f"must be from 0 to {MAX_INDEX:,}; renumber the buses")
        name = row.text("name")
        self._by_index[row.index] = DraftBus(
            row.index,
            "" if name == str(row.index) else name,
            row.positive("vn_kv"),
            row.in_service,
            *voltage_limits(row),
            place=_place(row, self.file["bus_geodata"].get(row.index)),
        )

    def with_index(self, index: int) -> DraftBus:
        """The bus of this index, or the one that it is fused into."""
        path = []
        while index in self._fused_into:
            path.append(index)
            index = self._fused_into[index]
        self._fused_into.update(dict.fromkeys(path, index))
        return self._by_index[index]

    def _fuse(self, switch: ElementRow) -> None:
        if switch.word("et", ("b", "l", "t", "t3")) != "b":
            return
        ends = self.at(switch), self.at(switch, "element")
        kept, gone = sorted(ends, key=lambda node: node.id)
        joins = switch.flag("closed", True) and switch.number("z_ohm", 0) <= 0
        if not joins or switch.faulty or kept is gone or not (kept.in_service and gone.in_service):
            return
        if not math.isclose(kept.kv, gone.kv, rel_tol=1e-6):
            switch.fault("element", f"joins {kept.kv:g} kV to {gone.kv:g} kV; correct vn_kv")
        self._fused_into[gone.id] = kept.id
        kept.vm_min_pu = max(filter(None, (kept.vm_min_pu, gone.vm_min_pu)), default=None)
        kept.vm_max_pu = min(filter(None, (kept.vm_max_pu, gone.vm_max_pu)), default=None)
        kept.place = gone.place if kept.place is None else kept.place

    def finished(self, branches: list[Branch]) -> list[Bus]:
        places = self._places(branches)
        starts = self._start_voltages(branches)
        return [self._bus(node, places.get(node.id, 0j), *starts[node.id]) for node in self.nodes]

    def _bus(self, node: DraftBus, place: complex, vm_pu: float, va_deg: float) -> Bus:
        low, high = DEFAULT_VM_PU
        if node.in_service and None in (node.vm_min_pu, node.vm_max_pu):
            self.file.note(
                assumed,
                f"Voltage limits of {low} to {high} p.u. are assumed where the file has none: "
                "bus {}.",
                node.id,
            )
        return Bus(
            id=node.id,
            name=node.name,
            load_mw=node.load_mva.real,
            load_mvar=node.load_mva.imag,
            shunt_mw=node.shunt_mva.real,
            shunt_mvar=0 - node.shunt_mva.imag,
            base_kv=node.kv,
            vm_min_pu=low if node.vm_min_pu is None else node.vm_min_pu,
            vm_max_pu=high if node.vm_max_pu is None else node.vm_max_pu,
            vm_pu=vm_pu,
            va_deg=va_deg,
            x=place.real,
            y=place.imag,
            internal=bool(node.between),
            in_service=node.in_service,
            constant_current=node.constant_current,
            constant_impedance=node.constant_impedance,
            equipment_mvar=node.own_shunts_mva.imag - node.shunt_mva.imag,
            switched_shunt=node.switched_shunt,
        )

    def _start_voltages(self, branches: list[Branch]) -> dict[int, tuple[float, float]]:
        """The file's last result, or else flat but turned by each transformer's vector group.

        From a flat start behind a 150 degree shift the power flow can find a false solution.
        A source's bus has the angle that the source holds.
        """
        starts: dict[int, tuple[float, float]] = {}
        for node in self.nodes:
            saved = None if node.between else self.file["res_bus"].get(node.id)
            match saved and (saved.value("vm_pu"), saved.value("va_degree")):
                case (float(vm) | int(vm), float(va) | int(va)) if 0.5 < vm < 1.5 and abs(va) < 720:
                    starts[node.id] = vm, va
        sources = {node.id: node.source_deg for node in self.nodes if node.source_deg is not None}
        if any(abs(starts[bus][1] - deg) > 1 for bus, deg in sources.items() if bus in starts):
            starts = {}  # they are of a time when the sources had other angles
        starts |= {bus: (starts.get(bus, (1.0,))[0], deg) for bus, deg in sources.items()}
        turns_deg = defaultdict(list)
        for branch in branches:
            if branch.in_service:
                group_deg = 30 * round(branch.shift_deg / 30)
                turns_deg[branch.from_bus].append((branch.to_bus, -group_deg))
                turns_deg[branch.to_bus].append((branch.from_bus, group_deg))

        def spread(reached: list[int]) -> None:
            for bus in reached:
                for other, turn_deg in turns_deg[bus]:
                    if other not in starts:
                        starts[other] = starts[bus][0], starts[bus][1] + turn_deg
                        reached.append(other)

        spread(list(starts))
        for node in self.nodes:
            if node.id not in starts:
                starts[node.id] = 1.0, 0.0
                spread([node.id])
        return starts

    def _places(self, branches: list[Branch]) -> dict[int, complex]:
        own = [node for node in self.nodes if not node.between]
        places = {node.id: node.place for node in own if node.place is not None}
        if len(set(places.values())) < 2:
            return {}
        if len(places) < len(own) / 2:
            self.file.note(
                left_out, "Most buses have no coordinates, so the few that do are not used."
            )
            return {}
        places = _projected(places)
        neighbours = defaultdict(list)
        lengths = []
        for branch in branches:
            neighbours[branch.from_bus].append(branch.to_bus)
            neighbours[branch.to_bus].append(branch.from_bus)
            if branch.from_bus in places and branch.to_bus in places:
                lengths.append(abs(places[branch.from_bus] - places[branch.to_bus]))
        step = median([length for length in lengths if length] or [1.0]) / 3

        def beside(place: complex, bus: int) -> complex:
            turn_rad = GOLDEN_ANGLE_RAD * bus
            return place + step * complex(math.cos(turn_rad), math.sin(turn_rad))

        for node in self.nodes:
            if near := [places[other.id] for other in node.between if other.id in places]:
                middle = sum(near) / len(near)
                places[node.id] = beside(middle, node.id) if len(set(near)) == 1 else middle
        reached = list(places)
        for bus in reached:
            for other in neighbours[bus]:
                if other not in places:
                    places[other] = beside(places[bus], other)
                    reached.append(other)
        return {n.id: places.get(n.id, beside(places[reached[0]], n.id)) for n in self.nodes}


def voltage_limits(row: ElementRow) -> tuple[float | None, float | None]:
    low, high = row.limit("min_vm_pu"), row.limit("max_vm_pu")
    return None if low == UNSET_VM_PU[0] else low, None if high == UNSET_VM_PU[1] else high


def _place(bus: ElementRow, geodata: ElementRow | None) -> complex | None:
    shapes = [unpacked(bus.value("geo"))]
    if geodata:
        shapes += [{"coordinates": [geodata.limit("x"), geodata.limit("y")]}]
        shapes += [geodata.value("geometry")]
    for shape in shapes:
        match shape:
            case {"coordinates": [float(x) | int(x), float(y) | int(y), *_]}:
                if abs(x) < 1e12 and abs(y) < 1e12:
                    return complex(x, y)
    return None


def _projected(places: dict[int, complex]) -> dict[int, complex]:
    """Degrees of longitude shrink towards the poles. Drawings, unlike maps, start near zero."""
    xs, ys = [p.real for p in places.values()], [p.imag for p in places.values()]
    latitude = fmean(ys)
    on_earth = max(map(abs, xs)) <= 180 and max(map(abs, ys)) < 85
    on_a_grid = all((4 * y).is_integer() for y in ys)
    if not on_earth or on_a_grid or max(ys) - min(ys) > abs(latitude) / 2:
        return places
    shrink = math.cos(math.radians(latitude))
    return {bus: complex(place.real * shrink, place.imag) for bus, place in places.items()}
