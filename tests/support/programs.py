"""Runs `python -m ...` in a process group of its own, without paying for the imports each time."""

import multiprocessing
import os
import runpy
import subprocess
import sys
import time
from multiprocessing.connection import Connection

import psutil

from tests.conftest import ROOT

_forks = multiprocessing.get_context("forkserver")
_forks.set_forkserver_preload(["tests.support.preloaded"])


def start_cold(arguments, environment, output=None):
    """In a new interpreter, as a user starts it. That takes some seconds."""
    return psutil.Popen(
        [sys.executable, "-m", *arguments],
        env=environment,
        cwd=ROOT,
        start_new_session=True,
        stdout=output,
        stderr=subprocess.STDOUT,
    )


def start_warm(arguments, environment, output=None):
    """Forked from a process that has loaded edgdash and its solver, and holds nothing else."""
    with Connection(os.dup(output.fileno() if output else 2)) as log:
        child = _forks.Process(target=_run, args=(arguments, dict(environment), log))
        child.start()
    while child.is_alive() and os.getpgid(child.pid) != child.pid:
        time.sleep(0.005)
    return Forked(child)


class Forked(psutil.Process):
    """With the `poll` and `wait` of `subprocess.Popen`."""

    def __init__(self, child):
        super().__init__(child.pid)
        self._child = child

    def poll(self):
        return self._child.exitcode

    def wait(self, timeout=None):
        self._child.join(timeout)
        return self.poll()


def _run(arguments, environment, log):
    os.setsid()
    os.chdir(ROOT)
    for stream in (1, 2):
        os.dup2(log.fileno(), stream)
    log.close()
    os.environ.clear()
    os.environ.update(environment)
    sys.argv = list(arguments)
    runpy.run_module(arguments[0], run_name="__main__", alter_sys=True)
