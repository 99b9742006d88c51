"""Copies the store to one SQLite file and back, whichever database it lives in."""

import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import BinaryIO

import sqlalchemy as sa

from edgdash.errors import InputError, StoreError
from edgdash.runs import schema
from edgdash.runs.database import Database
from edgdash.settings import Settings

ROWS_AT_ONCE = 50  # a result can take megabytes


def back_up(settings: Settings, file: Path) -> int:
    """Write a snapshot of a store of any version to a new file. Gives the number of runs."""
    if os.path.lexists(file):
        raise InputError(f"{file} exists already, and a backup replaces nothing; use a new name.")
    database = _existing(settings)
    try:
        with TemporaryDirectory(prefix=".backup-", dir=file.parent) as folder:
            draft = Path(folder, "draft")
            draft.touch(mode=0o600)
            with database.reading() as source:
                count = _snapshot(source, draft)
            _publish(draft, file)
    except OSError as error:
        raise InputError(f"Cannot write {file} ({error.strerror}); choose another place.") from None
    return count


def _existing(settings: Settings) -> Database:
    if settings.database_url or os.path.isfile(settings.sqlite_file):
        database = Database(settings, upgrade=False)
        if database.version is not None:
            return database
    place = "that PostgreSQL database" if settings.database_url else settings.data_dir
    raise InputError(
        f"There is no run store in {place}; give this command the server's EDGDASH_DATA_DIR or "
        "EDGDASH_DATABASE_URL, and run it as the server's user."
    )


def _snapshot(source: sa.Connection, draft: Path) -> int:
    engine = sa.create_engine(sa.URL.create("sqlite", database=str(draft)), poolclass=sa.NullPool)
    try:
        with engine.begin() as target:
            if source.dialect.name == "sqlite":
                _driver(source).backup(_driver(target))  # in one step, so under one read lock
            else:
                source.execution_options(isolation_level="REPEATABLE READ")
                tables = _tables_as_found(source)
                tables.create_all(target)
                _copy_rows(tables, source, target)
            return _count(target, schema.runs)
    except sqlite3.Error as error:
        raise StoreError(f"The backup failed ({error}); check the store and the disk.") from None


def _driver(connection: sa.Connection) -> sqlite3.Connection:
    driver = connection.connection.driver_connection
    assert isinstance(driver, sqlite3.Connection)
    return driver


def _tables_as_found(connection: sa.Connection) -> sa.MetaData:
    """Not our own schema, since the store may be of another version."""
    found = sa.MetaData()
    found.reflect(connection)
    for table in found.tables.values():
        for column in table.columns:
            column.type, column.server_default = column.type.as_generic(), None
    return found


def _copy_rows(tables: sa.MetaData, source: sa.Connection, target: sa.Connection) -> None:
    for table in tables.sorted_tables:
        query = table.select().execution_options(yield_per=ROWS_AT_ONCE)
        with source.execute(query) as found:
            for rows in found.mappings().partitions():
                target.execute(table.insert(), [dict(row) for row in rows])


def _count(connection: sa.Connection, table: sa.Table) -> int:
    return connection.execute(sa.select(sa.func.count()).select_from(table)).scalar_one()


def _publish(draft: Path, file: Path) -> None:
    """Unlike a rename, a link fails if the name has been taken meanwhile."""
    try:
        os.link(draft, file)
    except OSError:  # or the file system has no links
        if os.path.lexists(file):
            raise
        draft.rename(file)


def restore(settings: Settings, backup: BinaryIO) -> int:
    """Fill an empty store from a backup, all or nothing. Gives the number of runs."""
    database = Database(settings, upgrade=False)
    try:
        with TemporaryDirectory(prefix=".restore-", dir=settings.data_dir) as folder:
            copy = _upgraded_copy(backup, Settings(data_dir=Path(folder)))
            with copy.reading() as source, database.writing() as target:
                schema.upgrade(target)
                _check_empty(target)
                target.execute(schema.meta.delete())
                _copy_rows(schema.metadata, source, target)
                return _count(target, schema.runs)
    except OSError as error:
        raise StoreError(
            f"Cannot copy the backup to {settings.data_dir} ({error.strerror}); check its disk."
        ) from None


def _upgraded_copy(backup: BinaryIO, scratch: Settings) -> Database:
    with scratch.sqlite_file.open("wb") as copy:
        shutil.copyfileobj(backup, copy)
    if (version := _version_if_sound(scratch.sqlite_file)) is None:
        raise InputError("This file is damaged, or is no edgdash backup; nothing was restored.")
    if version > schema.VERSION:
        raise InputError(
            f"This backup has version {version} and this edgdash knows up to {schema.VERSION}; "
            "upgrade edgdash to restore it."
        )
    return Database(scratch)


def _version_if_sound(file: Path) -> int | None:
    try:
        with closing(sqlite3.connect(file)) as copy:
            [(verdict,), *_] = copy.execute("PRAGMA integrity_check").fetchall()
            [(page_bytes,)] = copy.execute("PRAGMA page_size")
            [(version,)] = copy.execute("SELECT value FROM meta WHERE key = 'version'")
        whole = file.stat().st_size % page_bytes == 0  # SQLite pads a cut page without a word
        return int(version) if verdict == "ok" and whole else None
    except (sqlite3.Error, ValueError):
        return None


def _check_empty(connection: sa.Connection) -> None:
    contents = (table for table in schema.metadata.sorted_tables if table is not schema.meta)
    if any(_count(connection, table) for table in contents):
        raise InputError(
            "The store already has runs, networks, profiles, exercises or attempts, so nothing was "
            "restored. Move runs.sqlite out of the data folder, or point EDGDASH_DATABASE_URL at "
            "an empty database."
        )
