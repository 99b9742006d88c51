"""The networks page: the drop zone and the stored networks. `?network=` opens one of them."""

from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from dash import ALL, ClientsideFunction, Dash, Input, Output, State, ctx, dcc, html, no_update
from dash.development.base_component import Component
from dash.exceptions import PreventUpdate

from edgdash.errors import EdgdashError
from edgdash.formats.network_file import MAX_BUSES
from edgdash.formats.tables.unit_table import unit_table_csv
from edgdash.quantities import count
from edgdash.runs.networks import ListedNetwork
from edgdash.runs.store import RunStore
from edgdash.web import uploads, widgets
from edgdash.web.figures.style import palette
from edgdash.web.pages.networks import help_lines, uploading
from edgdash.web.pages.networks.summary import summary
from edgdash.web.shared.network_choices import network_choices

FORMATS = (
    "Line and load tables (.csv, .xlsx, .m), MATPOWER (.m, .mat), pandapower (.json, .xlsx), "
    "PSS/E (.raw) or an edgdash case (.json). "
)
LIMITS = f"Up to {uploads.MAX_MB} MB and {MAX_BUSES:,} buses."


def page(store: RunStore, query: Mapping[str, str]) -> Component:
    face = [
        html.Strong("Drop a network file here, or choose one. "),
        html.Span(FORMATS, className="hint"),
        html.Span(LIMITS, className="hint"),
    ]
    look = {"className": "drop", "className_active": "drop over", "style_active": {}}
    zone = uploads.picker("network-file", html.Div(face, className="face"), "network-said", **look)
    busy = uploads.busy_note("network-busy")
    template = html.Button("Download a template for tables", id="get-feeder-template")
    upload = zone, busy, html.Div(template, className="buttons"), help_lines.lines("upload")
    explain = widgets.help_switch("./help/guides/own-network")
    left = [
        widgets.panel("Upload a network", *upload, tools=explain),
        widgets.panel("Stored networks", html.Div(id="network-list"), help_lines.lines("stored")),
    ]
    right = [html.Div(id=f"network-{part}") for part in ("said", "understood", "read")]
    return html.Div(
        [
            dcc.Store("network-key", data=query.get("network")),
            dcc.Store("network-waiting"),
            dcc.Download("template-file"),
            html.Div(left, className="column"),
            html.Div(right, className="column"),
        ],
        className="page networks",
    )


def _stored(entry: ListedNetwork, title: str, opened: bool) -> Component:
    facts = [
        count(entry.bus_count, "bus", "buses"),
        count(entry.run_count, "run"),
        f"{datetime.fromtimestamp(entry.created_at, UTC):%Y-%m-%d}",
    ]
    current = widgets.aria(current="true" if opened else "false")
    name = html.A(title, href=f"./networks?network={entry.key}", **current)
    study, remove = (widgets.aria(label=f"{verb} {title}") for verb in ("Study", "Remove"))
    about = html.Div(" · ".join(filter(None, [entry.filename, *facts])), className="hint")
    return html.Li(
        [
            html.Div(name),
            html.A("Study", href=f"./?case={entry.key}", className="button", **study),
            html.Button("Remove", id={"remove-network": entry.key}, **remove),
            about,
        ]
    )


def _list(store: RunStore, opened: str | None) -> Component:
    entries, titles = store.networks.listed(), network_choices(store)
    if not entries:
        return html.P(
            "None yet. Uploads are kept here for all who use this server.", className="hint"
        )
    rows = [_stored(each, titles.get(each.key, each.title), each.key == opened) for each in entries]
    return html.Ul(rows, className="stored")


def _invitation() -> Component:
    words = (
        "Upload a file, or open a stored network, to see what was read: its size, its data, its "
        "power flow and its diagram. Every study then runs on it."
    )
    return html.Div([html.H2("Study your own grid"), html.P(words)], className="panel nothing")


def register(app: Dash, store: RunStore) -> None:
    uploading.register(app, store)

    @app.callback(
        Output("network-key", "data", allow_duplicate=True),
        Output("network-said", "children", allow_duplicate=True),
        Input({"remove-network": ALL}, "n_clicks"),
        State("network-key", "data"),
        prevent_initial_call=True,
    )
    def remove(_: Any, opened: str | None) -> tuple[Any, Any]:
        if len(ctx.triggered) != 1 or not ctx.triggered[0]["value"]:
            return no_update, no_update  # buttons also report when they are drawn
        key = str(ctx.triggered_id["remove-network"])
        title = network_choices(store).get(key, "The network")
        store.networks.remove(key)
        said = widgets.notice(f"{title} is off the list. Runs on it still open from the history.")
        return None if key == opened else opened, said

    @app.callback(Output("network-list", "children"), Input("network-key", "data"))
    def draw_list(opened: str | None) -> Component:
        return _list(store, opened)

    @app.callback(
        Output("network-read", "children"), Input("network-key", "data"), Input("theme", "data")
    )
    def draw(key: Any, theme: str) -> Any:
        if not key:
            return _invitation()
        try:
            return summary(str(key), store.networks.get(str(key)), palette(theme))
        except EdgdashError as error:
            return widgets.notice(str(error), "warning")

    @app.callback(
        Output("template-file", "data"),
        Input("get-template", "n_clicks"),
        State("network-key", "data"),
        prevent_initial_call=True,
    )
    def download_template(clicks: int | None, key: Any) -> Any:
        if not clicks:
            raise PreventUpdate
        return dcc.send_string(unit_table_csv(store.networks.get(str(key))), "units.csv")

    app.clientside_callback(
        ClientsideFunction("edgdash", "showNetwork"), Input("network-key", "data")
    )
