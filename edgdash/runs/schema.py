"""The run store's tables, and the steps that bring an older store up to date.

The JSON documents in the tables have a version of their own, in formats/versions.py.
"""

import json
import secrets
from collections.abc import Callable

import sqlalchemy as sa

from edgdash.errors import InputError, StoreError
from edgdash.network.model import Network
from edgdash.runs.keys import front_key, network_key, stored_json
from edgdash.runs.stamps import current_fields, stamped
from edgdash.study.study import Study

metadata = sa.MetaData()

meta = sa.Table(
    "meta",
    metadata,
    sa.Column("key", sa.String(64), primary_key=True),
    sa.Column("value", sa.Text, nullable=False),
)

runs = sa.Table(
    "runs",
    metadata,
    sa.Column("id", sa.String(32), primary_key=True),
    sa.Column("kind", sa.String(16), nullable=False),
    sa.Column("status", sa.String(16), nullable=False, index=True),
    sa.Column("reason", sa.Text, nullable=False, default=""),
    sa.Column("name", sa.Text, nullable=False, default=""),
    sa.Column("notes", sa.Text, nullable=False, default=""),
    sa.Column("study", sa.Text, nullable=False),
    sa.Column("options", sa.Text, nullable=False, default="{}"),
    sa.Column("front_key", sa.String(32), nullable=False, index=True),
    sa.Column("progress", sa.Text, nullable=False, default="{}"),
    sa.Column("revision", sa.Integer, nullable=False, default=0),
    sa.Column("cancel_requested", sa.Boolean, nullable=False, default=False),
    sa.Column("cost", sa.Double),
    sa.Column("loss_mw", sa.Double),
    sa.Column("created_at", sa.Double, nullable=False),  # times are seconds since 1970, UTC
    sa.Column("heartbeat_at", sa.Double),
    sa.Column("ended_at", sa.Double),
    sa.Column("network_key", sa.String(32), index=True),  # if set, `study` has no case
    sa.Column("profile_key", sa.String(32)),  # if set, `study` has no profile
)

networks = sa.Table(
    "networks",
    metadata,
    sa.Column("key", sa.String(32), primary_key=True),  # see keys.py
    sa.Column("name", sa.Text, nullable=False),
    sa.Column("title", sa.Text, nullable=False),
    sa.Column("filename", sa.Text, nullable=False, default=""),
    sa.Column("bus_count", sa.Integer, nullable=False),
    sa.Column("listed", sa.Boolean, nullable=False, default=False),  # else kept while in use
    sa.Column("created_at", sa.Double, nullable=False),
    sa.Column("body", sa.Text, nullable=False),
)

profiles = sa.Table(
    "profiles",
    metadata,
    sa.Column("key", sa.String(32), primary_key=True),  # see keys.py
    sa.Column("used_at", sa.Double, nullable=False),  # when it was last uploaded or run
    sa.Column("body", sa.Text, nullable=False),
)

# JSON documents. The owner is a run's id, or the key of a front that several runs share.
results = sa.Table(
    "results",
    metadata,
    sa.Column("owner", sa.String(32), primary_key=True),
    sa.Column("name", sa.String(32), primary_key=True),
    sa.Column("body", sa.Text, nullable=False),
)

# Exercises made on the page. Each keeps its own study and optimum, so that it outlives its run.
exercises = sa.Table(
    "exercises",
    metadata,
    sa.Column("id", sa.String(32), primary_key=True),
    sa.Column("title", sa.Text, nullable=False),
    sa.Column("created_at", sa.Double, nullable=False),
    sa.Column("network_key", sa.String(32)),  # if set, `study` has no case
    sa.Column("study", sa.Text, nullable=False),
    sa.Column("task", sa.Text, nullable=False),  # the Exercise without its study
    sa.Column("optimum", sa.Text, nullable=False),
)

attempts = sa.Table(
    "attempts",
    metadata,
    sa.Column("id", sa.String(32), primary_key=True),
    sa.Column("exercise", sa.Text, nullable=False, index=True),  # an id, or a file's name
    sa.Column("edition", sa.String(32), nullable=False),  # see keys.py
    sa.Column("trainee_key", sa.Text, nullable=False),
    sa.Column("created_at", sa.Double, nullable=False),
    sa.Column("body", sa.Text, nullable=False),
)


def storable(text: str) -> str:
    """A database takes neither NUL nor half of a surrogate pair."""
    return text.replace("\0", "").encode(errors="replace").decode()


def _store_networks_apart(connection: sa.Connection) -> None:
    """Version 1 kept a copy of the network in each run that had one of its own."""
    for statement in (
        "CREATE TABLE networks (key VARCHAR(32) NOT NULL PRIMARY KEY, name TEXT NOT NULL, "
        "title TEXT NOT NULL, filename TEXT NOT NULL, bus_count INTEGER NOT NULL, "
        "listed BOOLEAN NOT NULL, created_at DOUBLE PRECISION NOT NULL, body TEXT NOT NULL)",
        "ALTER TABLE runs ADD COLUMN network_key VARCHAR(32)",
        "CREATE INDEX ix_runs_network_key ON runs (network_key)",
    ):
        connection.execute(sa.text(statement))
    add = sa.text("INSERT INTO networks VALUES (:key, :name, :title, '', :buses, TRUE, :at, :body)")
    refer = sa.text("UPDATE runs SET study = :study, network_key = :key WHERE id = :id")
    read = sa.text("SELECT study FROM runs WHERE id = :id")
    moved = set()
    for run_id, at in connection.execute(sa.text("SELECT id, created_at FROM runs")).all():
        study = json.loads(connection.execute(read, {"id": run_id}).scalar_one())
        if not isinstance(study.get("case"), dict):
            continue
        network = Network.trusted(current_fields("Network", json.dumps(study.pop("case"))))
        if (key := network_key(network)) not in moved:
            body = stamped(stored_json(network))
            moved.add(key)
            names = {"name": network.name, "title": network.title or network.name}
            row = {"key": key, "buses": len(network.buses), "at": at, "body": body}
            connection.execute(add, names | row)
        connection.execute(refer, {"study": json.dumps(study), "key": key, "id": run_id})


def _renew_front_keys(connection: sa.Connection) -> None:
    """Version 2 hashed a study with its defaults, so that any new field changed every key."""
    one_run = sa.text(
        "SELECT study, body FROM runs LEFT JOIN networks ON network_key = networks.key "
        "WHERE front_key = :old LIMIT 1"
    )
    for old in connection.scalars(sa.text("SELECT DISTINCT front_key FROM runs")).all():
        study, network = connection.execute(one_run, {"old": old}).one()
        case = {"case": Network.trusted(current_fields("Network", network))} if network else {}
        try:
            keys = {"old": old, "new": front_key(Study(**current_fields("Study", study) | case))}
        except InputError:
            continue  # nobody can ask for this study again, so the old key serves
        taken = sa.text("SELECT 1 FROM results WHERE owner = :new LIMIT 1")
        if connection.scalar(taken, keys):
            continue  # the key is right already, or an equal study has brought its own front
        connection.execute(sa.text("UPDATE results SET owner = :new WHERE owner = :old"), keys)
        connection.execute(sa.text("UPDATE runs SET front_key = :new WHERE front_key = :old"), keys)


def _add_training(connection: sa.Connection) -> None:
    """Version 3 kept no exercises and no attempts."""
    for statement in (
        "CREATE TABLE exercises (id VARCHAR(32) NOT NULL PRIMARY KEY, title TEXT NOT NULL, "
        "created_at DOUBLE PRECISION NOT NULL, network_key VARCHAR(32), study TEXT NOT NULL, "
        "task TEXT NOT NULL, optimum TEXT NOT NULL)",
        "CREATE TABLE attempts (id VARCHAR(32) NOT NULL PRIMARY KEY, exercise TEXT NOT NULL, "
        "edition VARCHAR(32) NOT NULL, trainee_key TEXT NOT NULL, "
        "created_at DOUBLE PRECISION NOT NULL, body TEXT NOT NULL)",
        "CREATE INDEX ix_attempts_exercise ON attempts (exercise)",
    ):
        connection.execute(sa.text(statement))


def _add_profiles(connection: sa.Connection) -> None:
    """Version 4 kept no profiles."""
    for statement in (
        "CREATE TABLE profiles (key VARCHAR(32) NOT NULL PRIMARY KEY, "
        "used_at DOUBLE PRECISION NOT NULL, body TEXT NOT NULL)",
        "ALTER TABLE runs ADD COLUMN profile_key VARCHAR(32)",
    ):
        connection.execute(sa.text(statement))


# MIGRATIONS[n] turns a store of version n + 1 into version n + 2. Only ever append.
MIGRATIONS: list[Callable[[sa.Connection], None]] = [
    _store_networks_apart,
    _renew_front_keys,
    _add_training,
    _add_profiles,
]
VERSION = len(MIGRATIONS) + 1


def stored_version(connection: sa.Connection) -> int | None:
    """None for an empty database."""
    if not sa.inspect(connection).has_table(meta.name):
        return None
    query = sa.select(meta.c.value).where(meta.c.key == "version")
    return int(connection.execute(query).scalar_one())


def upgrade(connection: sa.Connection) -> None:
    version = stored_version(connection)
    if version is None:
        metadata.create_all(connection)
        first = {"version": str(VERSION), "secret": secrets.token_hex(32)}
        connection.execute(meta.insert(), [{"key": k, "value": v} for k, v in first.items()])
    elif version > VERSION:
        raise StoreError(
            f"The run store has version {version} and this edgdash knows up to {VERSION}, so it "
            "was left untouched. Upgrade edgdash, or point EDGDASH_DATA_DIR or "
            "EDGDASH_DATABASE_URL at another store."
        )
    elif version < VERSION:
        for migrate in MIGRATIONS[version - 1 :]:
            migrate(connection)
        connection.execute(meta.update().where(meta.c.key == "version").values(value=str(VERSION)))
