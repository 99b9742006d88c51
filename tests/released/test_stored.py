"""What users stored with a release opens whole. Old values are read here with plain SQL."""

import csv
import io
import json
import shutil
import sqlite3
import tomllib
from contextlib import closing
from html import escape, unescape

import openpyxl
import pandapower
import pytest

from edgdash import Study, load_network, load_profile
from edgdash.formats.network_file import read_network
from edgdash.report.export import run_file
from edgdash.runs import backup, checks, documents, supervisor
from edgdash.runs.attempts import Edition
from edgdash.runs.store import RunStore
from edgdash.settings import Settings
from edgdash.training.practice import shelf
from edgdash.web.app import PAGES, create_app
from edgdash.web.export.importing import import_run
from edgdash.web.pages.training import sources
from edgdash.web.shared.draft import check, draft_of
from tests.released.interface import leaves
from tests.support.dashboard import Page

LOADERS = {
    "plan": documents.load_plan,
    "closest": documents.load_closest,
    "front": documents.load_front,
    "bound": documents.load_bound,
    "screen": documents.load_screen,
    "race": documents.load_race,
    "failure": documents.load_failure,
    "hosting": documents.load_hosting,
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
def restored(files, tmp_path_factory):
    store = opened(files, tmp_path_factory.mktemp("site"), "backup")
    shutil.copytree(files / "data" / "exercises", store.settings.data_dir / "exercises")
    return store


@pytest.fixture(scope="module")
def app(restored):
    made = create_app(restored.settings)
    made.server.testing = True  # so that a callback's exception reaches the test
    return made


def download(app, address):
    answer = app.server.test_client().get(address)
    assert answer.status_code == 200, address
    return answer.data


def old_rows(files, table):
    with closing(sqlite3.connect(files / "data" / "runs.sqlite")) as database:
        database.row_factory = sqlite3.Row
        exists = database.execute("SELECT 1 FROM sqlite_master WHERE name = ?", [table]).fetchone()
        return database.execute(f"SELECT * FROM {table}").fetchall() if exists else []


def stored(text):
    """A stored document, without the version that it is stamped with."""
    return {name: value for name, value in json.loads(text).items() if name != "format_version"}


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
        assert_kept(stored(row["study"]), run.study)
        assert_kept(stored(row["progress"]), run.progress)
        assert run.options == json.loads(row["options"])
    assert [run.name for run in old_store.find("früh SÜD", 5)[0]] == ["Früh <1>"]


def test_every_stored_figure_is_equal(files, old_store):
    owners = {row[by]: row["id"] for row in old_rows(files, "runs") for by in ("id", "front_key")}
    rows = old_rows(files, "results")
    assert len(rows) > 30
    for row in rows:
        run, name = old_store.get(owners[row["owner"]]), row["name"].removesuffix("/hourly")
        index = int(name.removeprefix("front/")) if "/" in name else None
        if index is None:
            loaded = LOADERS[name](old_store, run)
        else:
            loaded = documents.load_plan(old_store, run, index)
        if name != row["name"]:
            loaded = documents.with_hourly(old_store, run, loaded, index).hourly
        assert_kept(stored(row["body"]), loaded)


def test_an_old_plan_gives_its_reasons_without_the_alternatives(ids, old_store):
    for dg in documents.load_plan(old_store, old_store.get(ids["bundled"])).explanation.dgs:
        assert dg.message.startswith(f"{dg.summary} Next best")


def test_uploaded_networks_keep_their_data_and_their_keys(files, old_store):
    listed = {entry.key: entry for entry in old_store.networks.listed()}
    assert "Tal von Süd" in [entry.title for entry in listed.values()]
    for row in old_rows(files, "networks"):
        entry, network = listed[row["key"]], old_store.networks.get(row["key"])
        assert (entry.title, entry.filename) == (row["title"], row["filename"])
        assert_kept(stored(row["body"]), network)
        assert {finding.kind for finding in network.findings} <= {"other"}
        case_file = (files / entry.filename).with_suffix(".json")
        assert load_network(case_file) == network
        assert old_store.networks.add(network) == entry.key


def test_uploaded_profiles_keep_their_data_and_their_keys(files, old_store):
    for row in old_rows(files, "profiles"):
        profile = old_store.profiles.get(row["key"])
        assert_kept(stored(row["body"]), profile)
        assert old_store.profiles.add(profile) == row["key"]
        if profile.hours:
            again = load_profile(files / "profile.csv")
            assert (again.load, again.solar, again.hours) == (
                profile.load,
                profile.solar,
                profile.hours,
            )


def test_the_page_gets_each_old_study_back_from_its_draft(ids, restored):
    for run in map(restored.get, ids.values()):
        checked = check(restored, draft_of(run.study, run.case_key))
        assert (checked.problems, checked.study.periods) == ([], run.study.periods)
        assert checked.study.network == run.study.network


def test_a_new_run_finds_the_old_front(files, ids, tmp_path):
    store = opened(files, tmp_path)
    for name in ids.keys() & {"bundled", "uploaded", "pandapower", "periods", "secure"}:
        old = store.get(ids[name])
        new = store.get(store.submit(old.study.replace(weight=0.1, seed=9)))
        assert documents.load_front(store, new) == documents.load_front(store, old), name
        store.delete(new.id)
        assert documents.load_plan(store, old, 0) is not None


def test_a_front_that_is_asked_for_now_goes_with_the_old_run(files, ids, tmp_path):
    store = opened(files, tmp_path)
    for run in (run for run in map(store.get, ids.values()) if run.kind == "plan"):
        asked = store.get(checks.submit(store, run, "front", None))
        assert (asked.front_key, asked.network_key) == (run.front_key, run.network_key)
        store.cancel(asked.id)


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
    if "lost year" in ids:  # its progress is of a few hours, which must not pass for the year
        run = store.get(ids["lost year"])
        plan = documents.load_plan(store, run)
        assert (run.status, run.settled) == ("interrupted", True)
        assert plan is None or plan.year.hours == 8760


def test_links_to_stored_runs_open(old_store, ids):
    links = [("", "run", ids[name]) for name in ("bundled", "uploaded", "failed")]
    links += [("algorithms", "run", ids["race"]), ("training", "run", ids["uploaded"])]
    links += [("compare", "runs", f"{ids['bundled']},{ids['uploaded']}")]
    for page, parameter, value in links:
        shown = str(PAGES[page](old_store, {parameter: value}))
        assert value.split(",")[0] in shown, page
        assert "not in the store" not in shown, page


def shown(app, run):
    page = Page(app, f"?run={run.id}")
    draft = draft_of(run.study, run.case_key)
    page.set("shown", data={"id": run.id, "draft": draft, "picked": None})
    return page


def test_the_page_shows_each_plan_with_its_notes(files, restored, app):
    for row in (row for row in old_rows(files, "results") if row["name"] == "plan"):
        page, plan = shown(app, restored.get(row["owner"])), stored(row["body"])
        if plan.get("year"):
            page.set("year-plan", data=page["painted"]["data"]["year"])
            assert page.text("year-totals")
        else:
            assert f"{plan['cost']:,.2f}" in page.text("tiles")
        text = page.text()
        assert [note for note in plan["notes"] if note not in text] == []


def test_the_page_offers_the_remedies_of_a_failed_run(files, restored, app):
    for row in (row for row in old_rows(files, "results") if row["name"] == "failure"):
        text = shown(app, restored.get(row["owner"])).text("remedies")
        labels = [remedy["label"] for remedy in stored(row["body"])["remedies"]]
        assert labels
        assert [label for label in labels if label not in text] == []


def test_hosting_results_are_shown_and_exported(files, ids, app):
    for name in (name for name in ids if name.startswith("hosting")):
        old, page = (
            json.loads((files / f"{name}.json").read_bytes()),
            Page(app, f"hosting?run={ids[name]}"),
        )
        assert len(page["hosting-grid"]["rowData"]) == len(old["buses"])
        assert all(note in page.text("hosting-answer") for note in old["notes"])
        address = f"/export/{ids[name]}/hosting"
        assert_kept(old, json.loads(download(app, f"{address}/json")))
        for kind, figures in (("csv", csv_figures), ("excel", excel_figures)):
            then = figures((files / f"{name}.{kind}").read_bytes())
            assert set() < then <= figures(download(app, f"{address}/{kind}"))


def test_exercises_and_attempts_keep_their_figures(files, old_store):
    for row in old_rows(files, "exercises"):
        exercise, optimum = old_store.exercises.get(row["id"])
        assert_kept(stored(row["task"]) | {"study": stored(row["study"])}, exercise)
        assert_kept(stored(row["optimum"]), optimum)
    for row in old_rows(files, "attempts"):
        edition = Edition(row["exercise"], row["edition"])
        assert_kept(stored(row["body"]), old_store.attempts.get(edition, row["id"]))


def test_attempts_still_count_for_their_exercise(files, restored, app):
    for name in {row["exercise"] for row in old_rows(files, "attempts")}:
        practice, edition = sources.exercise(restored, name)
        attempts = restored.attempts.listed(edition)
        assert [attempt.trainee for attempt in attempts] == ["Zoë", "Zoë", "Ali"]
        assert attempts[0].settings.keys() == {control.key for control in practice.controls}
        assert "Zoë" in Page(app, f"results?exercise={name}").text("results")
        then = (files / f"results-{name}.csv").read_bytes()
        assert csv_cells(then) <= csv_cells(download(app, f"/results.csv?exercise={name}"))


def csv_cells(data):
    rows = csv.DictReader(io.StringIO(data.decode("utf-8-sig")))
    return {(at, *cell) for at, row in enumerate(rows) for cell in row.items()}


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


def exported_stems(files):
    return sorted(file.stem for file in files.glob("*.matpower"))


def test_exports_of_a_restored_backup_hold_what_the_release_exported(files, ids, app):
    for stem in exported_stems(files):
        assert_exports_kept(files, ids, app, stem)


def assert_exports_kept(files, ids, app, stem):
    name = stem.rstrip("0123456789")  # a number stands for a plan of the front
    query = f"?plan={stem.removeprefix(name)}" * (stem != name)

    def now(kind):
        return download(app, f"/export/{ids[name]}/{kind}{query}")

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
    assert [note for note in run["plan"]["notes"] if note not in unescape(report)] == []
    if run["plan"].get("year"):
        assert set() < csv_cells(then("hourly")) <= csv_cells(now("hourly"))
    else:
        assert f"{run['plan']['cost']:,.2f}" in report
    assert "<h2>N-1 screen" in report or name not in ("uploaded", "secure")
    assert ("<h2>Proof" in report) == (stem == "uploaded")
    if stem in ("uploaded", "pandapower"):  # no more, since pandapower is slow to read a file
        net = pandapower.from_json_string(now("pandapower").decode())
        pandapower.runpp(net, numba=False)
        voltages = sorted(bus["vm_pu"] for bus in run["plan"]["buses"])
        assert sorted(net.res_bus.vm_pu) == pytest.approx(voltages, abs=1e-6)


def test_exported_runs_import(files, store):
    for stem in exported_stems(files):
        data = (files / f"{stem}.json").read_bytes()
        old, read = json.loads(data), run_file.read(data)
        assert_kept(old["study"], read.study)
        run = store.get(import_run(store, data))
        assert (run.name, run.notes) == (old["name"], old["notes"])
        assert run.options.get("front_index") == old["front_index"]
        assert run.study.replace(case=read.study.case) == read.study
        store.cancel(run.id)  # to make room in the queue


def test_exercise_files_open(files):
    folder = files / "data" / "exercises"
    found, own = shelf(folder), sorted(folder.iterdir())
    assert found.faults == {}
    assert len(own) >= 5
    for file in own:
        written, exercise = tomllib.loads(file.read_text()), found.exercises[file.stem]
        assert exercise.study == Study(**written.pop("study"))
        texts = {k: " ".join(v.split()) for k, v in written.items() if isinstance(v, str)}
        assert_kept(written | texts, exercise)
