"""Which buses of a table feed it, and which hold their voltage."""

from collections.abc import Collection, Sequence

from scipy.cluster.hierarchy import DisjointSet

from edgdash.formats.feeder.entries import Entry
from edgdash.formats.feeder.table import in_words
from edgdash.formats.tables.numbers import plain

_SLACK_WORDS = ("slack", "swing", "ref", "source", "substation", "grid", "infinite")


class SourceUnclearError(Exception):
    def __init__(self, reason: str, candidates: Sequence[str] = ()) -> None:
        super().__init__(reason)
        self.candidates = tuple(candidates)


def holds_voltage(kind: str) -> bool:
    return plain(kind) in ("2", "pv", "p-v", "gen", "generator")


def marked_sources(at_buses: Sequence[Entry]) -> list[str]:
    """Programs differ on whether 1 or 3 is the slack. The rarer of the two is."""
    kinds = {e.values["bus"]: plain(e.values["type"]) for e in at_buses if "type" in e.values}
    if named := [bus for bus, kind in kinds.items() if kind.startswith(_SLACK_WORDS)]:
        return named
    coded = {code: [bus for bus, kind in kinds.items() if kind == code] for code in "013"}
    if coded["0"]:
        return coded["1"] if len(coded["1"]) < len(coded["0"]) else []
    rare, usual = sorted((coded["1"], coded["3"]), key=len)
    return rare if len(rare) < len(usual) else []


def islands(buses: Collection[str], lines: Sequence[Entry]) -> list[set[str]]:
    groups = DisjointSet(buses)
    for line in lines:
        groups.merge(line.values["from"], line.values["to"])
    return list(groups.subsets())


def closing_loops(buses: Collection[str], lines: Sequence[Entry]) -> list[Entry]:
    """The lines between buses that earlier lines have joined already."""
    groups = DisjointSet(buses)
    return [line for line in lines if not groups.merge(line.values["from"], line.values["to"])]


def chosen_sources(
    named: Sequence[str], buses: Sequence[str], closed: Sequence[Entry], loaded: Collection[str]
) -> list[str]:
    """`buses` are in the order of their numbers. Every part with a load must have a source."""
    if missing := sorted(set(named) - set(buses)):
        raise SourceUnclearError(
            f"no line reaches source bus {in_words(missing)}; name another (--source-bus)"
        )
    fed = {line.values["to"] for line in closed}
    starts = {line.values["from"] for line in closed} - fed
    roots = [bus for bus in buses if bus in starts]
    parts = [part for part in islands(buses, closed) if any(bus in loaded for bus in part)]
    if not named and len(parts) <= 1:
        return [_only_source(roots, buses[0], loaded)]
    sourced = set(named)
    if dark := [part for part in parts if part.isdisjoint(sourced)]:
        firsts = in_words(min(part, key=lambda bus: (len(bus), bus)) for part in dark)
        idle_roots = [bus for bus in roots if bus not in loaded]
        raise SourceUnclearError(
            f"the closed lines form {len(parts)} separate parts, and no source is known for bus "
            f"{firsts}; add the line that is missing, or name each source (--source-bus)",
            idle_roots if len(idle_roots) == len(parts) else (),
        )
    return list(named)


def _only_source(roots: Sequence[str], first: str, loaded: Collection[str]) -> str:
    """Lines usually run away from the source, which usually is bus 1 and has no load."""
    idle = [bus for bus in roots if bus not in loaded]
    is_usual = first in ("0", "1") and first not in loaded
    if is_usual and (first in roots or not idle):
        return first
    if len(roots) == 1 and not is_usual:
        return roots[0]
    raise SourceUnclearError(
        f"the source may be bus {in_words(dict.fromkeys([*roots, first])).replace(' and ', ' or ')}"
        "; name it (--source-bus), or mark it as slack in a column Type"
    )
