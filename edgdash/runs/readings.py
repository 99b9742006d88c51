"""Reads each uploaded file in a process of its own, so that no page has to wait for it.

A reading has a ticket. Its files in the data folder let any web worker collect the outcome.
"""

import logging
import pickle
import threading
import time
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from edgdash.errors import EdgdashError, InputError, StoreError
from edgdash.runs.processes import Child
from edgdash.settings import Settings

log = logging.getLogger(__name__)
MOST_AT_ONCE = 4
TIME_LIMIT_S = 300  # far beyond what a file takes, since runs may leave it little of the processor
WATCH_S = 0.05
SILENCE_LIMIT_S = 10  # then the web worker that watched a reading has died, and the reading with it
KEPT_S = 600  # an outcome that nobody collects


class StillReadingError(Exception):
    """Ask again with this ticket, once it is no longer worth waiting for."""

    def __init__(self, ticket: str) -> None:
        super().__init__(ticket)
        self.ticket = ticket


class Readings:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._folder = settings.data_dir / "uploads"

    def outcome(self, ticket: str, wait_s: float, read: Callable[..., Any], *args: Any) -> Any:
        """What `read(*args)` returns or raises. It is started unless this ticket has started it.

        The function must be one that can be pickled, and so must its arguments and its result.
        """
        done = self._folder / f"{ticket}.done"
        try:
            if not done.exists() and not self.is_worth_waiting(ticket):
                self._start(ticket, read, args).join(wait_s)
            if not done.exists():
                raise StillReadingError(ticket)
            result = pickle.loads(done.read_bytes())
            done.unlink(missing_ok=True)
        except OSError as error:
            raise StoreError(
                f"The server cannot read uploads ({error.strerror}); check its data folder's disk."
            ) from None
        if isinstance(result, EdgdashError):
            raise result
        return result

    def is_worth_waiting(self, ticket: str) -> bool:
        """Whether its file is being read, or has to wait for its turn."""
        under_way = {
            path.stem for path in self._folder.glob("*.busy") if _age_s(path) < SILENCE_LIMIT_S
        }
        if (self._folder / f"{ticket}.done").exists():
            return False
        return ticket in under_way or len(under_way) >= MOST_AT_ONCE

    def _start(self, ticket: str, read: Callable[..., Any], args: Any) -> threading.Thread:
        self._folder.mkdir(mode=0o700, exist_ok=True)  # whatever is found there is unpickled
        for path in self._folder.iterdir():
            if _age_s(path) > KEPT_S:
                path.unlink(missing_ok=True)
        busy, done = (self._folder / f"{ticket}.{state}" for state in ("busy", "done"))
        busy.write_bytes(b"\n")  # not empty, so that a full disk shows here
        child = Child(self._settings.start_method, _read_into, done, read, args)
        watcher = threading.Thread(target=self._watch, args=(child, busy, done), daemon=True)
        watcher.start()
        return watcher

    def _watch(self, child: Child, busy: Path, done: Path) -> None:
        try:
            with closing(child):
                failure = self._failure(child, busy)
            if failure:
                log.error("An upload was not read: %s", failure)
                _keep(InputError(f"The file could not be read: {failure}."), done)
        except OSError as error:
            log.error("An upload's outcome was lost: %s", error)
        finally:
            with suppress(OSError):
                busy.unlink()

    def _failure(self, child: Child, busy: Path) -> str:
        """Returns once the child has ended or has to; empty if it left an outcome."""
        deadline, most_mb = time.monotonic() + TIME_LIMIT_S, self._settings.memory_limit_mb
        while (status := child.wait(WATCH_S)) is None:
            busy.touch()
            if time.monotonic() > deadline:
                return f"it took more than {TIME_LIMIT_S:g} s; try again, or choose a smaller file"
            if child.memory_mb() > most_mb:
                return f"it took more than {most_mb:,} MB of memory; choose a smaller file"
        if status:
            return "its reader failed; try again, or ask for the server's log to be checked"
        return ""


def _read_into(done: Path, read: Callable[..., Any], args: Any) -> None:
    try:
        result = read(*args)
    except EdgdashError as error:
        result = error
    _keep(result, done)


def _keep(result: Any, done: Path) -> None:
    draft = done.with_suffix(".draft")
    draft.write_bytes(pickle.dumps(result))
    draft.replace(done)  # whole or not at all


def _age_s(path: Path) -> float:
    try:
        return time.time() - path.stat().st_mtime
    except FileNotFoundError:
        return float("inf")
