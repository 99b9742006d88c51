"""The export pages."""

from dash import Dash

from edgdash.runs.store import RunStore
from edgdash.web.widgets import Page

PAGES: dict[str, Page] = {}


def register(app: Dash, store: RunStore) -> None:
    pass
