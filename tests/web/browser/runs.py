"""Runs that a test puts into the store of a live server, which starts whatever it finds queued."""

import json
import secrets
import time
from contextlib import contextmanager

from edgdash import Study
from edgdash.runs.store import _insert


def add_running(store, study, kind="plan", **options):
    """A run for the test itself to end. The server neither starts it nor gives it up for lost."""
    run_id = secrets.token_hex(8)
    alive = {"status": "running", "heartbeat_at": time.time() + 3600}
    with store._writing() as connection:
        _insert(connection, run_id, study, kind=kind, options=json.dumps(options), **alive)
    return run_id


@contextmanager
def every_slot_taken(store):
    """Meanwhile a submitted run stays in the queue."""
    holders = [add_running(store, Study()) for _ in range(store.settings.max_jobs)]
    try:
        yield
    finally:
        for run_id in holders:
            store.delete(run_id)
