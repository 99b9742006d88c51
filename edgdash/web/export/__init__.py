"""Downloads of a plan, and the import of a downloaded run."""

from dash import Dash

from edgdash.runs.store import RunStore
from edgdash.web.export import hosting, importing, routes
from edgdash.web.widgets import Page

PAGES: dict[str, Page] = {}


def register(app: Dash, store: RunStore) -> None:
    routes.register(app, store)
    hosting.register(app, store)
    importing.register(app, store)
