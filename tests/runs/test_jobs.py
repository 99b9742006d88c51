"""What a plan's job stores, and in which order."""

import pytest

from edgdash import Study
from edgdash.remedies import Remedy
from edgdash.runs import checks, documents, jobs, supervisor

FEEDER = Study(case="case33bw", dgs=[])
CUT_OFF = Study(outages=["25-26"])
REMEDY = Remedy(label="Put it back", changes={"outages": []}, cost=1, loss_mw=1)


@pytest.fixture
def saved(store, monkeypatch):
    """The first name of each batch of results."""
    names, save = [], store.save

    def noting(run_id, batch, *more, **named):
        names.append(next(iter(batch)))
        save(run_id, batch, *more, **named)

    monkeypatch.setattr(store, "save", noting)
    return names


def executed(store, study):
    run_id = store.submit(study)
    jobs.execute(store, run_id)
    return store.get(run_id)


def test_the_outage_count_comes_between_the_plan_and_the_front(store, saved):
    run = executed(store, FEEDER)
    assert (run.status, saved) == ("finished", ["plan", "screen", "front"])
    assert len(checks.screen_of(store, run, None).contingencies) >= 32
    assert checks.screen_of(store, run, 0) is None


@pytest.mark.parametrize("fault", [("SCREEN_SHARE", -1), ("screen", None)])
def test_a_screen_that_is_too_slow_or_breaks_costs_only_itself(store, saved, monkeypatch, fault):
    monkeypatch.setattr("edgdash.analysis.outages.screening.AT_ONCE", 4)
    monkeypatch.setattr(jobs, *fault)
    assert (executed(store, FEEDER).status, saved) == ("finished", ["plan", "front"])


def test_a_failure_is_stored_before_its_remedies_and_survives_a_cancel(store, monkeypatch):
    run_id, seen = store.submit(CUT_OFF), []

    def remedies(study, error, heartbeat):
        seen.append(documents.load_failure(store, store.get(run_id)))
        yield REMEDY
        seen.append(documents.load_failure(store, store.get(run_id)))
        heartbeat.should_stop = True

    monkeypatch.setattr(jobs, "remedies", remedies)
    jobs.execute(store, run_id)
    run = store.get(run_id)
    assert [failure.remedies for failure in seen] == [(), (REMEDY,)]
    assert (run.status, run.reason) == ("failed", seen[0].reason)
    assert "cuts off bus 26" in run.reason


def test_a_job_lost_while_it_tried_remedies_has_still_failed_for_its_own_reason(store):
    run_id = store.submit(CUT_OFF)
    store.save(run_id, {"failure": documents.Failure(reason="Bus 26 is cut off.")})
    supervisor._settle(store, run_id, "interrupted", "The time limit was reached.")
    assert (store.get(run_id).status, store.get(run_id).reason) == ("failed", "Bus 26 is cut off.")
