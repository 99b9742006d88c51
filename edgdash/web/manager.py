"""Dash's background-callback manager, changed so that it never kills a job."""

import os
import signal
import stat
from pathlib import Path
from typing import Any

import diskcache
import multiprocess
import psutil
from dash import DiskcacheManager


class LocalManager(DiskcacheManager):
    """Dash kills a job whose callback fires again. Here a job ends only by the store's flag."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir(mode=0o700, exist_ok=True)  # diskcache unpickles whatever it finds there
        super().__init__(diskcache.Cache(str(folder)))
        self.handle.close()

    def terminate_job(self, job: Any) -> None:
        multiprocess.active_children()  # reaps those that have ended

    def job_running(self, job: Any) -> bool:
        try:
            return bool(super().job_running(job))
        except psutil.NoSuchProcess:
            return False

    def call_job_fn(self, key: str, job_fn: Any, args: Any, context: Any) -> Any:
        def detached(*job_args: Any, **job_kwargs: Any) -> None:
            detach_from_server()
            job_fn(*job_args, **job_kwargs)

        self.handle.close()  # an SQLite connection must not cross a fork
        return super().call_job_fn(key, detached, args, context)


def detach_from_server() -> None:
    """Drop the signal handlers and sockets that a forked job inherits from its web worker."""
    if os.name != "posix":
        return
    os.nice(10)  # pages come first
    signal.set_wakeup_fd(-1)
    for name in ("TERM", "INT", "QUIT", "ABRT", "HUP", "USR1", "USR2", "WINCH", "CHLD"):
        signal.signal(getattr(signal, f"SIG{name}"), signal.SIG_DFL)
    nowhere = os.open(os.devnull, os.O_RDWR)
    for descriptor in map(int, os.listdir("/dev/fd")):
        try:
            if descriptor > 2 and stat.S_ISSOCK(os.fstat(descriptor).st_mode):
                os.dup2(nowhere, descriptor)  # not closed: a socket object still owns the number
        except OSError:
            continue
    os.close(nowhere)
