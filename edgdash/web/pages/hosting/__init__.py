"""The hosting page: how much one DG can inject at each bus, on the diagram and in a table."""

from collections.abc import Mapping

from dash import Dash, dcc, html
from dash.development.base_component import Component

from edgdash.runs.store import RunStore
from edgdash.web import widgets
from edgdash.web.pages.hosting import asking, showing
from edgdash.web.shared.run_status import POLL_MS

LOST = "This link's run is not in the store; it may have been deleted."


def page(store: RunStore, query: Mapping[str, str]) -> Component:
    wanted = query.get("run") or query.get("from")
    source = store.get(wanted) if wanted else None
    stored = source if source and source.kind == "hosting" and "run" in query else None
    return html.Div(
        [
            dcc.Store("hosting-source", data=source.id if source else None),
            dcc.Store("hosting-id", data=stored.id if stored else None),
            dcc.Store("hosting-state"),  # changes only when there is something new to draw
            dcc.Interval("hosting-poll", POLL_MS, n_intervals=0, max_intervals=0),
            widgets.notice(LOST, "warning") if wanted and source is None else None,
            asking.form(store, source, query.get("case")),
            html.Div(id="hosting-error"),
            html.Div(id="hosting-status", className="status", role="status"),
            *showing.panels(),
        ],
        className="page hosting",
    )


PAGES: dict[str, widgets.Page] = {"hosting": page}


def register(app: Dash, store: RunStore) -> None:
    asking.register(app, store)
    showing.register(app, store)
