"""The plan's explanation on the page."""

from collections.abc import Sequence

from dash import html
from dash.development.base_component import Component

from edgdash.report.explanation_wording import sections
from edgdash.study.plan import OperatingPoint

MOST_SENTENCES = 40


def _listed(sentences: Sequence[str]) -> Component:
    more = len(sentences) - MOST_SENTENCES
    rest = [f"And {more} more, in the exports."] if more > 0 else []
    return html.Ul([html.Li(line) for line in (*sentences[:MOST_SENTENCES], *rest)])


def explanation(point: OperatingPoint) -> Component:
    blocks = [
        html.Div([html.H3(title), _listed(lines)]) for title, lines in sections(point).items()
    ]
    return html.Div(blocks, className="why")
