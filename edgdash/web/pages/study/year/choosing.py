"""The choice between one hour and a year, and the controls that a year unfolds."""

from contextlib import suppress
from typing import Any

from dash import (
    ClientsideFunction,
    Dash,
    Input,
    Output,
    State,
    ctx,
    dcc,
    html,
    no_update,
    set_props,
)
from dash.development.base_component import Component

from edgdash.formats.profiles.bundled import BUNDLED_NAME
from edgdash.formats.tables.numbers import read_number
from edgdash.network.profile import Profile
from edgdash.options import groups
from edgdash.quantities import power_unit
from edgdash.report.inputs_wording import dg_text
from edgdash.runs.store import RunStore
from edgdash.study.dg import TYPICAL_COSTS
from edgdash.study.options import YEAR_OPTIONS
from edgdash.web import widgets
from edgdash.web.figures.profile import profile_figure
from edgdash.web.figures.style import palette
from edgdash.web.pages.study import edits, help_lines, options, sheets
from edgdash.web.pages.study.year import uploading
from edgdash.web.shared.draft import CheckedDraft, Draft, check

SPANS = {"hour": "One hour", "year": "A year"}
SWITCHES = {
    name: option.label
    for name, option in YEAR_OPTIONS.items()
    if option.is_switch and option.own_control
}
CONTROLS = ("span", "year-switches", "discount_rate")
RATE = YEAR_OPTIONS["discount_rate"]
BAD_RATE = "Give the discount rate as a number from 0 to 100."


def _values(draft: Draft) -> dict[str, Any]:
    """What each control shows for this draft. The rate is a percentage here."""
    rate = draft.get("discount_rate", RATE.default)
    return {
        "span": "year" if draft.get("profile") else "hour",
        "year-switches": [name for name in SWITCHES if draft.get(name)],
        "discount_rate": rate if isinstance(rate, str) else f"{100 * rate:.10g}",
    }


def _rate(text: str | None) -> float | str:
    """What cannot be used stays as typed, with a sign that keeps it from passing as a fraction."""
    if not (typed := (text or "").strip().rstrip("% ")):
        return float(RATE.default)
    with suppress(ValueError):
        return read_number(typed, set()) / 100
    return f"{typed}%"


def fold(draft: Draft) -> Component:
    now = _values(draft)
    types = [
        html.Button(f"All {kind}", id=edits.button_id(edits.set_dg_types, kind))
        for kind in TYPICAL_COSTS
    ]
    typical = html.Button("Use typical costs", id=edits.button_id(edits.set_typical_costs))
    listed: Any = [{"label": text, "value": name} for name, text in SWITCHES.items()]
    rate = dcc.Input(now["discount_rate"], id="discount_rate", debounce=True)
    unfolded = [
        html.Div(id="profile-preview"),
        uploading.controls(),
        html.Div("DGs", className="caption"),
        html.Div(id="year-dgs"),
        html.Div([*types, typical], className="offer"),
        html.P("Set each DG's own type and costs under “DGs and units…”.", className="hint"),
        help_lines.line("year-dgs"),
        dcc.Checklist(listed, now["year-switches"], id="year-switches"),
        help_lines.line(*SWITCHES),
        widgets.field(f"{RATE.label}, % a year", rate),
        *options.controls(groups.YEAR, draft),
        widgets.field_error("year"),
    ]
    parts = [
        widgets.choice("span", "Plan for", SPANS, now["span"]),
        help_lines.line("span"),
        html.Div(unfolded, id="year-fold", hidden=now["span"] == "hour"),
        dcc.Store("year-draft"),
        dcc.Store("previewed"),
    ]
    return html.Div(parts)


def _preview(profile: Profile, is_example: bool, theme: str) -> list[Component]:
    name = "the example year" if is_example else profile.name or "your own"
    figure = profile_figure(profile, palette(theme))
    notes = html.Ul([html.Li(note) for note in profile.notes], tabIndex=0)
    example = html.Button(
        "Use the example year", id=edits.button_id(edits.use_example_year), className="link"
    )
    return [
        html.Div(f"Profile: {name}", className="caption"),
        widgets.graph("profile-chart", "The profile's load, sun and wind", figure, tools=False),
        html.Details(
            [html.Summary("What was understood"), notes],
            open=not is_example,
            hidden=not profile.notes,
        ),
        *([] if is_example else [example]),
    ]


def _faults(draft: Draft, checked: CheckedDraft) -> str:
    found = [fault for name in ("profile", "dgs") for fault in checked.faults(name)]
    said = [sheets.message(fault, draft) for fault in found]
    return " ".join(dict.fromkeys(said + [BAD_RATE] * bool(checked.faults("discount_rate"))))


def _fleet(checked: CheckedDraft) -> Component | None:
    if checked.faults("dgs"):
        return None
    power, lines = power_unit(checked.study.base_network), []
    for dg in checked.study.fleet:
        words = f"Up to {dg_text(dg, power)}" + ", firm" * (dg.type == "firm")
        is_free = not dg.yearly_cost(checked.study.discount_rate)
        lines.append(html.Li(words + ", free to build" * is_free))
    return html.Ol(lines) if lines else html.P("This study has no DG.", className="hint")


def register(app: Dash, store: RunStore) -> None:
    app.clientside_callback(
        ClientsideFunction("year", "draft"),
        Output("year-draft", "data"),
        Input("draft", "data"),
        State("year-draft", "data"),
        State("span", "value"),
    )

    @app.callback(
        Output(edits.editor_id("year"), "data"),
        [Input(name, "value") for name in CONTROLS],
        State("edits", "data"),
        State("draft", "data"),
        prevent_initial_call=True,
    )
    def take(span: str, switches: list[str], rate: str, all_edits: Any, draft: Draft) -> Any:
        touched, changed = ctx.triggered_prop_ids.values(), Draft()
        if "span" in touched and span != _values(draft)["span"]:
            changed = {"profile": BUNDLED_NAME} if span == "year" else edits.one_hour(draft)
        elif draft.get("profile"):
            if "year-switches" in touched:
                changed |= {name: name in switches for name in SWITCHES}
            if "discount_rate" in touched:
                changed["discount_rate"] = _rate(rate)
        if _values(draft | changed) == _values(draft):
            return no_update
        return edits.applied(all_edits, draft, changed)

    @app.callback(
        Output("year-fold", "hidden"),
        Output("profile-preview", "children"),
        Output("previewed", "data"),
        Output("year-dgs", "children"),
        Output("year-error", "children"),
        Input("year-draft", "data"),
        Input("year-theme", "data"),
        State("previewed", "data"),
        [State(name, "value") for name in CONTROLS],
        prevent_initial_call=True,
    )
    def show(draft: Draft | None, theme: str, previewed: Any, *values: Any) -> Any:
        if draft is None:
            return no_update
        # Chips and Undo change the draft too. As outputs, these would close a loop.
        for (name, wanted), value in zip(_values(draft).items(), values, strict=True):
            if value != wanted:
                set_props(name, {"value": wanted})
        checked = check(store, draft)
        if (profile := checked.study.periods) is None:
            return True, None, None, None, None
        preview: Any = no_update
        if (key := [draft["profile"], theme]) != previewed:
            is_example = checked.study.profile == BUNDLED_NAME
            preview = _preview(profile, is_example, theme)
        return False, preview, key, _fleet(checked), _faults(draft, checked)
