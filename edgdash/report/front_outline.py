"""A front without its plans: what a figure or a table of the trade-off shows."""

from edgdash.record import Record
from edgdash.study.aims import Against
from edgdash.study.plan import Front, Totals


class FrontPoint(Totals):
    cost: float
    loss_price: float | None
    dg_buses: tuple[int, ...]
    other_price: float | None = None  # where the front is against another objective than loss


class FrontOutline(Record):
    """Enough to draw a front. Each plan is stored apart, so that switching loads only one."""

    points: tuple[FrontPoint, ...]
    knee: int | None
    against: Against = "loss"

    @property
    def others(self) -> list[float]:
        """Each point's figure in what cost is traded against."""
        return [point.totals[self.against] for point in self.points]

    @property
    def prices(self) -> list[float | None]:
        """The $/h that each point would pay for one unit less of that."""
        return [p.loss_price if self.against == "loss" else p.other_price for p in self.points]


def outline(front: Front) -> FrontOutline:
    points = tuple(
        FrontPoint(
            cost=plan.cost or 0.0,
            loss_mw=plan.loss_mw,
            emission_t_per_h=plan.emission_t_per_h,
            l_index=plan.l_index,
            loss_price=plan.loss_price,
            other_price=plan.goal.price_on(front.against),
            dg_buses=tuple(dg.bus for dg in plan.dgs),
        )
        for plan in front.plans
    )
    return FrontOutline(points=points, knee=front.knee, against=front.against)
