"""Forks processes that leave their parent's signals and sockets behind."""

import logging
import os
import signal
import stat
import threading
import time
from collections.abc import Callable
from contextlib import suppress

log = logging.getLogger(__name__)
CAN_FORK = hasattr(os, "fork")
JOB_NICENESS = 10  # pages come first


def fork(task: Callable[[], None]) -> int:
    """Do the task in a child process, and give its id. The caller has to reap it."""
    if pid := os.fork():
        return pid
    status = 1
    try:
        _detach()
        task()
        status = 0
    except Exception:
        log.exception("A background process failed")
    finally:
        os._exit(status)


def _detach() -> None:
    """Drop the signal handlers and sockets that a child inherits from a web worker."""
    signal.set_wakeup_fd(-1)
    for name in ("TERM", "INT", "QUIT", "ABRT", "HUP", "USR1", "USR2", "WINCH", "CHLD"):
        signal.signal(getattr(signal, f"SIG{name}"), signal.SIG_DFL)
    nowhere = os.open(os.devnull, os.O_RDWR)
    for descriptor in map(int, os.listdir("/dev/fd")):
        with suppress(OSError):
            if descriptor > 2 and stat.S_ISSOCK(os.fstat(descriptor).st_mode):
                os.dup2(nowhere, descriptor)  # not closed: a socket object still owns the number
    os.close(nowhere)


def end_with(parent: int) -> None:
    """Have this process exit soon after its parent does."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def reap_later(wait: Callable[[], object]) -> None:
    """So that a child leaves no zombie, even if its parent never gets another request."""

    def reap() -> None:
        with suppress(ChildProcessError):  # gunicorn's master reaps all of its own children
            wait()

    threading.Thread(target=reap, daemon=True).start()
