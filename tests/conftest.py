import csv
import gc
import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from edgdash import Study, solve
from edgdash.cli import main
from edgdash.runs.store import RunStore
from edgdash.settings import Settings
from edgdash.web.app import create_app
from tests.support import quick_pandapower
from tests.support.dashboard import Page

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent

# Workers take one file at a time. These go first, so that no core waits long for the other to end.
SLOWEST_FIRST = (
    "tests/web/browser/",
    "tests/web/serving/",
    "tests/docs/",
    "tests/search/",
    "tests/analysis/",
    "tests/formats/",
    "tests/web/",
)


def pytest_collection_modifyitems(items):
    def turn(item):
        return [not item.nodeid.startswith(folder) for folder in SLOWEST_FIRST]

    items.sort(key=turn)
    gc.freeze()  # or the collector walks through all that has been imported, again and again


@pytest.fixture(scope="session", autouse=True)
def _quick_pandapower():
    with pytest.MonkeyPatch.context() as patch:
        quick_pandapower.speed_up(patch)
        yield


def need(found, what):
    """Skip on a user's machine, but never in CI."""
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")
    return found


def need_program(*names):
    found = next(filter(None, map(shutil.which, names)), None)
    return need(found, f"{' or '.join(names)} on the PATH")


def reference_rows(name):
    lines = (ROOT / "benchmarks" / "data" / name).read_text().splitlines()
    return list(csv.DictReader(line for line in lines if not line.startswith("#")))


@pytest.fixture(scope="session")
def plan30():
    return solve(Study())


@pytest.fixture
def store(tmp_path):
    return RunStore(Settings(data_dir=tmp_path))


@pytest.fixture
def dashboard(store):
    """Opens a page of the dashboard on `store`, without a browser."""
    app = create_app(store.settings)
    app.server.testing = True  # so that a callback's exception reaches the test
    return lambda path="": Page(app, path)


@pytest.fixture
def cli(capsys):
    def call(*words):
        status = main([str(word) for word in words])
        return status, *capsys.readouterr()

    return call
