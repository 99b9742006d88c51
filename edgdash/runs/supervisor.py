"""Serves the queue: gives each run a process, holds it to its limits, and sees that it ends."""

import logging
import os
import signal
import time
from contextlib import closing, suppress
from typing import Any

from edgdash.errors import StoreError
from edgdash.runs import documents, jobs, lifetime, processes
from edgdash.runs.store import SILENT, Run, RunStore, Status
from edgdash.settings import Settings
from edgdash.solve import recover
from edgdash.study.plan import Decisions, Goal

log = logging.getLogger(__name__)
WATCH_S = 0.2
STOP_NEWS_S = 1  # a signal to all processes can end the job before the server has passed it on
CANCEL_GRACE_S = 10
YEAR_CANCEL_GRACE_S = 120  # its best design still has to be replayed over every hour
YEAR_RECOVERY_S = 120  # for that replay, where the job did not live to make it
LOADING_S = 120  # for a spawned job to import the solver, before its time limit starts
STORE_FAILED = 3  # a job's exit status

Ending = tuple[Status, str]
STOPPED: Ending = "interrupted", "The run was cut short, because its server stopped."


class _StoppedError(Exception):
    """Leaves a run unsettled and its lock abandoned, so that the next start takes it up at once."""


def work(store: RunStore) -> None:
    """Returns when nothing is queued or no slot is free, so starting it in vain is harmless."""
    try:
        with lifetime.catching_stop_signals(), suppress(_StoppedError):
            while not lifetime.stopping():
                if run_id := store.queue.take_silent():
                    with store.queue.locks.holding(run_id):
                        _settle(store, run_id, "interrupted", SILENT)
                elif run_id := store.queue.take_next():
                    with store.queue.locks.holding(run_id):
                        _supervise(store, run_id)
                else:
                    return
    except StoreError as error:
        log.error("The queue has to wait. %s", error)


def _job(settings: Settings, run_id: str) -> None:
    try:
        jobs.execute(RunStore(settings), run_id)
    except StoreError as error:
        log.error("run %s: %s", run_id, error)
        os._exit(STORE_FAILED)


def _supervise(store: RunStore, run_id: str) -> None:
    try:
        job = processes.Child(store.settings.start_method, _job, store.settings, run_id)
    except OSError as error:
        store.end(run_id, "interrupted", f"The server could not start a job ({error.strerror}).")
        return
    log.info("run %s started in process %d", run_id, job.pid)
    with closing(job):
        ending = _watch(store, run_id, job, store.settings.time_limit_s)
    if ending is STOPPED:
        if store.queue.put_back(run_id):
            return
        if (run := store.get(run_id)) and run.cancel_requested:
            ending = "cancelled", "Cancelled."
    _settle(store, run_id, *ending)


def _watch(store: RunStore, run_id: str, job: processes.Child, time_limit_s: float) -> Ending:
    """Returns when the job has exited or must be killed, with the ending in case it left none."""
    limits, launched = store.settings, time.monotonic()
    started = beaten = wanted = launched
    while True:
        exit_status = job.wait(WATCH_S)
        if lifetime.stopping(STOP_NEWS_S if exit_status == -signal.SIGTERM else 0):
            return STOPPED
        if exit_status == STORE_FAILED:
            return "interrupted", "The job could not write to the store."
        if exit_status is not None:
            return "interrupted", "The job's process was killed or crashed."
        now = time.monotonic()
        if not job.loaded.is_set():
            started = min(now, launched + LOADING_S)
        if now - started > time_limit_s:
            return "interrupted", (
                f"The run reached the server's time limit of {time_limit_s:g} s. "
                "Try fewer DGs, or ask for EDGDASH_TIME_LIMIT_S to be raised."
            )
        if job.memory_mb() > limits.memory_limit_mb:
            return "interrupted", (
                f"The run reached the server's memory limit of {limits.memory_limit_mb:,} MB. "
                "Try a smaller network, or ask for EDGDASH_MEMORY_LIMIT_MB to be raised."
            )
        # The job's own heartbeat falls silent while a solver holds the interpreter.
        if now - beaten > min(limits.silence_limit_s / 4, 2):
            beaten = now
            with suppress(StoreError):
                store.heartbeat(run_id)
                if (run := store.get(run_id)) and not (run.cancel_requested or run.settled):
                    wanted = now
                elif now - wanted > _grace_s(run):
                    return "cancelled", "Cancelled."


def _grace_s(run: Run | None) -> float:
    return YEAR_CANCEL_GRACE_S if run and run.kind == "plan" and run.is_year else CANCEL_GRACE_S


def _settle(store: RunStore, run_id: str, status: Status, reason: str) -> None:
    """End a run that its job did not end, with the best plan that it had reached."""
    run = store.get(run_id)
    if run is None or run.settled:
        return
    if failure := documents.load_failure(store, run):  # only the search for remedies was cut off
        status, reason = "failed", failure.reason
    elif run.kind == "plan":
        if has_best := not run.revision and run.progress.get("best"):
            (_recover_year if run.is_year else _recover_hour)(store, run)
        if (plan := documents.load_plan(store, run)) is None:
            lost = (
                "Its best design so far could not be confirmed in every hour, so no plan is kept."
            )
            reason += (
                f" {lost if has_best and run.is_year else 'It had found no feasible plan yet.'}"
            )
        elif plan.stopped_early:
            reason += " The best plan so far is kept."
        elif run.is_year:
            reason += " The plan is final."
        else:
            reason += " The plan is final; only the trade-off is missing."
    store.end(run_id, status, reason)


def _forget_best(store: RunStore, run: Run) -> None:
    """So that a crash in its recovery does not repeat."""
    rest = {name: value for name, value in run.progress.items() if name != "best"}
    store.heartbeat(run.id, rest | {"task": "Cut short; recovering the best plan so far"})


def _recover_hour(store: RunStore, run: Run) -> None:
    if not lifetime.stopping():  # else time may run out, and the next start has to finish this
        _forget_best(store, run)
    _recover(store, run, run.progress)


def _recover_year(store: RunStore, run: Run) -> None:
    """A replay needs a solver and time, so it gets a process with limits, as a job does."""
    if lifetime.stopping():
        raise _StoppedError
    _forget_best(store, run)
    settings = store.settings
    try:
        job = processes.Child(settings.start_method, _recovery, settings, run.id, run.progress)
    except OSError as error:
        log.error("run %s: its recovery could not start. %s", run.id, error)
        return
    with closing(job):
        ending = _watch(store, run.id, job, YEAR_RECOVERY_S)
    if ending is STOPPED:
        store.heartbeat(run.id, run.progress)
        raise _StoppedError


def _recovery(settings: Settings, run_id: str, progress: dict[str, Any]) -> None:
    if run := (store := RunStore(settings)).get(run_id):
        _recover(store, run, progress)


def _recover(store: RunStore, run: Run, progress: dict[str, Any]) -> None:
    try:
        best, goal = Decisions(**progress["best"]), Goal(**progress["goal"])
        plan = recover(run.study, best, goal, weighted=bool(progress.get("history")))
    except Exception:
        log.exception("run %s: its best plan could not be recovered", run.id)
    else:
        documents.save_plan(store, run.id, plan)
