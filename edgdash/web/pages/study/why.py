"""The plan's explanation on the page: the reasons that matter, and everything that it moves."""

from collections.abc import Sequence

from dash import html
from dash.development.base_component import Component

from edgdash.report.answer import reasons
from edgdash.report.explanation_wording import heading, sections
from edgdash.report.year_wording import what_worths_are
from edgdash.study.plan import OperatingPoint, Plan
from edgdash.study.study import Study

MOST_SENTENCES = 40
MOVES = {
    "dg": "DGs to build",
    "output": "Outputs",
    "voltage": "Voltage set-points",
    "mvar": "Reactive outputs",
    "tap": "Taps",
    "shunt": "Shunts",
}


def _listed(sentences: Sequence[str]) -> list[Component]:
    """What lies past the first few is one piece of text, since Dash is slow with many parts."""
    first, rest = sentences[:MOST_SENTENCES], sentences[MOST_SENTENCES:]
    more = [html.Summary(f"And {len(rest):,} more"), html.P("\n".join(rest), className="lines")]
    return [html.Ul([html.Li(line) for line in first]), *([html.Details(more)] if rest else [])]


def _blocks(groups: dict[str, list[str]]) -> Component:
    blocks = [html.Div([html.H3(title), *_listed(said)]) for title, said in groups.items() if said]
    return html.Div(blocks, className="why")


def explanation(study: Study, point: OperatingPoint) -> Component:
    if not isinstance(point, Plan) or not (main := reasons(study, point)):
        return _blocks(sections(study, point))
    folds = [
        html.Details([html.Summary(f"{title} ({len(said):,})"), *_listed(said)])
        for title, said in sections(study, point).items()
    ]
    means = f"{what_worths_are(study)} A limit is listed if it binds in at least one hour."
    hint = html.P(means, className="hint") if point.year else None
    first = html.Div([html.H3("What matters most"), *_listed(main), hint], id="reasons")
    return html.Div([first, html.Div([html.H3("In full"), *folds])], className="reasons")


def moves(point: OperatingPoint) -> Component:
    if not isinstance(point, Plan):
        return html.P("Only a plan has moves; this is the closest case.", className="hint")
    groups: dict[str, list[str]] = {title: [] for title in MOVES.values()}
    for move in point.moves:
        groups.setdefault(MOVES.get(move.kind, "Other moves"), []).append(move.message)
    moved = {(move.kind, move.element) for move in point.moves}
    when = " in the peak hour" * bool(point.year)
    groups[MOVES["tap"]] += [
        f"The tap of {tap.branch} stays at a ratio of {tap.ratio:.4f}{when}."
        for tap in point.taps
        if ("tap", tap.branch) not in moved
    ]
    groups[MOVES["shunt"]] += [
        f"The shunt at bus {shunt.bus} stays at {shunt.q_mvar:z,.3f} MVAr{when}."
        for shunt in point.shunts
        if ("shunt", str(shunt.bus)) not in moved
    ]
    groups["Export"] = [point.export.message] if point.export else []
    groups[heading("Tolerated breaches", point)] = [
        each.message for each in point.existing_breaches
    ]
    if not any(groups.values()):
        return html.P("This plan lists no moves.", className="hint")
    return _blocks(groups)
