"""Why a plan is what it is.

`worth`, `price`, `penalty` and `saving` are in the goal's terms: $/h with what cost is traded
against at its price, or that objective's own measure at weight 0. They rank things. The fields
beside them are real money and real loss.
"""

from edgdash.record import Record


class BindingLimit(Record):
    kind: str  # a Breach's kinds, or dg_cap
    element: str
    limit: float
    step: str  # the relaxation that `worth` is for, such as "0.01 p.u."
    worth: float
    message: str
    cost_saving: float | None = None  # from solving again with that relaxation; else None
    loss_saving_mw: float | None = None


class UnitMargin(Record):
    unit: int
    bus: int
    marginal_cost: float | None  # $/MWh
    message: str


class NodalPrice(Record):
    bus: int
    price: float  # of one more MW of load
    cost: float | None = None  # what that adds to the cost, in $/MWh; None if cost is no aim
    loss: float | None = None  # and to the loss, in MW per MW; None if loss is no aim


class Alternative(Record):
    bus: int
    p_mw: float
    penalty: float
    added_cost: float | None = None
    added_loss_mw: float | None = None


class DGWorth(Record):
    """Savings are against the best dispatch without this DG; None if none is feasible."""

    dg: int
    bus: int
    saving: float | None
    cost_saving: float | None
    loss_saving_mw: float | None
    alternatives: tuple[Alternative, ...]
    message: str
    summary: str = ""  # the message without its alternatives


class Explanation(Record):
    """Limits, prices and DG worths need an exact optimum, so the plain algorithms have none."""

    measure: str  # "$/h", or at weight 0 such as "MW"
    price_measure: str
    units: tuple[UnitMargin, ...]
    limits: tuple[BindingLimit, ...] = ()
    prices: tuple[NodalPrice, ...] = ()
    dgs: tuple[DGWorth, ...] = ()
    in_money: bool = False  # the sentences of older plans count loss at its price in their $
