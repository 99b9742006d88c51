"""The side bar. Its controls add up to the draft: the study that Run would submit."""

from dash import ClientsideFunction, Dash, Input, Output, dcc, html
from dash.development.base_component import Component

from edgdash.report.inputs_wording import VARIANTS
from edgdash.study.study import Study
from edgdash.web import widgets

ALGORITHMS = {
    "icep-plus": "ICEP+ (best plan)",
    "icep": "ICEP (as published)",
    "ep": "EP (baseline)",
    "ais": "AIS (baseline)",
}
RULES = {"secure": "Secure", "classic": "Classic"}
SCALINGS = {"range": "Range", "raw": "Raw"}
CONTROLS = ("case", "variant", "weight", "algorithm", "rules", "scaling", "seed", "load_scale")


def _hint(text: str) -> Component:
    return html.P(text, className="hint")


def sidebar(study: Study, case: str, choices: dict[str, str]) -> Component:
    picker = [
        widgets.select("case", "Network", choices, case),
        html.A("Upload your own", href="./networks"),
    ]
    weight = dcc.Slider(0, 1, 0.01, marks=None, value=study.weight, id="weight")
    ends = html.Div([html.Span("0: least loss"), html.Span("1: least cost")], className="hint ends")
    advanced = [
        html.Summary("Advanced"),
        widgets.choice("rules", "Rules", RULES, study.rules),
        _hint("Secure holds every limit. Classic holds unit MW only, as the paper does."),
        widgets.choice("scaling", "Scaling", SCALINGS, study.scaling),
        _hint("Range makes the whole slider matter. Raw adds $/h to MW, so cost dominates."),
        widgets.field(
            "Seed", dcc.Input(study.seed, "number", id="seed"), widgets.field_error("seed")
        ),
    ]
    scale = dcc.Input(study.load_scale, "number", id="load_scale", step="any")
    open_editor = html.Button("DGs and units…", id="open-editor")
    what_if = [
        html.H2("What if"),
        html.Div([widgets.field("Load scale", scale), open_editor], className="row"),
        widgets.field_error("load_scale"),
        html.Div(id="chips"),
    ]
    buttons = [
        html.Button("Run", id="run", className="primary"),
        html.Button("Cancel", id="cancel", disabled=True),
    ]
    return html.Aside(
        [
            html.Div(picker, className="network-picker"),
            widgets.choice("variant", "Dispatch variant", VARIANTS, study.variant),
            widgets.field_error("variant"),
            html.Div(id="variant-offer", className="offer"),
            html.Fieldset([html.Legend("Weight on cost"), weight, ends], className="field slider"),
            widgets.field_error("weight"),
            html.Div(id="weight-offer", className="offer"),
            widgets.select("algorithm", "Algorithm", ALGORITHMS, study.algorithm),
            html.Details(advanced),
            html.Div(what_if, className="what-if"),
            html.Div(buttons, className="buttons go"),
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
        Input("edits", "data"),
        [Input(name, "value") for name in CONTROLS],
    )
    # The draft is an input, not a state, so that Run waits for an edit that is still on its way.
    app.clientside_callback(
        ClientsideFunction("edgdash", "order"),
        Output("order", "data"),
        Input("run", "n_clicks"),
        Input("draft", "data"),
        prevent_initial_call=True,
    )
