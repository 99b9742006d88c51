"""Dash's background-callback manager on diskcache, changed so that it never kills a job."""

import os
import secrets
from functools import partial
from pathlib import Path
from typing import Any

import diskcache
import multiprocess
import psutil
from dash import DiskcacheManager

from edgdash.runs import processes

RESULT_KEPT_S = 3600


class LocalManager(DiskcacheManager):
    """Dash kills a job whose callback fires again. Here a job ends only by the store's flag."""

    send_work = None  # the watchdog forks it on this machine

    def __init__(self, folder: Path) -> None:
        folder.mkdir(mode=0o700, exist_ok=True)  # diskcache unpickles whatever it finds there
        super().__init__(diskcache.Cache(str(folder), timeout=5))
        self.handle.close()

    def check(self) -> None:
        """Raises unless a job could be launched."""
        try:
            self.handle.set("checked", secrets.token_hex(4))
        finally:
            self.handle.close()

    def terminate_job(self, job: Any) -> None:
        pass

    def job_running(self, job: Any) -> bool:
        try:
            return bool(super().job_running(job))
        except psutil.NoSuchProcess:
            return False

    def call_job_fn(self, key: str, job_fn: Any, args: Any, context: Any) -> Any:
        def launch() -> None:
            job_fn(key, self._make_progress_key(key), args, context, expire=RESULT_KEPT_S)

        self.handle.close()  # an SQLite connection must not cross a fork
        if processes.CAN_FORK:  # a plain child, which a worker that exits does not wait for
            pid = processes.fork(launch)
            processes.reap_later(partial(os.waitpid, pid, 0))
            return pid
        process = multiprocess.Process(target=launch)
        process.start()
        return process.pid
