"""What a secure plan says of its outages. `study/screen.py` has the screen of any plan."""

from collections.abc import Sequence

from edgdash.quantities import joined
from edgdash.record import Record

MOST_NAMED = 8


class BindingOutage(Record):
    """An outage after which the plan is right at a limit, so that it costs something."""

    outage: str  # "2-6", "unit 3" or "DG 1"
    kind: str  # of the limit, as in a Breach
    element: str
    limit: float
    message: str


class Security(Record):
    listed: int  # the outages that the plan survives, with no operator action
    survived_unsecured: int | None  # how many of them the best plan without security survives
    binding: tuple[BindingOutage, ...]  # the dearest first
    apart: tuple[str, ...]  # they cut buses off, which no dispatch can cure
    excepted: tuple[str, ...]
    message: str
    insecure_hours: float = 0.0  # above 0 only in a year that was cut short
    insecure_periods: tuple[int, ...] = ()  # counted from 0


class Unsecurable(Record):
    """An outage that no plan was found to survive, and what would let one."""

    outage: str
    alone: bool  # False if it can be secured, but not along with the others
    shed_mw: float | None  # the least load to shed after it; None where shedding is no cure
    shed_buses: tuple[int, ...] = ()
    emergency_rating: float | None = None  # with `emergency_voltage`, these would do instead
    emergency_voltage: float | None = None
    message: str


def after_outage(label: str, sentence: str, of: str = "") -> str:
    return f"With {name_outages([label])} out{of}, {sentence[0].lower()}{sentence[1:]}"


def name_outages(labels: Sequence[str]) -> str:
    """`branch 2-6`, `branches 2-6 and 4-6`, or `branch 2-6, unit 3 and DG 1`."""
    shown = list(labels if len(labels) <= MOST_NAMED else labels[: MOST_NAMED - 1])
    more = [f"{len(labels) - len(shown):,} more"] * (len(shown) < len(labels))
    if len(labels) > 1 and all(label[0].isdigit() for label in labels):
        return f"branches {joined(shown + more)}"
    return joined([f"branch {label}" if label[0].isdigit() else label for label in shown] + more)
