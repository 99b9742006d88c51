"""The tile that proves how good the plan on the page is, and offers a better one if there is."""

from typing import Any

from dash import Dash, Input, Output, State, dcc, html, no_update
from dash.development.base_component import Component

from edgdash.report import proof_wording
from edgdash.runs import documents
from edgdash.runs.store import RunStore
from edgdash.study.bound import Bound, claim, percent
from edgdash.study.plan import Goal
from edgdash.study.study import Study
from edgdash.web import widgets
from edgdash.web.pages.study import checking
from edgdash.web.pages.study.view import View, load_view


def tile() -> Component:
    parts = [
        html.Div("Is there a better plan?", id="proof-question", className="caption"),
        html.Div(
            [html.Span(id="proof-gap", className="number"), checking.controls("proof", "Prove")]
        ),
        html.Div(id="proof-claim", className="detail"),
        dcc.Location("better-link"),
    ]
    return html.Div(parts, id="proof", className="tile proof", hidden=True)


def _bound(store: RunStore, view: View) -> Bound | None:
    check = checking.found(store, view, "proof")
    return documents.load_bound(store, check) if check else None


def _notice(view: View, bound: Bound) -> Component | None:
    if bound.infeasible:
        return widgets.notice(claim(bound), "alarm")
    if bound.better is None:
        return None
    words = f"{proof_wording.offer(view.study, bound)} "
    return widgets.notice([words, html.Button("Open that plan", id="open-better")], "warning")


def _study_of(view: View, goal: Goal) -> Study:
    """The study that this goal answers. A plan of the front has another than its run."""
    if view.plan and view.front_index is None and not view.plan.stopped_early:
        return view.study
    weight = goal.per_cost / (goal.per_cost + goal.weights.get(view.study.against, 0))
    return view.study.replace(scaling="raw", weight=weight, loss_price=None)


def register(app: Dash, store: RunStore) -> None:
    checking.register(app, store, "proof")

    @app.callback(
        Output("proof", "hidden"),
        Output("proof-question", "children"),
        Output("proof-gap", "children"),
        Output("proof-claim", "children"),
        Output("proof-start", "hidden"),
        Output("proof-notice", "children"),
        Input("proof-state", "data"),
        Input("drawn", "data"),
        State("shown", "data"),
    )
    def draw(_: Any, __: Any, shown: dict[str, Any]) -> tuple[Any, ...]:
        view = load_view(store, shown)
        hidden = not (view.plan or (view.run and view.run.status == "failed"))
        question = "Is there a better plan?" if view.plan else "Is there any plan?"
        if view.study.profile:
            return hidden, question, "–", "A proof covers one hour, not a year", True, None
        if hidden or (bound := _bound(store, view)) is None:
            return hidden, question, None, "A proof takes seconds", False, None
        figure = "No" if bound.infeasible else "Yes" if bound.better else "–"
        if bound.gap is not None and bound.gap < 1 and not bound.better:
            figure = f"≤ {percent(bound.gap)}"
        words = "Proven infeasible" if bound.infeasible else claim(bound)
        if bound.notes and not bound.nodes:  # why the study is not covered
            words = bound.notes[0]
        return False, question, figure, words, bound.complete, _notice(view, bound)

    @app.callback(
        Output("better-link", "href"),
        Input("open-better", "n_clicks"),
        State("shown", "data"),
        prevent_initial_call=True,
    )
    def open_better(clicks: int | None, shown: dict[str, Any]) -> Any:
        view = load_view(store, shown)
        bound = _bound(store, view) if clicks else None
        if bound is None or bound.better is None:
            return no_update
        run_id = store.add_finished(_study_of(view, bound.better.goal), "Found by a proof")
        documents.save_plan(store, run_id, bound.better)
        return f"./?run={run_id}"
