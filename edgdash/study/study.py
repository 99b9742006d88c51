"""A study: everything that decides a plan."""

from collections.abc import Iterator, Mapping
from typing import Any, Literal

import numpy as np
from pydantic import Field, ValidationError, field_validator
from scipy import sparse
from scipy.sparse.csgraph import maximum_bipartite_matching

from edgdash.errors import InputError, InputFault
from edgdash.formats.cases import bundled_case
from edgdash.network.costs import Variant
from edgdash.network.model import Network
from edgdash.network.tidy import with_sound_voltages, without_dead_buses
from edgdash.network.unit_change import UnitChange, valley_fault
from edgdash.record import Input, Record, input_error
from edgdash.study import grid_options, whatif
from edgdash.study.grid_options import RatingChange, ShuntRange, SourceVoltage, TapRange
from edgdash.study.whatif import LoadChange

Rules = Literal["secure", "classic"]
Scaling = Literal["range", "raw"]
Algorithm = Literal["icep-plus", "icep", "ep", "ais"]
ALGORITHMS = {"icep-plus": "ICEP+", "icep": "ICEP", "ep": "EP", "ais": "AIS"}
MAX_DGS = 10
_NOT_UNDER_CLASSIC_RULES = (
    "Classic rules keep every voltage set-point, so a source cannot be freed; choose secure rules."
)


class DG(Input):
    """A distributed generator that the search places and sizes."""

    cap_mw: float = Field(gt=0, le=1e6)
    power_factor: float = Field(default=1.0, ge=0.1, le=1)  # below 1 it supplies MVAr
    price: float = Field(default=0.0, ge=0, le=1e6)  # $/MWh
    buses: tuple[int, ...] | None = None  # None allows every bus but the slack

    @property
    def mvar_per_mw(self) -> float:
        return float((1 / self.power_factor**2 - 1) ** 0.5)


class Study(Record):
    """Raises InputError, listing every fault, unless it is fit to be solved."""

    # A slot, because equality, hashing, JSON, copies and pickles never see one.
    __slots__ = ("_network",)

    case: str | Network = "ieee30"  # a bundled name, or a network
    variant: Variant = "basic"
    weight: float = Field(default=0.5, ge=0, le=1)  # on cost; the rest is on loss
    scaling: Scaling = "range"
    rules: Rules = "secure"
    algorithm: Algorithm = "icep-plus"
    seed: int = Field(default=1, ge=0, lt=2**53)
    dgs: tuple[DG, ...] | None = None  # None takes the case's own
    forbidden_buses: tuple[int, ...] = ()  # no DG goes there
    load_scale: float = Field(default=1.0, gt=0, le=1000)  # on MW and MVAr
    load_changes: tuple[LoadChange, ...] = ()  # added after scaling
    outages: tuple[str, ...] = ()  # branch labels
    unit_outages: tuple[int, ...] = ()  # 1-based order in the case
    unit_changes: tuple[UnitChange, ...] = ()
    source_voltage: SourceVoltage | None = None  # None does as the network's format defines
    tolerate_existing: bool = False  # a limit broken as given may stay so, but no further
    voltage_limits: tuple[float, float] | None = None  # p.u., for all buses but held sources
    ratings: tuple[RatingChange, ...] = ()
    taps: tuple[TapRange, ...] = ()
    shunts: tuple[ShuntRange, ...] = ()
    import_price: float | None = Field(default=None, ge=-1e6, le=1e6)  # $/MWh
    export_price: float | None = Field(default=None, ge=-1e6, le=1e6)
    export_limit_mw: float | None = Field(default=None, ge=0, le=1e6)  # for each source
    loss_price: float | None = Field(default=None, ge=0, le=1e9)  # $/MWh, in place of the weight

    def __init__(self, /, **fields: Any) -> None:
        problems: list[InputFault] = []
        unread: set[str] = set()
        try:
            super().__init__(**fields)
        except ValidationError as error:
            problems = input_error(error).problems
            unread = {str(found["loc"][0]) for found in error.errors()}
            if "case" in unread:
                raise InputError(problems) from None
            # Go on with the sound fields, so that their faults are reported in the same breath.
            super().__init__(**{name: fields[name] for name in fields.keys() - unread})
        base = self.base_network
        outages, outage_problems = whatif.canonical_outages(base, self.outages)
        ratings, rating_problems = grid_options.on_own_branches(base, "ratings", self.ratings)
        taps, tap_problems = grid_options.on_own_branches(base, "taps", self.taps)
        self.__dict__.update(outages=tuple(outages), ratings=ratings, taps=taps)
        problems += outage_problems + rating_problems + tap_problems
        problems += grid_options.shunt_problems(base, self.shunts)
        problems += grid_options.trade_problems(
            self.network, self.export_price, self.export_limit_mw
        )
        if self.source_voltage == "free" and self.rules == "classic":
            problems.append(InputFault("source_voltage", _NOT_UNDER_CLASSIC_RULES))
        problems += whatif.load_problems(base, self.load_changes)
        problems += whatif.unit_problems(base, self.unit_outages, self.unit_changes)
        problems += _forbidden_problems(self)
        if "dgs" not in unread:
            problems += _dg_problems(self)
        # Faulty unit data may be the very data that the variant or the weight needs.
        if not any(problem.field.startswith("unit_changes") for problem in problems):
            problems += _variant_problems(self)
            if "weight" not in unread:
                problems += _cost_problems(self)
        if problems:
            raise InputError(problems)

    @field_validator("case", mode="before")
    @classmethod
    def _name_or_network(cls, case: Any) -> str | Network:
        """Choose the side of the union here, or pydantic reports a fault against both."""
        if isinstance(case, Network | Mapping):
            return _checked_case(case)
        if not isinstance(case, str):
            raise ValueError("The case must be a bundled name, such as ieee30, or a network.")
        try:
            bundled_case(case)
        except InputError as error:
            raise ValueError(str(error)) from None
        return case

    @field_validator("voltage_limits")
    @classmethod
    def _in_per_unit(cls, limits: tuple[float, float] | None) -> tuple[float, float] | None:
        if limits and not 0.1 <= limits[0] < limits[1] <= 2:
            raise ValueError(
                f"Voltage limits of {limits[0]:g} to {limits[1]:g} cannot be used; give them in "
                "p.u. with the lower one first, as in 0.95:1.05."
            )
        return limits

    @property
    def base_network(self) -> Network:
        return bundled_case(self.case) if isinstance(self.case, str) else self.case

    @property
    def network(self) -> Network:
        """The case with every what-if applied. Elements taken out stay, out of service."""
        network: Network | None = getattr(self, "_network", None)
        if network is None:
            network = self._changed_network()
            object.__setattr__(self, "_network", network)
        return network

    def _changed_network(self) -> Network:
        network = without_dead_buses(self.base_network)
        network = grid_options.with_branch_changes(network, self.ratings, self.taps)
        network = grid_options.with_shunts(network, self.shunts)
        network = whatif.with_loads(network, self.load_scale, self.load_changes)
        network = whatif.with_units(network, self.unit_outages, self.unit_changes)
        network = whatif.with_outages(network, self.outages)
        network = with_sound_voltages(network.with_live_slack())
        network = grid_options.with_source_voltage(network, self.source_voltage)
        freed = self.source_voltage == "free"
        network = grid_options.with_voltage_limits(network, self.voltage_limits, freed)
        trade = self.import_price, self.export_price, self.export_limit_mw
        network = grid_options.with_trade(network, *trade)
        notes = [*grid_options.option_notes(network, self.source_voltage, self.export_price)]
        return network.replace(notes=(*network.notes, *notes)) if notes else network

    @property
    def fleet(self) -> tuple[DG, ...]:
        """The DGs to place."""
        if self.dgs is None:
            return tuple(DG(cap_mw=cap_mw) for cap_mw in self.base_network.default_dg_mw)
        return self.dgs

    def allowed_buses(self, dg: DG) -> list[int]:
        network = self.network
        barred = {*network.slack_buses, *self.forbidden_buses}
        barred |= {bus.id for bus in network.buses if bus.internal}
        live = [b.id for b in network.buses if b.in_service and b.id not in barred]
        return live if dg.buses is None else [bus for bus in live if bus in dg.buses]

    def distinct_choice(self) -> list[int]:
        """For each DG an index into its allowed buses, no two on one bus; -1 if there is none."""
        allowed = [self.allowed_buses(dg) for dg in self.fleet]
        buses = sorted({bus for choice in allowed for bus in choice})
        if not buses:
            return [-1] * len(allowed)
        may_use = sparse.csr_array(np.array([np.isin(buses, choice) for choice in allowed]))
        matched = maximum_bipartite_matching(may_use, perm_type="column")
        picks = zip(allowed, matched, strict=True)
        return [choice.index(buses[at]) if at >= 0 else -1 for choice, at in picks]


def _checked_case(case: Network | Mapping[Any, Any]) -> Network:
    try:
        if isinstance(case, Mapping):
            return Network(**{str(name): value for name, value in case.items()})
        case.check()
    except InputError as error:
        faults = [fault._replace(field=f"case.{fault.field}") for fault in error.problems]
        raise InputError(faults) from None
    return case


def _forbidden_problems(study: Study) -> Iterator[InputFault]:
    known = {bus.id for bus in study.network.buses}
    for index, bus in enumerate(study.forbidden_buses):
        if bus not in known:
            message = whatif.unknown_bus(study.network, bus, "to keep DG from")
            yield InputFault(f"forbidden_buses.{index}", message)


def _dg_problems(study: Study) -> list[InputFault]:
    fleet = study.fleet
    if len(fleet) > MAX_DGS:
        return [InputFault("dgs", f"A study takes at most {MAX_DGS} DGs, not {len(fleet)}.")]
    problems = [
        InputFault(f"dgs.{index}.buses", fault)
        for index, dg in enumerate(fleet)
        if (fault := _site_fault(study, dg, f"DG {index + 1}"))
    ]
    if problems or -1 not in (choice := study.distinct_choice()):
        return problems
    index = choice.index(-1)
    field = "dgs" if fleet[index].buses is None else f"dgs.{index}.buses"
    message = (
        f"Each DG needs a bus of its own and none is left for DG {index + 1}; "
        "allow more buses or place fewer DGs."
    )
    return [InputFault(field, message)]


def _site_fault(study: Study, dg: DG, name: str) -> str | None:
    if dg.buses is None:
        return None
    network, wanted = study.network, set(dg.buses)
    if unknown := wanted - {bus.id for bus in network.buses}:
        return (
            f"{name} is allowed at {whatif.name_buses(unknown)}, which {network.name} does not "
            "have; use the case's own bus numbers."
        )
    if study.allowed_buses(dg):
        return None
    if not wanted:
        return f"{name} is allowed at no bus; list at least one."
    if wanted.issubset(network.slack_buses):
        return f"{name} is allowed only at slack {whatif.name_buses(wanted)}; allow another bus."
    return (
        f"{name} is allowed only where DG cannot go ({whatif.name_buses(wanted)}: forbidden, "
        "switched off, inside equipment or the slack); allow another bus."
    )


def _variant_problems(study: Study) -> Iterator[InputFault]:
    name, units = study.network.name, study.network.units
    fix = "choose the basic variant, or give {} in a unit table."
    if study.variant == "zones" and not any(unit.zones_mw for unit in units):
        yield InputFault(
            "variant", f"No unit of {name} has prohibited zones; {fix.format('zones')}"
        )
    if study.variant == "valve-point":
        rippled = {n: unit for n, unit in enumerate(units, 1) if unit.has_valve_points}
        if not rippled:
            yield InputFault(
                "variant", f"No unit of {name} has valve-point data; {fix.format('e and f')}"
            )
        for number, unit in rippled.items():
            if unit.in_service and (fault := valley_fault(unit, number)):
                yield InputFault("variant", fault)


def _cost_problems(study: Study) -> Iterator[InputFault]:
    network = study.network
    if study.loss_price is not None and (study.weight, study.scaling) != (0.5, "range"):
        yield InputFault(
            "loss_price",
            "A price on loss takes the place of the weight and its scaling; give one or the other.",
        )
    if study.weight > 0 and not network.has_costs:
        field, aim = (
            ("weight", "set")
            if study.loss_price is None
            else ("loss_price", "drop the price on loss and set")
        )
        buses = {unit.bus for unit in network.units if unit.in_service and not unit.has_cost}
        yield InputFault(
            field,
            f"{network.name} has no generation cost at {whatif.name_buses(buses)}; {aim} "
            "the weight to 0 for a loss-only study, give an import price, or give a, b and c in a "
            "unit table.",
        )
