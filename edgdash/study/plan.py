"""What a study gives back. Buses carry the case's own numbers; only elements in service appear."""

from collections.abc import Mapping
from typing import Literal, Self

from edgdash.errors import EdgdashError
from edgdash.findings import Finding
from edgdash.record import Record
from edgdash.study.aims import Against
from edgdash.study.element_results import (
    BranchResult,
    BusResult,
    DGResult,
    ShuntResult,
    TapResult,
    UnitResult,
)
from edgdash.study.explanation import Explanation
from edgdash.study.security import Security, Unsecurable
from edgdash.study.year import Hourly, Year


class Breach(Record):
    """A broken limit. `element` is a unit's number, a bus's number or a branch's label."""

    kind: str  # the name of its limit, such as "voltage"
    element: str
    value: float
    limit: float
    excess_pu: float
    message: str


class Decisions(Record):
    """What an operator sets. Units in service come in case order; a source's MW is ignored."""

    unit_p_mw: tuple[float, ...]
    unit_vm_pu: tuple[float, ...]
    dg_buses: tuple[int, ...] = ()
    dg_p_mw: tuple[float, ...] = ()
    tap_ratios: tuple[float, ...] = ()  # of the taps and shunts that are free to move
    shunt_mvar: tuple[float, ...] = ()
    dg_size_mw: tuple[float, ...] = ()  # in a year; in one hour a DG's size is its output


class OperatingPoint(Record):
    """A solved power flow, held against the study's limits."""

    feasible: bool
    cost: float | None  # $/h; None where the case has no costs
    loss_mw: float
    units: tuple[UnitResult, ...]
    dgs: tuple[DGResult, ...]
    violations: tuple[Breach, ...]
    warnings: tuple[Breach, ...]  # breaches that `classic` rules do not enforce
    buses: tuple[BusResult, ...]
    branches: tuple[BranchResult, ...]
    taps: tuple[TapResult, ...] = ()  # those that were free to move
    shunts: tuple[ShuntResult, ...] = ()
    year: Year | None = None  # with it, cost, loss and emission are means; the rest is the peak's
    emission_t_per_h: float | None = None  # None where the units have no emission data
    l_index: float | None = None  # the largest of the buses'; None in plans of the first release
    findings: tuple[Finding, ...] = ()  # the network's and the profile's among them

    @property
    def dg_total_mw(self) -> float:
        return sum(dg.p_mw for dg in self.dgs)

    @property
    def dg_size_mw(self) -> float:
        """What is installed. In a year that is more than any one hour's output."""
        return sum(dg.size_mw for dg in self.dgs)

    @property
    def sources(self) -> tuple[UnitResult | DGResult, ...]:
        return (*self.units, *self.dgs)

    @property
    def decisions(self) -> Decisions:
        return Decisions(
            unit_p_mw=tuple(unit.p_mw for unit in self.units),
            unit_vm_pu=tuple(unit.vm_pu for unit in self.units),
            dg_buses=tuple(dg.bus for dg in self.dgs),
            dg_p_mw=tuple(dg.p_mw for dg in self.dgs),
            tap_ratios=tuple(tap.ratio for tap in self.taps),
            shunt_mvar=tuple(shunt.q_mvar for shunt in self.shunts),
            dg_size_mw=tuple(dg.size_mw for dg in self.dgs) if self.year else (),
        )

    @property
    def settings(self) -> tuple[dict[str, float], dict[int, float]]:
        """The taps' ratios by branch, and the shunts' MVAr by bus."""
        ratios = {tap.branch: tap.ratio for tap in self.taps}
        return ratios, {shunt.bus: shunt.q_mvar for shunt in self.shunts}

    @property
    def totals(self) -> dict[str, float]:
        """By objective."""
        return _by_objective(self)


class Goal(Record):
    """What is minimised: `per_cost * cost + per_loss * loss_mw`, and so on."""

    per_cost: float
    per_loss: float
    per_emission: float = 0.0
    per_l_index: float = 0.0

    @property
    def loss_price(self) -> float | None:
        """$/MWh; None where cost does not count at all."""
        return self.price_on("loss")

    def price_on(self, objective: str) -> float | None:
        """The $/h that one unit less of it is worth."""
        return self.weights.get(objective, 0.0) / self.per_cost if self.per_cost else None

    @property
    def weights(self) -> dict[str, float]:
        """By objective. Any but cost and loss is there only if it counts."""
        always = ("per_cost", "per_loss")
        return {_objective(field): weight for field, weight in self if weight or field in always}

    @classmethod
    def from_weights(cls, weights: Mapping[str, float]) -> Self:
        return cls(**{field: weights.get(_objective(field), 0) for field in cls.model_fields})

    def weigh(self, totals: Mapping[str, float]) -> float:
        return sum(weight * totals[name] for name, weight in self.weights.items())

    def of(self, point: OperatingPoint) -> float:
        return self.weigh(point.totals)


def _objective(field: str) -> str:
    return field.removeprefix("per_").replace("_", "-")


def known_totals(point: "OperatingPoint | Totals") -> dict[str, float | None]:
    return {
        "cost": point.cost,
        "loss": point.loss_mw,
        "emission": point.emission_t_per_h,
        "l-index": point.l_index,
    }


def _by_objective(point: "OperatingPoint | Totals") -> dict[str, float]:
    return {name: total or 0.0 for name, total in known_totals(point).items()}


class Step(Record):
    """A point on the convergence curve. `objective` is None until a feasible plan is known."""

    stage: str
    evaluations: int
    objective: float | None


class Verification(Record):
    """How far an independent power flow of the same decisions lies from ours."""

    solver: str
    loss_mw: float
    voltage_error_pu: float
    power_error_pu: float


class Totals(Record):
    cost: float | None
    loss_mw: float
    emission_t_per_h: float | None = None
    l_index: float | None = None

    @property
    def totals(self) -> dict[str, float]:
        return _by_objective(self)

    @classmethod
    def of(cls, point: OperatingPoint | None) -> Self | None:
        return cls(**{name: getattr(point, name) for name in cls.model_fields}) if point else None


class AsGiven(Totals):
    """The network's own operating point, before any redispatch or DG."""

    violations: tuple[Breach, ...]


class ExistingBreach(Record):
    """A limit that was broken as given, and that the study tolerates."""

    kind: str
    element: str
    limit: float
    as_given: float
    in_plan: float
    effect: Literal["cleared", "eased", "unchanged"]
    message: str


class Move(Record):
    """One thing that the plan changes. `kind` is output, voltage, mvar, tap, shunt or dg."""

    kind: str
    element: str  # the unit's or the bus's number, or the branch's label
    as_given: float
    in_plan: float
    message: str


class Export(Record):
    """What flows back into the sources. Its earnings are part of the plan's cost."""

    p_mw: float
    price: float | None  # $/MWh, on average; None where the sources have no costs
    earnings: float | None  # $/h
    message: str


class Plan(OperatingPoint):
    """The answer to a study: always feasible, and always confirmed by pandapower."""

    goal: Goal
    objective: float
    loss_price: float | None
    verification: Verification
    baseline: OperatingPoint | None = None  # the best dispatch without DG for the same goal
    explanation: Explanation
    notes: tuple[str, ...] = ()
    stopped_early: bool = False
    evaluations: int = 0
    seconds: float = 0.0
    history: tuple[Step, ...] = ()
    as_given: AsGiven | None = None  # None if the network's own dispatch has no solution
    existing_breaches: tuple[ExistingBreach, ...] = ()
    moves: tuple[Move, ...] = ()
    export: Export | None = None
    hourly: Hourly | None = None
    cautions: tuple[str, ...] = ()  # those of the notes that come from the plan, not the network
    least_cost: Totals | None = None  # of the study's cheapest plan, where that was sought
    least_cost_without_dg: Totals | None = None  # where the baseline pays much to cut loss
    unsecured: Totals | None = None  # the best plan for the same goal without outages
    security: Security | None = None


class Front(Record):
    """Plans that trade cost against another objective, cheapest first."""

    plans: tuple[Plan, ...]
    knee: int | None = None  # index of the best compromise
    stopped_early: bool = False
    seconds: float = 0.0
    against: Against = "loss"


class NoPlanError(EdgdashError):
    """No feasible plan was found. Only if `proven` is it certain that none exists."""

    def __init__(self, reason: str, closest: OperatingPoint | None = None, proven: bool = False):
        super().__init__(reason)
        self.closest = closest  # the least-violating operating point; never a solution
        self.proven = proven
        self.unsecurable: tuple[Unsecurable, ...] = ()  # where it is outages that leave no plan
