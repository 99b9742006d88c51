"""The card's folded forms: a branch's rating, a transformer's tap and a bus's shunt."""

from collections.abc import Sequence
from typing import Any

from dash import Dash, Input, Output, State, dcc, html, no_update
from dash.development.base_component import Component

from edgdash.network.elements import Branch, Bus
from edgdash.runs.store import RunStore
from edgdash.web import widgets
from edgdash.web.pages.study import edits, help_lines
from edgdash.web.shared.draft import Draft, check

# Each form's title, and the labels of its boxes.
FORMS = {
    "ratings": ("Change the rating", ("Rating, MVA",)),
    "taps": ("Free the tap", ("Min ratio", "Max ratio", "Step")),
    "shunts": ("Free a shunt", ("Min, MVAr", "Max, MVAr", "Step")),
}
USUAL_RATIOS = (0.9, 1.1, None)


def _boxes(field: str) -> list[str]:
    return [f"card-{field}-{at}" for at in range(len(FORMS[field][1]))]


def _form(field: str, values: Sequence[float | None]) -> Component:
    title, labels = FORMS[field]
    boxes = [
        widgets.field(label, dcc.Input("" if value is None else f"{value:.10g}", id=name))
        for label, name, value in zip(labels, _boxes(field), values, strict=True)
    ]
    button = html.Button("Set", id=f"set-{field}", **widgets.aria(label=f"Set: {title}"))
    parts = [
        html.Summary(title),
        html.Div([*boxes, button], className="row"),
        widgets.field_error(f"card-{field}"),
        help_lines.line(f"card-{field}"),
    ]
    return html.Details(parts)


def branch_forms(branch: Branch) -> list[Component]:
    forms = [_form("ratings", [branch.rating_mva])]
    if own := branch.tap_changer:
        forms.append(_form("taps", [own.ratio_min, own.ratio_max, own.step or None]))
    elif branch.transformer or branch.tap != 1:
        forms.append(_form("taps", USUAL_RATIOS))
    return forms


def shunt_form(bus: Bus) -> Component:
    if own := bus.switched_shunt:
        return _form("shunts", [own.q_min_mvar, own.q_max_mvar, own.step_mvar or None])
    return _form("shunts", [0, None, None])


def register(app: Dash, store: RunStore) -> None:
    for field in FORMS:
        _register_form(app, store, field)


def _register_form(app: Dash, store: RunStore, field: str) -> None:
    @app.callback(
        output=[
            Output(edits.editor_id(field), "data"),
            Output(f"card-{field}-error", "children"),
        ],
        inputs={
            "pressed": [
                Input(f"set-{field}", "n_clicks"),
                *(Input(name, "n_submit") for name in _boxes(field)),
            ]
        },
        state={
            "typed": [State(name, "value") for name in _boxes(field)],
            "element": State("element", "value"),
            "all_edits": State("edits", "data"),
            "draft": State("draft", "data"),
        },
        prevent_initial_call=True,
    )
    def set_equipment(
        pressed: list[int | None], typed: list[str], element: str, all_edits: Any, draft: Draft
    ) -> list[Any]:
        if not any(pressed):
            return [no_update, no_update]
        kind, key = element.split()
        try:
            changed = edits.set_equipment(draft, field, int(key) if kind == "bus" else key, typed)
        except ValueError as error:
            return [no_update, str(error)]
        own = f"{field}.{len(changed[field]) - 1}."
        for fault in check(store, draft | changed).problems:
            if f"{fault.field}.".startswith(own):
                return [no_update, fault.message]
        return [edits.applied(all_edits, draft, changed), None]
