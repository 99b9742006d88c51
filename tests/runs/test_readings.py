"""Uploads are read in processes of their own."""

import os
import time
from pathlib import Path

import psutil
import pytest

from edgdash import InputError
from edgdash.errors import StoreError
from edgdash.formats.network_file import read_file
from edgdash.formats.reading import FileOptions, UnclearFileError
from edgdash.runs import readings
from edgdash.runs.readings import Readings, StillReadingError
from edgdash.settings import Settings

PATIENCE_S = 60


@pytest.fixture
def desk(tmp_path):
    return Readings(Settings(data_dir=tmp_path))


def once_there(path: Path):
    while not path.exists():
        time.sleep(0.01)
    return os.getpid()


def wait_for(desk, ticket):
    deadline = time.monotonic() + PATIENCE_S
    while desk.is_worth_waiting(ticket):
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_an_error_comes_back_with_all_that_it_holds(method, tmp_path):
    desk = Readings(Settings(data_dir=tmp_path, start_method=method))
    file = b"from,to,r_ohm,x_ohm,p_kw,q_kvar\n1,2,1,1,9,9", "a.csv", FileOptions()
    with pytest.raises(UnclearFileError, match="base voltage") as apart:
        desk.outcome("a", PATIENCE_S, read_file, *file)
    with pytest.raises(UnclearFileError) as here:
        read_file(*file)
    assert vars(apart.value) == vars(here.value)
    assert not list(tmp_path.glob("uploads/*"))


def test_slow_files_take_turns_and_any_worker_can_collect_them(desk, tmp_path, monkeypatch):
    monkeypatch.setattr(readings, "MOST_AT_ONCE", 1)
    other_worker, gate = Readings(Settings(data_dir=tmp_path)), tmp_path / "gate"
    for worker, ticket in ((desk, "a"), (other_worker, "a"), (other_worker, "b")):
        with pytest.raises(StillReadingError):
            worker.outcome(ticket, 0, once_there, gate)
        assert worker.is_worth_waiting(ticket)
    assert [path.name for path in tmp_path.glob("uploads/*")] == ["a.busy"]
    gate.touch()
    wait_for(other_worker, "b")
    reader = other_worker.outcome("a", 0, once_there, gate)
    assert reader != os.getpid()
    assert not psutil.pid_exists(reader)
    assert other_worker.outcome("b", PATIENCE_S, abs, -2) == 2


def test_a_reader_that_crashes_or_passes_a_limit_leaves_a_sentence(desk, tmp_path, monkeypatch):
    with pytest.raises(InputError, match="its reader failed"):
        desk.outcome("a", PATIENCE_S, os._exit, 1)
    small = Readings(Settings(data_dir=tmp_path, memory_limit_mb=100))
    with pytest.raises(InputError, match="100 MB of memory"):
        small.outcome("b", PATIENCE_S, lambda: (b"a" * 10**8, once_there(tmp_path / "never")))
    monkeypatch.setattr(readings, "TIME_LIMIT_S", 0.01)
    with pytest.raises(InputError, match=r"more than 0\.01 s"):
        desk.outcome("c", PATIENCE_S, once_there, tmp_path / "never")


def test_what_a_dead_worker_or_a_closed_page_left_is_cleared(desk, tmp_path):
    (folder := tmp_path / "uploads").mkdir()
    for name in ("a.busy", "b.done"):
        (folder / name).touch()
        os.utime(folder / name, (0, 0))
    assert desk.outcome("a", PATIENCE_S, abs, -2) == 2
    assert not list(folder.iterdir())


def test_a_data_folder_that_cannot_be_written_is_named(desk, tmp_path):
    (tmp_path / "uploads").touch()
    with pytest.raises(StoreError, match="data folder"):
        desk.outcome("a", 0, abs, -2)
