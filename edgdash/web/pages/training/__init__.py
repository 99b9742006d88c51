"""The training pages: dispatch by hand, and ICEP stage by stage."""

from dash import Dash

from edgdash.runs.store import RunStore
from edgdash.web.pages.training import icep, layout, moves
from edgdash.web.widgets import Page

PAGES: dict[str, Page] = {"training": layout.page, "icep": icep.page}


def register(app: Dash, store: RunStore) -> None:
    moves.register(app, store)
    icep.register(app, store)
