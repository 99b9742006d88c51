"""The results that a run leaves in the store, and the names that they go by."""

from edgdash.analysis.race import Race
from edgdash.record import Record
from edgdash.remedies import Remedy
from edgdash.report.front_outline import FrontOutline, outline
from edgdash.runs.store import Run, RunStore
from edgdash.study.bound import Bound
from edgdash.study.hosting import Hosting
from edgdash.study.plan import Front, OperatingPoint, Plan
from edgdash.study.screen import Screen
from edgdash.study.year import Hourly


def _parts(name: str, plan: Plan) -> dict[str, Plan | Hourly]:
    """A year's hours are stored apart, since they take megabytes and few pages need them."""
    if plan.hourly is None:
        return {name: plan}
    return {name: plan.model_copy(update={"hourly": None}), f"{name}/hourly": plan.hourly}


class Failure(Record):
    """Why a run has no plan, and the changes to its study that have been seen to give one."""

    reason: str
    remedies: tuple[Remedy, ...] = ()


def save_plan(store: RunStore, run_id: str, plan: Plan) -> None:
    store.save(run_id, _parts("plan", plan), cost=plan.cost, loss_mw=plan.loss_mw)


def load_plan(store: RunStore, run: Run, front_index: int | None = None) -> Plan | None:
    """The run's own plan, or one of its front's."""
    if front_index is None:
        return store.load(run.id, "plan", Plan)
    return store.load(run.front_key, f"front/{front_index}", Plan)


def with_hourly(store: RunStore, run: Run, plan: Plan, front_index: int | None = None) -> Plan:
    """The plan that `load_plan` gave, with its hours if it is for a year."""
    if plan.year is None:
        return plan
    owner, name = (
        (run.id, "plan") if front_index is None else (run.front_key, f"front/{front_index}")
    )
    return plan.model_copy(update={"hourly": store.load(owner, f"{name}/hourly", Hourly)})


def load_closest(store: RunStore, run: Run) -> OperatingPoint | None:
    """The least-violating operating point of a run that found no plan."""
    return store.load(run.id, "closest", OperatingPoint)


def load_failure(store: RunStore, run: Run) -> Failure | None:
    return store.load(run.id, "failure", Failure)


def save_front(store: RunStore, run: Run, front: Front) -> None:
    plans: dict[str, Plan | Hourly] = {}
    for index, plan in enumerate(front.plans):
        plans |= _parts(f"front/{index}", plan)
    store.save(run.id, {"front": outline(front), **plans}, owner=run.front_key)


def load_front(store: RunStore, run: Run) -> FrontOutline | None:
    return store.load(run.front_key, "front", FrontOutline)


def load_bound(store: RunStore, check: Run) -> Bound | None:
    return store.load(check.id, "bound", Bound)


def load_screen(store: RunStore, run: Run) -> Screen | None:
    """That of a check, or the one that a run made of its own plan."""
    return store.load(run.id, "screen", Screen)


def load_hosting(store: RunStore, run: Run) -> Hosting | None:
    return store.load(run.id, "hosting", Hosting)


def save_race(store: RunStore, run_id: str, race: Race) -> None:
    summary = {"cost": race.best.cost, "loss_mw": race.best.loss_mw} if race.best else {}
    store.save(run_id, {"race": race}, run_id, **summary)


def load_race(store: RunStore, run: Run) -> Race | None:
    return store.load(run.id, "race", Race)
