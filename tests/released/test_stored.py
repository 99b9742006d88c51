"""What users stored with a release opens whole. Old values are read here with plain SQL."""

import csv
import io
import json
import shutil
import sqlite3
import tomllib
from contextlib import closing
from html import escape

import openpyxl
import pandapower
import pytest

from edgdash import Study, load_network
from edgdash.formats.network_file import read_network
from edgdash.report.export import run_file
from edgdash.runs import backup, documents, supervisor
from edgdash.runs.store import RunStore
from edgdash.settings import Settings
from edgdash.training.practice import shelf
from edgdash.web.app import PAGES, create_app
from edgdash.web.export.importing import import_run
from tests.released.interface import leaves

LOADERS = {
    "plan": documents.load_plan,
    "closest": documents.load_closest,
    "front": documents.load_front,
    "bound": documents.load_bound,
    "screen": documents.load_screen,
    "race": documents.load_race,
}
EXPORTED = {
    "bundled": ("bundled", ""),
    "uploaded": ("uploaded", ""),
    "uploaded2": ("uploaded", "?plan=2"),
}


def opened(files, folder, source="store"):
    settings = Settings(data_dir=folder / "data")
    if source == "store":
        shutil.copytree(files / "data", settings.data_dir)
    else:
        with (files / "backup.sqlite").open("rb") as file:
            assert backup.restore(settings, file) == len(old_rows(files, "runs"))
    return RunStore(settings)


@pytest.fixture(scope="module", params=["store", "backup"])
def old_store(request, files, tmp_path_factory):
    return opened(files, tmp_path_factory.mktemp(request.param), request.param)


@pytest.fixture(scope="module")
def restored_site(files, tmp_path_factory):
    store = opened(files, tmp_path_factory.mktemp("site"), "backup")
    return create_app(store.settings).server.test_client()


def old_rows(files, table):
    with closing(sqlite3.connect(files / "data" / "runs.sqlite")) as database:
        database.row_factory = sqlite3.Row
        return database.execute(f"SELECT * FROM {table}").fetchall()


def assert_kept(old, new):
    """Every old value is there and exactly equal; new fields may have joined them."""
    now = dict(leaves("", new if isinstance(new, dict) else new.model_dump(mode="json")))
    assert {at: value for at, value in leaves("", old) if now.get(at, "missing") != value} == {}


def test_every_run_keeps_its_study_labels_and_progress(files, old_store):
    same = "kind", "ended_at", "name", "notes", "revision", "cost", "loss_mw", "created_at"
    for row in old_rows(files, "runs"):
        run = old_store.get(row["id"])
        assert [getattr(run, name) for name in same] == [row[name] for name in same]
        if run.settled:  # else its status depends on how long it has been silent
            assert (run.status, run.reason) == (row["status"], row["reason"])
        assert_kept(json.loads(row["study"]), run.study)
        assert_kept(json.loads(row["progress"]), run.progress)
        assert run.options == json.loads(row["options"])
    assert [run.name for run in old_store.find("früh SÜD", 5)[0]] == ["Früh <1>"]


def test_every_stored_figure_is_equal(files, old_store):
    owners = {row[by]: row["id"] for row in old_rows(files, "runs") for by in ("id", "front_key")}
    kinds = set()
    for row in old_rows(files, "results"):
        run, (kind, _, index) = old_store.get(owners[row["owner"]]), row["name"].partition("/")
        if index:
            loaded = documents.load_plan(old_store, run, int(index))
        else:
            loaded = LOADERS[kind](old_store, run)
        assert_kept(json.loads(row["body"]), loaded)
        kinds.add(kind)
    assert kinds == set(LOADERS)


def test_an_uploaded_network_keeps_its_data_and_its_key(files, old_store):
    [row], [entry] = old_rows(files, "networks"), old_store.networks.listed()
    assert (entry.key, entry.title, entry.filename) == (row["key"], "Tal von Süd", "valley.json")
    again = load_network(files / "valley.json")
    assert_kept(json.loads(row["body"]), again)
    assert again == old_store.networks.get(entry.key)
    assert old_store.networks.add(again) == entry.key


@pytest.mark.parametrize("name", ["bundled", "uploaded"])
def test_a_new_run_finds_the_old_front(files, ids, tmp_path, name):
    store = opened(files, tmp_path)
    old = store.get(ids[name])
    new = store.get(store.submit(old.study.replace(weight=0.1, seed=9)))
    assert len(documents.load_front(store, new).points) > 2
    assert documents.load_front(store, new) == documents.load_front(store, old)
    store.delete(new.id)
    assert documents.load_plan(store, old, 1) is not None


def test_a_run_that_was_cut_off_gives_its_best_plan(files, ids, tmp_path):
    store = opened(files, tmp_path)
    best = store.get(ids["lost"]).progress["best"]
    with closing(sqlite3.connect(store.settings.sqlite_file)) as database, database:
        database.execute("UPDATE runs SET heartbeat_at = 0")  # long ago, by any machine's clock
    supervisor.work(store)
    plan = documents.load_plan(store, store.get(ids["lost"]))
    assert plan.stopped_early
    assert [[dg.bus for dg in plan.dgs], [dg.p_mw for dg in plan.dgs]] == [
        best["dg_buses"],
        pytest.approx(best["dg_p_mw"]),
    ]


def test_links_to_stored_runs_open(old_store, ids):
    links = [("", "run", ids[name]) for name in ("bundled", "uploaded", "failed")]
    links += [("algorithms", "run", ids["race"]), ("training", "run", ids["uploaded"])]
    links += [("compare", "runs", f"{ids['bundled']},{ids['uploaded']}")]
    for page, parameter, value in links:
        shown = str(PAGES[page](old_store, {parameter: value}))
        assert value.split(",")[0] in shown, page
        assert "not in the store" not in shown, page


def csv_figures(data):
    rows = csv.DictReader(io.StringIO(data.decode("utf-8-sig")))
    return {
        (row["table"], row["element"], row["quantity"], row["value"], row["unit"])
        for row in rows
        if row["value"]
    }


def excel_figures(data):
    return {
        (sheet.title, title, value)
        for sheet in openpyxl.load_workbook(io.BytesIO(data))
        for title, *values in sheet.iter_cols(values_only=True)
        for value in values
        if isinstance(value, int | float)
    }


@pytest.mark.parametrize("stem", EXPORTED)
def test_exports_of_a_restored_backup_hold_what_the_release_exported(
    files, ids, restored_site, stem
):
    name, query = EXPORTED[stem]

    def now(kind):
        answer = restored_site.get(f"/export/{ids[name]}/{kind}{query}")
        assert answer.status_code == 200
        return answer.data

    def then(kind):
        return (files / f"{stem}.{kind}").read_bytes()

    run = json.loads(then("json"))
    assert_kept({part: run[part] for part in run if part != "version"}, json.loads(now("json")))
    assert set() < csv_figures(then("csv")) <= csv_figures(now("csv"))
    assert set() < excel_figures(then("excel")) <= excel_figures(now("excel"))
    old, new = (read_network(data, "solved.m") for data in (then("matpower"), now("matpower")))
    assert (new.buses, new.branches, new.units) == (old.buses, old.branches, old.units)

    report = now("report").decode()
    assert escape(run["name"]).replace("&#x27;", "&#39;") in report
    assert f"{run['plan']['cost']:,.2f}" in report
    assert ("<h2>N-1 screen" in report) == (name == "uploaded")
    assert ("<h2>Proof" in report) == (stem == "uploaded")
    if stem == "uploaded":  # once, since pandapower is slow to read a file
        net = pandapower.from_json_string(now("pandapower").decode())
        pandapower.runpp(net, numba=False)
        voltages = sorted(bus["vm_pu"] for bus in run["plan"]["buses"])
        assert sorted(net.res_bus.vm_pu) == pytest.approx(voltages, abs=1e-6)


@pytest.mark.parametrize("stem", EXPORTED)
def test_an_exported_run_imports(files, store, stem):
    data = (files / f"{stem}.json").read_bytes()
    old, read = json.loads(data), run_file.read(data)
    assert_kept(old["study"], read.study)
    run = store.get(import_run(store, data))
    assert (run.name, run.notes) == (old["name"], old["notes"])
    assert run.options.get("front_index") == old["front_index"]
    assert run.study.replace(case=read.study.case) == read.study


def test_exercise_files_open(files):
    folder = files / "data" / "exercises"
    found, own = shelf(folder), sorted(folder.iterdir())
    assert (found.faults, len(own)) == ({}, 5)
    for file in own:
        written, exercise = tomllib.loads(file.read_text()), found.exercises[file.stem]
        assert exercise.study == Study(**written.pop("study"))
        texts = {k: " ".join(v.split()) for k, v in written.items() if isinstance(v, str)}
        assert_kept(written | texts, exercise)
