"""Stored exercises and attempts, on SQLite and on a real PostgreSQL."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from edgdash.errors import InputError
from edgdash.runs import attempts, backup, exercises
from edgdash.runs.attempts import Edition
from edgdash.runs.store import RunStore
from edgdash.training.hand_ins import marked, standings
from tests.support import stores
from tests.support.classroom import bundled, hand_in, two_sources
from tests.support.stores import KINDS, contents, fill_as_version_1

blank, postgres_url = stores.blank, stores.postgres_url  # fixtures


def add(store, practice):
    return store.exercises.add(practice.exercise, practice.optimum)


@pytest.mark.parametrize(("kind", "other_kind"), [KINDS, KINDS[::-1]])
def test_an_exercise_outlives_its_run_and_upload_and_is_in_the_backup(
    blank, tmp_path, plan30, kind, other_kind
):
    settings, practice = blank(kind), two_sources()
    fill_as_version_1(settings, plan30)
    store = RunStore(settings)
    key = store.networks.add(practice.exercise.study.case)
    run_id, name = store.add_finished(practice.exercise.study, ""), add(store, practice)
    attempt = hand_in(store, name, practice, "Zoë\0 \ud800'; --")
    store.networks.remove(key)
    store.delete(run_id)

    backup.back_up(settings, file := tmp_path / "copy.sqlite")
    with file.open("rb") as data:
        backup.restore(target := blank(other_kind), data)
    restored = RunStore(target)
    assert restored.exercises.get(name) == (practice.exercise, practice.optimum)
    assert restored.attempts.listed(Edition(name), "ZOË '; --") == [attempt]
    assert restored.exercises.get("\0") is None

    restored.exercises.delete(name)
    assert restored.exercises.get(name) is None
    left = contents(target)
    assert not left["attempts"]["rows"]
    assert key not in [row[0] for row in left["networks"]["rows"]]
    with pytest.raises(InputError, match="no such exercise"):
        hand_in(restored, name, practice, "Late")


@pytest.mark.parametrize("only", ["exercise", "attempt"])
def test_a_store_with_only_training_in_it_is_not_empty(store, blank, tmp_path, only):
    backup.back_up(RunStore(blank("sqlite")).settings, file := tmp_path / "copy.sqlite")
    practice = bundled("merit-order")
    if only == "exercise":
        add(store, practice)
    else:
        attempt, _ = marked(practice, "Ada", practice.start_values)
        store.attempts.add(Edition("merit-order", "first"), attempt)
    before = contents(store.settings)
    with file.open("rb") as data, pytest.raises(InputError, match="exercises or attempts"):
        backup.restore(store.settings, data)
    assert contents(store.settings) == before


@pytest.mark.parametrize("kind", KINDS)
def test_attempts_that_arrive_together_are_numbered_and_bounded(blank, kind, monkeypatch):
    monkeypatch.setattr(attempts, "MOST_OF_A_TRAINEE", 3)
    monkeypatch.setattr(attempts, "MOST_OF_AN_EXERCISE", 4)
    monkeypatch.setattr(exercises, "MOST_EXERCISES", 1)
    store, practice = RunStore(blank(kind)), bundled("merit-order")
    name = add(store, practice)
    with ThreadPoolExecutor() as pool:
        tries = [
            pool.submit(hand_in, store, name, practice, "Ada", outputs_2=p) for p in range(40, 45)
        ]
    assert sorted(each.result().number for each in tries if not each.exception()) == [1, 2, 3]
    assert [each.number for each in store.attempts.listed(Edition(name))] == [1, 2, 3]
    assert sum("a name can have 3 attempts" in str(each.exception()) for each in tries) == 2
    assert hand_in(store, name, practice, "Bo") == hand_in(store, name, practice, " bo ")
    with pytest.raises(InputError, match="can hold 4 attempts"):
        hand_in(store, name, practice, "Cy")
    with pytest.raises(InputError, match="its limit"):
        add(store, practice)


def test_a_scored_attempt_ranks_above_a_cheaper_one_that_breaks_a_limit(store):
    practice = bundled("prohibited-zone")
    name = add(store, practice)
    cheap = hand_in(store, name, practice, "Ada", outputs_2=49)
    scored = [hand_in(store, name, practice, "Bo", outputs_2=p_mw) for p_mw in (80, 60, 70)]
    assert cheap.cost < scored[1].cost
    assert [own.best for own in standings(store.attempts.listed(Edition(name)))] == [
        scored[1],
        cheap,
    ]
