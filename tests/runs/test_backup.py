"""`edgdash backup` and `edgdash restore`, on SQLite and on a real PostgreSQL."""

import io
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from edgdash import Study
from edgdash.runs import backup, documents, schema
from edgdash.runs.store import RunStore
from tests.support import stores
from tests.support.servers import wait_for
from tests.support.stores import (
    KINDS,
    NORTH,
    OLD_STUDIES,
    contents,
    fill_as_version_1,
    make_newer,
    sql,
)

blank, postgres_url = stores.blank, stores.postgres_url  # fixtures
both = pytest.mark.parametrize("kind", KINDS)


@pytest.fixture
def command(cli, monkeypatch):
    def call(settings, *words):
        monkeypatch.setenv("EDGDASH_DATA_DIR", str(settings.data_dir))
        monkeypatch.setenv("EDGDASH_DATABASE_URL", settings.database_url)
        status, out, err = cli(*words)
        return status, out + err

    return call


@pytest.fixture
def file(tmp_path):
    (tmp_path / "backups").mkdir()
    return tmp_path / "backups" / "last monday.sqlite"


@pytest.fixture
def filled(blank, plan30):
    def make(kind):
        store = RunStore(blank(kind))
        store.networks.add(NORTH, "winter.m")
        done, _ = store.submit(Study(case=NORTH)), store.submit(Study())
        documents.save_plan(store, done, plan30)
        store.annotate(done, "Évora ⚡", "two\nlines")
        store.end(done, "finished")
        return store.settings

    return make


@both
@pytest.mark.parametrize("other_kind", KINDS)
def test_a_round_trip_keeps_everything(command, filled, blank, file, kind, other_kind):
    source, target = filled(kind), blank(other_kind)
    assert command(source, "backup", file) == (0, f"Backed up 2 runs to {file}.\n")
    assert file.stat().st_mode & 0o777 == 0o600
    assert list(file.parent.iterdir()) == [file]
    assert command(target, "restore", file) == (0, "Restored 2 runs.\n")
    assert contents(target) == contents(source) == contents(file)


@both
def test_a_backup_is_one_moment_of_a_busy_store(filled, file, plan30, kind):
    store, stop = RunStore(filled(kind)), threading.Event()

    def write():
        while not stop.is_set():  # one transaction stores a plan and its run's cost
            documents.save_plan(store, store.submit(Study()), plan30)
            time.sleep(0.002)

    counts = []
    with ThreadPoolExecutor() as pool:
        writers = [pool.submit(write) for _ in range(2)]
        try:
            for _ in range(8):
                wait_for(lambda: store.find("", 0)[1] > max(counts, default=0))
                counts.append(backup.back_up(store.settings, file))
                assert sql(file, "PRAGMA integrity_check") == [("ok",)]
                with_cost = sql(file, "SELECT id FROM runs WHERE cost IS NOT NULL ORDER BY 1")
                assert with_cost == sql(file, "SELECT owner FROM results ORDER BY 1")
                file.unlink()
        finally:
            stop.set()
    assert [writer.exception() for writer in writers] == [None, None]
    assert counts == sorted(set(counts))


@both
def test_an_older_store_is_backed_up_as_it_is_and_restored_upgraded(
    command, blank, file, plan30, kind
):
    source, target = blank(kind), blank(kind)
    fill_as_version_1(source, plan30)
    before = contents(source)
    assert command(source, "backup", file)[0] == command(target, "restore", file)[0] == 0
    assert contents(source) == contents(file) == before
    assert sql(target, "SELECT value FROM meta WHERE key = 'version'") == [(str(schema.VERSION),)]
    store = RunStore(target)
    assert {run_id: store.get(run_id).study for run_id in OLD_STUDIES} == OLD_STUDIES


@both
def test_a_newer_store_is_backed_up_but_not_restored(command, filled, blank, file, kind):
    source, target = filled(kind), blank(kind)
    make_newer(source)
    assert command(source, "backup", file)[0] == 0
    assert contents(file) == contents(source)
    status, said = command(target, "restore", file)
    assert (status, "version 99" in said, contents(target)) == (2, True, {})


@both
def test_without_a_store_there_is_no_backup_and_none_is_made(command, blank, file, kind):
    settings = blank(kind)
    status, said = command(settings, "backup", file)
    assert (status, "no run store" in said) == (2, True)
    assert [*settings.data_dir.iterdir(), *file.parent.iterdir()] == []
    assert contents(settings) == {}


def test_a_backup_replaces_nothing(command, filled, file, monkeypatch):
    settings, snapshot = filled("sqlite"), backup._snapshot
    assert "exists already" in command(settings, "backup", settings.sqlite_file)[1]
    assert "Cannot write" in command(settings, "backup", file / "deeper")[1]

    def overtaken(*args):
        file.write_text("someone else's")
        return snapshot(*args)

    monkeypatch.setattr(backup, "_snapshot", overtaken)
    assert command(settings, "backup", file)[0] == 2
    assert [found.read_text() for found in file.parent.iterdir()] == ["someone else's"]


def test_a_backup_points_out_the_exercises(command, filled, file):
    settings = filled("sqlite")
    (settings.data_dir / "exercises").mkdir()
    assert str(settings.data_dir / "exercises") in command(settings, "backup", file)[1]


@both
def test_a_store_in_use_is_not_even_migrated_by_a_restore(
    command, filled, blank, file, plan30, kind
):
    command(filled("sqlite"), "backup", file)
    target = blank(kind)
    fill_as_version_1(target, plan30)
    before = contents(target)
    status, said = command(target, "restore", file)
    assert (status, "already has runs" in said, contents(target)) == (2, True, before)


def test_a_started_but_unused_store_is_restored_from_a_pipe(
    command, filled, store, file, monkeypatch
):
    command(filled("sqlite"), "backup", file)
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(file.read_bytes())))
    assert command(store.settings, "restore", "-")[0] == 0
    assert contents(store.settings) == contents(file)


def test_a_damaged_file_is_refused(command, filled, blank, file):
    command(filled("sqlite"), "backup", file)
    whole, target = file.read_bytes(), blank("sqlite")
    blanked = whole[:12288] + bytes(4096) + whole[16384:]
    for damaged in (b"", b"some text" * 99, whole[:-4096], whole[:-100], blanked):
        file.write_bytes(damaged)
        status, said = command(target, "restore", file)
        assert (status, "damaged" in said, contents(target)) == (2, True, {})
    assert "Cannot read" in command(target, "restore", file.with_name("missing"))[1]
