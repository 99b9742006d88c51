"""The one background callback, and the job managers that run it.

A page submits a run to the store, then puts its id into "launch". That sets a process to work on
the queue; from there on the page only reads the store.
"""

from dash import Dash, Input, Output, dcc
from dash.development.base_component import Component

from edgdash.runs import supervisor
from edgdash.runs.store import RunStore
from edgdash.web.background.managers import ClusterManager, LocalManager


def job_manager(store: RunStore) -> LocalManager | ClusterManager:
    if not store.settings.redis_url:
        return LocalManager(store.settings.data_dir / "jobs", store.settings.start_method)
    return ClusterManager(store)


def stores() -> list[Component]:
    return [dcc.Store("launch"), dcc.Store("launched")]


def register(app: Dash, store: RunStore) -> None:
    settings = store.settings

    @app.callback(
        Output("launched", "data"),
        Input("launch", "data"),
        background=True,
        interval=2000,
        prevent_initial_call=True,
    )
    def launch(run_id: str) -> str:
        supervisor.work(RunStore(settings))  # in the queue's order, so not always this run first
        return run_id
