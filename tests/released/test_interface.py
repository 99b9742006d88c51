"""Programs written against a release keep working, with the same defaults."""

import json

import pytest

from edgdash.formats import versions
from tests.released import interface


@pytest.fixture(scope="module")
def promised(release):
    return json.loads((release / "interface.json").read_text())


def broken(promises, facts):
    assert promises
    now = dict(facts)
    return {
        name: {"released": fact, "now": now.get(name, "missing")}
        for name, fact in promises.items()
        if now.get(name, "missing") != fact
    }


def test_python_names_keep_their_signatures_fields_and_defaults(promised):
    released, now = promised["python"], dict(interface.python_names())
    # A field that now takes any text takes each of its former choices.
    for name in released:
        if f"{name.partition(' can be ')[0]} can be any text" in now and " can be " in name:
            now[name] = True
    required = {name for name in released if " requires " in name}  # each may gain a default
    assert broken({name: released[name] for name in released.keys() - required}, now) == {}
    newly_required = {name for name in now if " requires " in name} - required
    old_records = {name.rpartition(".")[0] for name in released}
    assert [name for name in newly_required if name.split()[0] in old_records] == []


def test_flags_keep_their_defaults_and_meanings(promised):
    assert broken(promised["flags"], interface.flags()) == {}


def test_settings_keep_their_defaults(promised):
    assert broken(promised["settings"], interface.settings()) == {}


def test_routes_and_pages_remain(promised, tmp_path):
    assert broken(promised["routes"], interface.routes(tmp_path)) == {}


def test_commands_print_every_json_field(promised, files):
    names = [name for name in interface.JSON_COMMANDS if name in promised["json"]]
    printed = interface.json_fields(files / "valley.json", files / "profile.csv", names)
    assert broken(promised["json"], printed) == {}


def test_new_fields_come_with_a_new_format_version(promised, files):
    fields = {name for name, fact in interface.python_names() if fact == "field"}
    released_version = json.loads((files / "valley.json").read_bytes())["version"]
    assert fields <= promised["python"].keys() or released_version < versions.VERSION
