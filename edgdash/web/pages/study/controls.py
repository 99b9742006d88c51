"""The side bar. Its controls add up to the draft: the study that Run would submit."""

from dash import ClientsideFunction, Dash, Input, Output, dcc, html
from dash.development.base_component import Component

from edgdash.options import groups
from edgdash.runs.store import RunStore
from edgdash.study.options import ALGORITHMS, OPTIONS
from edgdash.study.study import Study
from edgdash.web import widgets
from edgdash.web.pages.study import memory, options
from edgdash.web.pages.study.examples import examples
from edgdash.web.pages.study.help_lines import line
from edgdash.web.pages.study.year import choosing
from edgdash.web.shared.draft import CONTROLS, Draft, first_edits

ROLES = {"icep-plus": "best plan", "icep": "as published"}  # the other algorithms are baselines


def _label(field: str) -> str:
    return OPTIONS[field].caption


def _choice(field: str, study: Study) -> Component:
    return widgets.choice(field, _label(field), OPTIONS[field].choices or {}, getattr(study, field))


def sidebar(study: Study, draft: Draft, choices: dict[str, str]) -> Component:
    picker = [
        widgets.select("case", _label("case"), choices, draft["case"]),
        html.A("Upload your own", href="./networks"),
        line("case"),
    ]
    variant = [
        _choice("variant", study),
        widgets.field_error("variant"),
        html.Div(id="variant-offer", className="offer"),
        line("variant"),
    ]
    slider = dcc.Slider(0, 1, 0.01, marks=None, value=study.weight, id="weight")
    zero = html.Span(options.least_text(study), id="weight-zero")
    ends = html.Div([zero, html.Span("1: least cost")], className="hint ends")
    aim = [
        html.Fieldset([html.Legend(_label("weight")), slider, ends], className="field slider"),
        widgets.field_error("weight"),
        html.Div(id="weight-offer", className="offer"),
        line("weight"),
        options.fold(groups.PRICES, draft, id="price-fold", open=options.has_price(draft)),
    ]
    algorithms = {key: f"{name} ({ROLES.get(key, 'baseline')})" for key, name in ALGORITHMS.items()}
    algorithm = widgets.select("algorithm", _label("algorithm"), algorithms, study.algorithm)
    seed = dcc.Input(study.seed, "number", id="seed")
    advanced = [
        html.Summary(groups.SEARCH.fold),
        html.Div([_choice("rules", study), line("rules")]),
        html.Div([_choice("scaling", study), line("scaling")]),
        widgets.field(_label("seed"), seed, widgets.field_error("seed"), line("seed")),
        *options.controls(groups.SEARCH, draft),
    ]
    scale = dcc.Input(study.load_scale, "number", id="load_scale", step="any")
    open_editor = html.Button("DGs and units…", id="open-editor")
    what_if = [
        html.Div([html.H2(groups.WHAT_IF.fold), memory.undo_buttons()], className="panel-head"),
        html.Div([widgets.field(_label("load_scale"), scale), open_editor], className="row"),
        widgets.field_error("load_scale"),
        line("load_scale"),
        *options.controls(groups.WHAT_IF, draft),
        options.fold(groups.GRID, draft, id="grid-fold"),
        options.fold(groups.SECURITY, draft, id="outage-fold"),
        html.Div(id="chips"),
        line("undo"),
    ]
    buttons = [
        html.Button("Run", id="run", className="primary"),
        html.Button("Cancel", id="cancel", disabled=True),
    ]
    go = [html.Div(buttons, className="buttons"), html.Div(id="run-error")]
    return html.Aside(
        [
            html.Div(picker, className="network-picker"),
            choosing.fold(draft),
            html.Div(variant),
            html.Div(aim),
            html.Div([algorithm, widgets.field_error("algorithm"), line("algorithm")]),
            html.Details(advanced),
            html.Div(what_if, className="what-if"),
            html.Div(go, className="go"),
            line("run"),
            examples(),
        ],
        className="sidebar",
        **widgets.aria(label="Study"),
    )


def register(app: Dash, store: RunStore) -> None:
    @app.callback(Output("first-edits", "data"), Input("case", "value"), prevent_initial_call=True)
    def start_network(case: str) -> Draft:
        return first_edits(store.networks.case(case))

    # In the browser, so that the draft is never behind the controls when Run is pressed.
    app.clientside_callback(
        ClientsideFunction("study", "draft"),
        Output("draft", "data"),
        Input("edits", "data"),
        Input("first-edits", "data"),
        [Input(name, "value") for name in CONTROLS],
    )
    # The draft is an input, not a state, so that Run waits for an edit that is still on its way.
    app.clientside_callback(
        ClientsideFunction("study", "order"),
        Output("order", "data"),
        Input("run", "n_clicks"),
        Input("draft", "data"),
        prevent_initial_call=True,
    )
