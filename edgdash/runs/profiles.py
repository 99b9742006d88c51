"""Uploaded profiles. Each is stored once, under a hash of its content, and runs refer to it."""

import time
from functools import lru_cache

import sqlalchemy as sa

from edgdash.errors import InputError, InputFault
from edgdash.network.profile import Profile
from edgdash.runs.database import Database
from edgdash.runs.keys import profile_key, stored_json
from edgdash.runs.schema import profiles, runs, storable
from edgdash.runs.stamps import current_fields, stamped

PROFILES_IN_MEMORY = 12
UNUSED_KEPT_S = 24 * 3600  # an open page may still be about to run it
MISSING = "This profile is no longer in the store; upload it again, or use the example year."


class ProfileStore:
    def __init__(self, database: Database) -> None:
        self._database = database
        # What a key stands for never changes, so the cache cannot go stale.
        self.get = lru_cache(PROFILES_IN_MEMORY)(self._read)

    def _read(self, key: str) -> Profile:
        with self._database.reading() as connection:
            query = sa.select(profiles.c.body).where(profiles.c.key == storable(key))
            body = connection.scalar(query)
        if body is None:
            raise InputError([InputFault("profile", MISSING)])
        return Profile(**current_fields("Profile", body))

    def add(self, profile: Profile) -> str:
        with self._database.writing() as connection:
            drop_unused(connection)
            return keep(connection, profile)


def keep(connection: sa.Connection, profile: Profile) -> str:
    """Store the profile unless it is there already. Gives its key."""
    key, now = profile_key(profile), time.time()
    renew = profiles.update().where(profiles.c.key == key).values(used_at=now)
    if not connection.execute(renew).rowcount:
        body = stamped(stored_json(profile))
        connection.execute(profiles.insert().values(key=key, used_at=now, body=body))
    return key


def drop_unused(connection: sa.Connection) -> None:
    unused = ~sa.exists().where(runs.c.profile_key == profiles.c.key)
    old = profiles.c.used_at < time.time() - UNUSED_KEPT_S
    connection.execute(profiles.delete().where(unused, old))
