"""Compiled code is kept wherever it can be, and edgdash works even where it cannot."""

import os
import subprocess
import sys

import pytest

from edgdash import InputError, private_folder, settings
from tests.conftest import ROOT

KERNEL = "from numba import njit\n\n@njit(cache=True)\ndef double(x):\n    return 2 * x\n"
START = """
import sys, tempfile, edgdash
edgdash.__path__.append(sys.argv[1] + "/installed")
tempfile.tempdir = sys.argv[1] + "/tmp"
from edgdash.kernel import double
print(double(21))
"""


@pytest.fixture
def start(tmp_path):
    """A new process that uses a compiled function. Gives what it says on standard error."""
    (tmp_path / "installed").mkdir()
    (tmp_path / "installed" / "kernel.py").write_text(KERNEL)
    for name in ("installed/__pycache__", "home", "tmp"):
        (tmp_path / name).touch()  # not even root can make a folder in a file

    def run():
        command = [sys.executable, "-c", START, tmp_path]
        home = {"HOME": str(tmp_path / "home")}
        done = subprocess.run(command, cwd=ROOT, env=home, capture_output=True, text=True)
        assert done.stdout == "42\n", done.stderr
        return done.stderr

    return run


def test_with_nowhere_to_write_it_works_and_says_what_to_set(start):
    said = start()
    assert said.startswith("Compiling the solver")
    assert "set NUMBA_CACHE_DIR" in said


def test_without_a_home_it_compiles_once_and_again_if_the_result_is_damaged(start, tmp_path):
    (tmp_path / "tmp").unlink()
    (tmp_path / "tmp").mkdir()
    assert "Later starts skip this" in start()
    assert start() == ""
    (index,) = tmp_path.glob("tmp/edgdash-compiled-*/*/*.nbi")
    index.write_bytes(index.read_bytes()[:40])
    assert "Later starts skip this" in start()


@pytest.fixture
def temporary(tmp_path, monkeypatch):
    (folder := tmp_path / "tmp").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(folder))
    yield folder
    private_folder.private_folder.cache_clear()
    settings._temporary_data_dir.cache_clear()


def test_a_temporary_folder_counts_only_if_nobody_else_can_change_it(temporary):
    find = private_folder.private_folder.__wrapped__
    (temporary / "edgdash-compiled-0").mkdir()
    (temporary / "edgdash-compiled-0").chmod(0o777)
    own = find("compiled")
    (temporary / "edgdash-compiled-00").symlink_to(own)
    assert own.name != "edgdash-compiled-0"
    assert find("compiled") == own
    temporary.chmod(0o777)
    with pytest.raises(PermissionError, match="other users"):
        find("compiled")


def test_runs_go_to_the_temporary_folder_only_without_a_home(temporary, monkeypatch, caplog):
    home = temporary.with_name("home")
    monkeypatch.setenv("HOME", str(home))
    monkeypatch.delenv("XDG_DATA_HOME", raising=False)
    assert settings.Settings().data_dir.is_relative_to(home)
    assert not caplog.text
    monkeypatch.setattr(os, "access", lambda *_: False)
    temporary.chmod(0o777)
    with pytest.raises(InputError, match="set EDGDASH_DATA_DIR"):
        settings.Settings()
    temporary.chmod(0o700)
    folder = settings.Settings().data_dir
    assert folder.parent == temporary
    assert f"runs are kept in {folder}" in caplog.text
    (home / ".local/share/edgdash").mkdir(parents=True)  # its runs must not seem to be gone
    assert settings.Settings().data_dir.is_relative_to(home)


def test_a_user_whom_the_system_does_not_know_gets_a_data_folder(tmp_path):
    code = (
        "import pathlib, pwd; pwd.getpwuid = {}.__getitem__\n"
        "from edgdash.settings import Settings\n"
        "pathlib.Path.home()\n"  # as pandapower does when it loads
        "print(Settings().data_dir.parent, end='')"
    )
    command, no_home = [sys.executable, "-c", code], {"TMPDIR": str(tmp_path)}
    assert subprocess.check_output(command, cwd=ROOT, env=no_home, text=True) == str(tmp_path)
