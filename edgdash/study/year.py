"""What a year study adds to a plan. All of it comes from the replay of every hour."""

from edgdash.record import Record


class DGYear(Record):
    dg: int
    bus: int
    type: str
    size_mw: float
    energy_mwh: float
    curtailed_mwh: float  # of solar and wind
    cost_of_energy: float | None  # $/MWh, with its annual cost; None if it gives none
    break_even_annual_cost: float | None = None  # $/kW a year; only where none is built


class Economics(Record):
    """Against the cheapest year without DG, and scaled to 8,760 hours."""

    yearly_saving: float  # $, after the DGs' annual cost
    capital_cost: float | None  # $; None unless every DG that costs anything has one
    payback_years: float | None  # undiscounted; None if it never pays back
    net_present_value: float  # $, over `years`
    years: float  # the shortest life of a DG that is built


class OneHourPlan(Record):
    """The DGs of the same study without its profile, and how they would do over the year."""

    dg_buses: tuple[int, ...]
    dg_sizes_mw: tuple[float, ...]
    holds: bool  # in every hour; if not, the year's figures are None
    cost: float | None  # $ over the year
    loss_mwh: float | None
    promised_loss_cut: float | None  # the share of loss that it saves in its own hour


class Year(Record):
    """Totals over the profile's hours."""

    hours: float
    load_mwh: float
    loss_mwh: float
    dg_mwh: float
    curtailed_mwh: float
    export_mwh: float
    cost: float | None  # $, with the DGs' annual cost for these hours
    hours_in_breach: float
    periods_in_breach: tuple[int, ...]  # counted from 0
    vm_min_pu: float
    vm_max_pu: float
    shown_period: int  # the one whose units, buses and branches the plan lists: the peak load
    verified_periods: tuple[int, ...] = ()
    dgs: tuple[DGYear, ...] = ()
    economics: Economics | None = None
    binding_periods: tuple[int, ...] = ()  # a rating or a load bus's voltage is at its limit
    one_hour_plan: OneHourPlan | None = None
    emission_t: float | None = None  # None where the units have no emission data


class Hourly(Record):
    """One figure for each period of the profile."""

    cost: tuple[float, ...] | None  # $/h, with the DGs' annual cost
    loss_mw: tuple[float, ...]
    vm_min_pu: tuple[float, ...]
    vm_max_pu: tuple[float, ...]
    loading_percent: tuple[float, ...]  # of the most loaded branch; 0 where none is rated
    unit_p_mw: tuple[tuple[float, ...], ...]  # a row for each unit in service
    unit_vm_pu: tuple[tuple[float, ...], ...]
    unit_q_mvar: tuple[tuple[float, ...], ...]
    dg_p_mw: tuple[tuple[float, ...], ...]
    tap_ratio: tuple[tuple[float, ...], ...]
    shunt_mvar: tuple[tuple[float, ...], ...]
    emission_t_per_h: tuple[float, ...] | None = None
