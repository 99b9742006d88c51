"""The training pages: dispatch by hand, the trainer's pages, and ICEP stage by stage."""

from dash import Dash

from edgdash.runs.store import RunStore
from edgdash.web.pages.training import (
    downloads,
    handing_in,
    icep,
    layout,
    maker,
    moves,
    results,
    sharing,
)
from edgdash.web.widgets import Page

PAGES: dict[str, Page] = {
    "training": layout.page,
    "new-exercise": maker.page,
    "results": results.page,
    "icep": icep.page,
}


def register(app: Dash, store: RunStore) -> None:
    for part in (moves, handing_in, maker, results, downloads, icep):
        part.register(app, store)
    sharing.register(app)
