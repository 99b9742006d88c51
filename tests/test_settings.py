"""The EDGDASH_* variables: their checks, and that the manual and compose know them all."""

import re

import pytest
from ruamel.yaml import YAML

from edgdash import InputError
from edgdash.settings import Settings
from tests.conftest import ROOT

NAMES = {f"EDGDASH_{name.upper()}" for name in Settings.model_fields}
BAD = {
    "EDGDASH_DATA_DIR": "~nobody-of-that-name/runs",
    "EDGDASH_DATABASE_URL": "mysql://me:hunter2@db/runs",
    "EDGDASH_REDIS_URL": "amqp://:hunter2@broker",
    "EDGDASH_WEB_WORKERS": "0",
    "EDGDASH_MAX_JOBS": "many",
    "EDGDASH_MAX_QUEUE": "2.5",
    "EDGDASH_TIME_LIMIT_S": "nan",
    "EDGDASH_MEMORY_LIMIT_MB": "2G",
    "EDGDASH_SILENCE_LIMIT_S": "-1",
    "EDGDASH_START_METHOD": "thread",
    "EDGDASH_URL_PREFIX": "/a/../b",
    "EDGDASH_PASSWORD": "hunter2",
    "EDGDASH_USER_HEADER": "X User",
    "EDGDASH_TRUSTED_PROXIES": "proxy.example.org",
    "EDGDASH_ALLOWED_HOSTS": "https://grid.example.org",
    "EDGDASH_ALLOW_ANONYMOUS": "perhaps",
    "EDGDASH_LOG_LEVEL": "loud",
    "EDGDASH_PASWORD": "hunter2hunter2",
}
INCOMPLETE = {"EDGDASH_USER_HEADER": "X-User", "EDGDASH_REDIS_URL": "redis://:hunter2@broker"}


@pytest.mark.parametrize(("name", "value"), [*BAD.items(), *INCOMPLETE.items()])
def test_a_bad_value_gets_a_sentence_that_names_its_variable(name, value):
    with pytest.raises(InputError) as caught:
        Settings.from_environment({name: value})
    assert re.fullmatch(rf"{name} (must|needs|is no) .+[.?]", str(caught.value))
    assert "hunter2" not in str(caught.value)


def test_serve_lists_all_bad_values_at_once(cli, monkeypatch):
    for name, value in BAD.items():
        monkeypatch.setenv(name, value)
    status, out, err = cli("serve")
    assert (status, out) == (2, "")
    assert sorted(line.split()[1] for line in err.splitlines()) == sorted(BAD)
    assert "hunter2" not in err


def test_good_values_are_read_and_secrets_are_not_shown():
    given = {
        "EDGDASH_URL_PREFIX": "tools/edgdash",
        "EDGDASH_MAX_JOBS": "3",
        "EDGDASH_MAX_QUEUE": "",
        "EDGDASH_PASSWORD": "hunter2hunter2",
        "EDGDASH_DATABASE_URL": "postgres://me:hunter2@db/runs",
        "EDGDASH_SERVICE_HOST": "set by Kubernetes",
    }
    settings = Settings.from_environment(given)
    assert (settings.url_prefix, settings.max_jobs) == ("/tools/edgdash/", 3)
    assert settings.max_queue == Settings().max_queue
    assert "hunter2" not in repr(settings)


def test_the_manual_and_compose_list_every_setting():
    manual = (ROOT / "docs" / "reference" / "settings.md").read_text()
    assert set(re.findall(r"^\| `(EDGDASH_\w+)` \|", manual, re.MULTILINE)) == NAMES
    web = YAML(typ="safe").load(ROOT / "compose.yaml")["services"]["web"]
    assert NAMES - web["environment"].keys() == {"EDGDASH_DATA_DIR"}  # the image's volume
    assert set(re.findall(r"EDGDASH_\w+", (ROOT / ".env.example").read_text())) <= NAMES
