"""Exercises that trainers make on the page. None is ever changed, so its scores stay comparable."""

import secrets
import time
from functools import lru_cache

import sqlalchemy as sa

from edgdash.errors import InputError
from edgdash.runs import networks
from edgdash.runs.database import Database
from edgdash.runs.schema import attempts, exercises, storable
from edgdash.runs.stamps import current_fields, stamped
from edgdash.study.plan import Plan
from edgdash.training.exercises import Exercise

MOST_EXERCISES = 500
EXERCISES_IN_MEMORY = 8
NO_SUCH_EXERCISE = "There is no such exercise; it may have been deleted. Choose one from the list."


class ExerciseStore:
    def __init__(self, database: Database, stored_networks: networks.NetworkStore) -> None:
        self._database, self._networks = database, stored_networks
        self._cached = lru_cache(EXERCISES_IN_MEMORY)(self._read)

    def add(self, exercise: Exercise, optimum: Plan) -> str:
        exercise_id = secrets.token_hex(8)
        with self._database.writing() as connection:
            stored = connection.execute(sa.select(sa.func.count()).select_from(exercises))
            if stored.scalar_one() >= MOST_EXERCISES:
                raise InputError(
                    f"The store holds {MOST_EXERCISES} exercises, which is its limit. Delete one "
                    "on its results page, and save again."
                )
            row = exercises.insert().values(
                id=exercise_id,
                title=storable(exercise.title),
                created_at=time.time(),
                task=stamped(exercise.model_dump_json(exclude={"study"})),
                optimum=stamped(optimum.model_dump_json()),
                **networks.study_columns(connection, exercise.study),
            )
            connection.execute(row)
        return exercise_id

    def get(self, exercise_id: str) -> tuple[Exercise, Plan] | None:
        """Asks the store each time, since another worker may have deleted the exercise."""
        query = sa.select(exercises.c.id).where(exercises.c.id == storable(exercise_id))
        with self._database.reading() as connection:
            found = connection.scalar(query)
        return self._cached(found) if found else None

    def _read(self, exercise_id: str) -> tuple[Exercise, Plan]:
        with self._database.reading() as connection:
            row = connection.execute(
                exercises.select().where(exercises.c.id == exercise_id)
            ).first()
        if row is None:
            raise InputError(NO_SUCH_EXERCISE)
        study = self._networks.study(row.study, row.network_key)
        exercise = Exercise.model_validate(current_fields("Exercise", row.task) | {"study": study})
        return exercise, Plan.model_validate(current_fields("Plan", row.optimum))

    def titles(self) -> dict[str, str]:
        """By id, newest first."""
        query = sa.select(exercises.c.id, exercises.c.title).order_by(exercises.c.created_at.desc())
        with self._database.reading() as connection:
            return {row.id: row.title for row in connection.execute(query)}

    def delete(self, exercise_id: str) -> None:
        """Its attempts go with it, and so does a network that nothing else needs."""
        exercise_id = storable(exercise_id)
        with self._database.writing() as connection:
            connection.execute(exercises.delete().where(exercises.c.id == exercise_id))
            connection.execute(attempts.delete().where(attempts.c.exercise == exercise_id))
            networks.drop_unused(connection)
