"""Finds the exercise or the run that a training page's address names."""

from collections.abc import Mapping
from typing import Any

from edgdash.errors import InputError
from edgdash.runs import documents
from edgdash.runs.store import Run, RunStore
from edgdash.study.plan import Plan
from edgdash.training.practice import Practice, Shelf, optimum_of, run_exercise, shelf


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


def practice(store: RunStore, source: Mapping[str, Any]) -> Practice:
    if "run" in source:
        run, plan = stored_plan(store, source["run"])
        return Practice(run_exercise(run.study, run.name or "Your run"), plan)
    exercise = exercises(store).exercises.get(str(source.get("exercise")))
    if exercise is None:
        raise InputError("There is no such exercise; choose one from the list.")
    return Practice(exercise, optimum_of(exercise.study))
