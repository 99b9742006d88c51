"""The queue is the store's own rows, so it outlives every process that serves it."""

import json
import logging
import time

import sqlalchemy as sa

from edgdash.errors import EdgdashError
from edgdash.runs.database import Database
from edgdash.runs.run_locks import RunLocks
from edgdash.runs.schema import runs
from edgdash.settings import Settings

log = logging.getLogger(__name__)
UNCLAIMED_S = 1.5  # by then the browser that submitted a run would have launched it
_QUEUED, _RUNNING = runs.c.status == "queued", runs.c.status == "running"


class QueueFullError(EdgdashError):
    """No more runs are accepted for now."""


def _count(connection: sa.Connection, *conditions: sa.ColumnElement[bool]) -> int:
    return connection.execute(sa.select(sa.func.count()).where(*conditions)).scalar_one()


def place(connection: sa.Connection, created_at: float) -> int:
    """1 for the run that starts next."""
    return 1 + _count(connection, _QUEUED, runs.c.created_at < created_at)


class Queue:
    def __init__(self, database: Database, settings: Settings) -> None:
        self._database, self._settings = database, settings
        self.locks = RunLocks(settings)

    def check_room(self, connection: sa.Connection) -> None:
        if (waiting := _count(connection, _QUEUED)) >= self._settings.max_queue:
            raise QueueFullError(
                f"The server is busy and its queue of {waiting} is full, so this run was not "
                "accepted. Your study is unchanged; please try again in a minute."
            )

    def _silent(self, connection: sa.Connection) -> sa.ColumnElement[bool]:
        running = connection.scalars(sa.select(runs.c.id).where(_RUNNING)).all()
        abandoned = runs.c.id.in_([each for each in running if self.locks.is_abandoned(each)])
        overdue = runs.c.heartbeat_at < time.time() - self._settings.silence_limit_s
        return _RUNNING & (overdue | abandoned)

    def _next(self, connection: sa.Connection, before: float = float("inf")) -> str | None:
        """Celery workers cap their own jobs, so that each one added brings more slots."""
        if not self._settings.redis_url and _count(connection, _RUNNING) >= self._settings.max_jobs:
            return None
        oldest = sa.select(runs.c.id).where(_QUEUED, runs.c.created_at < before)
        return connection.scalar(oldest.order_by(runs.c.created_at).limit(1))

    def needs_work(self) -> bool:
        """Whether a run has been left waiting beside a free slot, or has lost its job."""
        with self._database.reading() as connection:
            waiting = self._next(connection, time.time() - UNCLAIMED_S)
            return bool(waiting or _count(connection, self._silent(connection)))

    def take_next(self) -> str | None:
        """Start the oldest queued run if a slot is free. Each run goes to exactly one caller."""
        with self._database.writing() as connection:
            if run_id := self._next(connection):
                self.locks.forget(run_id)  # of an earlier run with this id
                start = runs.update().values(status="running", heartbeat_at=time.time())
                connection.execute(start.where(runs.c.id == run_id))
        return run_id

    def take_silent(self) -> str | None:
        """Take over a run whose job has been lost."""
        self.retry_silent()
        with self._database.writing() as connection:
            lost = sa.select(runs.c.id).where(self._silent(connection))
            if run_id := connection.scalar(lost.limit(1)):
                self.locks.forget(run_id)
                beat = runs.update().values(heartbeat_at=time.time())
                connection.execute(beat.where(runs.c.id == run_id))
        return run_id

    def put_back(self, run_id: str) -> bool:
        """Leave the run of a worker that is stopping to the others. False without a cluster."""
        if not self._settings.redis_url:
            return False
        change = runs.update().where(runs.c.id == run_id, _RUNNING, ~runs.c.cancel_requested)
        with self._database.writing() as connection:
            if not connection.execute(change.values(status="queued", progress="{}")).rowcount:
                return False
        log.info("run %s is queued again, because its worker stopped", run_id)
        return True

    def retry_silent(self) -> None:
        """Among several machines the loss of one is routine, so there a run gets a second try."""
        if not self._settings.redis_url:
            return
        wanted = sa.select(runs.c.id, runs.c.options).where(~runs.c.cancel_requested)
        with self._database.writing() as connection:
            lost = wanted.where(self._silent(connection))
            for run_id, text in connection.execute(lost).all():
                if "retried" not in (options := json.loads(text)):
                    again = {"status": "queued", "options": json.dumps(options | {"retried": True})}
                    change = runs.update().values(progress="{}", **again)
                    connection.execute(change.where(runs.c.id == run_id))
                    log.warning("run %s lost its worker and is queued again", run_id)
