"""Puts the entries of line and load tables together as a network, and says what it assumed."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from edgdash.errors import InputError, InputFault
from edgdash.findings import Finding, assumed, doubtful, read_as
from edgdash.formats.feeder import bases, elements, questions, sources, stated
from edgdash.formats.feeder.elements import Bases, Fields
from edgdash.formats.feeder.entries import MOST_FAULTS, Entry, bus_label, read_entries
from edgdash.formats.feeder.meanings import OF_BUSES, OF_LINES
from edgdash.formats.feeder.table import FileContents, FoundTable, in_words
from edgdash.formats.reading import FileOptions
from edgdash.network.model import Network, checked
from edgdash.network.size_limits import check_count
from edgdash.network.tidy import listed, tidied
from edgdash.quantities import count

_BUS_FIELDS = {"vm_min": "vm_min_pu", "vm_max": "vm_max_pu", "name": "name"}


class Feeder:
    """Each step reports all of its faults, and the next starts only if there are none."""

    def __init__(
        self, found: FileContents, tables: list[FoundTable], filename: str, options: FileOptions
    ) -> None:
        self.filename, self.tables = filename, tables
        self.stated = stated.stated_values(found.texts)
        if len(self.stated["pf"]) == 1 and 0 < self.stated["pf"][0] <= 1:
            factor = options.load_power_factor or self.stated["pf"][0]
            options = options.replace(load_power_factor=factor)
        self.options = options
        self.faults = [*questions.questions(tables, options)]
        self.faults += bases.base_questions(tables, self.stated, options)
        self._stop_at_faults()
        self.notes = [*questions.notes_on(tables), *found.notes]
        self.entries = read_entries(tables, stated.star_means_tie(found.texts), self.faults)
        self.lines = [entry for entry in self.entries if self._is_line(entry)]
        if not self.lines and not self.faults:
            self.faults.append("the table of lines has no rows with both buses; fill them in")
        self._stop_at_faults()
        self.numbers = _numbers(self.lines)
        check_count("buses", len(self.numbers), filename)
        check_count("branches", len(self.lines), filename)
        self.at_buses = list(self._bus_entries())
        self._stop_at_faults()

    def _stop_at_faults(self) -> None:
        if faults := self.faults[:MOST_FAULTS]:
            raise InputError([InputFault("", f"{self.filename}: {fault}.") for fault in faults])

    @contextmanager
    def _noting_faults(self, entry: Entry) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            self.faults.append(f"{entry.where}: {error}")

    def _is_line(self, entry: Entry) -> bool:
        """A row with only a to bus and its load stands for the source."""
        has = entry.values.keys()
        if has >= {"from", "to"}:
            return True
        if has & OF_LINES.keys() - {"to"} or not has & {"to", "bus"}:
            self.faults.append(f"{entry.where} lacks a bus; fill it in, or remove the row")
        return False

    def _bus_entries(self) -> Iterator[Entry]:
        """A load beside a line is at the line's to bus."""
        first: dict[str, Entry] = {}
        for entry in self.entries:
            is_beside_line = "from" in entry.values and "bus" not in entry.values
            bus = entry.values.get("bus") or entry.values["to"]
            is_off = not entry.values.get("closed", True) and "from" not in entry.values
            if is_off or not any(entry.values.get(name) for name in OF_BUSES.keys() - {"bus"}):
                continue
            has_load = any(entry.values.get(name) for name in "pqs")
            earlier = first.setdefault(bus, entry) if has_load else entry
            if bus not in self.numbers:
                self.faults.append(f"{entry.where}: no line reaches bus {bus}; add its line")
            elif earlier is not entry and (is_beside_line or earlier.table != entry.table):
                self.faults.append(
                    f"{earlier.where} and {entry.where} both give a load at bus {bus}; keep one"
                    + (", since a load beside a line is at its to bus" if is_beside_line else "")
                )
            yield entry._replace(values=entry.values | {"bus": bus})

    def network(self, name: str) -> Network:
        base = self._bases()
        buses, branches = self._buses(base), self._branches(base)
        self._stop_at_faults()
        fed = self._sources(buses)
        units = self._units(fed, buses, base)
        self._note_doubles_and_loops()
        fields = {
            "name": name,
            "base_mva": base.mva,
            "slack_bus": self.numbers[fed[0]],
            "other_slack_buses": [self.numbers[bus] for bus in fed[1:]],
            "findings": [*self.notes, *self._assumptions(base)],
            "buses": list(buses.values()),
            "branches": branches,
            "units": units,
        }
        return tidied(checked(fields, self.filename), self.filename)

    def _bases(self) -> Bases:
        kv_at = bases.voltages_kv(list(self.numbers), self.entries, self.stated, self.options)
        if self.options.base_mva or bases.is_per_unit(self.tables):
            return Bases(self.options.base_mva or self.stated["mva"][0], kv_at)
        loads = (elements.power(e, name, Bases(1, kv_at)) for e in self.at_buses for name in "ps")
        return Bases(bases.convenient_mva(sum(map(abs, loads))), kv_at)

    def _buses(self, base: Bases) -> dict[str, Fields]:
        sums = dict.fromkeys(("load_mw", "load_mvar", "shunt_mvar"), 0.0)
        buses: dict[str, Fields] = {
            label: {"id": number, "base_kv": base.kv_at[label], **sums}
            | ({} if label == str(number) else {"name": label})
            for label, number in self.numbers.items()
        }
        for entry in self.at_buses:
            bus = buses[entry.values["bus"]]
            bus |= {ours: entry.values[m] for m, ours in _BUS_FIELDS.items() if m in entry.values}
            with self._noting_faults(entry):
                p_mw, q_mvar = elements.load(entry, base, self.options.load_power_factor)
                bus["load_mw"] += p_mw
                bus["load_mvar"] += q_mvar
                bus["shunt_mvar"] += elements.power(entry, "capacitor", base)
        return buses

    def _branches(self, base: Bases) -> list[Fields]:
        branches = []
        first: dict[frozenset[str], Entry] = {}
        for line in self.lines:
            with self._noting_faults(line):
                branches.append(elements.branch(line, self.numbers, base))
                if (earlier := first.setdefault(_ends(line), line)).table != line.table:
                    raise ValueError(f"{earlier.where} has this line too; keep one of the tables")
        return branches

    @property
    def _closed(self) -> list[Entry]:
        return [line for line in self.lines if line.values.get("closed", True)]

    def _sources(self, buses: dict[str, Fields]) -> list[str]:
        named = [bus_label(bus) for bus in self.options.source_buses]
        named = named or sources.marked_sources([e for e in self.entries if "bus" in e.values])
        named = named or [f"{bus:.10g}" for bus in self.stated["source"]]
        loaded = {label for label, bus in buses.items() if bus["load_mw"] or bus["load_mvar"]}
        return sources.chosen_sources([*dict.fromkeys(named)], list(buses), self._closed, loaded)

    def _units(self, fed: list[str], buses: dict[str, Fields], base: Bases) -> list[Fields]:
        others = (entry for entry in self.at_buses if entry.values["bus"] not in fed)
        found = (elements.plant(entry, self.numbers[entry.values["bus"]], base) for entry in others)
        plants = [plant for plant in found if plant]
        powers_mw = [*(bus["load_mw"] for bus in buses.values()), *(p["p_mw"] for p in plants)]
        ample_mw = float(f"{10 * max(sum(map(abs, powers_mw)), 0.1):.2g}")
        own = {e.values["bus"]: e.values["vm"] for e in self.at_buses if "vm" in e.values}
        held = {bus: own.get(bus) or next(iter(self.stated["vm"]), 1.0) for bus in fed}
        self.notes.append(
            read_as(
                f"The network is fed at {listed('bus', 'buses', fed)}, held at "
                f"{in_words(dict.fromkeys(held.values()))} p.u. The table gives no costs."
            )
        )
        if plants:
            self.notes.append(
                assumed("The generation in the table keeps its output in every study.")
            )
        return [
            *(elements.source(self.numbers[b], vm, ample_mw) for b, vm in held.items()),
            *plants,
        ]

    def _note_doubles_and_loops(self) -> None:
        def named(lines: Sequence[Entry]) -> str:
            return listed("line", "lines", (f"{e.values['from']}-{e.values['to']}" for e in lines))

        loads = Counter(e.values["bus"] for e in self.at_buses if any(map(e.values.get, "pqs")))
        if summed := [bus for bus, rows in loads.items() if rows > 1]:
            self.notes.append(
                read_as(f"Several loads at {listed('bus', 'buses', summed)} are added up.")
            )
        if opened := [line for line in self.lines if not line.values.get("closed", True)]:
            self.notes.append(read_as(f"Open, and so out of service: {named(opened)}."))
        if closing := sources.closing_loops(self.numbers, self._closed):
            self.notes.append(
                doubtful(
                    f"The network is not radial: it has {count(len(closing), 'loop')}, closed by "
                    f"{named(closing)}. Mark any tie line as open in a column Status."
                )
            )

    def _assumptions(self, base: Bases) -> Iterator[Finding]:
        if levels := sorted(set(base.kv_at.values()) - {0}):
            whose = "as you gave it" if self.options.base_kv else "as the file states it"
            yield read_as(f"The base voltage is {in_words(levels)} kV between phases, {whose}.")
        if bases.is_per_unit(self.tables):
            yield read_as(f"Figures in p.u. are on a base of {base.mva:g} MVA.")
        if factor := self.options.load_power_factor:
            yield assumed(
                f"Loads that give no reactive power have a power factor of {factor:g}, lagging."
            )
        if not any(table.has("vm_min", "vm_max") for table in self.tables):
            yield assumed("The table gives no voltage limits, so they are 0.9 to 1.1 p.u.")
        if names := [f"{k} is bus {n}" for k, n in self.numbers.items() if k != str(n)]:
            yield read_as(f"Buses with names are numbered: {in_words(names)}.")


def _ends(line: Entry) -> frozenset[str]:
    return frozenset((line.values["from"], line.values["to"]))


def _numbers(lines: Sequence[Entry]) -> dict[str, int]:
    """Buses keep their numbers. Those with names get the next free ones, as they appear."""
    labels = dict.fromkeys(line.values[end] for line in lines for end in ("from", "to"))
    own = sorted(int(label) for label in labels if label.isdecimal() and len(label) < 10)
    numbers = {str(number): number for number in own}
    names = [label for label in labels if label not in numbers]
    return numbers | {name: n for n, name in enumerate(names, max(own, default=0) + 1)}
