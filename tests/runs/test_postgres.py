"""Migrations on both databases, and the store's queries on a real PostgreSQL."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from edgdash import Study
from edgdash.errors import StoreError
from edgdash.runs import documents, schema
from edgdash.runs.store import RunStore
from edgdash.settings import Settings
from tests.support import stores
from tests.support.servers import free_port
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


@pytest.fixture
def store(blank):
    return RunStore(blank("postgresql"))


def test_a_version_1_store_is_migrated_once_by_workers_that_start_together(blank, store, plan30):
    settings = blank("postgresql")
    fill_as_version_1(settings, plan30)
    with ThreadPoolExecutor() as pool:
        migrated, *_ = pool.map(RunStore, [settings] * 4)
    for run_id, study in OLD_STUDIES.items():
        run = migrated.get(run_id)
        assert (run.study, run.cost, documents.load_plan(migrated, run)) == (
            study,
            plan30.cost,
            plan30,
        )
    assert migrated.secret() == "kept"
    assert [(entry.title, entry.run_count) for entry in migrated.networks.listed()] == [
        ("Northern ring", 2)
    ]
    shape = (
        "SELECT table_name, column_name, data_type, is_nullable FROM information_schema.columns "
        "WHERE table_schema = 'public' UNION "
        "SELECT tablename, indexname, indexdef, '' FROM pg_indexes WHERE schemaname = 'public'"
    )
    assert set(sql(settings, shape)) == set(sql(store.settings, shape))


@pytest.mark.parametrize("kind", KINDS)
def test_a_failed_migration_leaves_the_store_as_it_was(blank, kind, plan30, monkeypatch):
    settings = blank(kind)
    fill_as_version_1(settings, plan30)
    before = contents(settings)

    def broken(connection):
        connection.exec_driver_sql("ALTER TABLE missing ADD COLUMN note TEXT")

    monkeypatch.setattr(schema, "MIGRATIONS", [*schema.MIGRATIONS, broken])
    monkeypatch.setattr(schema, "VERSION", schema.VERSION + 1)
    with pytest.raises(StoreError, match="missing"):
        RunStore(settings)
    assert contents(settings) == before


@pytest.mark.parametrize("kind", KINDS)
def test_a_newer_store_is_refused_untouched(blank, kind):
    settings = blank(kind)
    RunStore(settings).submit(Study())
    make_newer(settings)

    def everything():
        return contents(settings), [file.read_bytes() for file in settings.data_dir.iterdir()]

    before = everything()
    with pytest.raises(StoreError, match=r"version 99.*untouched"):
        RunStore(settings)
    assert everything() == before


def test_history_is_searched(store):
    store.networks.add(NORTH, "winter.m")
    plain, own = store.submit(Study(variant="zones")), store.submit(Study(case=NORTH))
    assert store.annotate(plain, "Évora 100%", "nul\0 and half \ud800")
    expected = {"": [own, plain], "éVORA zones": [plain], "ieee30": [plain], own[:8]: [own]}
    expected |= {"NORTHERN winter.m": [own], "%": [plain], "'; --": [], "\0": []}
    for words, ids in expected.items():
        assert [run.id for run in store.find(words, 5)[0]] == ids, words
    assert store.get("\0") is None


def test_a_network_and_results_go_with_their_last_run(store, plan30):
    key = store.networks.add(NORTH)
    first, second = (store.submit(Study(case=NORTH, seed=seed)) for seed in (1, 2))
    front = store.get(first).front_key
    documents.save_plan(store, first, plan30)
    store.save(first, {"front/0": plan30}, owner=front)
    assert [entry.run_count for entry in store.networks.listed()] == [2]
    store.networks.remove(key)
    store.delete(first)
    assert store.networks.listed() == []
    assert store.get(second).study.case == NORTH
    assert documents.load_plan(store, store.get(second), 0) == plan30
    store.delete(second)
    assert [name for name, table in contents(store.settings).items() if table["rows"]] == ["meta"]


def test_each_queued_run_is_taken_once(store):
    store = RunStore(store.settings.replace(max_jobs=20))
    ids = [store.submit(Study(seed=seed)) for seed in range(6)]
    assert [store.get(run_id).place for run_id in ids] == [1, 2, 3, 4, 5, 6]
    with ThreadPoolExecutor(8) as pool:
        taken = pool.map(lambda _: store.queue.take_next(), range(8))
    assert sorted(filter(None, taken)) == sorted(ids)


def test_a_database_that_is_down_is_reported_without_its_password(tmp_path):
    url = f"postgresql://edgdash:hunter2@127.0.0.1:{free_port()}/edgdash"
    with pytest.raises(StoreError, match="cannot be used") as caught:
        RunStore(Settings(data_dir=tmp_path, database_url=url))
    assert "hunter2" not in str(caught.value)
