"""What the makers of hard files share."""

import random
from collections.abc import Callable

from edgdash.network.size_limits import MAX_BYTES

Files = dict[str, Callable[[], bytes]]  # by name, which says what is hard about each
ROOM = MAX_BYTES - 200_000  # leaves some for what surrounds the hard part
WIDE = "\U0001f600"  # one such character makes a whole text four times as large in memory


def filled(piece: str, size: int = ROOM) -> str:
    return piece * (size // len(piece.encode()))


def listing(piece: str, count: int, mark: str = ",") -> str:
    """Copies of the piece, with their numbers from 1 in place of @."""
    if "@" not in piece:
        return mark.join([piece] * count)
    return mark.join(piece.replace("@", str(number)) for number in range(1, count + 1))


def mesh(buses: int = 5000, branches: int = 20_000) -> list[tuple[int, int]]:
    """A chain from bus 1, and random links across it."""
    dice = random.Random(1)
    chain = [(bus, bus + 1) for bus in range(1, buses)]
    across = (dice.sample(range(1, buses + 1), 2) for _ in range(branches - len(chain)))
    return chain + [(start, end) for start, end in across]
