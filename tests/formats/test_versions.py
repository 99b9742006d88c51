"""Old data passes through each later step. The steps here are made up, to drive the machinery."""

import json

import pytest
from pydantic import create_model

from edgdash import Bound, InputError, Network, Study
from edgdash.errors import StoreError
from edgdash.formats import versions
from edgdash.formats.cases import bundled_case, write_case
from edgdash.formats.network_file import read_network
from edgdash.network.elements import Bus
from edgdash.record import Record
from edgdash.report.export import run_file
from edgdash.runs import documents
from edgdash.runs.keys import front_key, network_key
from edgdash.runs.store import RunStore

NORTH = bundled_case("ieee30").replace(name="north", title="North")
TODAY = versions.VERSION


def appending(field, text):
    def step(fields):
        fields[field] = fields[field] + text

    return step


@pytest.fixture
def release(monkeypatch):
    """Adds versions, as a later edgdash would."""

    def add(*upgrades):
        monkeypatch.setattr(versions, "UPGRADES", [*versions.UPGRADES, *upgrades])
        monkeypatch.setattr(versions, "VERSION", len(versions.UPGRADES) + 1)

    return add


def test_a_case_of_any_older_version_takes_the_later_steps_in_order(release):
    files = [write_case(NORTH)]
    for upgrade in (
        {"Network": appending("title", " A")},
        {},
        {"Network": appending("title", " B")},
    ):
        release(upgrade)
        files.append(write_case(NORTH))
    titles = [read_network(text.encode(), "north.json").title for text in files]
    assert titles == ["North A B", "North B", "North B", "North"]


def test_a_run_file_is_upgraded_with_the_network_inside_it(release):
    study = Study(case=NORTH).model_dump(mode="json")
    fields = {"format": "edgdash-run", "version": TODAY, "name": "Peak", "study": study}
    steps = {"RunFile": ("name", "!"), "Study": ("seed", 1), "Network": ("title", " A")}
    release({kind: appending(*change) for kind, change in steps.items()})
    read = run_file.read(json.dumps(fields).encode())
    assert (read.name, read.study.seed, read.study.case.title) == ("Peak!", 2, "North A")


def test_each_document_in_the_store_is_upgraded_from_its_own_version(store, plan30, release):
    def stored(title):
        run_id = store.submit(Study(case=NORTH.replace(title=title)))
        store.claim(run_id)
        store.heartbeat(run_id, {"task": "Searching"})
        store.save(run_id, {"plan": plan30, "bound": Bound(better=plan30)})
        return run_id

    def read(run_id):
        later = RunStore(store.settings)
        run = later.get(run_id)
        plan = documents.load_plan(later, run)
        assert documents.load_bound(later, run).better == plan
        added_mw = plan.loss_mw - plan30.loss_mw, plan.baseline.loss_mw - plan30.baseline.loss_mw
        figures = run.study.seed, plan.evaluations - plan30.evaluations, *map(round, added_mw)
        return run.study.case.title, run.progress, *figures

    old = stored("Old")
    steps = {"Network": ("title", "!"), "Progress": ("task", "!"), "Study": ("seed", 1)}
    steps |= {"Plan": ("evaluations", 5), "OperatingPoint": ("loss_mw", 7)}
    release({kind: appending(*change) for kind, change in steps.items()})
    assert read(old) == ("Old!", {"task": "Searching!"}, 2, 5, 7, 7)
    assert read(stored("New")) == ("New", {"task": "Searching"}, 1, 0, 0, 0)


def test_a_result_from_a_later_edgdash_is_refused(store, plan30, release, monkeypatch):
    run = store.get(store.submit(Study()))
    release({})
    documents.save_plan(store, run.id, plan30)
    monkeypatch.undo()
    with pytest.raises(StoreError, match=f"version {TODAY + 1} .* upgrade edgdash"):
        documents.load_plan(store, run)


@pytest.mark.parametrize("version", [None, 0, -1, 1.5, "1", True, [1], TODAY + 1, 10**40])
def test_a_version_that_cannot_be_read_is_refused(version):
    text = json.dumps(json.loads(write_case(NORTH)) | {"version": version})
    newer = type(version) is int and version > TODAY
    with pytest.raises(InputError, match="upgrade edgdash" if newer else "whole number"):
        read_network(text.encode(), "north.json")


def test_a_file_that_a_step_cannot_follow_is_refused(release):
    text = json.dumps(json.loads(write_case(NORTH)) | {"title": 5})
    release({"Network": appending("title", " A")})
    with pytest.raises(InputError, match="This case is damaged"):
        read_network(text.encode(), "north.json")


def test_steps_name_documents_that_exist():
    def names(record):
        return {record.__name__}.union(*map(names, record.__subclasses__()))

    used = {*versions.PARTS, *versions.ALSO, *versions.ALSO.values()}.union(*versions.UPGRADES)
    used = used.union(*(parts.values() for parts in versions.PARTS.values()))
    assert used <= names(Record) | {"Progress", "RunFile"}


def test_a_new_field_changes_a_key_only_where_it_is_used():
    later_study = create_model("LaterStudy", __base__=Study, spare=(int, 0))
    later_bus = create_model("LaterBus", __base__=Bus, spare=(int, 0))
    buses = (tuple[later_bus, ...], ...)
    later_network = create_model("LaterNetwork", __base__=Network, buses=buses, spare=(int, 0))
    fields = dict(NORTH) | {"buses": tuple(later_bus(**dict(bus)) for bus in NORTH.buses)}
    assert network_key(later_network.model_construct(**fields)) == network_key(NORTH)
    assert network_key(later_network.model_construct(**fields, spare=1)) != network_key(NORTH)
    assert front_key(later_study(case=NORTH)) == front_key(Study(case=NORTH))
    assert front_key(later_study(case=NORTH, spare=1)) != front_key(Study(case=NORTH))
