"""A network's data as users know it: their own bus numbers, MW and MVAr. None is no limit."""

from typing import Literal

from pydantic import Field

from edgdash.findings import Finding, Noted
from edgdash.record import Record


class VoltageBand(Record):
    """The voltages between which a controller keeps a bus."""

    bus: int
    vm_min_pu: float
    vm_max_pu: float


class SwitchedShunt(Record):
    """A shunt that a study may set. Figures are MVAr supplied at 1 p.u."""

    q_mvar: float  # as it stands, and so part of its bus's `shunt_mvar`
    q_min_mvar: float
    q_max_mvar: float
    step_mvar: float = 0.0  # counted from the minimum; 0 is continuous
    mw_per_mvar: float = 0.0  # the MW that it draws along with each MVAr
    band: VoltageBand | None = None


class TapChanger(Record):
    """Multiplies the rated voltage of the winding at one end of a transformer by a ratio."""

    end: Literal["from", "to"] = "from"
    ratio: float  # as it stands, and so part of its branch's figures
    ratio_min: float
    ratio_max: float
    step: float = 0.0  # of the ratio, counted from its minimum; 0 is continuous
    free: bool = False  # a study may move it
    band: VoltageBand | None = None
    neutral_position: float | None = None  # the file's tap position at a ratio of 1
    ratio_per_position: float = 0.0

    def position(self, ratio: float) -> float | None:
        if self.neutral_position is None or not self.ratio_per_position:
            return None
        return round(self.neutral_position + (ratio - 1) / self.ratio_per_position, 9) + 0.0


class Bus(Record):
    """As in pandapower, the load's shares also apply to the DGs and static generators here."""

    id: int
    name: str = ""
    load_mw: float = 0.0
    load_mvar: float = 0.0
    shunt_mw: float = 0.0  # drawn at 1 p.u.
    shunt_mvar: float = 0.0  # supplied at 1 p.u.
    base_kv: float = 0.0  # 0 where the source does not say
    vm_min_pu: float = 0.9
    vm_max_pu: float = 1.1
    vm_pu: float = 1.0  # with va_deg, only a starting point for the power flow
    va_deg: float = 0.0
    x: float = 0.0  # place on the diagram; y points up
    y: float = 0.0
    internal: bool = False  # inside equipment, such as a star point, so no DG can connect
    in_service: bool = True
    # The shares of the load's MW and of its MVAr that go with |V|, and with its square
    constant_current: tuple[float, float] = (0.0, 0.0)
    constant_impedance: tuple[float, float] = (0.0, 0.0)
    equipment_mvar: float = 0.0  # the part of shunt_mvar that is no shunt, such as a ward's
    switched_shunt: SwitchedShunt | None = None


class Branch(Record):
    """A pi section behind an ideal transformer at the from end, as in MATPOWER."""

    from_bus: int
    to_bus: int
    r_pu: float
    x_pu: float
    b_pu: float = 0.0  # b and g are totals, half at each end
    g_pu: float = 0.0
    rating_mva: float = 0.0  # 0 is unrated
    tap: float = 1.0
    shift_deg: float = 0.0
    transformer: bool = False
    angle_min_deg: float | None = None
    angle_max_deg: float | None = None
    in_service: bool = True
    by_current: bool = False  # the rating is a current, written as MVA at nominal voltage
    # What the current at the from end and at the to end counts for. It differs from 1 where a
    # winding is rated for another voltage than its bus's, and is 0 at an end with no rating.
    end_weights: tuple[float, float] = (1.0, 1.0)
    tap_changer: TapChanger | None = None
    emergency_rating_mva: float = 0.0  # after an outage; 0 is the normal rating


class Emission(Record):
    """A unit emits `alpha + beta*P + gamma*P^2 + omega*exp(mu*P)` t/h, with P in MW."""

    alpha: float = 0.0
    beta: float = 0.0
    gamma: float = 0.0
    omega: float = 0.0
    mu: float = 0.0


class Unit(Record):
    """A generating unit. Its cost in $/h is `cost_polynomial` or `cost_points`, or unknown."""

    bus: int
    p_mw: float = 0.0
    q_mvar: float = 0.0
    vm_pu: float = 1.0
    p_min_mw: float
    p_max_mw: float
    q_min_mvar: float | None = None
    q_max_mvar: float | None = None
    cost_polynomial: tuple[float, ...] = ()  # in MW, highest power first: (a, b, c)
    cost_points: tuple[tuple[float, float], ...] = ()  # (MW, $/h), joined by straight lines
    valve_e: float = 0.0  # $/h
    valve_f: float = 0.0  # rad/MW
    zones_mw: tuple[tuple[float, float], ...] = ()
    regulates: bool = True  # False: a static generator, which gives q_mvar unless a study moves it
    in_service: bool = True
    holds_voltage: bool = False  # no study moves vm_pu, unless it is told to
    vm_min_pu: float | None = None  # its own limits, beside those of its bus
    vm_max_pu: float | None = None
    export_price: float | None = None  # $/MWh earned below 0 MW; None follows its cost curve
    stand_in_mw: float = 0.0  # a MW limit of this size, of either sign, stands for a missing one
    emission: Emission | None = None
    # $/t, part of its cost. A study sets it, so it is never stored with the network.
    carbon_price: float = Field(default=0.0, exclude=True)

    @property
    def has_cost(self) -> bool:
        return bool(self.cost_polynomial or self.cost_points)

    @property
    def needs_emission_data(self) -> bool:
        """Without data, a condenser or a static generator with a fixed output counts as clean."""
        return self.emission is None and self.p_max_mw > 0 and self.can_balance

    @property
    def has_valve_points(self) -> bool:
        return self.valve_e != 0 and self.valve_f != 0

    @property
    def can_balance(self) -> bool:
        """A static generator with a fixed output cannot hold up an island."""
        return self.regulates or self.p_max_mw > self.p_min_mw


class Origin(Record):
    """The user's own file, on which plans are verified and into which they are exported."""

    format: Literal["pandapower"]
    content: str = Field(repr=False)  # its data, compressed and in base 64


class NetworkData(Noted):
    """The fields of a `Network`, which nothing has checked yet."""

    name: str
    title: str = ""
    sources: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = ()  # what was left out or changed on the way here
    base_mva: float = 100.0
    slack_bus: int
    default_dg_mw: tuple[float, ...] = ()
    buses: tuple[Bus, ...]
    branches: tuple[Branch, ...]
    units: tuple[Unit, ...]
    other_slack_buses: tuple[int, ...] = ()
    origin: Origin | None = None
