"""Jobs as Windows and macOS start them: in a new interpreter, with the same limits."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import psutil
import pytest

from edgdash import InputError, Study, solve
from edgdash.runs import documents, processes, supervisor
from edgdash.runs.store import RunStore
from edgdash.settings import Settings
from tests.conftest import ROOT
from tests.support.servers import wait_for

SLOW = Study(case="ieee118")


@pytest.fixture
def spawning(tmp_path, monkeypatch):
    monkeypatch.delattr(os, "fork")
    return lambda **limits: RunStore(Settings(data_dir=tmp_path, start_method="spawn", **limits))


def ending(store, study):
    run_id, before = store.submit(study), set(psutil.Process().children())
    supervisor.work(store)
    assert set(psutil.Process().children()) <= before
    return store.get(run_id)


def test_a_spawned_job_finds_the_same_plan_and_can_be_cancelled(spawning, plan30):
    store = spawning()
    run_id = store.submit(Study())
    with ThreadPoolExecutor(1) as pool:
        pool.submit(supervisor.work, store)
        wait_for(lambda: store.get(run_id).revision, 120, 0.01)  # the trade-off is still to come
        store.cancel(run_id)
    run = store.get(run_id)
    assert run.status == "cancelled"
    assert documents.load_plan(store, run).cost == pytest.approx(plan30.cost, rel=1e-9)


def test_the_time_limit_holds_and_leaves_out_the_loading(spawning):
    run = ending(spawning(time_limit_s=1), SLOW)
    assert (run.status, bool(run.progress)) == ("interrupted", True)
    assert "time limit of 1 s" in run.reason


def test_the_memory_limit_holds(spawning):
    run = ending(spawning(memory_limit_mb=100), SLOW)
    assert run.status == "interrupted"
    assert "memory limit of 100 MB" in run.reason


def test_a_job_that_cannot_start_says_so(spawning, monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "no-python"))
    assert "could not start a job (No such file" in ending(spawning(), SLOW).reason


def test_an_interpreter_behind_a_launcher_is_measured_and_killed():
    hoard = "import time; hoard = b'x' * 150_000_000; time.sleep(60)"
    with closing(processes.Child("spawn", subprocess.run, [sys.executable, "-c", hoard])) as child:
        wait_for(lambda: child.memory_mb() > 150)
        (real,) = psutil.Process(child.pid).children()
    wait_for(lambda: has_ended(real), 5)


def test_a_spawned_process_ends_with_its_parent():
    code = (
        "import sys, time; from edgdash.runs.processes import Child\n"
        "child = Child('spawn', time.sleep, 60); child.loaded.wait()\n"
        "print(child.pid, flush=True); sys.stdin.read()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], cwd=ROOT, **pipes) as parent:
        child = psutil.Process(int(parent.stdout.readline()))
        assert child.nice() > psutil.Process().nice()
        parent.kill()
    wait_for(lambda: has_ended(child), 5)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_forking_is_refused_where_there_is_none(spawning):
    with pytest.raises(InputError, match="EDGDASH_START_METHOD must be spawn"):
        Settings.from_environment({"EDGDASH_START_METHOD": "fork"})


def test_the_threads_of_a_server_can_solve_at_once():
    """Its pages solve exercises, and its supervisors verify the plans of interrupted runs."""
    studies = [Study(weight=tenths / 10, scaling="raw") for tenths in range(2, 8)]
    with ThreadPoolExecutor(len(studies)) as pool:
        together = [plan.objective for plan in pool.map(solve, studies)]
    assert together[::5] == pytest.approx([solve(each).objective for each in studies[::5]])
