"""Tells every process and thread of a server that it is stopping, and waits until they have.

Two pipes do this for forked processes, since the system closes a pipe's end however its holder
dies. The server alone holds the writing end of the first; all its descendants hold the second's.
"""

import atexit
import os
import select
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

STOP_S = 7  # to store what has been found; Docker allows 10 s in all
THREAD_NAME = "edgdash-queue"

_stopping = threading.Event()
_signalled: list[int] = []  # not the event, whose lock a signal handler could meet held
_ends: dict[str, int] = {}  # those ends of the two pipes that this process holds


def begin() -> None:
    """This process is the server. Call it before any fork."""
    if _ends:
        return
    if hasattr(os, "fork"):
        _ends["hear_server"], _ends["server"] = os.pipe()
        _ends["hear_descendants"], _ends["descendant"] = os.pipe()
        os.register_at_fork(after_in_child=lambda: _close("server", "hear_descendants"))
    atexit.register(end)


def announce_stop() -> None:
    _stopping.set()
    _close("server")


def end() -> None:
    """Stop, and wait for this process's threads. The server also waits for its descendants."""
    announce_stop()
    deadline = time.monotonic() + STOP_S + 1
    for thread in threading.enumerate():
        if thread.name == THREAD_NAME and thread.is_alive():
            thread.join(max(deadline - time.monotonic(), 0))
    if "hear_descendants" in _ends:
        _close("descendant")
        _is_closed("hear_descendants", max(deadline - time.monotonic(), 0))
        _close("hear_descendants")


def stopping(within_s: float = 0) -> bool:
    """Whether the server is stopping or gone. Waits that long for it to happen."""
    if _signalled or _stopping.is_set():
        return True
    if "hear_server" in _ends:
        return _is_closed("hear_server", within_s)
    return _stopping.wait(within_s)


def in_thread(task: Callable[[], None]) -> None:
    """The task has to return soon after `stopping` is true."""
    threading.Thread(target=task, name=THREAD_NAME, daemon=True).start()


def outlast_the_server_briefly() -> None:
    """For a forked process. The alarm ends it even while a solver holds the interpreter."""

    def watch() -> None:
        _is_closed("hear_server", None)
        signal.alarm(STOP_S)

    if "hear_server" in _ends:
        threading.Thread(target=watch, daemon=True).start()


def stop_signals() -> list[signal.Signals]:
    """SIGHUP comes when the terminal closes. Under nohup it is ignored, and stays so."""
    known = (getattr(signal, name, None) for name in ("SIGTERM", "SIGHUP", "SIGBREAK"))
    return [each for each in known if each and signal.getsignal(each) != signal.SIG_IGN]


@contextmanager
def catching_stop_signals() -> Iterator[None]:
    """Meanwhile such a signal only makes `stopping` true. systemd sends one to every process."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = {
        each: signal.signal(each, lambda number, _: _signalled.append(number))
        for each in stop_signals()
    }
    try:
        yield
    finally:
        for each, handler in before.items():
            signal.signal(each, handler)
        _signalled.clear()


def _is_closed(name: str, within_s: float | None) -> bool:
    """Nothing is ever written, so a pipe becomes readable only when it is closed."""
    return bool(select.select([_ends[name]], [], [], within_s)[0])


def _close(*names: str) -> None:
    for name in names:
        if (descriptor := _ends.pop(name, None)) is not None:
            os.close(descriptor)
