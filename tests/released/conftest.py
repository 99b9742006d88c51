import json
import tarfile
from pathlib import Path

import pytest

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/interface.json"))


@pytest.fixture(scope="module", params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


@pytest.fixture(scope="module")
def files(release, tmp_path_factory):
    """What the release wrote. Tests open copies, since opening a store upgrades it."""
    folder = tmp_path_factory.mktemp("released")
    with tarfile.open(release / "stored.tar.xz") as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)  # new in Python 3.11.4
        archive.extractall(folder)
    return folder


@pytest.fixture(scope="module")
def ids(files):
    """Each run's id by what it stands for. An earlier release has fewer."""
    return json.loads((files / "runs.json").read_text())
