"""What a network lacks for the draft, each with the click that gets past it; and its warnings."""

from typing import Any

from dash import ALL, Dash, Input, Output, ctx, html, set_props
from dash.development.base_component import Component

from edgdash.quantities import count, power_unit
from edgdash.runs.store import RunStore
from edgdash.study.aims import traded
from edgdash.web import widgets
from edgdash.web.pages.study import edits
from edgdash.web.shared.draft import CheckedDraft, Draft, check

# The control that each button sets.
SETS: dict[str, tuple[str, dict[str, Any]]] = {
    "loss-only": ("weight", {"value": 0}),
    "basic": ("variant", {"value": "basic"}),
    "costs": ("editor", {"hidden": False}),
    "variant-data": ("editor", {"hidden": False}),
}


def _button(text: str, name: str) -> Component:
    return html.Button(text, id={"offer": name})


def _for_variant(checked: CheckedDraft) -> list[Component]:
    if not checked.faults("variant"):
        return []
    return [_button("Use Basic", "basic"), _button("Add unit data…", "variant-data")]


def _for_weight(checked: CheckedDraft) -> list[Component]:
    if checked.study.network.has_costs:
        return []
    network = checked.study.network
    unpriced = {n for n, u in enumerate(network.units, 1) if u.in_service and not u.has_cost}
    add = _button("Add costs…", "costs")
    if unpriced.issubset(network.source_numbers):
        reveals: dict[str, Any] = {"data-reveals": "import_price"}  # see assets/study.js
        add = html.Button("Price the import…", **reveals)
    if checked.faults("weight"):
        return [_button("Study loss only", "loss-only"), add]
    return [
        html.Span(f"No costs, so only {traded(checked.study).noun} counts.", className="hint"),
        add,
    ]


def _remarks(draft: Draft, checked: CheckedDraft) -> list[Component]:
    study, found = checked.study, []
    network = study.base_network
    if not network.default_dg_mw and not draft.get("dgs"):
        cap = power_unit(network).text(edits.first_cap_mw(study), 0)
        parts = [
            html.Span(f"This network comes without DGs to place. Start with {cap} each:"),
            html.Button("Add one DG", id=edits.button_id(edits.add_dg, 1)),
            html.Button("Add three DGs", id=edits.button_id(edits.add_dg, 3)),
        ]
        found.append(widgets.notice(parts))
    if network.notes:
        title = f"{count(len(network.notes), 'warning')} about this network"
        parts = [html.Summary(title), html.Ul([html.Li(n) for n in network.notes], tabIndex=0)]
        found.append(widgets.notice(html.Details(parts, className="network-notes"), "warning"))
    return found


def register(app: Dash, store: RunStore) -> None:
    @app.callback(
        Output("variant-offer", "children"),
        Output("weight-offer", "children"),
        Output("network-remarks", "children"),
        Input("draft", "data"),
    )
    def show(draft: Draft) -> tuple[Any, ...]:
        checked = check(store, draft)
        found = _for_variant(checked), _for_weight(checked), _remarks(draft, checked)
        return tuple(parts or None for parts in found)

    @app.callback(Input({"offer": ALL}, "n_clicks"), prevent_initial_call=True)
    def accept(_: Any) -> None:
        if len(ctx.triggered) == 1 and ctx.triggered[0]["value"]:
            set_props(*SETS[ctx.triggered_id["offer"]])
