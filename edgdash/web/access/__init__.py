"""Who may use the dashboard."""

from dash import Dash

from edgdash.runs.store import RunStore
from edgdash.settings import Settings


def check_exposure(settings: Settings, host: str) -> None:
    pass


def protect(app: Dash, store: RunStore) -> None:
    pass
