"""The main page: set up a study, run it, read the plan."""

from dash import Dash

from edgdash.runs.store import RunStore
from edgdash.web.study import (
    controls,
    details,
    inspector,
    offers,
    proof,
    results,
    running,
    view,
    whatif,
)


def register(app: Dash, store: RunStore) -> None:
    controls.register(app)
    whatif.register(app, store)
    offers.register(app, store)
    inspector.register(app, store)
    details.register(app, store)
    proof.register(app, store)
    running.register(app, store)
    view.register(app, store)
    results.register(app, store)
