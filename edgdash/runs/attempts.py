"""The attempts that trainees have handed in, for stored exercises and for files alike."""

import time
from typing import NamedTuple

import sqlalchemy as sa

from edgdash.errors import InputError
from edgdash.runs.database import Database
from edgdash.runs.exercises import NO_SUCH_EXERCISE
from edgdash.runs.schema import attempts, exercises, storable
from edgdash.runs.stamps import current_fields, stamped
from edgdash.training.hand_ins import HandIn, trainee_key

MOST_OF_A_TRAINEE = 50
MOST_OF_AN_EXERCISE = 5000


class Edition(NamedTuple):
    """An exercise as it stands. Attempts at a file's earlier editions are kept apart."""

    exercise: str  # a stored exercise's id, or a file's name
    key: str = ""  # empty for a stored exercise, which never changes


class AttemptStore:
    def __init__(self, database: Database) -> None:
        self._database = database

    def add(self, edition: Edition, attempt: HandIn) -> HandIn:
        """Gives it back with its number. A repeat of the last attempt gives that one instead."""
        with self._database.writing() as connection:
            exists = sa.exists().where(exercises.c.id == storable(edition.exercise))
            if not edition.key and not connection.scalar(sa.select(exists)):
                raise InputError(NO_SUCH_EXERCISE)
            own = _read(connection, _of(edition), _by(attempt.trainee))
            if own and own[-1].settings == attempt.settings:
                return own[-1]
            _check_room(connection, edition, len(own))
            attempt = attempt.replace(number=len(own) + 1, created_at=time.time())
            row = attempts.insert().values(
                id=attempt.id,
                exercise=storable(edition.exercise),
                edition=edition.key,
                trainee_key=trainee_key(attempt.trainee),
                created_at=attempt.created_at,
                body=stamped(attempt.model_dump_json()),
            )
            connection.execute(row)
        return attempt

    def listed(self, edition: Edition, trainee: str | None = None) -> list[HandIn]:
        """Oldest first."""
        with self._database.reading() as connection:
            return _read(connection, _of(edition), sa.true() if trainee is None else _by(trainee))

    def outdated(self, edition: Edition) -> list[HandIn]:
        """Those handed in before the exercise's file changed."""
        with self._database.reading() as connection:
            return _read(connection, _of_any(edition), attempts.c.edition != edition.key)

    def get(self, edition: Edition, attempt_id: str) -> HandIn | None:
        with self._database.reading() as connection:
            found = _read(connection, _of(edition), attempts.c.id == storable(attempt_id))
        return found[0] if found else None

    def count(self, edition: Edition) -> int:
        """Of every edition."""
        with self._database.reading() as connection:
            return _count(connection, edition)

    def clear(self, edition: Edition) -> None:
        """Of every edition."""
        with self._database.writing() as connection:
            connection.execute(attempts.delete().where(_of_any(edition)))


def _of_any(edition: Edition) -> sa.ColumnElement[bool]:
    return attempts.c.exercise == storable(edition.exercise)


def _of(edition: Edition) -> sa.ColumnElement[bool]:
    return _of_any(edition) & (attempts.c.edition == edition.key)


def _by(trainee: str) -> sa.ColumnElement[bool]:
    return attempts.c.trainee_key == trainee_key(trainee)


def _read(connection: sa.Connection, *conditions: sa.ColumnElement[bool]) -> list[HandIn]:
    query = sa.select(attempts.c.body).where(*conditions).order_by(attempts.c.created_at)
    bodies = connection.scalars(query)
    return [HandIn.model_validate(current_fields("HandIn", body)) for body in bodies]


def _count(connection: sa.Connection, edition: Edition) -> int:
    return connection.execute(sa.select(sa.func.count()).where(_of_any(edition))).scalar_one()


def _check_room(connection: sa.Connection, edition: Edition, own_count: int) -> None:
    fix = "Your sliders are kept. Ask the trainer to export the results and delete the attempts."
    if own_count >= MOST_OF_A_TRAINEE:
        raise InputError(
            f"Not handed in: a name can have {MOST_OF_A_TRAINEE} attempts at an exercise. {fix}"
        )
    if _count(connection, edition) >= MOST_OF_AN_EXERCISE:
        raise InputError(
            f"Not handed in: an exercise can hold {MOST_OF_AN_EXERCISE:,} attempts. {fix}"
        )
