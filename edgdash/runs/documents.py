"""The results that a run leaves in the store, and the names that they go by."""

from edgdash.analysis.race import Race
from edgdash.record import Record
from edgdash.runs.store import Run, RunStore
from edgdash.study.bound import Bound
from edgdash.study.plan import Front, OperatingPoint, Plan
from edgdash.study.screen import Screen


class FrontPoint(Record):
    cost: float
    loss_mw: float
    loss_price: float | None
    dg_buses: tuple[int, ...]


class FrontOutline(Record):
    """Enough to draw a front. Each plan is stored apart, so that switching loads only one."""

    points: tuple[FrontPoint, ...]
    knee: int | None


def save_plan(store: RunStore, run_id: str, plan: Plan) -> None:
    store.save(run_id, {"plan": plan}, cost=plan.cost, loss_mw=plan.loss_mw)


def load_plan(store: RunStore, run: Run, front_index: int | None = None) -> Plan | None:
    """The run's own plan, or one of its front's."""
    if front_index is None:
        return store.load(run.id, "plan", Plan)
    return store.load(run.front_key, f"front/{front_index}", Plan)


def load_closest(store: RunStore, run: Run) -> OperatingPoint | None:
    """The least-violating operating point of a run that found no plan."""
    return store.load(run.id, "closest", OperatingPoint)


def save_front(store: RunStore, run: Run, front: Front) -> None:
    points = tuple(
        FrontPoint(
            cost=plan.cost or 0.0,
            loss_mw=plan.loss_mw,
            loss_price=plan.loss_price,
            dg_buses=tuple(dg.bus for dg in plan.dgs),
        )
        for plan in front.plans
    )
    plans = {f"front/{index}": plan for index, plan in enumerate(front.plans)}
    outline = FrontOutline(points=points, knee=front.knee)
    store.save(run.id, {"front": outline, **plans}, owner=run.front_key)


def load_front(store: RunStore, run: Run) -> FrontOutline | None:
    return store.load(run.front_key, "front", FrontOutline)


def load_bound(store: RunStore, check: Run) -> Bound | None:
    return store.load(check.id, "bound", Bound)


def load_screen(store: RunStore, check: Run) -> Screen | None:
    return store.load(check.id, "screen", Screen)


def save_race(store: RunStore, run_id: str, race: Race) -> None:
    summary = {"cost": race.best.cost, "loss_mw": race.best.loss_mw} if race.best else {}
    store.save(run_id, {"race": race}, run_id, **summary)


def load_race(store: RunStore, run: Run) -> Race | None:
    return store.load(run.id, "race", Race)
