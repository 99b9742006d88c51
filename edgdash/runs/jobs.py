"""Executes a stored run, and keeps the store informed until it has ended one way or another."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Self

from pydantic_core import to_jsonable_python

from edgdash.analysis.hosting.capacity import hosting
from edgdash.analysis.outages.screening import screen
from edgdash.analysis.proof import prove
from edgdash.analysis.race import race
from edgdash.errors import EdgdashError, StoreError
from edgdash.findings import Finding
from edgdash.remedies import remedies
from edgdash.runs import checks, documents
from edgdash.runs.store import Run, RunStore
from edgdash.search.progress import Progress
from edgdash.solve import front, solve
from edgdash.study.plan import NoPlanError, Plan

log = logging.getLogger(__name__)
HEARTBEAT_S = 0.2
SAVE_BOUND_S = 0.5
SCREEN_SHARE = 0.1  # of the time limit, for the screen that comes with a plan
QUIET_S = 5  # between heartbeats while there is no news
YEAR_SEARCH_SHARE = 0.7  # of the time limit


class Heartbeat:
    """The engine's progress callback. A thread does the writing, so the search never waits."""

    def __init__(self, store: RunStore, run_id: str) -> None:
        self._store, self._run_id = store, run_id
        self._latest: dict[str, Any] = {}
        self._stage = ""
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._beat, daemon=True)
        self.should_stop = False

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._thread.join()

    def begin(self, stage: str, task: str) -> None:
        """Each stage has a progress bar of its own."""
        self._stage = f"{stage}: "
        self(Progress(task, 0.0, (), None, None))

    def __call__(self, progress: Progress) -> bool:
        known = {name: value for name, value in vars(progress).items() if value}
        now = {"task": self._stage + progress.task, "fraction": float(progress.fraction)}
        self._latest = self._latest | known | now
        return self.should_stop

    def _beat(self) -> None:
        written, written_at = None, 0.0
        while not self._done.wait(HEARTBEAT_S):
            try:
                if self._latest is not written or time.monotonic() > written_at + QUIET_S:
                    written, written_at = self._latest, time.monotonic()
                    self._store.heartbeat(self._run_id, to_jsonable_python(written))
                run = self._store.get(self._run_id)
                if run is None or run.cancel_requested or run.settled:
                    self.should_stop = True
            except StoreError as error:
                log.warning("run %s: %s", self._run_id, error)


def _plan_job(store: RunStore, run: Run, heartbeat: Heartbeat) -> None:
    heartbeat.begin("A year" if run.is_year else "Step 1 of 3", "Finding the plan")
    # A year's search stops well before the time limit, since only a replayed design is a plan.
    deadline = time.monotonic() + YEAR_SEARCH_SHARE * store.settings.time_limit_s
    on_progress = _until(deadline, heartbeat) if run.is_year else heartbeat
    try:
        plan = solve(run.study, on_progress)
    except NoPlanError as error:
        if error.closest:
            store.save(run.id, {"closest": error.closest})
        if heartbeat.should_stop:
            raise
        _seek_remedies(store, run, error, heartbeat)
        store.end(run.id, "failed", str(error))  # even if the search for remedies was cancelled
        return
    documents.save_plan(store, run.id, plan)
    if not heartbeat.should_stop and not run.is_year:
        _screen_own_plan(store, run, plan, heartbeat)
    # Each plan of a year's front costs a replay, so only a run imported at one of them traces it.
    if not heartbeat.should_stop and (not run.is_year or "front_index" in run.options):
        _front_job(store, run, heartbeat)


def _until(deadline: float, heartbeat: Heartbeat) -> Callable[[Progress], bool]:
    return lambda progress: heartbeat(progress) or time.monotonic() > deadline


def _seek_remedies(store: RunStore, run: Run, error: NoPlanError, heartbeat: Heartbeat) -> None:
    failure = documents.Failure(reason=str(error))
    store.save(run.id, {"failure": failure})
    heartbeat.begin("No plan", "Trying changes that may give one")
    with _as_an_extra(run, "remedies"):
        for remedy in remedies(run.study, error, heartbeat):
            failure = failure.replace(remedies=(*failure.remedies, remedy))
            store.save(run.id, {"failure": failure})


def _screen_own_plan(store: RunStore, run: Run, plan: Plan, heartbeat: Heartbeat) -> None:
    """A screen that takes too long is dropped, since a part of one would miscount."""
    heartbeat.begin("Step 2 of 3", "Checking single outages")
    deadline = time.monotonic() + SCREEN_SHARE * store.settings.time_limit_s
    with _as_an_extra(run, "screen"):
        if not (found := screen(run.study, plan, _until(deadline, heartbeat))).stopped_early:
            store.save(run.id, {"screen": found})


@contextmanager
def _as_an_extra(run: Run, name: str) -> Iterator[None]:
    """The run has its answer already, and must not lose it to a fault in what comes after."""
    try:
        yield
    except StoreError:
        raise
    except Exception:
        log.exception("run %s: its %s could not be finished", run.id, name)


def _front_job(store: RunStore, run: Run, heartbeat: Heartbeat) -> None:
    if documents.load_front(store, run) is None:
        heartbeat.begin("A year" if run.is_year else "Step 3 of 3", "Tracing the trade-off")
        found = front(run.study, heartbeat)
        if not found.stopped_early:
            documents.save_front(store, run, found)


def _race_job(store: RunStore, run: Run, heartbeat: Heartbeat) -> None:
    standings = None
    for standings in race(run.study, run.options["seeds"], heartbeat):
        documents.save_race(store, run.id, standings)
    if standings is None:
        raise NoPlanError("The race was stopped before its first search ended.")


def _proof_job(store: RunStore, run: Run, heartbeat: Heartbeat) -> None:
    seconds, saved_at = min(prove.SECONDS, 0.8 * store.settings.time_limit_s), 0.0
    for bound in prove.tightening(run.study, checks.plan_of(store, run), seconds, heartbeat):
        if time.monotonic() > saved_at + SAVE_BOUND_S:
            store.save(run.id, {"bound": bound})
            saved_at = time.monotonic()
    store.save(run.id, {"bound": bound})


def _screen_job(store: RunStore, run: Run, heartbeat: Heartbeat) -> None:
    if (plan := checks.plan_of(store, run)) is None:
        raise NoPlanError("The run has no plan to screen.")
    store.save(run.id, {"screen": screen(run.study, plan, heartbeat)})


def _hosting_job(store: RunStore, run: Run, heartbeat: Heartbeat) -> None:
    """It stops short of the server's time limit, which would lose the buses that are done."""
    ends_at = time.monotonic() + 0.8 * store.settings.time_limit_s

    def should_stop(progress: Progress) -> bool:
        return heartbeat(progress) or time.monotonic() > ends_at

    found = hosting(run.study, should_stop, dg_type=run.options.get("dg_type", "firm"))
    if found.stopped_early and not heartbeat.should_stop:
        why = "The server's time limit was near; `edgdash hosting` on a terminal has none."
        found = found.replace(
            notes=(*found.notes[:1], why, *found.notes[1:]),  # the first says how far it came
            findings=(*found.findings, Finding(kind="time-limit", message=why)),
        )
    store.save(run.id, {"hosting": found})


# What each kind of run does. A job stores its own results.
JOBS: dict[str, Callable[[RunStore, Run, Heartbeat], None]] = {
    "plan": _plan_job,
    "race": _race_job,
    "front": _front_job,
    "proof": _proof_job,
    "screen": _screen_job,
    "hosting": _hosting_job,
}


def execute(store: RunStore, run_id: str) -> None:
    """Do a queued or freshly taken run in this process, without limits."""
    store.claim(run_id)
    run = store.get(run_id)
    if run is None or run.settled:
        return
    heartbeat = Heartbeat(store, run_id)
    try:
        with heartbeat:
            JOBS[run.kind](store, run, heartbeat)
    except StoreError:
        raise  # the study is not at fault; whoever supervises the job settles the run
    except EdgdashError as error:
        if heartbeat.should_stop:
            store.end(run_id, "cancelled", "Cancelled before a feasible plan was found.")
        else:
            store.end(run_id, "failed", str(error))
    except Exception:
        log.exception("run %s failed", run_id)
        store.end(run_id, "failed", f"An internal error; the server's log has it under {run_id}.")
    else:
        if heartbeat.should_stop:
            store.end(run_id, "cancelled", "Cancelled. The best result so far is kept.")
        else:
            store.end(run_id, "finished")
