import os
import time

import pytest
import sqlalchemy as sa

from edgdash import DG, Study
from edgdash.errors import InputError
from edgdash.runs import backup, checks, documents, jobs, profiles, supervisor
from edgdash.runs.keys import profile_key
from edgdash.runs.store import RunStore
from edgdash.settings import Settings
from edgdash.solve import recover
from tests.support.short_year import DAYS, LONG, PERIODS, stored_year, year_plan, year_study


def rows(store, query):
    with store._reading() as connection:
        return connection.execute(sa.text(query)).all()


def test_a_year_runs_without_a_front_until_one_is_asked_for(store):
    run_id = store.submit(year_study(PERIODS))
    jobs.execute(store, run_id)
    run = store.get(run_id)
    plan = documents.load_plan(store, run)
    assert (run.status, plan.hourly, documents.load_front(store, run)) == ("finished", None, None)
    assert documents.with_hourly(store, run, plan).hourly == year_plan(PERIODS).hourly

    jobs.execute(store, checks.submit(store, run, "front", None))
    last = len(documents.load_front(store, run).points) - 1
    least_loss = documents.with_hourly(store, run, documents.load_plan(store, run, last), last)
    assert least_loss.loss_mw <= plan.loss_mw + 1e-9
    assert len(least_loss.hourly.loss_mw) == 3
    assert store.find("", 10)[1] == 1


def test_a_cancelled_year_keeps_its_best_plan(store, monkeypatch):
    def cancel_in_the_search(heartbeat, progress):
        heartbeat.should_stop |= progress.task.startswith("Searching") and bool(progress.best)
        return heartbeat.should_stop

    monkeypatch.setattr(jobs.Heartbeat, "__call__", cancel_in_the_search)
    jobs.execute(store, run_id := store.submit(year_study(PERIODS)))
    plan = documents.load_plan(store, run := store.get(run_id))
    assert (run.status, plan.stopped_early, plan.year.hours) == ("cancelled", True, 8760)


def test_a_secure_year_is_replayed_as_a_job(store):
    limits = {"emergency_rating": 1.1, "emergency_voltage": 0.05}
    dgs = [DG(cap_mw=10, buses=[30])]
    study = Study(weight=1, dgs=dgs, profile=LONG, secure_against="branches", **limits)
    jobs.execute(store, run_id := store.submit(study))
    assert (run := store.get(run_id)).status == "finished"
    assert documents.load_plan(store, run).security.insecure_hours == 0


def lost_year(store, **changes):
    """A run whose job died with the best design in its last progress."""
    plan = year_plan(LONG)
    store.claim(run_id := store.submit(year_study(LONG).replace(**changes)))
    best, goal = plan.decisions.model_dump(), plan.goal.model_dump()
    store.heartbeat(run_id, {"best": best, "goal": goal, "history": [{}]})
    return run_id


def test_a_lost_year_is_replayed_in_a_process_of_its_own_and_stored_whole(store, monkeypatch):
    def elsewhere(*args, here=os.getpid(), **more):  # noqa: B008
        assert os.getpid() != here
        return recover(*args, **more)

    monkeypatch.setattr(supervisor, "recover", elsewhere)
    supervisor._settle(store, run_id := lost_year(store), "interrupted", "Lost.")
    run = store.get(run_id)
    assert (run.status, run.reason) == ("interrupted", "Lost. The best plan so far is kept.")
    plan = documents.with_hourly(store, run, documents.load_plan(store, run))
    assert plan.cost == pytest.approx(year_plan(LONG).cost, rel=1e-4)
    assert len(plan.hourly.loss_mw) == len(LONG.load)


@pytest.mark.parametrize("fault", ["breaks a limit", "hangs", "crashes"])
def test_a_year_whose_recovery_fails_still_ends(store, monkeypatch, fault):
    if fault == "hangs":
        monkeypatch.setattr(supervisor, "YEAR_RECOVERY_S", 0.1)
        monkeypatch.setattr(supervisor, "recover", lambda *_, **__: time.sleep(60))
    if fault == "crashes":
        monkeypatch.setattr(supervisor, "recover", lambda *_, **__: os._exit(9))
    run_id = lost_year(store, voltage_limits=(0.99, 1.01))
    supervisor._settle(store, run_id, "interrupted", "Lost.")
    run = store.get(run_id)
    assert (run.settled, documents.load_plan(store, run)) == (True, None)
    assert "could not be confirmed in every hour" in run.reason


def test_a_server_that_stops_leaves_the_recovery_to_the_next_start(store, monkeypatch):
    run_id = lost_year(store)
    with monkeypatch.context() as patch:
        patch.setattr(store.queue, "take_silent", lambda: run_id)
        patch.setattr(supervisor, "recover", lambda *_, **__: time.sleep(60))
        answers = iter([False, False])  # until the replay has begun
        patch.setattr(supervisor.lifetime, "stopping", lambda *_: next(answers, True))
        supervisor.work(store)
    assert (store.get(run_id).status, store.get(run_id).settled) == ("interrupted", False)
    supervisor.work(store)
    assert documents.load_plan(store, store.get(run_id)).year.hours == len(LONG.load)


def test_a_profile_is_stored_once_and_goes_some_time_after_its_last_run(store, monkeypatch):
    key = store.profiles.add(DAYS)
    first, second = stored_year(store), stored_year(store)
    assert rows(store, "SELECT key FROM profiles") == [(key,)]
    assert '"load":' not in store.get(first).study_json
    monkeypatch.setattr(profiles, "UNUSED_KEPT_S", -1)
    store.delete(first)
    assert RunStore(store.settings).get(second).study == year_study()
    store.delete(second)
    with pytest.raises(InputError, match="upload it again"):
        RunStore(store.settings).profiles.get(key)


def test_a_backup_holds_the_profile_and_the_hours(store, tmp_path):
    run_id, file = stored_year(store), tmp_path / "copy.sqlite"
    backup.back_up(store.settings, file)
    with file.open("rb") as data:
        backup.restore(elsewhere := Settings(data_dir=tmp_path / "new"), data)
    run = (restored := RunStore(elsewhere)).get(run_id)
    assert (run.study, run.profile_key) == (year_study(), profile_key(DAYS))
    assert documents.with_hourly(restored, run, documents.load_plan(restored, run)) == year_plan()
