"""The app factory: the frame around the pages."""

import logging
from typing import Any
from urllib.parse import parse_qsl

from dash import ClientsideFunction, Dash, Input, Output, State, dcc, html, set_props
from dash.development.base_component import Component
from flask import Flask

from edgdash.errors import EdgdashError, StoreError
from edgdash.resources import ASSETS
from edgdash.runs.networks import MissingNetworkError
from edgdash.runs.store import RunStore
from edgdash.settings import Settings
from edgdash.web import access, background, export, health, manual, uploads, widgets
from edgdash.web.pages import history, hosting, networks, study, training
from edgdash.web.pages.study import layout as study_layout

log = logging.getLogger(__name__)

# All at one depth, so that relative links work under any URL prefix.
PAGES: dict[str, widgets.Page] = {
    "": study_layout.page,
    **networks.PAGES,
    **hosting.PAGES,
    **history.PAGES,
    **training.PAGES,
}
MENU = {
    "": "Study",
    "hosting": "Hosting",
    "networks": "Networks",
    "history": "History",
    "algorithms": "Algorithms",
    "training": "Training",
    "icep": "How ICEP works",
    "help": "Help",
}

# Pages without a menu entry of their own
SECTIONS = {"compare": "history", "new-exercise": "training", "results": "training"}

OFFLINE = "No connection to the server, so this page may be out of date. Trying again…"
INDEX = """<!DOCTYPE html>
<html lang="en">
<head>{%metas%}<title>{%title%}</title>{%favicon%}{%css%}</head>
<body>{%app_entry%}{%config%}{%scripts%}{%renderer%}</body>
</html>"""


def create_app(settings: Settings) -> Dash:
    store = RunStore(settings)
    manager = background.job_manager(store)
    server = Flask(__name__)
    server.config["MAX_CONTENT_LENGTH"] = uploads.MAX_REQUEST_BYTES
    server.secret_key = store.secret()
    server.extensions["jobs"] = manager
    checks = {"store": store.check_writable, "jobs": manager.check}
    health.register(server, settings.url_prefix, checks)
    access.protect(server, store)
    uploads.register(server, settings)
    manual.register(server, settings.url_prefix, MENU)
    app = Dash(
        __name__,
        server=server,  # type: ignore[arg-type]  # Dash documents it, but its hint lacks it
        title="edgdash",
        update_title="",
        assets_folder=str(ASSETS),
        index_string=INDEX,
        suppress_callback_exceptions=True,  # each page brings its own components
        background_callback_manager=manager,
        url_base_pathname=settings.url_prefix,
        add_log_handler=False,
        on_error=_explain,
    )
    access.add_safety_headers(app)
    app.layout = _frame  # built for each visit, since it names the user
    _register_frame(app, store)
    for part in (study, hosting, networks, history, training, export, background):
        part.register(app, store)
    return app


def _explain(error: Exception) -> None:
    """A network can be removed, and the store can fail, under any callback."""
    if isinstance(error, MissingNetworkError):
        words = [f"{error} ", html.A("Go to Networks", href="./networks")]
    elif isinstance(error, StoreError):
        log.error("%s", error)
        words = [str(error)]
    else:
        raise error
    set_props("page-error", {"children": widgets.notice(words, "alarm")})


def _frame() -> Component:
    header = [
        html.H1([html.Span("edgdash"), html.Small("Dispatch and DG siting")]),
        html.Nav(id="menu"),
        html.Button("Light / dark", id="switch-theme", className="quiet"),
        *access.account(),
    ]
    return html.Div(
        [
            dcc.Location("url"),
            dcc.Store("theme"),
            *background.stores(),
            html.Header(header, className="top"),
            html.Div(OFFLINE, id="offline", hidden=True, role="alert"),
            html.Div(id="page-error"),
            html.Main(id="page"),
        ]
    )


def _register_frame(app: Dash, store: RunStore) -> None:
    app.clientside_callback(
        ClientsideFunction("edgdash", "theme"),
        Output("theme", "data"),
        Input("switch-theme", "n_clicks"),
    )

    @app.callback(
        Output("page", "children"),
        Output("menu", "children"),
        Input("url", "pathname"),
        State("url", "search"),
    )
    def route(pathname: str, search: str | None) -> tuple[Any, Any]:
        name = app.strip_relative_path(pathname) or ""
        section = SECTIONS.get(name, name)
        menu = [
            html.A(
                title,
                href=f"./{path}",
                **widgets.aria(current="page" if path == section else "false"),
            )
            for path, title in MENU.items()
        ]
        if name not in PAGES:
            return widgets.notice("There is no such page; choose one above.", "warning"), menu
        try:
            return PAGES[name](store, dict(parse_qsl((search or "").lstrip("?")))), menu
        except EdgdashError as error:
            return widgets.notice(str(error), "alarm"), menu
