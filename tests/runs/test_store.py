import sqlite3

import pytest

from edgdash import Study
from edgdash.errors import StoreError
from edgdash.runs import documents, jobs
from edgdash.runs.store import RunStore, front_key
from edgdash.settings import Settings


def test_a_run_stores_its_plan_and_shares_its_front(store, plan30):
    run_id = store.submit(Study())
    jobs.execute(store, run_id)
    run = store.get(run_id)
    assert run.status == "finished"
    assert documents.load_plan(store, run).decisions == plan30.decisions
    other = store.get(store.submit(Study(weight=0.2, seed=5)))
    assert documents.load_front(store, other) == documents.load_front(store, run) is not None
    assert front_key(Study(variant="zones")) != run.front_key


def test_a_run_cancelled_in_the_queue_never_starts(store):
    run_id = store.submit(Study())
    store.cancel(run_id)
    jobs.execute(store, run_id)
    run = store.get(run_id)
    assert (run.status, run.revision) == ("cancelled", 0)


def test_a_crash_fails_the_run_without_showing_the_traceback(store, monkeypatch):
    monkeypatch.setitem(jobs.JOBS, "plan", lambda *_: 1 / 0)
    run_id = store.submit(Study())
    jobs.execute(store, run_id)
    run = store.get(run_id)
    assert run.status == "failed"
    assert run_id in run.reason
    assert "division" not in run.reason


def test_a_newer_store_is_refused_untouched(store, tmp_path):
    database = sqlite3.connect(tmp_path / "runs.sqlite", isolation_level=None)
    database.execute("UPDATE meta SET value = '999' WHERE key = 'version'")
    database.close()
    before = (tmp_path / "runs.sqlite").read_bytes()
    with pytest.raises(StoreError, match="Upgrade edgdash"):
        RunStore(Settings(data_dir=tmp_path))
    assert (tmp_path / "runs.sqlite").read_bytes() == before


def test_a_late_job_cannot_replace_the_plan_of_a_run_that_has_ended(store, plan30):
    run_id = store.add_finished(Study(), "")
    documents.save_plan(store, run_id, plan30)
    documents.save_plan(store, run_id, plan30.replace(stopped_early=True))
    assert documents.load_plan(store, store.get(run_id)) == plan30
