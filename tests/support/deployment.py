"""`gunicorn app:server` and `edgdash worker` as processes that a test may kill."""

import os
import re
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing, suppress
from functools import cached_property

import psutil

from edgdash.runs.store import RunStore
from edgdash.settings import Settings
from tests.support.programs import start_warm
from tests.support.servers import environment, free_port, listening, wait_for


class Service:
    """A process group. Its log goes through a pipe, which a full disk does not silence."""

    def __init__(self, folder, start=start_warm, **settings):
        self.folder, self._start = folder, start
        self.environment = environment(data_dir=folder / "data", **settings)
        self.folder.mkdir(exist_ok=True)

    def launch(self, *arguments):
        with open(self.folder / "log", "ab") as log:
            copier = subprocess.Popen(["cat"], stdin=subprocess.PIPE, stdout=log)
        self._copier = copier
        self.process = self._start(arguments, self.environment, copier.stdin)
        copier.stdin.close()

    @property
    def log(self):
        return (self.folder / "log").read_text()

    def family(self):
        return [self.process, *self.process.children(recursive=True)]

    def job(self, run_id):
        """The process that the log says this run is in."""
        found = wait_for(lambda: re.findall(rf"run {run_id} started in process (\d+)", self.log))
        return psutil.Process(int(found[-1]))

    def kill(self):
        with suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()
        self._copier.wait()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()
        print(self.log[-4000:], file=sys.stderr)


class Server(Service):
    @cached_property
    def port(self):
        return free_port()

    @property
    def site(self):
        return f"http://127.0.0.1:{self.port}/"

    @cached_property
    def store(self):
        return RunStore(Settings.from_environment(self.environment))

    def start(self):
        self.launch("gunicorn", "app:server", "--bind", f"127.0.0.1:{self.port}")
        wait_for(lambda: listening(self.port) or self.process.poll() is not None, 240)
        assert self.process.poll() is None, self.log

    def freeze(self, *jobs):
        """Keeps readers out as well meanwhile: a job frozen in mid-read would block every write."""
        with closing(sqlite3.connect(self.store.settings.sqlite_file, timeout=60)) as database:
            database.execute("BEGIN EXCLUSIVE")
            for job in jobs:
                job.suspend()
            wait_for(lambda: all(job.status() == psutil.STATUS_STOPPED for job in jobs))

    def zombies(self):
        found = []
        for process in self.family():
            with suppress(psutil.NoSuchProcess):
                found += [process.pid] if process.status() == psutil.STATUS_ZOMBIE else []
        return found


class Worker(Service):
    def start(self):
        self.launch("edgdash", "worker")

    def wait_until_warm(self):
        wait_for(lambda: "This worker takes" in self.log or self.process.poll() is not None, 240)
        assert self.process.poll() is None, self.log
