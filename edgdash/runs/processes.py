"""Starts processes: forked, without their parent's signals and sockets, or spawned afresh."""

import ctypes
import logging
import os
import pickle
import signal
import stat
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, NoReturn

import psutil

from edgdash.runs import lifetime

log = logging.getLogger(__name__)
JOB_NICENESS = 10  # pages come first
LOG_FORMAT = "%(asctime)s %(levelname)s [%(process)d] %(message)s"
PR_SET_PDEATHSIG = 1  # Linux's option for a signal when the parent dies
SPAWNED = """
import pickle, signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
sys.path[:] = pickle.load(sys.stdin.buffer)
from edgdash.runs.processes import run_spawned
run_spawned()
"""


class Child:
    """`function(*args)` in a process of low priority, which ends if this one does.

    With the method "spawn", the function and its arguments are pickled, and the child imports
    only their modules. Always `close` it.
    """

    def __init__(self, method: str, function: Callable[..., None], *args: Any) -> None:
        self.loaded = threading.Event()  # set once the function has been called
        self._spawned: subprocess.Popen[bytes] | None = None
        task = partial(function, *args)
        if method == "fork":
            self.pid = fork(partial(_run_forked, task, os.getpid(), _is_main_thread()))
            self.loaded.set()
        else:
            self.pid = self._spawn(task)
        self._process = psutil.Process(self.pid)

    def _spawn(self, task: Callable[[], None]) -> int:
        level = logging.getLogger("edgdash").getEffectiveLevel()
        message = b"".join(map(pickle.dumps, (sys.path, (os.getpid(), level), task)))
        flags = 0
        if sys.platform == "win32":  # a group of its own gets no Ctrl+C
            flags = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.BELOW_NORMAL_PRIORITY_CLASS
        command, pipe = [sys.executable, "-P", "-c", SPAWNED], subprocess.PIPE
        child: Any = subprocess.Popen(command, stdin=pipe, stdout=pipe, creationflags=flags)

        def hand_over() -> None:
            with suppress(OSError), child.stdout:  # if it has died, `wait` says so
                with child.stdin:
                    child.stdin.write(message)
                child.stdout.read(1)
            self.loaded.set()

        threading.Thread(target=hand_over, daemon=True).start()
        self._spawned = child
        return int(child.pid)

    def wait(self, seconds: float | None) -> int | None:
        """The exit status, or None if it is still running by then."""
        try:
            return int((self._spawned or self._process).wait(seconds) or 0)
        except (psutil.TimeoutExpired, subprocess.TimeoutExpired):
            return None

    def memory_mb(self) -> float:
        resident = 0
        for process in self._family():
            with suppress(psutil.Error):
                resident += process.memory_info().rss
        return resident / 1e6

    def close(self) -> None:
        """Kill it if it is still running, and clear it away."""
        for process in self._family():
            with suppress(psutil.Error):
                process.kill()
        self.wait(None)

    def _family(self) -> list[psutil.Process]:
        """In a virtual environment on Windows, python.exe only launches the real interpreter."""
        with suppress(psutil.Error):
            if self._spawned:
                return [*self._process.children(recursive=True), self._process]
        return [self._process]


def _is_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


def _run_forked(task: Callable[[], None], parent: int, from_main_thread: bool) -> None:
    os.nice(JOB_NICENESS)
    end_with(parent, from_main_thread)  # else it would run on without limits
    task()


def run_spawned() -> NoReturn:
    """What a spawned process does. Its parent's message is on standard input."""

    def run() -> None:
        to_parent = os.dup(1)
        os.dup2(2, 1)  # what a solver prints goes to the log
        parent, level = pickle.load(sys.stdin.buffer)
        logging.basicConfig(format=LOG_FORMAT)
        logging.getLogger("edgdash").setLevel(level)
        if sys.platform != "win32":
            _ignore_the_terminal()
            os.nice(JOB_NICENESS)
        end_with(parent)
        task = pickle.load(sys.stdin.buffer)
        os.write(to_parent, b"!")
        task()

    _run_and_exit(run)


def fork(task: Callable[[], None]) -> int:
    """Do the task in a child process, and give its id. The caller has to reap it."""
    if not (pid := os.fork()):
        _run_and_exit(_detach, lifetime.outlast_the_server_briefly, task)
    return pid


def _run_and_exit(*steps: Callable[[], None]) -> NoReturn:
    status = 1
    try:
        for step in steps:
            step()
        status = 0
    except Exception:
        log.exception("A background process failed")
    finally:
        os._exit(status)


def _detach() -> None:
    """Drop the signal handlers and sockets that a child inherits from a web worker."""
    signal.set_wakeup_fd(-1)
    _ignore_the_terminal()
    for name in ("TERM", "ABRT", "ALRM", "USR1", "USR2", "WINCH", "CHLD"):
        signal.signal(getattr(signal, f"SIG{name}"), signal.SIG_DFL)
    nowhere = os.open(os.devnull, os.O_RDWR)
    for descriptor in map(int, os.listdir("/dev/fd")):
        with suppress(OSError):
            if descriptor > 2 and stat.S_ISSOCK(os.fstat(descriptor).st_mode):
                os.dup2(nowhere, descriptor)  # not closed: a socket object still owns the number
    os.close(nowhere)


def _ignore_the_terminal() -> None:
    """It signals every process at once. The server acts on that, and stops the others in order."""
    for each in (signal.SIGINT, signal.SIGQUIT, signal.SIGHUP):
        signal.signal(each, signal.SIG_IGN)


def end_with(parent: int, from_main_thread: bool = False) -> None:
    """Have this process exit soon after its parent does.

    Linux can see to that even while a solver holds the interpreter, but takes the thread that
    forked for the parent.
    """
    if sys.platform == "linux" and from_main_thread:
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, int(signal.SIGKILL))
        if os.getppid() != parent:
            os._exit(1)
        return

    def watch() -> None:
        with suppress(psutil.Error):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def reap_later(wait: Callable[[], object]) -> None:
    """So that a child leaves no zombie, even if its parent never gets another request."""

    def reap() -> None:
        with suppress(ChildProcessError):  # gunicorn's master reaps all of its own children
            wait()

    threading.Thread(target=reap, daemon=True).start()
