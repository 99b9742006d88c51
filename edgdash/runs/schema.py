"""The run store's tables, and the steps that bring an older store up to date."""

import secrets
from collections.abc import Callable

import sqlalchemy as sa

from edgdash.errors import EdgdashError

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
)

# JSON documents. The owner is a run's id, or the key of a front that several runs share.
results = sa.Table(
    "results",
    metadata,
    sa.Column("owner", sa.String(32), primary_key=True),
    sa.Column("name", sa.String(32), primary_key=True),
    sa.Column("body", sa.Text, nullable=False),
)

# MIGRATIONS[n] turns a store of version n + 1 into version n + 2. Only ever append.
MIGRATIONS: list[Callable[[sa.Connection], None]] = []
VERSION = len(MIGRATIONS) + 1


class StoreError(EdgdashError):
    """The run store cannot be used."""


def stored_version(connection: sa.Connection) -> int | None:
    """None for an empty database. Raises for a store that a newer release wrote."""
    if not sa.inspect(connection).has_table(meta.name):
        return None
    query = sa.select(meta.c.value).where(meta.c.key == "version")
    version = int(connection.execute(query).scalar_one())
    if version > VERSION:
        raise StoreError(
            f"The run store has version {version} and this edgdash knows up to {VERSION}, so it "
            "was left untouched. Upgrade edgdash, or point EDGDASH_DATA_DIR at another folder."
        )
    return version


def upgrade(connection: sa.Connection) -> None:
    version = stored_version(connection)
    if version is None:
        metadata.create_all(connection)
        first = {"version": str(VERSION), "secret": secrets.token_hex(32)}
        connection.execute(meta.insert(), [{"key": k, "value": v} for k, v in first.items()])
    elif version < VERSION:
        for migrate in MIGRATIONS[version - 1 :]:
            migrate(connection)
        connection.execute(meta.update().where(meta.c.key == "version").values(value=str(VERSION)))
