"""A study: everything that decides a plan."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from pydantic import Field, ValidationError, field_validator
from scipy import sparse
from scipy.sparse.csgraph import maximum_bipartite_matching

from edgdash.errors import InputError, InputFault
from edgdash.formats.cases import bundled_case
from edgdash.formats.profiles.bundled import bundled_profile
from edgdash.network.costs import Variant
from edgdash.network.model import Network
from edgdash.network.profile import Profile
from edgdash.network.tidy import with_sound_voltages, without_dead_buses
from edgdash.network.unit_change import UnitChange
from edgdash.record import Record, input_error
from edgdash.study import aims, faults, grid_options, outage_options, whatif
from edgdash.study.aims import Against
from edgdash.study.circuits import canonical_outages
from edgdash.study.dg import DG
from edgdash.study.grid_options import RatingChange, ShuntRange, SourceVoltage, TapRange
from edgdash.study.security import SecureAgainst
from edgdash.study.whatif import LoadChange

Rules = Literal["secure", "classic"]
Scaling = Literal["range", "raw"]
Algorithm = Literal["icep-plus", "icep", "ep", "ais"]
ALGORITHMS = {"icep-plus": "ICEP+", "icep": "ICEP", "ep": "EP", "ais": "AIS"}
_NOT_UNDER_CLASSIC_RULES = (
    "Classic rules keep every voltage set-point, so a source cannot be freed; choose secure rules."
)


class Study(Record):
    """Raises InputError, listing every fault, unless it is fit to be solved."""

    # A slot, because equality, hashing, JSON, copies and pickles never see one.
    __slots__ = ("_network",)

    case: str | Network = "ieee30"  # a bundled name, or a network
    variant: Variant = "basic"
    weight: float = Field(default=0.5, ge=0, le=1)  # on cost; the rest is on `against`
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
    profile: Literal["year"] | Profile | None = None  # the bundled year; None is one hour
    no_curtailment: bool = False  # solar and wind always give all that is available
    keep_minimums: bool = False  # units keep their minimum MW in every hour of a year
    discount_rate: float = Field(default=0.07, ge=0, le=1)  # a year; for DGs' capital costs
    carbon_price: float = Field(default=0.0, ge=0, le=1e9)  # $/t, part of the cost
    against: Against = "loss"  # what the weight and the front trade cost against
    secure_against: SecureAgainst | None = None  # "all" adds units and DGs to the branches
    except_outages: tuple[str, ...] = ()  # as the screen labels them: 28-27, unit 3 or DG 1
    emergency_rating: float | None = Field(default=None, ge=1, le=100)  # None takes the file's
    emergency_voltage: float = Field(default=0.0, ge=0, le=0.5)  # p.u., on both sides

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
        outages, outage_problems = canonical_outages(base, self.outages)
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
        problems += faults.forbidden_problems(self)
        if not unread & {"secure_against", "dgs"}:
            excepted, exception_problems = outage_options.canonical_exceptions(self)
            problems += [*exception_problems, *outage_options.security_problems(self)]
            self.__dict__.update(except_outages=excepted)
        if "dgs" not in unread:
            problems += faults.dg_problems(self)
            problems += faults.year_problems(self) if "profile" not in unread else ()
        # Faulty unit data may be the very data that the variant or the weight needs.
        if not any(problem.field.startswith("unit_changes") for problem in problems):
            problems += faults.variant_problems(self)
            problems += aims.aim_problems(self)
            if "weight" not in unread:
                problems += faults.cost_problems(self)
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

    @field_validator("profile", mode="before")
    @classmethod
    def _name_or_profile(cls, profile: Any) -> Any:
        if isinstance(profile, Mapping):
            return Profile(**{str(name): value for name, value in profile.items()})
        if profile is None or profile == "year" or isinstance(profile, Profile):
            return profile
        raise ValueError("The profile must be 'year', or a Profile such as load_profile gives.")

    @property
    def periods(self) -> Profile | None:
        """The profile itself, also where the study names the bundled one."""
        return bundled_profile() if isinstance(self.profile, str) else self.profile

    @property
    def has_outage_options(self) -> bool:
        """Then the screen follows the rules of a secure plan."""
        return any(getattr(self, name) for name in outage_options.FIELDS)

    def unsecured(self) -> "Study":
        """The same study with no outage as a constraint, and so with no emergency limits."""
        if not self.secure_against:
            return self
        return self.replace(
            **{name: Study.model_fields[name].default for name in outage_options.FIELDS}
        )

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
        network = aims.with_carbon_price(network, self.carbon_price)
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
        wanted = set(live if dg.buses is None else dg.buses)
        return [bus for bus in live if bus in wanted]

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
        own = [fault._replace(field=f"case.{fault.field}") for fault in error.problems]
        raise InputError(own) from None
    return case
