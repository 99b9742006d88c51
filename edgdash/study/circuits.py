"""Finds a network's branches by the labels that users type, such as 4-18 and 4-18#2."""

import re
from collections import defaultdict, deque
from collections.abc import Sequence
from functools import cached_property

from edgdash.errors import InputFault
from edgdash.network.elements import Branch
from edgdash.network.model import Network

_LABEL = re.compile(r"\s*(\d{1,18})\s*[-–—−]\s*(\d{1,18})\s*(?:#\s*(\d{1,6})\s*)?")
MOST_OFFERED = 16

Circuit = tuple[str, Branch]  # with the network's own label


class Circuits:
    """Make one for many labels, since making it goes through every branch."""

    def __init__(self, network: Network) -> None:
        self._network = network

    @cached_property
    def _at(self) -> dict[frozenset[int], list[Circuit]]:
        """The circuits between each pair of buses, and at each single bus."""
        found, network = defaultdict(list), self._network
        for label, branch in zip(network.branch_labels(), network.branches, strict=True):
            start, end = branch.from_bus, branch.to_bus
            for place in {frozenset((start, end)), frozenset((start,)), frozenset((end,))}:
                found[place].append((label, branch))
        return found

    def named(self, text: str) -> list[Circuit]:
        """All that the label may stand for. Raises ValueError with a sentence if there is none."""
        if not (parts := _LABEL.fullmatch(text)):
            raise ValueError(f"'{text[:40]}' is not a branch; name its two buses, as in 2-6.")
        ends = int(parts[1]), int(parts[2])
        found = self._at.get(frozenset(ends), []) if ends[0] != ends[1] else []
        if parts[3]:
            found = found[int(parts[3]) - 1 : int(parts[3])]
        if not found:
            raise ValueError(f"There is no branch {text.strip()}; {self._offer(ends)}.")
        return found

    def in_service(self, text: str) -> Circuit:
        """The first that the label stands for. Raises ValueError with a sentence."""
        if live := next((each for each in self.named(text) if each[1].in_service), None):
            return live
        raise ValueError(f"Branch {text.strip()} is out of service; name one that is in service.")

    def _offer(self, ends: tuple[int, int]) -> str:
        for bus in ends:
            if near := self._at.get(frozenset((bus,)), [])[:MOST_OFFERED]:
                return f"at bus {bus} choose from {', '.join(label for label, _ in near)}"
        return "check both bus numbers"


def canonical_outages(
    network: Network, labels: Sequence[str]
) -> tuple[list[str], list[InputFault]]:
    """The network's own label for each outage. A bare `4-18` takes the next circuit in service."""
    circuits = Circuits(network)
    taken: dict[str, int] = {}  # the place of each among the labels
    faults: dict[int, str] = {}
    left: dict[tuple[str, int], deque[str]] = {}
    # Numbered circuits choose first, so that the order of the outages does not matter.
    for index, text in sorted(enumerate(labels), key=lambda entry: "#" not in entry[1]):
        try:
            found = circuits.named(text)
        except ValueError as error:
            faults[index] = ("" if _LABEL.fullmatch(text) else "Outage ") + str(error)
            continue
        if (key := (found[0][0], len(found))) not in left:
            left[key] = deque(label for label, branch in found if branch.in_service)
        while left[key] and left[key][0] in taken:
            left[key].popleft()
        if left[key]:
            taken[left[key][0]] = index
        elif any(branch.in_service for _, branch in found):
            faults[index] = (
                f"Branch {text.strip()} is named more often than it has circuits; drop the repeat."
            )
        else:
            faults[index] = f"Branch {text.strip()} is already out of service; drop this outage."
    problems = [InputFault(f"outages.{index}", faults[index]) for index in sorted(faults)]
    return sorted(taken, key=taken.__getitem__), problems
