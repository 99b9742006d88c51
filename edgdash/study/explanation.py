"""Why a plan is what it is. Worths are in $/h with loss at its price, or MW at weight 0."""

from edgdash.record import Record


class BindingLimit(Record):
    kind: str  # a Breach's kinds, or dg_cap
    element: str
    limit: float
    step: str  # the relaxation that `worth` is for, such as "0.01 p.u."
    worth: float
    message: str


class UnitMargin(Record):
    unit: int
    bus: int
    marginal_cost: float | None  # $/MWh
    message: str


class NodalPrice(Record):
    bus: int
    price: float  # of one more MW of load


class Alternative(Record):
    bus: int
    p_mw: float
    penalty: float


class DGWorth(Record):
    """Savings are against the best dispatch without this DG; None if none is feasible."""

    dg: int
    bus: int
    saving: float | None
    cost_saving: float | None
    loss_saving_mw: float | None
    alternatives: tuple[Alternative, ...]
    message: str


class Explanation(Record):
    """Limits, prices and DG worths need an exact optimum, so the plain algorithms have none."""

    measure: str  # "$/h", or "MW" at weight 0
    price_measure: str
    units: tuple[UnitMargin, ...]
    limits: tuple[BindingLimit, ...] = ()
    prices: tuple[NodalPrice, ...] = ()
    dgs: tuple[DGWorth, ...] = ()
