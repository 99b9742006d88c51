"""Uploaded networks in the store, and in the drafts that the pages make of them."""

import json
import sqlite3
from contextlib import closing

import pytest
import sqlalchemy as sa

from edgdash import Study
from edgdash.errors import InputError
from edgdash.formats.cases import bundled_case
from edgdash.network.layout import laid_out
from edgdash.report import inputs_wording
from edgdash.report.export import run_file
from edgdash.runs import documents, jobs, schema
from edgdash.runs.networks import MissingNetworkError
from edgdash.runs.stamps import stamped
from edgdash.runs.store import RunStore, front_key
from edgdash.settings import Settings
from edgdash.web import uploads
from edgdash.web.app import create_app
from edgdash.web.export.importing import import_run
from edgdash.web.export.routes import KINDS
from edgdash.web.export.subject import load_subject
from edgdash.web.pages.networks.summary import own_flow, study_data
from edgdash.web.pages.study import sheets
from edgdash.web.shared.draft import check
from edgdash.web.shared.network_choices import network_choices
from tests.support.stores import VERSION_1


@pytest.fixture
def north():
    return bundled_case("ieee30").replace(name="north", title="Northern ring", default_dg_mw=())


@pytest.fixture
def feeder():
    case = laid_out(bundled_case("case33bw"))
    units = [unit.replace(cost_polynomial=()) for unit in case.units]
    return case.replace(name="feeder", title="", units=units, default_dg_mw=())


def reopened(folder):
    return RunStore(Settings(data_dir=folder))


def sql(folder, query):
    with closing(sqlite3.connect(folder / "runs.sqlite")) as database:
        return database.execute(query).fetchall()


def shape(folder):
    found = sa.inspect(
        sa.create_engine(f"sqlite:///{folder / 'runs.sqlite'}", poolclass=sa.NullPool)
    )
    return {
        table: (
            [(column["name"], column["nullable"]) for column in found.get_columns(table)],
            sorted(index["name"] for index in found.get_indexes(table)),
        )
        for table in found.get_table_names()
    }


def test_a_version_1_store_opens_whole(tmp_path, plan30, north):
    studies = {"bundled": Study(), "own": Study(case=north), "twin": Study(case=north, seed=2)}
    with closing(sqlite3.connect(tmp_path / "runs.sqlite")) as database, database:
        database.executescript(VERSION_1)
        for run_id, study in studies.items():
            database.execute(
                "INSERT INTO runs VALUES (?, 'plan', 'finished', "
                "'', 'Peak', 'a note', ?, '{}', ?, '{}', 1, 0, ?, ?, 1, 2, 3)",
                (run_id, study.model_dump_json(), front_key(study), plan30.cost, plan30.loss_mw),
            )
            row = run_id, plan30.model_dump_json()
            database.execute("INSERT INTO results VALUES (?, 'plan', ?)", row)
    store = reopened(tmp_path)
    for run_id, study in studies.items():
        run = store.get(run_id)
        assert (run.status, run.name, run.notes) == ("finished", "Peak", "a note")
        assert (run.study, run.front_key) == (study, front_key(run.study))
        assert documents.load_plan(store, run) == plan30
    assert store.secret() == "kept"
    assert sql(tmp_path, "SELECT value FROM meta WHERE key = 'version'") == [(str(schema.VERSION),)]
    [entry] = store.networks.listed()
    assert (entry.title, entry.run_count) == ("Northern ring", 2)
    assert store.networks.add(north) == entry.key == store.get("own").case_key
    reopened(tmp_path / "fresh")
    assert shape(tmp_path) == shape(tmp_path / "fresh")


def test_a_run_refers_to_its_network_and_reopens_after_a_restart(store, tmp_path, north):
    key = store.networks.add(north, "winter.m")
    assert store.networks.add(north.replace()) == key
    study = Study(case=north, outages=["2-6"], dgs=[{"cap_mw": 5}])
    first, second = store.submit(study), store.submit(study.replace(seed=2))
    inputs = stamped(study.model_dump_json(exclude={"case"}))
    assert sql(tmp_path, "SELECT max(length(study)) FROM runs")[0][0] <= len(inputs)
    later = reopened(tmp_path)
    assert later.get(first).study == study
    assert later.get(first).study.case is later.get(second).study.case
    assert check(later, {"case": key}).study.case is later.get(first).study.case
    assert [later.find(word, 5)[1] for word in ("NORTHERN", "winter.m", "south")] == [2, 2, 0]


def test_a_removed_network_stays_until_its_last_run_goes(store, tmp_path, north, feeder):
    used, unused = store.networks.add(north), store.networks.add(feeder)
    run_id = store.submit(Study(case=north))
    for key in (used, unused):
        store.networks.remove(key)
    assert store.networks.listed() == []
    assert reopened(tmp_path).get(run_id).study.case == north
    with pytest.raises(MissingNetworkError):
        check(reopened(tmp_path), {"case": unused})
    store.delete(run_id)
    assert sql(tmp_path, "SELECT key FROM networks") == []


def test_networks_of_one_name_are_told_apart(store, north):
    keys = [store.networks.add(north.replace(base_mva=base)) for base in (100, 50)]
    assert len({network_choices(store)[key] for key in keys}) == 2


@pytest.mark.parametrize("case", [None, 7, {"name": "x"}, "nothing", "\0\ud800"])
def test_a_draft_names_only_a_known_network(store, case):
    with pytest.raises(MissingNetworkError):
        check(store, {"case": case})


def test_a_feeders_grids_are_in_kw_and_its_draft_in_mw(store, feeder):
    draft = {"case": store.networks.add(feeder), "weight": 0, "dgs": [{"cap_mw": 0.4}]}
    checked = check(store, draft)
    [dg], [unit] = sheets.dg_rows(draft, checked), sheets.unit_rows(draft, checked)
    assert dg["cap_mw"] == "400"
    assert sheets.dgs([dg | {"cap_mw": "1100"}], checked)[0]["cap_mw"] == 1.1
    assert sheets.unit_changes([unit], checked) == []
    changes = sheets.unit_changes([unit | {"p_max_mw": "5000", "zones_mw": "300-700"}], checked)
    assert changes == [{"unit": 1, "p_max_mw": 5, "zones_mw": [[0.3, 0.7]]}]
    changed = check(store, draft | {"unit_changes": changes}).study
    assert inputs_wording.changes(changed)[0].text == "Unit 1: max 5000 kW, zones 300-700 kW"


def test_the_summary_gives_the_published_loss_or_the_reason_for_none(feeder):
    assert own_flow(feeder).loss_mw == pytest.approx(0.202677, abs=1e-6)
    heavy = feeder.replace(buses=[bus.replace(load_mw=50 * bus.load_mw) for bus in feeder.buses])
    assert "no solution" in own_flow(heavy)
    assert study_data(feeder)["Costs"].startswith("None.")


def test_a_run_without_costs_exports_and_imports_with_its_network(store, tmp_path, feeder):
    run_id = store.submit(Study(case=feeder, weight=0, dgs=[{"cap_mw": 2}]))
    jobs.execute(store, run_id)
    subject = load_subject(store, run_id)
    assert all(kind.write(subject) for kind in KINDS.values())
    other = reopened(tmp_path / "other")
    imported = other.get(import_run(other, run_file.write(subject).encode()))
    assert imported.study == subject.study
    assert [entry.key for entry in other.networks.listed()] == [store.get(run_id).case_key]


def test_an_imported_network_is_checked_like_a_file(store, north):
    study = Study(case=north).model_dump(mode="json")
    study["case"]["buses"][4] |= {"vm_min_pu": 1.2, "vm_max_pu": 0.8}
    with pytest.raises(InputError):
        import_run(
            store, json.dumps({"format": "edgdash-run", "version": 1, "study": study}).encode()
        )
    assert (store.networks.listed(), store.find("", 1)) == ([], ([], 0))


def test_the_server_refuses_an_oversized_request(tmp_path):
    client = create_app(Settings(data_dir=tmp_path)).server.test_client()
    body = b" " * (uploads.MAX_REQUEST_BYTES + 1)
    reply = client.post("/_dash-update-component", data=body, content_type="application/json")
    assert reply.status_code == 413
