"""Studies that open and run with one click."""

from dash import html
from dash.development.base_component import Component

from edgdash.study.study import Study
from edgdash.web.pages.study import help_lines, memory
from edgdash.web.shared.draft import Draft, draft_of

# How each differs from the paper's study, which is the page's first.
EXAMPLES: dict[str, Draft] = {
    "The paper's study": {},
    "Cut the loss of a feeder": {"case": "case33bw", "weight": 0, "source_voltage": "hold"},
    "A line out at peak load": {"weight": 1, "load_scale": 1.2, "outages": ["2-6"]},
    "Let taps and a capacitor help": {
        "weight": 1,
        "taps": [
            {"branch": label, "ratio_min": 0.9, "ratio_max": 1.1} for label in ("6-9", "28-27")
        ],
        "shunts": [{"bus": 24, "q_min_mvar": 0, "q_max_mvar": 15}],
    },
}


def examples() -> Component:
    first = Study()
    buttons = [
        memory.study_button(title, draft_of(first, str(first.case)) | own, True, className="link")
        for title, own in EXAMPLES.items()
    ]
    heading = html.H2("Examples", className="caption")
    return html.Div([heading, *buttons, help_lines.line("examples")], className="examples")
