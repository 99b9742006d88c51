"""The main page: set up a study, run it, read the plan."""

from dash import Dash

from edgdash.runs.store import RunStore
from edgdash.web.pages.study import (
    controls,
    details,
    equipment,
    inspector,
    memory,
    options,
    proof,
    quick_fixes,
    results,
    running,
    view,
    whatif,
    year,
)


def register(app: Dash, store: RunStore) -> None:
    controls.register(app, store)
    options.register(app, store)
    memory.register(app)
    whatif.register(app, store)
    quick_fixes.register(app, store)
    inspector.register(app, store)
    equipment.register(app, store)
    details.register(app, store)
    proof.register(app, store)
    running.register(app, store)
    view.register(app, store)
    results.register(app, store)
    year.register(app, store)
