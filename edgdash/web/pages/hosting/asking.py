"""The hosting page's form, and the run that it starts and follows."""

import re
from typing import Any

from dash import ClientsideFunction, Dash, Input, Output, State, ctx, dcc, html, no_update
from dash.development.base_component import Component

from edgdash.analysis.hosting.question import asked_buses, check_type
from edgdash.errors import EdgdashError, InputError, StoreError
from edgdash.report.hosting_wording import what_ifs
from edgdash.runs.store import Run, RunStore
from edgdash.study.study import Study
from edgdash.web import widgets
from edgdash.web.shared.draft import first_edits
from edgdash.web.shared.network_choices import network_choices
from edgdash.web.shared.run_status import following, look_up, unknown_status

READY = (
    "Find the most that one DG can inject at each bus. For what-ifs, taps or a profile of your "
    "own, run that study first and choose Hosting there."
)
HOURS = {"hour": "One hour", "solar": "Solar year", "wind": "Wind year", "firm": "Firm year"}
SOURCE_VOLTAGES = {"": "As filed", "hold": "Hold", "free": "Free"}
BREACHES = {"cure": "Cure", "tolerate": "Tolerate"}
SECURITY = {"": "Nothing", "branches": "Branch outages", "all": "All outages"}
AFTER_OUTAGES = ("emergency_rating", "emergency_voltage", "except_outages")
FIELDS = (
    *("case", "hours", "load", "export", "low", "high", "voltage", "breaches"),
    *("secure_against", *AFTER_OUTAGES),
)
# What is taken over from a run's study. The rest is on the form, or plays no part.
KEPT = (
    *("case", "variant", "rules", "forbidden_buses", "load_changes", "outages"),
    *("unit_outages", "unit_changes", "ratings", "taps", "shunts"),
)


def form(store: RunStore, source: Run | None, case: str | None) -> Component:
    study, choices = source.study if source else Study(), network_choices(store)
    low, high = study.voltage_limits or (None, None)
    chosen = case if case in choices else Study().case
    hours = "hour"
    if source and study.periods:
        hours = source.options.get("dg_type") or next((dg.type for dg in study.fleet), "firm")

    def number(name: str, label: str, value: float | None, blank: str = "The file's") -> Component:
        text = "" if value is None else f"{value:.12g}"
        return widgets.field(label, dcc.Input(text, id=f"hosting-{name}", placeholder=blank))

    breaches = "tolerate" if study.tolerate_existing else "cure"
    secure = study if study.secure_against else Study()  # emergency limits alone mean nothing here
    excepted = [each for each in secure.except_outages if not each.startswith("DG")]  # nor its DGs
    left_out = dcc.Input(", ".join(excepted), id="hosting-except_outages", placeholder="None")
    security = [
        widgets.select(
            "hosting-secure_against", "Secure against", SECURITY, study.secure_against or ""
        ),
        number("emergency_rating", "Emergency rating, ×", secure.emergency_rating),
        number(
            "emergency_voltage",
            "Emergency V margin, p.u.",
            secure.emergency_voltage or None,
            "None",
        ),
        widgets.field("Outages to leave out", left_out),
    ]
    picker = widgets.select("hosting-case", "Network", choices, chosen)
    buttons = [
        html.Button("Run", id="hosting-run", className="primary"),
        html.Button("Cancel", id="hosting-cancel", disabled=True),
        html.A("Guide", href="./help/guides/hosting"),
    ]
    parts = [
        _taken_from(source) if source else None,
        html.Div(picker, className="network", hidden=source is not None),
        widgets.select("hosting-hours", "Hours", HOURS, hours),
        number("load", "Load scale", study.load_scale, "1"),
        number("export", "Export limit, MW", study.export_limit_mw),
        number("low", "Min. V, p.u.", low),
        number("high", "Max. V, p.u.", high),
        widgets.select(
            "hosting-voltage", "Source voltage", SOURCE_VOLTAGES, study.source_voltage or ""
        ),
        widgets.select("hosting-breaches", "Existing breaches", BREACHES, breaches),
        *(html.Div(field, style={"width": 180}) for field in security),
        html.Div(buttons, className="buttons"),
    ]
    return html.Div(parts, className="panel hosting-form")


def _taken_from(source: Run) -> Component:
    study, network = source.study, source.study.base_network
    name = html.A(source.name or f"run {source.id[:6]}", href=f"./history?run={source.id}")
    other = html.A("choose another network", href="./hosting")
    words = " · ".join([network.title or network.name, *what_ifs(study)[:6]])
    caption = html.Div(["Starts from ", name, " (", other, ")"], className="caption")
    return html.Div([caption, words], className="source")


def _study(store: RunStore, source_id: str | None, given: dict[str, Any]) -> Study:
    low, high, load, export = (
        str(given[name] or "").strip() or None for name in ("low", "high", "load", "export")
    )
    if (low is None) != (high is None):
        raise InputError("Give both voltage limits, or leave both empty to keep the file's.")
    after: dict[str, Any] = {name: str(given[name] or "").strip() or None for name in AFTER_OUTAGES}
    after["except_outages"] = re.findall(r"[^\s,;][^,;]*", after["except_outages"] or "")
    if any(after.values()) and not given["secure_against"]:
        raise InputError(
            "Emergency limits and outages to leave out need a choice under “Secure against”; "
            "make one, or empty those boxes."
        )
    if not source_id:
        study = Study(case=store.networks.case(given["case"]), weight=0)
    elif source := store.get(str(source_id)):
        study = source.study
    else:
        raise InputError("The run that this study came from has been deleted; choose another.")
    in_year = given["hours"] != "hour"
    return Study(
        **{name: getattr(study, name) for name in KEPT},
        weight=0,
        load_scale=load or 1,
        export_limit_mw=export,
        voltage_limits=(low, high) if low else None,
        source_voltage=given["voltage"] or None,
        tolerate_existing=given["breaches"] == "tolerate",
        secure_against=given["secure_against"] or None,
        **{name: value for name, value in after.items() if value},
        profile=(study.profile or "year") if in_year else None,
        keep_minimums=study.keep_minimums and in_year,
    )


def register(app: Dash, store: RunStore) -> None:
    @app.callback(
        Output("hosting-voltage", "value"),
        Input("hosting-case", "value"),
        State("hosting-source", "data"),
    )
    def start_as_a_study_does(case: str, source_id: str | None) -> Any:
        if source_id:
            return no_update
        return first_edits(store.networks.case(case)).get("source_voltage", "")

    @app.callback(
        Output("hosting-id", "data"),
        Output("hosting-error", "children"),
        Input("hosting-run", "n_clicks"),
        State("hosting-source", "data"),
        *(State(f"hosting-{name}", "value") for name in FIELDS),
        prevent_initial_call=True,
    )
    def submit(_: int, source_id: str | None, *values: Any) -> tuple[Any, Any]:
        given = dict(zip(FIELDS, values, strict=True))
        dg_type: Any = "firm" if given["hours"] == "hour" else given["hours"]
        try:
            study = _study(store, source_id, given)
            asked_buses(study, None)  # this and the next refuse here what the job would refuse
            check_type(study, dg_type)
            return store.submit(study, "hosting", dg_type=dg_type), None
        except EdgdashError as error:
            return no_update, widgets.notice(str(error), "alarm")

    app.clientside_callback(
        ClientsideFunction("edgdash", "showRun"),
        Output("launch", "data", allow_duplicate=True),
        Input("hosting-id", "data"),
        prevent_initial_call="initial_duplicate",  # a link to a queued run starts it
    )

    @app.callback(
        Output("hosting-status", "children"),
        Output("hosting-run", "disabled"),
        Output("hosting-cancel", "disabled"),
        Output("hosting-state", "data"),
        Output("hosting-poll", "max_intervals"),
        Input("hosting-id", "data"),
        Input("hosting-poll", "n_intervals"),
        Input("hosting-cancel", "n_clicks"),
        State("hosting-state", "data"),
    )
    def follow(run_id: str | None, polls: int, _: int, drawn: Any) -> tuple[Any, ...]:
        try:
            run = look_up(store, run_id, "hosting-cancel.n_clicks" in ctx.triggered_prop_ids)
        except StoreError as error:
            return unknown_status(error), no_update, no_update, no_update, polls + 1
        return following(run, READY, polls, drawn)
