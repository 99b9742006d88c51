"""A study: everything that decides a plan. Its fields are declared in options.py."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError, field_validator

from edgdash.errors import InputError, InputFault
from edgdash.formats.cases import bundled_case
from edgdash.network.model import Network
from edgdash.network.profile import Profile
from edgdash.record import input_error
from edgdash.study import aims, faults, grid_options, outage_options, whatif
from edgdash.study.circuits import canonical_outages
from edgdash.study.options import ALGORITHMS as ALGORITHMS
from edgdash.study.options import SECURITY_OPTIONS
from edgdash.study.options import Algorithm as Algorithm
from edgdash.study.unchecked import UncheckedStudy

_NOT_UNDER_CLASSIC_RULES = (
    "Classic rules keep every voltage set-point, so a source cannot be freed; choose secure rules."
)


class Study(UncheckedStudy):
    """Raises InputError, listing every fault, unless it is fit to be solved."""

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
    def has_outage_options(self) -> bool:
        """Then the screen follows the rules of a secure plan."""
        return any(getattr(self, name) for name in SECURITY_OPTIONS)

    def unsecured(self) -> "Study":
        """The same study with no outage as a constraint, and so with no emergency limits."""
        if not self.secure_against:
            return self
        return self.replace(**{name: each.default for name, each in SECURITY_OPTIONS.items()})


def _checked_case(case: Network | Mapping[Any, Any]) -> Network:
    try:
        if isinstance(case, Mapping):
            return Network(**{str(name): value for name, value in case.items()})
        case.check()
    except InputError as error:
        own = [fault._replace(field=f"case.{fault.field}") for fault in error.problems]
        raise InputError(own) from None
    return case
