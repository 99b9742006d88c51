"""The controls that stay folded until wanted: a real grid's, security, and prices."""

from typing import Any

from dash import Dash, Input, Output, State, dcc, html, no_update, set_props
from dash.development.base_component import Component

from edgdash.runs.store import RunStore
from edgdash.study.aims import traded
from edgdash.study.study import Study
from edgdash.web import widgets
from edgdash.web.pages.study import edits, help_lines, option_text, sheets
from edgdash.web.pages.study.option_text import OPTIONS
from edgdash.web.shared.draft import Draft, check

SOURCE_VOLTAGES = {"": "As filed", "hold": "Hold", "free": "Free"}
EXISTING_BREACHES = {"": "Must be cleared", "1": "May stay"}
SECURE_AGAINST = {"": "None", "branches": "Branches", "all": "All"}
AGAINST = {"": "Loss", "emission": "Emission", "l-index": "L-index"}
# Each box's label, and what it shows while it is empty.
BOXES = {
    "voltage_limits": ("Voltage limits, p.u.", "As filed, or such as 0.95:1.05"),
    "ratings": ("Ratings, MVA", "As filed, or such as 2-6:40, 1-2:150"),
    "taps": ("Taps to free", "Such as 6-9:0.9:1.1"),
    "shunts": ("Shunts to free, MVAr", "Such as 10:0:5"),
    "import_price": ("Import price, $/MWh", "As filed"),
    "export_price": ("Export price, $/MWh", "As filed"),
    "export_limit_mw": ("Export limit, MW", "As filed"),
    "loss_price": ("Price on loss, $/MWh", "Empty: use the weight"),
    "carbon_price": ("Carbon price, $/t", "None"),
    "emergency_rating": ("Emergency rating, × normal", "As filed, or such as 1.2"),
    "emergency_voltage": ("Emergency voltage margin, p.u.", "None, or such as 0.05"),
    "except_outages": ("Outages to leave out", "Such as 28-27, unit 3"),
}
OF_OUTAGES = ("secure_against", "emergency_rating", "emergency_voltage", "except_outages")
PRICES = ("loss_price", "carbon_price")


def _control(field: str, draft: Draft) -> Component:
    text = option_text.written(field, draft.get(field))
    if field == "source_voltage":
        control = widgets.choice(field, "Source voltage", SOURCE_VOLTAGES, text)
    elif field == "secure_against":
        control = widgets.choice(field, "Secure against", SECURE_AGAINST, text)
    elif field == "tolerate_existing":
        control = widgets.choice(field, "Limits already broken", EXISTING_BREACHES, text)
    else:
        label, empty = BOXES[field]
        control = widgets.field(label, dcc.Input(text, id=field, placeholder=empty, debounce=True))
    return html.Div([control, widgets.field_error(field), help_lines.line(field)])


def against(draft: Draft) -> Component:
    chosen = option_text.written("against", draft.get("against"))
    return widgets.choice("against", "Trade cost against", AGAINST, chosen, hide_label=True)


def least_text(study: Study) -> str:
    return f"0: least {traded(study).noun}"


def _has_price(draft: Draft) -> bool:
    return any(option_text.written(field, draft.get(field)) for field in PRICES)


def price_fold(draft: Draft) -> Component:
    parts = [html.Summary("Set a price on loss or carbon"), *(_control(f, draft) for f in PRICES)]
    return html.Details(parts, id="price-fold", open=_has_price(draft))


def grid_fold(draft: Draft) -> Component:
    first = ("source_voltage", "tolerate_existing")
    fields = [*first, *(field for field in BOXES if field not in PRICES + OF_OUTAGES)]
    parts = [html.Summary(option_text.FOLD), *(_control(f, draft) for f in fields)]
    return html.Details(parts, id="grid-fold")


def outage_fold(draft: Draft) -> Component:
    parts = [html.Summary(option_text.OUTAGE_FOLD), *(_control(f, draft) for f in OF_OUTAGES)]
    return html.Details(parts, id="outage-fold")


def _differing(draft: Draft, texts: tuple[str | None, ...]) -> dict[str, str]:
    """The controls whose text means something else than the draft holds."""
    return {
        field: text or ""
        for field, text in zip(OPTIONS, texts, strict=True)
        if option_text.written(field, option_text.read(field, text or ""))
        != option_text.written(field, draft.get(field))
    }


def register(app: Dash, store: RunStore) -> None:
    @app.callback(
        Output(edits.editor_id("options"), "data"),
        [Input(field, "value") for field in OPTIONS],
        State("edits", "data"),
        State("draft", "data"),
        prevent_initial_call=True,
    )
    def take(*values: Any) -> Any:
        all_edits, draft = values[-2:]
        typed = _differing(draft, values[:-2])
        changed = {field: option_text.read(field, text) for field, text in typed.items()}
        return edits.applied(all_edits, draft, changed) if changed else no_update

    @app.callback(
        [Output(f"{field}-error", "children") for field in OPTIONS],
        Output("weight", "disabled"),
        Output("weight-zero", "children"),
        Input("draft", "data"),
        [State(field, "value") for field in OPTIONS],
    )
    def show(draft: Draft, *texts: str | None) -> list[Any]:
        # Chips, the card and Undo change the draft too. As outputs, these would close a loop.
        for field in _differing(draft, texts):
            set_props(field, {"value": option_text.written(field, draft.get(field))})
        if _has_price(draft):
            set_props("price-fold", {"open": True})
        checked = check(store, draft)
        errors = [
            " ".join(dict.fromkeys(sheets.message(fault, draft) for fault in checked.faults(field)))
            for field in OPTIONS
        ]
        return [*errors, draft.get("loss_price") is not None, least_text(checked.study)]
