"""The queue and its limits, without a web server."""

import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from edgdash import Study
from edgdash.runs import documents, jobs, supervisor
from edgdash.runs.queue import QueueFullError
from edgdash.runs.store import RunStore
from edgdash.search.progress import Progress
from edgdash.settings import Settings


@pytest.fixture
def limited(tmp_path):
    return lambda **limits: RunStore(Settings(data_dir=tmp_path, **limits))


def test_runs_wait_in_order_and_a_full_queue_refuses_politely(limited):
    store = limited(max_queue=3, max_jobs=1)
    ids = [store.submit(Study(seed=seed)) for seed in range(3)]
    assert [store.get(run_id).place for run_id in ids] == [1, 2, 3]
    with pytest.raises(QueueFullError, match="try again"):
        store.submit(Study())
    assert store.queue.take_next() == ids[0]
    assert store.queue.take_next() is None
    store.cancel(ids[1])
    assert store.get(ids[2]).place == 1
    store.end(ids[0], "finished")
    assert store.queue.take_next() == ids[2]


def test_rival_workers_neither_share_a_run_nor_pass_the_cap(limited):
    store = limited(max_jobs=4)
    for _ in range(10):
        store.submit(Study())
    with ThreadPoolExecutor(12) as pool:
        taken = [*filter(None, pool.map(lambda _: store.queue.take_next(), range(12)))]
    assert len(taken) == len(set(taken)) == 4


def hang(_store, _run_id):
    time.sleep(100)


def grow(_store, _run_id):
    hoard = b"x" * 400_000_000
    time.sleep(100 + len(hoard))


def crash(_store, _run_id):
    os.kill(os.getpid(), signal.SIGKILL)


def ignore_cancel(store, run_id):
    store.cancel(run_id)
    time.sleep(100)


@pytest.mark.parametrize(
    ("fault", "status", "words"),
    [
        (hang, "interrupted", "time limit of 3 s"),
        (grow, "interrupted", "memory limit"),
        (crash, "interrupted", "killed or crashed"),
        (ignore_cancel, "cancelled", "Cancelled"),
    ],
)
def test_a_job_that_goes_wrong_ends_with_its_best_plan(
    limited, monkeypatch, plan30, fault, status, words
):
    def job(store, run, heartbeat):
        heartbeat(Progress("Searching", 0.5, plan30.history, plan30.decisions, plan30.goal))
        while not store.get(run.id).progress:
            time.sleep(0.05)
        fault(store, run.id)

    monkeypatch.setitem(jobs.JOBS, "plan", job)
    monkeypatch.setattr(supervisor, "CANCEL_GRACE_S", 0)
    now_mb = psutil.Process().memory_info().rss // 10**6
    store = limited(
        time_limit_s=3 if fault is hang else 60, memory_limit_mb=now_mb + 150, silence_limit_s=4
    )
    run_id = store.submit(Study())
    supervisor.work(store)
    run = store.get(run_id)
    assert (run.status, run.settled) == (status, True)
    assert words in run.reason
    kept = documents.load_plan(store, run)
    assert kept.stopped_early
    assert kept.cost == pytest.approx(plan30.cost, rel=1e-6)


def test_a_lost_job_reads_as_interrupted_before_anyone_settles_it(limited, monkeypatch):
    store = limited(max_jobs=1)
    run_id = store.submit(Study())
    store.queue.take_next()
    assert not store.queue.needs_work()
    later = time.time() + 60
    monkeypatch.setattr(time, "time", lambda: later)
    run = store.get(run_id)
    assert (run.status, run.settled) == ("interrupted", False)
    assert store.queue.needs_work()
    supervisor.work(store)
    assert store.get(run_id).settled
    assert "no feasible plan yet" in store.get(run_id).reason
