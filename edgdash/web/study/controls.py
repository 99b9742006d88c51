"""The side bar. Its controls add up to the draft: the study that Run would submit."""

from dash import ClientsideFunction, Dash, Input, Output, dcc, html
from dash.development.base_component import Component

from edgdash.formats.cases import bundled_case, bundled_names
from edgdash.search.study import Study
from edgdash.web import widgets

VARIANTS = {"basic": "Basic", "zones": "Zones", "valve-point": "Valve-point"}
ALGORITHMS = {
    "icep-plus": "ICEP+ (best plan)",
    "icep": "ICEP (as published)",
    "ep": "EP (baseline)",
    "ais": "AIS (baseline)",
}
RULES = {"secure": "Secure", "classic": "Classic"}
SCALINGS = {"range": "Range", "raw": "Raw"}
CONTROLS = ("case", "variant", "weight", "algorithm", "rules", "scaling", "seed")


def _hint(text: str) -> Component:
    return html.P(text, className="hint")


def sidebar(study: Study) -> Component:
    cases = {name: bundled_case(name).title for name in bundled_names()}
    weight = dcc.Slider(0, 1, 0.01, marks=None, value=study.weight, id="weight")
    ends = html.Div([html.Span("0: least loss"), html.Span("1: least cost")], className="hint ends")
    advanced = [
        html.Summary("Advanced"),
        widgets.choice("rules", "Rules", RULES, study.rules),
        _hint("Secure holds every limit. Classic holds unit MW only, as the paper does."),
        widgets.choice("scaling", "Scaling", SCALINGS, study.scaling),
        _hint("Range makes the whole slider matter. Raw adds $/h to MW, so cost dominates."),
        widgets.field("Seed", dcc.Input(study.seed, "number", id="seed")),
    ]
    buttons = [
        html.Button("Run", id="run", className="primary"),
        html.Button("Cancel", id="cancel", disabled=True),
    ]
    return html.Aside(
        [
            widgets.select("case", "Test system", cases, study.case),
            widgets.choice("variant", "Dispatch variant", VARIANTS, study.variant),
            html.Fieldset([html.Legend("Weight on cost"), weight, ends], className="field slider"),
            widgets.select("algorithm", "Algorithm", ALGORITHMS, study.algorithm),
            html.Details(advanced),
            html.Div(buttons, className="buttons"),
            html.Div(id="run-error"),
            html.H2("Convergence", className="caption"),
            html.Div(widgets.graph("convergence", "Convergence", tools=False), className="live"),
        ],
        className="sidebar",
        **widgets.aria(label="Study"),
    )


def register(app: Dash) -> None:
    # In the browser, so that the draft is never behind the controls when Run is pressed.
    app.clientside_callback(
        ClientsideFunction("edgdash", "draft"),
        Output("draft", "data"),
        [Input(name, "value") for name in CONTROLS],
    )
