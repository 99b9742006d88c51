"""Serves the queue: gives each run a process, holds it to its limits, and sees that it ends."""

import logging
import os
import time
from contextlib import suppress

import psutil

from edgdash.errors import StoreError
from edgdash.runs import documents, jobs, processes
from edgdash.runs.store import SILENT, Run, RunStore, Status
from edgdash.solve import recover
from edgdash.study.plan import Decisions, Goal

log = logging.getLogger(__name__)
WATCH_S = 0.2
CANCEL_GRACE_S = 10
YEAR_CANCEL_GRACE_S = 120  # its best design still has to be replayed over every hour
STORE_FAILED = 3  # a job's exit status

Ending = tuple[Status, str]


def work(store: RunStore) -> None:
    """Returns when nothing is queued or no slot is free, so starting it in vain is harmless."""
    try:
        while True:
            if run_id := store.queue.take_silent():
                _settle(store, run_id, "interrupted", SILENT)
            elif run_id := store.queue.take_next():
                _supervise(store, run_id)
            else:
                return
    except StoreError as error:
        log.error("The queue has to wait. %s", error)


def _supervise(store: RunStore, run_id: str) -> None:
    if not processes.CAN_FORK:
        jobs.execute(store, run_id)
        return
    supervisor = os.getpid()

    def job() -> None:
        os.nice(processes.JOB_NICENESS)
        processes.end_with(supervisor)  # else it would run on without limits
        try:
            jobs.execute(store, run_id)
        except StoreError as error:
            log.error("run %s: %s", run_id, error)
            os._exit(STORE_FAILED)

    process = psutil.Process(processes.fork(job))
    log.info("run %s started in process %d", run_id, process.pid)
    try:
        ending = _watch(store, run_id, process)
    finally:
        with suppress(psutil.NoSuchProcess):
            process.kill()
        process.wait()
    _settle(store, run_id, *ending)


def _watch(store: RunStore, run_id: str, process: psutil.Process) -> Ending:
    """Returns when the job has exited or must be killed, with the ending in case it left none."""
    limits, started = store.settings, time.monotonic()
    beaten = wanted = started
    while True:
        with suppress(psutil.TimeoutExpired):
            if process.wait(WATCH_S) == STORE_FAILED:
                return "interrupted", "The job could not write to the store."
            return "interrupted", "The job's process was killed or crashed."
        now = time.monotonic()
        if now - started > limits.time_limit_s:
            return "interrupted", (
                f"The run reached the server's time limit of {limits.time_limit_s:g} s. "
                "Try fewer DGs, or ask for EDGDASH_TIME_LIMIT_S to be raised."
            )
        if _memory_mb(process) > limits.memory_limit_mb:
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


def _memory_mb(process: psutil.Process) -> float:
    try:
        return process.memory_info().rss / 1e6
    except psutil.NoSuchProcess:
        return 0.0


def _settle(store: RunStore, run_id: str, status: Status, reason: str) -> None:
    """End a run that its job did not end, with the best plan that it had reached."""
    run = store.get(run_id)
    if run is None or run.settled:
        return
    if failure := documents.load_failure(store, run):  # only the search for remedies was cut off
        status, reason = "failed", failure.reason
    elif run.kind == "plan":
        if not run.revision and run.progress.get("best") and not run.is_year:
            _recover(store, run)
        if (plan := documents.load_plan(store, run)) is None:
            none = "It had found no feasible plan yet."
            reason += f" {'No plan had been replayed over the year yet.' if run.is_year else none}"
        elif plan.stopped_early:
            reason += " The best plan so far is kept."
        elif run.is_year:
            reason += " The plan is final."
        else:
            reason += " The plan is final; only the trade-off is missing."
    store.end(run_id, status, reason)


def _recover(store: RunStore, run: Run) -> None:
    progress = dict(run.progress)
    best, goal = Decisions(**progress.pop("best")), Goal(**progress["goal"])
    store.heartbeat(run.id, progress)  # without the plan, so that a crash here does not repeat
    try:
        plan = recover(run.study, best, goal, weighted=bool(progress.get("history")))
    except Exception:
        log.exception("run %s: its best plan could not be recovered", run.id)
    else:
        documents.save_plan(store, run.id, plan)
