"""Starts work which no browser will: after a restart, a crash or a fault.

It is a small process where jobs are forked, and a thread where they are spawned.
"""

import logging
import os
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from edgdash.runs import lifetime, processes, supervisor
from edgdash.runs.store import RunStore

log = logging.getLogger(__name__)
ROUND_S = 1.0


class QueueWatchdog:
    """`send` has other machines serve the queue; without it the watchdog starts the work here."""

    def __init__(self, store: RunStore, send: Callable[[], None] | None) -> None:
        self._store, self._send = store, send
        self._checked_at = -ROUND_S
        self._thread_of = 0  # the process that has the thread

    def ensure(self) -> None:
        """Start it unless there is one."""
        if self._store.settings.start_method == "fork":
            self._ensure_process()
        elif self._thread_of != os.getpid():
            self._thread_of = os.getpid()
            start = self._send or partial(lifetime.in_thread, partial(supervisor.work, self._store))
            lifetime.in_thread(partial(self._keep, start, None))

    def _ensure_process(self) -> None:
        """It holds a lock on the data folder."""
        if time.monotonic() < self._checked_at + ROUND_S:
            return
        import fcntl  # not on Windows

        self._checked_at, parent = time.monotonic(), os.getpid()
        lock = os.open(self._store.settings.data_dir, os.O_RDONLY)
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            start = self._send or partial(self._fork_work, lock)
            pid = processes.fork(partial(self._keep, start, parent))
            processes.reap_later(partial(os.waitpid, pid, 0))
        except BlockingIOError:
            pass
        finally:
            os.close(lock)

    def _fork_work(self, lock: int) -> None:
        def work() -> None:
            os.close(lock)
            supervisor.work(self._store)

        processes.fork(work)

    def _keep(self, start_work: Callable[[], None], parent: int | None) -> None:
        complaint = ""
        while parent in (None, os.getppid()):
            try:
                if self._store.queue.needs_work():
                    self._store.queue.retry_silent()  # now, since every worker may be busy
                    start_work()
                complaint = ""
            except Exception as error:  # the store or the broker; either may come back
                if complaint != (complaint := str(error)):
                    log.error("The queue has to wait. %s", complaint)
            if lifetime.stopping(ROUND_S):
                return
            with suppress(ChildProcessError):
                while parent and os.waitpid(-1, os.WNOHANG)[0]:
                    pass
