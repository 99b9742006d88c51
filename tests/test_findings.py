"""Networks and profiles keep typed findings, and still take and give plain notes."""

import json
import pickle

import pytest
import sqlalchemy as sa

from edgdash import Finding, InputError, Profile, Study, load_network, load_profile
from edgdash.formats.cases import bundled_case, write_case
from edgdash.formats.network_file import read_network
from edgdash.runs import checks
from edgdash.runs.schema import networks, runs
from edgdash.runs.store import RunStore
from tests.conftest import ROOT
from tests.released.uploads import PERIODS, UNLIMITED, feeder

TYPED = Finding(kind="assumed", message="A limit is assumed.", element="3", value=1.1)
NETWORK = bundled_case("case33bw").replace(name="mine", findings=[TYPED])
PROFILE = Profile(load=[1], findings=[TYPED])


@pytest.mark.parametrize("record", [NETWORK, PROFILE], ids=["network", "profile"])
def test_notes_are_the_messages_of_the_findings(record):
    kind, plain = type(record), Finding(kind="other", message="Mine.")
    assert record.notes == (TYPED.message,)
    assert record.replace(notes=["Mine.", *record.notes]).findings == (plain, TYPED)
    assert record.replace(notes=()).findings == record.replace(findings=()).notes == ()
    fields = json.loads(record.model_dump_json())
    assert fields["notes"] == [TYPED.message]
    assert kind(**fields) == pickle.loads(pickle.dumps(record)) == record
    del fields["findings"]
    assert kind(**fields | {"notes": ["Mine."]}).findings == (plain,)
    for faulty in ("Mine.", [3], None):
        with pytest.raises(InputError, match=r"[Nn]otes"):
            kind(**fields | {"notes": faulty})


def kinds(record):
    return [finding.kind for finding in record.findings]


def test_no_reader_leaves_a_note_without_a_kind(tmp_path):
    files = {"unlimited.m": UNLIMITED + "mpc.reserves = [1];", "feeder.json": feeder()}
    matpower, pandapower = (read_network(text.encode(), name) for name, text in files.items())
    assert kinds(matpower) == ["assumed", "option-not-applied"]
    assert [finding.level for finding in matpower.findings] == ["note", "warning"]
    assert kinds(pandapower) == ["read-as", "assumed", "read-as", "assumed"]
    table = load_network(ROOT / "tests" / "data" / "field_cases" / "plain_table.csv", base_kv=11)
    assert set(kinds(table)) == {"read-as", "assumed"}
    (tmp_path / "periods.csv").write_text(PERIODS)
    assert kinds(load_profile(tmp_path / "periods.csv")) == [
        "read-as",
        "read-as",
        "left-out",
        "read-as",
    ]


def test_what_ifs_add_findings_to_those_of_the_network():
    moved = Study(case=bundled_case("ieee30").replace(findings=[TYPED]), unit_outages=[1]).network
    assert kinds(moved) == ["assumed", "slack-moved"]
    assert moved.findings[1].element == str(moved.slack_bus)


def test_findings_keep_their_kinds_in_a_case_file_and_in_the_store(store):
    assert write_case(NETWORK).count(TYPED.message) == 1
    assert read_network(write_case(NETWORK).encode(), "mine.json").findings == (TYPED,)
    run_id = store.submit(Study(case=NETWORK, profile=PROFILE))
    study = RunStore(store.settings).get(run_id).study
    assert study.network.findings == study.periods.findings == (TYPED,)


@pytest.mark.parametrize(
    ("note", "stand_in_mw"),
    [
        ("Units at bus 1 have an infinite MW limit; 1,200 MW stands in for it.", 1200),
        ("MW limits are assumed where the file has none: ext_grid 0 (-1200 to 1200 MW).", 1200),
        ("MW limits are assumed where the file has none: gen 0 (-50 to 50 MW).", 0),
    ],
)
def test_an_old_network_gets_its_stand_ins_and_keeps_its_keys(store, note, stand_in_mw):
    old = NETWORK.replace(notes=[note], units=[NETWORK.units[0].replace(p_min_mw=-1200)])
    key, run_id = store.networks.add(old), store.submit(Study(case=old))
    unstamped = old.model_dump_json(exclude={"findings"}, exclude_defaults=True)
    with store._writing() as connection:
        connection.execute(sa.update(networks).values(body=unstamped))
        front_key = connection.scalar(sa.select(runs.c.front_key))
    later = RunStore(store.settings)
    network = later.networks.get(key)
    assert (network.notes, network.units[0].stand_in_mw) == ((note,), stand_in_mw)
    check = later.get(checks.submit(later, later.get(run_id), "front", None))
    assert (check.network_key, check.front_key) == (key, front_key)
