"""How a value, or one item of a list, is written on the command line and on the page."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

ReadNumber = Callable[[str], float]


class Syntax(NamedTuple):
    read: Callable[[str, ReadNumber], Any]  # the page also reads decimal commas
    form: str = ""  # finishes a sentence that begins "'x' is not"
    parts: tuple[str, ...] = ()  # a record's fields, which are written with colons between them


def _record(form: str, *parts: str, optional: int = 0) -> Syntax:
    """The first part names a bus or a branch. The last `optional` ones may be left out."""

    def read(text: str, number: ReadNumber) -> dict[str, Any]:
        element, *figures = text.split(":")
        if not len(parts) - optional <= 1 + len(figures) <= len(parts):
            raise ValueError
        values = [int(element) if parts[0] == "bus" else element, *map(number, figures)]
        return dict(zip(parts, values, strict=False))

    return Syntax(read, form, parts)


def _span(text: str, number: ReadNumber) -> list[float]:
    low, high = text.split(":") if ":" in text else re.split(r"\s*(?:[–-]|to|\s)\s*", text)
    return [number(low), number(high)]


def _switch(text: str, _: ReadNumber) -> bool:
    if text.lower() not in ("1", "true", "yes", "0", "false", "no"):
        raise ValueError
    return text.lower() in ("1", "true", "yes")


def _dg_buses(text: str, _: ReadNumber) -> tuple[int, list[int]]:
    dg, buses = text.split(":")
    return int(dg), [int(bus) for bus in buses.split(",")]


NUMBER = Syntax(lambda text, number: number(text))
WORDS = Syntax(lambda text, _: text)
SWITCH = Syntax(_switch, "a yes or a no; write 1 or 0")
BUS = Syntax(lambda text, _: int(text), "a bus; write buses by their numbers, as in 7,30")
UNIT = Syntax(lambda text, _: int(text), "a unit; write its number in the case, as in 3")
DG_BUSES = Syntax(_dg_buses, "a DG and its buses; write them as in 2:7,30")
VOLTAGES = Syntax(_span, "a range of voltages; write both limits in p.u., as in 0.95:1.05")
LOAD = _record(
    "a load; write the bus, its MW and any MVAr, as in 7:20 or 7:20:5",
    *("bus", "p_mw", "q_mvar"),
    optional=1,
)
RATING = _record("a rating; write the branch and its MVA, as in 2-6:40", "branch", "rating_mva")
TAP = _record(
    "a tap's range; write the branch, both ratios and any step, as in 6-9:0.9:1.1:0.0125",
    *("branch", "ratio_min", "ratio_max", "step"),
    optional=1,
)
SHUNT = _record(
    "a shunt's range; write the bus, both MVAr and any step, as in 10:0:5:1",
    *("bus", "q_min_mvar", "q_max_mvar", "step_mvar"),
    optional=1,
)
