"""The pages about stored runs: the history, comparisons, and races of the algorithms."""

from dash import Dash

from edgdash.runs.store import RunStore
from edgdash.web.pages.history import algorithms, compare, editor, listing
from edgdash.web.widgets import Page

PAGES: dict[str, Page] = {
    "history": listing.page,
    "compare": compare.page,
    "algorithms": algorithms.page,
}


def register(app: Dash, store: RunStore) -> None:
    for part in (listing, editor, compare, algorithms):
        part.register(app, store)
