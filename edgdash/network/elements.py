"""A network's data as users know it: their own bus numbers, MW and MVAr. None is no limit."""

from edgdash.record import Record


class Bus(Record):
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
    regulates: bool = True  # False: holds q_mvar, unless the study chooses set-points
    in_service: bool = True

    @property
    def has_cost(self) -> bool:
        return bool(self.cost_polynomial or self.cost_points)

    @property
    def has_valve_points(self) -> bool:
        return self.valve_e != 0 and self.valve_f != 0


class NetworkData(Record):
    """The fields of a `Network`, which nothing has checked yet."""

    name: str
    title: str = ""
    sources: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()  # what was left out or changed on the way here
    base_mva: float = 100.0
    slack_bus: int
    default_dg_mw: tuple[float, ...] = ()
    buses: tuple[Bus, ...]
    branches: tuple[Branch, ...]
    units: tuple[Unit, ...]
