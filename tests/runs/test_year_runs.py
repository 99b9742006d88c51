import pytest
import sqlalchemy as sa

from edgdash.errors import InputError
from edgdash.runs import backup, checks, documents, jobs, profiles, supervisor
from edgdash.runs.keys import profile_key
from edgdash.runs.store import RunStore
from edgdash.settings import Settings
from tests.support.short_year import DAYS, PERIODS, stored_year, year_plan, year_study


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
        heartbeat.should_stop |= progress.task.startswith("Siting")
        return heartbeat.should_stop

    monkeypatch.setattr(jobs.Heartbeat, "__call__", cancel_in_the_search)
    jobs.execute(store, run_id := store.submit(year_study(PERIODS)))
    plan = documents.load_plan(store, run := store.get(run_id))
    assert (run.status, plan.stopped_early, plan.year.hours) == ("cancelled", True, 8760)


def test_a_lost_year_is_not_recovered_as_one_hour(store, monkeypatch):
    monkeypatch.setattr(supervisor, "_recover", lambda *_: pytest.fail("recovered as one hour"))
    store.claim(run_id := store.submit(year_study()))
    store.heartbeat(run_id, {"best": year_plan().decisions.model_dump()})
    supervisor._settle(store, run_id, "interrupted", "Lost.")
    assert store.get(run_id).reason == "Lost. No plan had been replayed over the year yet."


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
