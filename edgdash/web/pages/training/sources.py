"""Finds the exercise or the run that a training page's address names."""

from collections.abc import Mapping
from typing import Any, NamedTuple
from urllib.parse import urlencode

from edgdash.errors import InputError
from edgdash.runs import documents
from edgdash.runs.attempts import Edition
from edgdash.runs.exercises import NO_SUCH_EXERCISE
from edgdash.runs.keys import edition_key
from edgdash.runs.store import Run, RunStore
from edgdash.study.plan import Plan
from edgdash.training.practice import Practice, Shelf, optimum_of, run_exercise, shelf


class Opened(NamedTuple):
    practice: Practice
    edition: Edition | None  # None for free practice on a run, which takes no attempts


def address(page: str, source: Mapping[str, str], **more: str) -> str:
    return f"./{page}?{urlencode({**source, **more}, errors='replace')}"


def exercises(store: RunStore) -> Shelf:
    return shelf(store.settings.data_dir / "exercises")


def stored_plan(store: RunStore, run_id: Any) -> tuple[Run, Plan]:
    run = store.get(str(run_id))
    if run is None:
        raise InputError("This link's run is not in the store; it may have been deleted.")
    plan = documents.load_plan(store, run)
    if plan is None:
        raise InputError(
            "This run has no plan yet; reload when it has finished."
            if run.live
            else "This run has no plan to learn from; pick another in the history."
        )
    return run, plan


def opened(store: RunStore, source: Any) -> Opened:
    """`source` has the key `run` or `exercise`, as the address has."""
    source = source if isinstance(source, Mapping) else {}
    if "run" in source:
        run, plan = stored_plan(store, source["run"])
        return Opened(Practice(run_exercise(run.study, run.name or "Your run"), plan), None)
    return Opened(*exercise(store, source.get("exercise")))


def exercise(store: RunStore, name: Any) -> tuple[Practice, Edition]:
    """By a stored exercise's id, or by a file's name."""
    if stored := store.exercises.get(str(name)):
        return Practice(*stored), Edition(str(name))
    if (found := exercises(store).exercises.get(str(name))) is None:
        raise InputError(NO_SUCH_EXERCISE)
    return Practice(found, optimum_of(found.study)), Edition(str(name), edition_key(found))
