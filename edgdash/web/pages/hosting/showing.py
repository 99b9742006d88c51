"""The hosting page's answer, diagram and table."""

from typing import Any

from dash import Dash, Input, Output, ctx, html
from dash.development.base_component import Component

from edgdash.quantities import power_unit
from edgdash.report import hosting_wording
from edgdash.runs import documents
from edgdash.runs.store import Run, RunStore
from edgdash.study.hosting import Hosting
from edgdash.web import widgets
from edgdash.web.export.hosting import hosting_links
from edgdash.web.figures.hosting import hosting_figure
from edgdash.web.figures.style import palette, placeholder

HINT = "Click a bus to see what stops it."
SENTENCES = {"flex": 4, "minWidth": 200, "wrapText": True, "autoHeight": True}


def panels() -> list[Component]:
    diagram = widgets.panel(
        "Capacity of each bus",
        html.P(id="hosting-picked", className="hint", role="status"),
        widgets.graph("hosting-diagram", "The network, shaded by hosting capacity"),
    )
    table = widgets.panel("Buses", html.Div(id="hosting-table"))
    board = html.Div([diagram, table], id="hosting-board", className="hosting-board", hidden=True)
    return [html.Div(id="hosting-answer"), board]


def _answer(run: Run, found: Hosting) -> Component:
    study = run.study
    first, *rest = hosting_wording.answer(study, found)
    asked = [study.base_network.title or study.base_network.name, *hosting_wording.what_ifs(study)]
    if study.periods:
        asked.append(f"profile: {study.periods.name or 'your own'}")
    remarks = [*study.network.notes, *(study.periods.notes if study.periods else ())]
    folded = [html.Summary("Notes on the input"), html.Ul([html.Li(note) for note in remarks])]
    return widgets.panel(
        first,
        html.P(" ".join(rest)),
        html.P(
            " ".join([" · ".join(asked) + ".", *hosting_wording.basis(found)]), className="hint"
        ),
        *(widgets.notice(note, "warning") for note in found.notes),
        html.Details(folded, className="hint") if remarks else None,
        tools=hosting_links(run.id),
    )


def _table(run: Run, found: Hosting) -> Component:
    power, table = power_unit(run.study.base_network), hosting_wording.bus_table(run.study, found)
    columns = []
    for key, title, decimals in table.columns:
        if key.endswith("_mw"):
            title, decimals = title.replace("MW", power.watt), 2 if power.per_mw == 1 else 1
            for row in table.rows:
                shown = hosting_wording.size_text(row[key], power, up=key == "least_mw")
                row[key] = float(shown.replace(",", ""))
        wide = SENTENCES if key == "limit" else {}
        narrow = {"minWidth": 118 if key.endswith("_mw") else 70}
        if key not in ("cause", "outage"):  # the limit's sentence says them
            columns.append(widgets.column(key, title, decimals, **narrow | wide))
    return widgets.grid("hosting-grid", columns, table.rows)


def register(app: Dash, store: RunStore) -> None:
    def stored(state: Any) -> tuple[Run, Hosting] | None:
        run = store.get(str(state["id"])) if state else None
        found = documents.load_hosting(store, run) if run else None
        return (run, found) if run and found else None

    @app.callback(
        Output("hosting-answer", "children"),
        Output("hosting-table", "children"),
        Output("hosting-board", "hidden"),
        Input("hosting-state", "data"),
    )
    def tell(state: Any) -> tuple[Any, ...]:
        if (result := stored(state)) is None:
            return None, None, True
        return _answer(*result), _table(*result), False

    @app.callback(
        Output("hosting-diagram", "figure"),
        Output("hosting-picked", "children"),
        Input("hosting-state", "data"),
        Input("hosting-diagram", "clickData"),
        Input("theme", "data"),
    )
    def draw(state: Any, click: Any, theme: str) -> tuple[Any, ...]:
        if (result := stored(state)) is None:
            return placeholder(palette(theme), ""), None
        study, found = result[0].study, result[1]
        points = click["points"] if click and ctx.triggered_id != "hosting-state" else []
        keys = [point.get("customdata") for point in points]
        picked = next((bus for bus in found.buses if ["bus", bus.bus] in keys), None)
        said = f"{hosting_wording.bus_sentence(study, picked)} {picked.limit}" if picked else HINT
        return hosting_figure(study, found, palette(theme), picked), said
