"""A thing to build: where it may stand, what it costs, and how it may run in each state."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

from edgdash.arrays import Floats
from edgdash.network.profile import Profile
from edgdash.study.dg import DG, HOURS_A_YEAR
from edgdash.study.study import Study

SIZE, OUTPUT = "size_mw", "p_mw"  # the variables that every asset has


class Term(NamedTuple):
    variable: str
    factor: Floats | float = 1.0  # one for each state, or one for all
    earlier: bool = False  # the variable's value in the hour before


class Link(NamedTuple):
    """In every state, the sum of its terms lies between its bounds. All is in MW or MWh."""

    terms: tuple[Term, ...]
    low: Floats | float = -math.inf
    high: Floats | float = 0.0


class Asset(ABC):
    """It has one site and one size, and injects power there in each state."""

    variables: tuple[str, ...] = ()  # its own in each state beside its output; none is below 0

    def __init__(self, dg: DG, study: Study) -> None:
        self.dg, self.study = dg, study
        self.cap_mw, self.mvar_per_mw = dg.cap_mw, dg.mvar_per_mw
        self.emission_rate = dg.emission_rate
        self.price = dg.price + study.carbon_price * dg.emission_rate  # $/MWh
        # Of owning it, in $/h for each MW of its size
        self.hourly_cost = dg.yearly_cost(study.discount_rate) * 1000 / HOURS_A_YEAR

    @abstractmethod
    def output_shares(self, profile: Profile) -> tuple[Floats, Floats]:
        """The least and the most that it can inject in each period, as shares of its size."""

    def links(self) -> tuple[Link, ...]:
        """What else binds its variables. With any, all states are solved as one program."""
        return ()
