"""What a secure plan says of its outages. `study/screen.py` has the screen of any plan."""

from typing import Literal

from edgdash.record import Record

SecureAgainst = Literal["branches", "all"]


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


class Unsecurable(Record):
    """An outage that no plan was found to survive, and what would let one."""

    outage: str
    alone: bool  # False if it can be secured, but not along with the others
    shed_mw: float | None  # the least load to shed after it; None where shedding is no cure
    shed_buses: tuple[int, ...] = ()
    emergency_rating: float | None = None  # with `emergency_voltage`, these would do instead
    emergency_voltage: float | None = None
    message: str
