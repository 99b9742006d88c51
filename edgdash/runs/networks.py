"""Uploaded networks. Each is stored once, under a hash of its content, and runs refer to it."""

import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import lru_cache
from typing import NamedTuple

import sqlalchemy as sa

from edgdash.errors import InputError
from edgdash.formats.cases import bundled_names
from edgdash.network.model import Network
from edgdash.network.profile import Profile
from edgdash.runs.keys import network_key, stored_json
from edgdash.runs.schema import exercises, networks, runs, storable
from edgdash.runs.stamps import current_fields, stamped, todays_start
from edgdash.study.study import Study

Connect = Callable[[], AbstractContextManager[sa.Connection]]
NETWORKS_IN_MEMORY = 12
STUDIES_IN_MEMORY = 32
LONGEST_TITLE = 300  # in the list, which every user's pages load


class MissingNetworkError(InputError):
    def __init__(self) -> None:
        super().__init__(
            "This network is not in the store; it may have been removed. Choose another, or "
            "upload it again under Networks."
        )


class ListedNetwork(NamedTuple):
    key: str
    title: str
    filename: str
    bus_count: int
    created_at: float
    run_count: int


class NetworkStore:
    def __init__(
        self, reading: Connect, writing: Connect, profile_of: Callable[[str], Profile]
    ) -> None:
        self._reading, self._writing, self._profile_of = reading, writing, profile_of
        # What a key stands for never changes, so neither cache can go stale.
        self.get = lru_cache(NETWORKS_IN_MEMORY)(self._read)
        self.study = lru_cache(STUDIES_IN_MEMORY)(self._study)

    def _read(self, key: str) -> Network:
        with self._reading() as connection:
            query = sa.select(networks.c.body).where(networks.c.key == storable(key))
            body = connection.scalar(query)
        if body is None:
            raise MissingNetworkError
        return Network.trusted(current_fields("Network", body))

    def _study(self, study_json: str, key: str | None, profile_key: str | None = None) -> Study:
        case = {"case": self.get(key)} if key else {}
        profile = {"profile": self._profile_of(profile_key)} if profile_key else {}
        return Study(**current_fields("Study", study_json) | case | profile)

    def case(self, name_or_key: object) -> str | Network:
        """A study's `case` for what a page calls it: a bundled name, or a stored network's key."""
        text = str(name_or_key)
        return text if text in bundled_names() else self.get(text)

    def add(self, network: Network, filename: str = "") -> str:
        """Put the network at the top of the list, and give its key."""
        shown = {"listed": True, "created_at": time.time()}
        with self._writing() as connection:
            key = keep(connection, network)
            change = networks.update().where(networks.c.key == key).values(shown)
            connection.execute(change.values(filename=storable(filename)) if filename else change)
        return key

    def listed(self) -> list[ListedNetwork]:
        """Newest first."""
        used = sa.select(sa.func.count()).where(runs.c.network_key == networks.c.key)
        columns = networks.c["key", "title", "filename", "bus_count", "created_at"]
        query = sa.select(*columns, used.scalar_subquery()).where(networks.c.listed)
        with self._reading() as connection:
            rows = connection.execute(query.order_by(networks.c.created_at.desc()))
            return [ListedNetwork._make(row) for row in rows]

    def remove(self, key: str) -> None:
        """Off the list at once; the data stays for as long as a run or an exercise needs it."""
        with self._writing() as connection:
            mine = networks.c.key == storable(key)
            connection.execute(networks.update().where(mine).values(listed=False))
            drop_unused(connection)


def keep(connection: sa.Connection, network: Network) -> str:
    """Store the network, unlisted, unless it is there already. Gives its key."""
    key = network_key(network)
    if connection.scalar(sa.select(sa.exists().where(networks.c.key == key))):
        return key
    if older := _key_before_upgrade(connection, network):
        return older
    row = networks.insert().values(
        key=key,
        name=storable(network.name),
        title=storable((network.title or network.name)[:LONGEST_TITLE]),
        bus_count=len(network.buses),
        body=stamped(stored_json(network)),
        created_at=time.time(),
    )
    connection.execute(row)
    return key


def _key_before_upgrade(connection: sa.Connection, network: Network) -> str | None:
    """An upgrade step can change a stored network's hash, but links still hold its old key."""
    namesakes = sa.select(networks.c.key, networks.c.body).where(
        networks.c.name == storable(network.name),
        networks.c.bus_count == len(network.buses),
        ~networks.c.body.startswith(todays_start(), autoescape=True),
    )
    for key, body in connection.execute(namesakes).all():
        if Network.trusted(current_fields("Network", body)) == network:
            return str(key)
    return None


def study_columns(connection: sa.Connection, study: Study, *apart: str) -> dict[str, str | None]:
    """A study as a row holds it, with a network of its own stored apart, like the fields named."""
    own = None if isinstance(study.case, str) else study.case
    return {
        "study": stamped(study.model_dump_json(exclude={"case", *apart} if own else {*apart})),
        "network_key": keep(connection, own) if own else None,
    }


def drop_unused(connection: sa.Connection) -> None:
    unused = (~sa.exists().where(by.c.network_key == networks.c.key) for by in (runs, exercises))
    connection.execute(networks.delete().where(~networks.c.listed, *unused))
