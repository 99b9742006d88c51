import csv
import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from edgdash import Study, solve
from edgdash.cli import main
from edgdash.runs.store import RunStore
from edgdash.settings import Settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent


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
def cli(capsys):
    def call(*words):
        status = main([str(word) for word in words])
        return status, *capsys.readouterr()

    return call
