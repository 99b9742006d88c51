"""How a run stands, as a badge and a few words."""

import time
from typing import Any

from dash import html, no_update

from edgdash.errors import StoreError
from edgdash.runs.store import Run, RunStore
from edgdash.web import widgets

POLL_MS = 400
LONG_S = 10


def status(run: Run | None) -> list[Any]:
    if run is None:
        return [html.Span("Ready", className="badge"), "Choose a study on the left and press Run."]
    mark: dict[str, Any] = {"data-run": run.id}
    badge = html.Span(run.status.capitalize(), className=f"badge {run.status}", **mark)
    if run.status == "running":
        task = "Stopping" if run.cancel_requested else run.progress.get("task", "Starting")
        fraction = str(run.progress.get("fraction", 0))
        bar = html.Progress(value=fraction, max=1, **widgets.aria(label="Progress"))
        return [badge, bar, _clock(time.time() - run.created_at), task]
    if run.status == "queued":
        return [badge, "Next to start." if run.place == 1 else f"Place {run.place} in the queue."]
    return [badge, run.reason if run.status == "cancelled" else ""]


def following(run: Run | None, ready: str, polls: int, drawn: Any) -> tuple[Any, ...]:
    """For a page of one job: its status, Run and Cancel disabled, what to draw, and the polls."""
    live = run is not None and run.live
    shown = status(run) if run else [status(None)[0], ready]
    if run and run.status in ("failed", "interrupted"):
        shown.append(widgets.notice(run.reason, "alarm"))
    state = {"id": run.id, "revision": run.revision} if run else {}
    return (
        shown,
        live,
        not live,
        no_update if state == drawn else state,
        polls + 1 if run and not run.settled else 0,
    )


def _clock(seconds: float) -> Any:
    """A sign of life while one step takes long. A screen reader must not read out each tick."""
    if seconds < LONG_S:
        return None
    return html.Span(f"{seconds // 60:.0f}:{int(seconds % 60):02}", **widgets.aria(hidden="true"))


def look_up(store: RunStore, run_id: str | None, cancel: bool) -> Run | None:
    if run_id and cancel:
        store.cancel(str(run_id))
    return store.get(run_id) if run_id else None


def unknown_status(error: StoreError) -> list[Any]:
    return [html.Span("Unknown", className="badge failed"), str(error)]
