"""Connections to the store's database: SQLite in the data folder, or PostgreSQL by URL."""

from collections.abc import Iterator
from contextlib import contextmanager

import sqlalchemy as sa

from edgdash.errors import StoreError
from edgdash.runs import schema
from edgdash.settings import Settings

WAIT_S = 20
WRITER_LOCK = 0xED6DA5  # any number that is ours alone in the database


class Database:
    """Opening one brings an older store up to date, and refuses a newer one untouched.

    With `upgrade=False` it takes a store of any version as it is.
    """

    def __init__(self, settings: Settings, upgrade: bool = True) -> None:
        try:
            settings.data_dir.mkdir(parents=True, exist_ok=True, mode=0o700)
        except OSError as error:
            raise StoreError(
                f"Cannot create the data folder {settings.data_dir} ({error.strerror}); "
                "set EDGDASH_DATA_DIR to a folder that you may write to."
            ) from None
        self._engine = _engine(settings)
        with self.reading() as connection:
            self.version = schema.stored_version(connection)
        if upgrade and self.version != schema.VERSION:
            with self.writing() as connection:
                schema.upgrade(connection)
            self.version = schema.VERSION

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        try:
            with self._engine.connect() as connection:
                yield connection
        except sa.exc.DBAPIError as error:
            cause = str(error.orig).partition("\n")[0].rstrip(".")
            raise StoreError(
                f"The run store cannot be used ({cause}); ask the server's administrator to check "
                "its disk and database."
            ) from error

    @contextmanager
    def writing(self) -> Iterator[sa.Connection]:
        """One writer at a time, so that what a transaction reads stays true until it ends."""
        with self.reading() as connection:
            if connection.dialect.name == "sqlite":
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                connection.execute(sa.select(sa.func.pg_advisory_xact_lock(WRITER_LOCK)))
            yield connection
            connection.commit()


def _engine(settings: Settings) -> sa.Engine:
    """No pool, so that no connection is ever open when a job is forked."""
    if not settings.database_url:
        # The default journal, not WAL, which cannot even be read once the disk is full.
        url = sa.URL.create("sqlite", database=str(settings.sqlite_file))
        return sa.create_engine(url, poolclass=sa.NullPool, connect_args={"timeout": WAIT_S})
    # A machine that vanishes in mid-write must not keep the writer's lock.
    timeouts = f"-c lock_timeout={WAIT_S}s -c idle_in_transaction_session_timeout={3 * WAIT_S}s"
    options = {"connect_timeout": 5, "options": timeouts}
    try:
        return sa.create_engine(settings.database_url, poolclass=sa.NullPool, connect_args=options)
    except ImportError:
        raise StoreError("PostgreSQL needs an extra: pip install 'edgdash[cluster]'.") from None
    except (sa.exc.ArgumentError, ValueError):
        raise StoreError("EDGDASH_DATABASE_URL cannot be read; check its host and port.") from None
