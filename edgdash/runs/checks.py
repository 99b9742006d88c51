"""Checks of one plan of a run. Each is a run of its own, named after the plan it goes with."""

from typing import Literal

from edgdash.errors import InputError
from edgdash.runs import documents
from edgdash.runs.store import Run, RunStore
from edgdash.study.plan import Plan
from edgdash.study.screen import Screen

Kind = Literal["proof", "screen", "front"]  # a year's front is traced only on request


def check_id(run_id: str, kind: Kind, front_index: int | None) -> str:
    return f"{run_id}-{kind}" + ("" if front_index is None else f"-{front_index}")


def find(store: RunStore, run: Run, kind: Kind, front_index: int | None) -> Run | None:
    return store.get(check_id(run.id, kind, front_index))


def screen_of(store: RunStore, run: Run, front_index: int | None) -> Screen | None:
    """The plan's screen: the one that was asked for, or else the one that came with the plan."""
    check = find(store, run, "screen", front_index)
    asked_for = documents.load_screen(store, check) if check else None
    return asked_for or (documents.load_screen(store, run) if front_index is None else None)


def submit(store: RunStore, run: Run, kind: Kind, front_index: int | None) -> str:
    """Replaces an earlier check that has ended, and joins one that has not."""
    own_id = check_id(run.id, kind, front_index)
    return store.submit(run.study, kind, own_id, parent=run.id, front_index=front_index)


def plan_of(store: RunStore, check: Run) -> Plan | None:
    """With its hours, if it is for a year. None if the run found no plan."""
    if (run := store.get(check.options["parent"])) is None:
        raise InputError("The run that this check belongs to has been deleted.")
    index = check.options["front_index"]
    plan = documents.load_plan(store, run, index)
    return plan and documents.with_hourly(store, run, plan, index)
