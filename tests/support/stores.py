"""Stores of either kind, and ways to look into them that bypass the code under test."""

import secrets
from contextlib import contextmanager

import pytest
import sqlalchemy as sa

from edgdash import Study
from edgdash.formats.cases import bundled_case
from edgdash.runs.store import front_key
from edgdash.settings import Settings
from tests.support.services import postgres

VERSION_1 = """
CREATE TABLE meta ("key" VARCHAR(64) NOT NULL PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE runs (
    id VARCHAR(32) NOT NULL PRIMARY KEY, kind VARCHAR(16) NOT NULL, status VARCHAR(16) NOT NULL,
    reason TEXT NOT NULL, name TEXT NOT NULL, notes TEXT NOT NULL, study TEXT NOT NULL,
    options TEXT NOT NULL, front_key VARCHAR(32) NOT NULL, progress TEXT NOT NULL,
    revision INTEGER NOT NULL, cancel_requested BOOLEAN NOT NULL, cost DOUBLE, loss_mw DOUBLE,
    created_at DOUBLE NOT NULL, heartbeat_at DOUBLE, ended_at DOUBLE);
CREATE INDEX ix_runs_status ON runs (status);
CREATE INDEX ix_runs_front_key ON runs (front_key);
CREATE TABLE results (
    owner VARCHAR(32) NOT NULL, name VARCHAR(32) NOT NULL, body TEXT NOT NULL,
    PRIMARY KEY (owner, name));
INSERT INTO meta VALUES ('version', '1'), ('secret', 'kept');
"""

KINDS = ["sqlite", "postgresql"]
NORTH = bundled_case("ieee30").replace(name="north", title="Northern ring", default_dg_mw=())
OLD_STUDIES = {"bundled": Study(), "own": Study(case=NORTH), "twin": Study(case=NORTH, seed=2)}


@pytest.fixture(scope="module")
def postgres_url():
    with postgres() as url:
        yield url


@pytest.fixture
def blank(request, tmp_path):
    """Makes the settings of a store that does not exist yet."""

    def make(kind):
        name = f"store_{secrets.token_hex(4)}"
        settings = Settings(data_dir=tmp_path / name, max_queue=10_000)
        settings.data_dir.mkdir()
        if kind == "sqlite":
            return settings
        url = request.getfixturevalue("postgres_url")
        with connected(settings.replace(database_url=url)) as connection:
            connection.exec_driver_sql(f"CREATE DATABASE {name}")
        return settings.replace(database_url=f"{url.rpartition('/')[0]}/{name}")

    return make


@contextmanager
def connected(where):
    """To a store, by its settings, or to an SQLite file."""
    if isinstance(where, Settings):
        url = where.database_url or f"sqlite:///{where.sqlite_file}"
    else:
        url = f"sqlite:///{where}"
    engine = sa.create_engine(url, poolclass=sa.NullPool, isolation_level="AUTOCOMMIT")
    with engine.connect() as connection:
        yield connection


def sql(where, statement):
    with connected(where) as connection:
        result = connection.exec_driver_sql(statement)
        return result.all() if result.returns_rows else None


def contents(where):
    """Each table's columns, indexes and rows."""
    found = sa.MetaData()
    with connected(where) as connection:
        found.reflect(connection)
        return {
            name: {
                "columns": [(column.name, column.nullable) for column in table.columns],
                "indexes": {index.name for index in table.indexes},
                "rows": {tuple(row) for row in connection.execute(table.select())},
            }
            for name, table in found.tables.items()
        }


def fill_as_version_1(settings, plan):
    run = sa.text(
        "INSERT INTO runs VALUES (:id, 'plan', 'finished', '', 'Peak', '', :study, '{}', :front, "
        "'{}', 1, FALSE, :cost, 1, 1700000000.125, 2, 3)"
    )
    result = sa.text("INSERT INTO results VALUES (:id, 'plan', :body)")
    with connected(settings) as connection:
        for statement in VERSION_1.replace("DOUBLE", "DOUBLE PRECISION").split(";")[:-1]:
            connection.exec_driver_sql(statement)
        for run_id, study in OLD_STUDIES.items():
            row = {"id": run_id, "study": study.model_dump_json(), "front": front_key(study)}
            connection.execute(run, row | {"cost": plan.cost})
            connection.execute(result, {"id": run_id, "body": plan.model_dump_json()})


def make_newer(settings):
    sql(settings, "UPDATE meta SET value = '99' WHERE key = 'version'")
    sql(settings, "CREATE TABLE later (id SERIAL PRIMARY KEY, note TEXT DEFAULT 'none')")
    sql(settings, "INSERT INTO later VALUES (1, 'from the future')")
