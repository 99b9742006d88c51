"""tasks.py does what the Makefile does."""

import os
import runpy
import shutil
import subprocess

import pytest

from tests.conftest import ROOT, need_program


@pytest.fixture
def tasks(tmp_path, monkeypatch):
    """Runs a task in a fresh copy, and gives the commands that it would have started."""
    for name in ("tasks.py", "Makefile", "pyproject.toml", *ROOT.glob("requirements*.txt")):
        shutil.copy(ROOT / name, tmp_path)
    (tmp_path / ".venv").mkdir()
    monkeypatch.chdir(tmp_path)

    def run(*words):
        started = []

        def note(command):
            started.append(" ".join(map(str, command)).replace(f"{tmp_path}/", ""))

        def replace_process(_, command):
            note(command)
            raise SystemExit

        with monkeypatch.context() as patch, pytest.raises(SystemExit):
            patch.setattr(subprocess, "call", note)
            patch.setattr(os, "execv", replace_process)
            runpy.run_path(str(tmp_path / "tasks.py"))["main"](list(words))
        return started

    return run


@pytest.mark.parametrize("task", ["run", "test"])
def test_a_task_installs_as_make_does_and_only_once(tasks, task):
    dry_run = [need_program("make"), "--dry-run", task]
    plan = subprocess.check_output(dry_run, text=True, env={"PATH": os.defpath}).splitlines()
    _, *installs, command = tasks(task)
    assert installs == [line for line in plan if "pip install" in line]
    assert command.replace("python -m ", "").split()[:2] == plan[-1].split()[:2]
    assert tasks(task, "--help") == [f"{command} --help"]
