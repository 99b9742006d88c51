"""The history page: every stored run, newest first."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime, tzinfo
from typing import Any
from zoneinfo import ZoneInfo

from dash import ALL, ClientsideFunction, Dash, Input, Output, State, ctx, dcc, html, no_update
from dash.development.base_component import Component

from edgdash.errors import InputError
from edgdash.quantities import count, power_unit
from edgdash.report.hosting_wording import what_ifs
from edgdash.runs.store import Run, RunStore
from edgdash.study.options import VARIANTS
from edgdash.web import widgets
from edgdash.web.export.importing import import_box
from edgdash.web.pages.history import editor, help_lines, labels

PAGE_SIZE = 25
POLL_MS = 1500
COLUMNS = {  # each heading with its CSS class
    "Run": "wraps",
    "When": "",
    "Network": "system",
    "Variant": "",
    "Weight": "amount",
    "What-ifs": "wraps",
    "Status": "",
    "Cost, $/h": "amount",
    "Loss": "amount",
}


def page(store: RunStore, query: Mapping[str, str]) -> Component:
    hint = "Name, notes, network or variant"
    search = dcc.Input("", "search", id="history-search", placeholder=hint, debounce=0.2)
    compare = [
        html.Span(id="compare-hint", className="hint", role="status"),
        html.Button("Clear", id="compare-clear", className="quiet", hidden=True),
        html.Button("Compare", id="compare-go", className="primary", disabled=True),
    ]
    paging = [
        html.Span(id="history-count", className="hint", role="status"),
        html.Button("Newer", id="history-newer", disabled=True),
        html.Button("Older", id="history-older", disabled=True),
    ]
    listed = widgets.panel(
        "History",
        help_lines.lines("list"),
        html.Div(
            [widgets.field("Search", search), html.Div(compare, className="buttons")],
            className="toolbar",
        ),
        html.Div(id="history-list"),
        html.Div(paging, className="buttons paging"),
        tools=widgets.help_switch("./help/guides/history"),
    )
    side = [editor.panel(), widgets.panel("Import", help_lines.lines("import"), import_box())]
    return html.Div(
        [
            dcc.Store("history-selected", data=query.get("run")),
            dcc.Store("history-ticked", data=[]),
            *map(dcc.Store, ("history-saved", "history-deleted", "history-drawn", "time-zone")),
            dcc.Interval("history-poll", POLL_MS, n_intervals=0, max_intervals=0),
            listed,
            html.Div(side, className="history-side"),
        ],
        className="page history",
    )


def _zone(name: str | None) -> tzinfo:
    try:
        return ZoneInfo(str(name))
    except (KeyError, ValueError, OSError):
        return UTC


def _cells(run: Run, zone: tzinfo) -> dict[str, Any]:
    when = datetime.fromtimestamp(run.created_at, zone)
    race = f"Four algorithms, {count(run.options['seeds'], 'seed')}" if run.kind == "race" else ""
    cells = {
        "Run": [
            html.A(labels.title(run), href=labels.address(run)),
            html.Div(run.notes or race, className="hint excerpt"),
        ],
        "When": [f"{when:%Y-%m-%d}", html.Div(f"{when:%H:%M %Z}", className="hint")],
        "Status": labels.badge(run),
    }
    try:
        study = run.study
    except InputError as error:  # such as a case that is no longer installed
        return cells | {"What-ifs": str(error)}
    if run.kind == "hosting":  # it has no weight, cost or loss
        return cells | {"Network": labels.system(study), "What-ifs": "; ".join(what_ifs(study)[:2])}
    return cells | {
        "Network": labels.system(study),
        "Variant": VARIANTS[study.variant],
        "Weight": f"{study.weight:g}"
        if study.loss_price is None
        else [f"{study.loss_price:,g} $/MWh", html.Div("on loss", className="hint")],
        "What-ifs": labels.what_ifs(study, 2),
        "Cost, $/h": "" if run.cost is None else f"{run.cost:,.2f}",
        "Loss": "" if run.loss_mw is None else power_unit(study.network).text(run.loss_mw, 3),
    }


def _row(run: Run, ticked: bool, zone: tzinfo) -> Component:
    name, cells = labels.title(run), _cells(run, zone)
    option: Any = {"label": html.Span(f"Compare {name}", className="sr-only"), "value": run.id}
    tick = dcc.Checklist([option], [run.id] if ticked else [], id={"tick": run.id})
    details = html.Button(
        "Details", id={"details": run.id}, **widgets.aria(label=f"Details of {name}")
    )
    middle = [html.Td(cells.get(head) or "–", className=kind) for head, kind in COLUMNS.items()]
    mark: dict[str, Any] = {"data-run": run.id}
    return html.Tr(
        [html.Td(tick if run.kind == "plan" else None), *middle, html.Td(details)],
        key=run.id,
        **mark,
    )


def _table(found: Sequence[Run], ticked: Sequence[str], zone: tzinfo) -> Component:
    tick, more = (html.Th(html.Span(text, className="sr-only")) for text in ("Compare", "Details"))
    heads = [html.Th(head, scope="col", className=kind) for head, kind in COLUMNS.items()]
    body = html.Tbody([_row(run, run.id in ticked, zone) for run in found])
    return html.Table([html.Thead(html.Tr([tick, *heads, more])), body], className="plain runs")


def _empty(search: str) -> Component:
    if search.strip():
        lines = [html.H3("No run matches"), html.P("Try fewer words, or clear the search.")]
    else:
        lines = [
            html.H3("No runs yet"),
            html.P("Every run is kept here, to name, reopen, share and compare."),
            html.A("Run a study", href="./", className="button"),
        ]
    return html.Div(lines, className="nothing")


def register(app: Dash, store: RunStore) -> None:
    app.clientside_callback(
        ClientsideFunction("history", "timeZone"),
        Output("time-zone", "data"),
        Input("time-zone", "id"),
    )
    app.clientside_callback(
        ClientsideFunction("history", "tick"),
        Output("history-ticked", "data"),
        Output({"tick": ALL}, "value"),
        Output("compare-hint", "children"),
        Output("compare-clear", "hidden"),
        Output("compare-go", "disabled"),
        Input({"tick": ALL}, "value"),
        Input("compare-clear", "n_clicks"),
        Input("history-deleted", "data"),
        State({"tick": ALL}, "id"),
        State("history-ticked", "data"),
    )
    app.clientside_callback(
        ClientsideFunction("history", "compare"),
        Input("compare-go", "n_clicks"),
        State("history-ticked", "data"),
        prevent_initial_call=True,
    )

    @app.callback(
        Output("history-list", "children"),
        Output("history-count", "children"),
        Output("history-newer", "disabled"),
        Output("history-older", "disabled"),
        Output("history-drawn", "data"),
        Output("history-poll", "max_intervals"),
        Input("history-search", "value"),
        Input("time-zone", "data"),
        Input("history-poll", "n_intervals"),
        State("history-ticked", "data"),
        State("history-drawn", "data"),
        Input("history-newer", "n_clicks"),
        Input("history-older", "n_clicks"),
        Input("history-saved", "data"),
        Input("history-deleted", "data"),
    )
    def draw(
        search: str | None, zone: str, polls: int, ticked: list[str], drawn: Any, *_: Any
    ) -> tuple[Any, ...]:
        search = str(search or "")
        offset = int(drawn["offset"]) if drawn and drawn["search"] == search else 0
        turn = {"history-newer": -PAGE_SIZE, "history-older": PAGE_SIZE}
        offset = max(offset + turn.get(str(ctx.triggered_id), 0), 0)
        found, total = store.find(search, PAGE_SIZE, offset)
        if total and not found:  # the last page has been deleted
            offset = (total - 1) // PAGE_SIZE * PAGE_SIZE
            found, total = store.find(search, PAGE_SIZE, offset)
        rows = [[run.id, run.status, run.revision, run.name, run.notes] for run in found]
        state = {"search": search, "offset": offset, "rows": rows}
        listed = _table(found, ticked, _zone(zone)) if found else _empty(search)
        return (
            no_update if state == drawn else listed,  # a redraw would take the keyboard's focus
            f"{offset + 1:,} to {offset + len(found):,} of {count(total, 'run')}" if found else "",
            offset == 0,
            offset + PAGE_SIZE >= total,
            state,
            polls + 1 if any(run.live for run in found) else 0,
        )
