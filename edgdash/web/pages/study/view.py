"""Which plan the page shows: the run's own, or the one of its front that the user has picked."""

from dataclasses import dataclass
from typing import Any

from dash import Dash, Input, Output, State, no_update, set_props

from edgdash.report.front_outline import FrontOutline
from edgdash.runs import documents
from edgdash.runs.store import Run, RunStore
from edgdash.study.plan import OperatingPoint, Plan
from edgdash.study.study import Study
from edgdash.web.shared.draft import check


@dataclass(frozen=True)
class View:
    study: Study  # the one that the results belong to; the draft while there are none
    draft: Study  # the controls, less any faulty input
    run: Run | None = None
    plan: Plan | None = None
    closest: OperatingPoint | None = None  # of a failed run; never a solution
    front: FrontOutline | None = None
    front_index: int | None = None
    stale: bool = False  # the controls ask for something else than the results show

    @property
    def point(self) -> OperatingPoint | None:
        return self.plan or self.closest


def load_view(store: RunStore, shown: dict[str, Any]) -> View:
    """`shown` holds the run's state, the draft, and the last point picked on the front."""
    checked = check(store, shown["draft"])
    draft = checked.study
    run = store.get(str(shown["id"])) if shown.get("id") else None
    if run is None or run.case_key != shown["draft"]["case"]:
        return View(draft, draft)
    front = documents.load_front(store, run)
    index = _front_index(run, front, draft, shown["picked"]) if front else None
    plan = documents.load_plan(store, run, index)
    closest = None if plan else documents.load_closest(store, run)
    stale = bool(checked.problems) or not _answers(run.study, draft, any_weight=bool(front))
    return View(run.study, draft, run, plan, closest, front, index, stale)


def _aim(study: Study) -> tuple[float, str, float | None]:
    return study.weight, study.scaling, study.loss_price


def _front_index(run: Run, front: FrontOutline, draft: Study, picked: Any) -> int | None:
    if picked and picked["at"] == [run.id, *_aim(draft)]:
        return picked["index"] if picked["index"] in range(len(front.points)) else None
    if _aim(draft) == _aim(run.study):
        return None
    if draft.loss_price is not None:
        return best_at(front, 1 / (1 + draft.loss_price), "raw")
    return best_at(front, draft.weight, draft.scaling)


def _answers(study: Study, draft: Study, any_weight: bool) -> bool:
    free = {"case", "dgs", "weight", "scaling", "loss_price"} if any_weight else {"case", "dgs"}
    same = all(getattr(draft, name) == value for name, value in study if name not in free)
    return same and draft.fleet == study.fleet


def first_pick(run: Run | None) -> dict[str, Any] | None:
    """A run that was exported at a plan of its front opens at that plan."""
    if run is None or "front_index" not in run.options:
        return None
    return {"at": [run.id, *_aim(run.study)], "index": run.options["front_index"]}


def _spans(front: FrontOutline, scaling: str) -> tuple[float, float]:
    first, last = front.points[0], front.points[-1]
    if scaling == "raw" or first is last:
        return 1.0, 1.0
    return last.cost - first.cost, front.others[0] - front.others[-1]


def best_at(front: FrontOutline, weight: float, scaling: str) -> int:
    cost_span, other_span = _spans(front, scaling)
    values = [
        weight * point.cost / cost_span + (1 - weight) * other / other_span
        for point, other in zip(front.points, front.others, strict=True)
    ]
    return values.index(min(values))


def weight_of(front: FrontOutline, index: int, scaling: str) -> float:
    """The weight that sets the same price on the other objective as this plan."""
    (cost_span, other_span), price = _spans(front, scaling), front.prices[index]
    return 0.0 if price is None else round(1 / (1 + price * other_span / cost_span), 2)


def study_at(run: Run, front: FrontOutline | None, index: int | None) -> Study:
    """The run's study, aimed at this plan of its front."""
    if front is None or index is None:
        return run.study
    return run.study.replace(weight=weight_of(front, index, run.study.scaling), loss_price=None)


def register(app: Dash, store: RunStore) -> None:
    @app.callback(
        Output("picked", "data"),
        Output("weight", "value"),
        Input("tradeoff", "clickData"),
        State("run-id", "data"),
        State("scaling", "value"),
        prevent_initial_call=True,
    )
    def pick(click: Any, run_id: str | None, scaling: str) -> tuple[Any, Any]:
        index: Any = click["points"][0].get("customdata") if click else None
        run = store.get(run_id) if run_id else None
        front = documents.load_front(store, run) if run else None
        if front is None or index not in range(len(front.points)):
            return no_update, no_update
        weight = weight_of(front, index, scaling)
        set_props("loss_price", {"value": ""})  # or it would overrule the slider
        return {"at": [run_id, weight, scaling, None], "index": index}, weight
