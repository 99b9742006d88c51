"""The comparison page: what differed in the inputs of two to four runs, and what came of it."""

from collections.abc import Callable, Mapping, Sequence
from textwrap import shorten
from typing import Any, NamedTuple

from dash import Dash, Input, Output, dcc, html
from dash.development.base_component import Component

from edgdash.quantities import count, objective_units, power_unit
from edgdash.report import answer, inputs_wording, objective_wording
from edgdash.report.outage_wording import insecure_when
from edgdash.report.year_wording import counted_dgs
from edgdash.runs import documents
from edgdash.runs.store import Run, RunStore
from edgdash.study.plan import Plan
from edgdash.web import widgets
from edgdash.web.figures.comparison import Series, comparison_figure
from edgdash.web.figures.style import palette
from edgdash.web.pages.history import help_lines, labels

LETTERS = "ABCD"


class SolvedRun(NamedTuple):
    letter: str
    run: Run
    plan: Plan


def _by_network(store: RunStore, runs: Sequence[Run]) -> list[list[SolvedRun]]:
    """The runs that have a plan. Only those on one network can be set against each other."""
    groups: dict[Any, list[SolvedRun]] = {}
    for letter, run in zip(LETTERS, runs, strict=False):
        if plan := documents.load_plan(store, run):
            groups.setdefault(run.study.base_network, []).append(SolvedRun(letter, run, plan))
    return list(groups.values())


def page(store: RunStore, query: Mapping[str, str]) -> Component:
    ids = list(dict.fromkeys(filter(None, query.get("runs", "").split(","))))
    runs = [run for run in map(store.get, ids[: len(LETTERS)]) if run]
    warnings = []
    if len(ids) > len(LETTERS):
        warnings.append("A comparison takes four runs at most; these are the link's first four.")
    if lost := len(ids[: len(LETTERS)]) - len(runs):
        warnings.append(f"Left out: {count(lost, 'run')} not in the store, perhaps deleted.")
    if len(runs) < 2:
        ask = ["A comparison needs two to four runs. Tick them in the ", _history_link(), "."]
        notices = [widgets.notice(text, "warning") for text in warnings]
        return html.Div([*notices, widgets.notice(ask)], className="page")

    groups = _by_network(store, runs)
    if len(groups) > 1:
        warnings.append("These runs are on different networks, so each network is shown apart.")
    return html.Div(
        [
            dcc.Store("compared", data=[run.id for run in runs]),
            *(widgets.notice(text, "warning") for text in warnings),
            html.Div(
                [_card(*each) for each in zip(LETTERS, runs, strict=False)], className="tiles"
            ),
            html.Div(
                [_inputs(runs), *(_results(groups) if groups else [])], className="compare-board"
            ),
        ],
        className="page compare",
    )


def _history_link() -> Component:
    return html.A("history", href="./history")


def _card(letter: str, run: Run) -> Component:
    head = [
        html.Span(letter, className="letter"),
        html.A(labels.title(run), href=labels.address(run)),
        labels.badge(run),
    ]
    note = run.reason or shorten(run.notes, 160, placeholder="…") or labels.system(run.study)
    if run.kind == "race":
        note = "No plan to compare: this is a race of the algorithms."
    elif run.loss_mw is None:
        note = f"No plan to compare{' yet' if run.live else ''}. {run.reason}"
    parts = [html.Div(head, className="run-head"), html.Div(note, className="detail")]
    return html.Div(parts, className="tile")


def input_rows(runs: Sequence[Run]) -> dict[str, list[str]]:
    """Each input's value in each run."""
    inputs = [inputs_wording.inputs(run.study) for run in runs]
    rows = {label: [own[label] for own in inputs] for label in inputs[0]}
    networks = [run.study.base_network for run in runs]
    if len(set(networks)) > len(set(rows["Network"])):  # two networks under one name
        rows["Network data"] = [f"As in {LETTERS[networks.index(own)]}" for own in networks]
    profiles = [run.study.periods for run in runs]
    if len(set(profiles)) > len({own and own.name for own in profiles}):
        rows["Profile data"] = [f"As in {LETTERS[profiles.index(own)]}" for own in profiles]
    return rows


def _inputs(runs: Sequence[Run]) -> Component:
    rows = input_rows(runs)
    differing = [
        [label, *(value if value == values[0] else html.Mark(value) for value in values)]
        for label, values in rows.items()
        if len(set(values)) > 1
    ]
    same = [f"{label}: {values[0]}" for label, values in rows.items() if len(set(values)) == 1]
    shared = [html.Summary("The same in all"), html.Ul([html.Li(line) for line in same])]
    return widgets.panel(
        "What differed",
        help_lines.lines("inputs"),
        widgets.table(["Input", *LETTERS[: len(runs)]], differing)
        if differing
        else html.P("Nothing: these runs have the same inputs."),
        html.Details(shared),
        tools=widgets.help_switch("./help/guides/history#compare-runs"),
        area="differences",
    )


def _results(groups: Sequence[Sequence[SolvedRun]]) -> list[Component]:
    def for_each(draw: Callable[[Sequence[SolvedRun]], Any]) -> list[Component]:
        return [html.Div([_caption(group, groups), draw(group)]) for group in groups]

    return [
        widgets.panel(
            "Cost and loss", help_lines.lines("totals"), *for_each(_totals), area="totals"
        ),
        widgets.panel("Dispatch", help_lines.lines("dispatch"), html.Div(id="compare-dispatch")),
        widgets.panel("DG sites", help_lines.lines("sites"), *for_each(_sites), area="sites"),
    ]


def _caption(group: Sequence[SolvedRun], groups: Sequence[Any]) -> Component | None:
    name = labels.system(group[0].run.study)
    return html.H3(name, className="caption") if len(groups) > 1 else None


def _amounts(
    values: Sequence[float | None], decimals: int, absent: str, percent: bool = False
) -> list[Any]:
    """Each value, with its difference from the first beneath it."""
    first, cells = values[0], []
    for at, value in enumerate(values):
        change = ""
        if at and value is not None and first is not None:
            step = round(value, decimals) - round(first, decimals)  # so the figures shown add up
            change = f"{'▲' if step > 0 else '▼'} {abs(step):,.{decimals}f}" if step else "same"
            if step and first and percent:
                change += f" ({100 * (value - first) / abs(first):+z.1f}%)"
        shown = absent if value is None else f"{value:z,.{decimals}f}"
        cells.append([html.Span(shown, className="amount"), html.Div(change, className="hint")])
    return cells


def _power_row(
    group: Sequence[SolvedRun], values_mw: Sequence[float | None], absent: str = "", **more: Any
) -> list[Any]:
    per_mw = power_unit(group[0].run.study.base_network).per_mw
    values = [None if p_mw is None else p_mw * per_mw for p_mw in values_mw]
    return _amounts(values, 3 if per_mw == 1 else 1, absent, **more)


def _table(group: Sequence[SolvedRun], corner: str, rows: Sequence[Sequence[Any]]) -> Component:
    first = group[0].letter
    heads = [first, *(f"{each.letter}, against {first}" for each in group[1:])]
    return widgets.table([corner, *heads], rows)


def _watt(group: Sequence[SolvedRun]) -> str:
    return power_unit(group[0].run.study.base_network).watt


def _totals(group: Sequence[SolvedRun]) -> Component:
    plans, watt = [each.plan for each in group], _watt(group)
    costs = [plan.cost for plan in plans]
    sizes_mw = [plan.dg_size_mw for plan in plans]
    rows = [
        [f"Loss, {watt}", *_power_row(group, [plan.loss_mw for plan in plans], percent=True)],
        [f"DG total, {watt}", *_power_row(group, sizes_mw)],
    ]
    for name in ("l-index", "emission"):
        unit = objective_units(power_unit(group[0].run.study.base_network))[name]
        if any(values := [objective_wording.figure(plan, name) for plan in plans]):
            rows.insert(1, [unit.heading, *_amounts(values, unit.decimals, "Not known", True)])
    if any(cost is not None for cost in costs):
        rows.insert(0, ["Cost, $/h", *_amounts(costs, 2, "Not known", percent=True)])
    if any(years := [plan.year for plan in plans]):
        losses_mwh = [year.loss_mwh if year else None for year in years]
        savings = [y.economics.yearly_saving if y and y.economics else None for y in years]
        rows.append(["Loss over the year, MWh", *_amounts(losses_mwh, 1, "–", percent=True)])
        rows.append(["Yearly saving against no DG, $", *_amounts(savings, 0, "–")])
    if any(broken := [_limits_broken(plan) for plan in plans]):
        rows.append(["Limits broken", *_amounts(broken, 0, "")])
    return html.Div([_table(group, "Result", rows), html.P(_caveats(group), className="hint")])


def _limits_broken(plan: Plan) -> int:
    """Those that the rules do not enforce, and those that the study tolerates."""
    return len(plan.warnings) + sum(old.effect != "cleared" for old in plan.existing_breaches)


def _caveats(group: Sequence[SolvedRun]) -> str:
    """What keeps the figures from being compared at face value."""
    free = [letter for letter, run, plan in group if answer.free_energy(run.study, plan)]
    insecure = [letter for letter, run, plan in group if insecure_when(run.study, plan)]
    found = {
        "Some hours are not secure, and cost less for it, in": insecure,
        "DG energy counts as free in": free,
        "Cost and loss are means over a year in": [each.letter for each in group if each.plan.year],
    }
    return " ".join(f"{words} {', '.join(letters)}." for words, letters in found.items() if letters)


def _outputs(group: Sequence[SolvedRun]) -> Component:
    outputs = [{(unit.unit, unit.bus): unit.p_mw for unit in each.plan.units} for each in group]
    rows = [
        [f"G{unit}, bus {bus}", *_power_row(group, [o.get((unit, bus)) for o in outputs], "Out")]
        for unit, bus in sorted(set().union(*outputs))
    ]
    table = _table(group, f"Output, {_watt(group)}", rows)
    return html.Details([html.Summary("Each unit's output"), table])


def _sites(group: Sequence[SolvedRun]) -> Component:
    sites = [{dg.bus: dg.size_mw for dg in counted_dgs(each.plan)} for each in group]
    rows = []
    for bus in sorted(set().union(*sites)):
        cells = _power_row(group, [own.get(bus) for own in sites], "–")
        for cell, own in zip(cells, sites, strict=True):
            if (bus in own) != (bus in sites[0]):
                cell[1] = html.Div("new site" if bus in own else "site dropped", className="hint")
        rows.append([f"Bus {bus}", *cells])
    return _table(group, f"DG size, {_watt(group)}", rows) if rows else html.P("No DG is placed.")


def register(app: Dash, store: RunStore) -> None:
    @app.callback(
        Output("compare-dispatch", "children"), Input("compared", "data"), Input("theme", "data")
    )
    def draw(ids: list[str], theme: str) -> list[Component]:
        runs = [run for run_id in ids[: len(LETTERS)] if (run := store.get(str(run_id)))]
        groups = _by_network(store, runs)
        parts: list[Component] = []
        for number, group in enumerate(groups):
            series = [
                Series(LETTERS.index(letter), f"{letter}: {labels.title(run)}", plan)
                for letter, run, plan in group
            ]
            power = power_unit(group[0].run.study.base_network)
            figure = comparison_figure(series, power, palette(theme))
            graph = widgets.graph(f"compare-bars-{number}", "Dispatch of each run", figure, False)
            parts.append(html.Div([_caption(group, groups), graph, _outputs(group)]))
        return parts
