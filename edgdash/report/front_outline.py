"""A front without its plans: what a figure or a table of the trade-off shows."""

from edgdash.record import Record
from edgdash.study.plan import Front


class FrontPoint(Record):
    cost: float
    loss_mw: float
    loss_price: float | None
    dg_buses: tuple[int, ...]


class FrontOutline(Record):
    """Enough to draw a front. Each plan is stored apart, so that switching loads only one."""

    points: tuple[FrontPoint, ...]
    knee: int | None


def outline(front: Front) -> FrontOutline:
    points = tuple(
        FrontPoint(
            cost=plan.cost or 0.0,
            loss_mw=plan.loss_mw,
            loss_price=plan.loss_price,
            dg_buses=tuple(dg.bus for dg in plan.dgs),
        )
        for plan in front.plans
    )
    return FrontOutline(points=points, knee=front.knee)
