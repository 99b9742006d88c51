"""New data for one unit, and what can be wrong with it."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Any

from pydantic import Field

from edgdash.errors import InputFault
from edgdash.network.costs import allowed_spans
from edgdash.network.elements import Emission, Unit
from edgdash.network.emissions import COEFFICIENTS, steepness_fault
from edgdash.record import Input

LARGEST = 1e9
MAX_VALLEYS = 200
LIMITS = ("p_min_mw", "p_max_mw", "q_min_mvar", "q_max_mvar")

Figure = Annotated[float, Field(ge=-LARGEST, le=LARGEST)]


class UnitChange(Input):
    """None keeps the case's value, or is 0 for an emission coefficient that the case lacks.

    The cost in $/h is aP² + bP + c + |e sin(f (Pmin - P))|, and the emission in t/h is
    alpha + beta P + gamma P² + omega exp(mu P).
    """

    unit: int  # 1-based order in the case
    p_min_mw: Figure | None = None
    p_max_mw: Figure | None = None
    q_min_mvar: Figure | None = None
    q_max_mvar: Figure | None = None
    a: Figure | None = None
    b: Figure | None = None
    c: Figure | None = None
    e: Figure | None = None
    f: Figure | None = None
    zones_mw: tuple[tuple[Figure, Figure], ...] | None = None  # () clears them
    alpha: Figure | None = None
    beta: Figure | None = None
    gamma: Figure | None = None
    omega: Figure | None = None
    mu: Figure | None = None

    def given(self, *names: str) -> list[str]:
        return [name for name in names if getattr(self, name) is not None]

    def applied_to(self, unit: Unit) -> Unit:
        new: dict[str, Any] = {name: getattr(self, name) for name in (*LIMITS, "zones_mw")}
        new |= {"valve_e": self.e, "valve_f": self.f}
        terms = self.given("a", "b", "c")
        if len(terms) == 3:
            new |= {"cost_polynomial": (self.a, self.b, self.c), "cost_points": ()}
        elif terms and _has_polynomial(unit):
            old = dict(zip("abc", (0.0, 0.0, *unit.cost_polynomial)[-3:], strict=True))
            quadratic = old | {name: getattr(self, name) for name in terms}
            new["cost_polynomial"] = (*unit.cost_polynomial[:-3], *quadratic.values())
        if emits := {name: getattr(self, name) for name in self.given(*COEFFICIENTS)}:
            new["emission"] = (unit.emission or Emission()).replace(**emits)
        return unit.replace(**{name: value for name, value in new.items() if value is not None})

    def problems(self, unit: Unit) -> Iterator[InputFault]:
        """Faults that this change brings about; the case's own are not held against it."""
        new, name = self.applied_to(unit), f"Unit {self.unit} at bus {unit.bus}"
        terms = self.given("a", "b", "c")
        if 0 < len(terms) < 3 and not _has_polynomial(unit):
            missing = next(term for term in "abc" if term not in terms)
            yield InputFault(
                missing, f"{name} has no polynomial cost to amend; give all of a, b and c."
            )
        for pair, measure in ((LIMITS[:2], "MW"), (LIMITS[2:], "MVAr")):
            low, high = (getattr(new, field) for field in pair)
            if self.given(*pair) and None not in (low, high) and low > high:
                yield InputFault(
                    self.given(*pair)[0],
                    f"{name} has a minimum of {low:g} {measure}, above its maximum of "
                    f"{high:g} {measure}; lower the one or raise the other.",
                )
        if self.zones_mw:
            yield from _zone_order_problems(self.zones_mw, name)
        causes = self.given("zones_mw", "p_min_mw", "p_max_mw")
        if causes and new.p_min_mw <= new.p_max_mw and not allowed_spans(new):
            yield InputFault(
                causes[0],
                f"{name} has prohibited zones over its whole range of {new.p_min_mw:g} to "
                f"{new.p_max_mw:g} MW; narrow the zones or take the unit out.",
            )
        if self.given("e", "f") and (fault := valley_fault(new, self.unit)):
            yield InputFault("f", fault)
        if (
            len(half := self.given("omega", "mu")) == 1
            and getattr(self, half[0])
            and not unit.emission
        ):
            yield InputFault(half[0], f"{name} has only {half[0]} of omega·exp(mu·P); give both.")
        if self.given("omega", "mu") and (fault := steepness_fault(new, self.unit)):
            yield InputFault("mu", fault)


def valley_fault(unit: Unit, number: int) -> str | None:
    """A sentence if the valve-point ripple is too fine to be real."""
    valleys = (unit.p_max_mw - unit.p_min_mw) * abs(unit.valve_f) / math.pi
    if valleys <= MAX_VALLEYS:
        return None
    return (
        f"Unit {number} at bus {unit.bus} has a valve-point f of {unit.valve_f:g}, which makes "
        f"{valleys:,.0f} valleys where at most {MAX_VALLEYS} are allowed; give f in rad/MW, "
        "typically 0.03 to 0.1."
    )


def _has_polynomial(unit: Unit) -> bool:
    return bool(unit.cost_polynomial) and not unit.cost_points


def _zone_order_problems(
    zones_mw: tuple[tuple[float, float], ...], name: str
) -> Iterator[InputFault]:
    for low, high in zones_mw:
        if low >= high:
            yield InputFault(
                "zones_mw",
                f"{name} has a zone {low:g}-{high:g} MW that is reversed or empty; "
                "give the lower edge first.",
            )
    for first, second in pairwise(sorted(zone for zone in zones_mw if zone[0] < zone[1])):
        if second[0] < first[1]:
            yield InputFault(
                "zones_mw",
                f"{name} has zones {first[0]:g}-{first[1]:g} and {second[0]:g}-{second[1]:g} MW "
                "that overlap; merge them into one.",
            )
