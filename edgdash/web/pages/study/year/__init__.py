"""A year on the main page: its controls in the side bar, and its charts in the answer.

assets/year.js wakes these callbacks only for a year, so a one-hour study never pays for them.
"""

from dash import Dash

from edgdash.runs.store import RunStore
from edgdash.web.pages.study.year import charts, choosing, uploading


def register(app: Dash, store: RunStore) -> None:
    choosing.register(app, store)
    uploading.register(app, store)
    charts.register(app, store)
