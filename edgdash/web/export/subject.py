"""Gathers from the store what an export is about."""

from edgdash.errors import InputError
from edgdash.report.export.subject import Subject
from edgdash.runs import checks, documents
from edgdash.runs.store import RunStore


def load_subject(store: RunStore, run_id: str, wanted: str | None = None) -> Subject:
    """`wanted` is the index of a plan of the front, as a URL gives it."""
    run = store.get(run_id)
    if run is None:
        raise InputError("There is no such run; it may have been deleted.")
    front, index = documents.load_front(store, run), None
    if wanted is not None:
        if front is None:
            raise InputError("This run has no trade-off to take a plan from; leave out 'plan'.")
        if wanted not in map(str, range(len(front.points))):
            raise InputError(f"There is no such plan; choose 0 to {len(front.points) - 1}.")
        index = int(wanted)
    plan = documents.load_plan(store, run, index)
    if plan is None:
        fix = "Try again when it has finished." if run.live else run.reason
        raise InputError(f"This run has no plan to export. {fix}".strip())
    proof = checks.find(store, run, "proof", index)
    return Subject(
        study=run.study,
        plan=documents.with_hourly(store, run, plan, index),
        run_id=run.id,
        created_at=run.created_at,
        name=run.name,
        notes=run.notes,
        front=front,
        front_index=index,
        bound=documents.load_bound(store, proof) if proof else None,
        screen=checks.screen_of(store, run, index),
    )
