"""Which plan the page shows: the run's own, or the one of its front that the user has picked."""

from dataclasses import dataclass
from typing import Any

from dash import Dash, Input, Output, State, no_update

from edgdash.runs import documents
from edgdash.runs.documents import FrontOutline
from edgdash.runs.store import Run, RunStore
from edgdash.search.plan import OperatingPoint, Plan
from edgdash.search.study import Study
from edgdash.web.study.draft import check

AIM = ("weight", "scaling", "algorithm", "seed")  # inputs that leave the front as it is


@dataclass(frozen=True)
class View:
    study: Study  # the one that the results belong to; the draft while there are none
    draft: Study  # the controls, less the fields in AIM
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
    draft = check(shown["draft"]).study
    run = store.get(shown["id"]) if shown.get("id") else None
    if run is None or run.study.case != draft.case:
        return View(draft, draft)
    plan = documents.load_plan(store, run, shown["front_index"])
    closest = None if plan else documents.load_closest(store, run)
    front = documents.load_front(store, run)
    return View(run.study, draft, run, plan, closest, front, shown["front_index"], shown["stale"])


def _spans(front: FrontOutline, scaling: str) -> tuple[float, float]:
    first, last = front.points[0], front.points[-1]
    if scaling == "raw" or first is last:
        return 1.0, 1.0
    return last.cost - first.cost, first.loss_mw - last.loss_mw


def best_at(front: FrontOutline, weight: float, scaling: str) -> int:
    cost_span, loss_span = _spans(front, scaling)
    values = [
        weight * p.cost / cost_span + (1 - weight) * p.loss_mw / loss_span for p in front.points
    ]
    return values.index(min(values))


def weight_of(front: FrontOutline, index: int, scaling: str) -> float:
    """The weight that prices loss as this plan does."""
    (cost_span, loss_span), price = _spans(front, scaling), front.points[index].loss_price
    return 0.0 if price is None else round(1 / (1 + price * loss_span / cost_span), 2)


def _answers(study: Study, draft: dict[str, Any], any_weight: bool) -> bool:
    checked = check(draft)
    free = {"dgs", "weight", "scaling"} if any_weight else {"dgs"}
    same = all(getattr(checked.study, name) == value for name, value in study if name not in free)
    return same and checked.study.fleet == study.fleet and not checked.problems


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
        return {"id": run_id, "index": index, "weight": weight}, weight

    @app.callback(
        Output("shown", "data"),
        Input("run-state", "data"),
        Input("draft", "data"),
        Input("picked", "data"),
        State("shown", "data"),
    )
    def select(state: Any, draft: dict[str, Any], picked: Any, before: Any) -> Any:
        shown: dict[str, Any] = (state or {}) | {"front_index": None}
        shown["draft"] = {name: value for name, value in draft.items() if name not in AIM}
        run = store.get(shown["id"]) if "id" in shown else None
        front = documents.load_front(store, run) if run else None
        weight, scaling = draft["weight"], draft["scaling"]
        if run and front and weight is not None:
            if picked and (picked["id"], picked["weight"]) == (run.id, weight):
                shown["front_index"] = picked["index"]
            elif (weight, scaling) != (run.study.weight, run.study.scaling):
                shown["front_index"] = best_at(front, weight, scaling)
        if run:
            shown["stale"] = not _answers(run.study, draft, any_weight=front is not None)
        return no_update if shown == before else shown
