"""A small process that starts work which no browser will: after a restart, a crash or a fault."""

import logging
import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from edgdash.runs import processes, supervisor
from edgdash.runs.store import RunStore

log = logging.getLogger(__name__)
ROUND_S = 1.0


class QueueWatchdog:
    """`send` has other machines serve the queue; without it the watchdog forks the work here."""

    def __init__(self, store: RunStore, send: Callable[[], None] | None) -> None:
        self._store, self._send = store, send
        self._checked_at = -ROUND_S
        if not processes.CAN_FORK:
            start = send or partial(supervisor.work, store)
            threading.Thread(target=self._keep, args=(start, None), daemon=True).start()

    def ensure(self) -> None:
        """Start the process unless there is one. It holds a lock on the data folder."""
        if not processes.CAN_FORK or time.monotonic() < self._checked_at + ROUND_S:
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
            time.sleep(ROUND_S)
            with suppress(ChildProcessError):
                while parent and os.waitpid(-1, os.WNOHANG)[0]:
                    pass
