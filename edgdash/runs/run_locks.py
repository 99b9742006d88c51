"""A locked file for each supervised run, which shows at once that a server has been killed.

The system drops a lock with its last holder. Without one, as on Windows and among several
machines, a lost run shows only when its heartbeat has been silent for long enough.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from edgdash.settings import Settings

if sys.platform != "win32":
    import fcntl


class RunLocks:
    def __init__(self, settings: Settings) -> None:
        self._folder = settings.data_dir / "working"
        self._in_use = sys.platform != "win32" and not settings.redis_url

    @contextmanager
    def holding(self, run_id: str) -> Iterator[None]:
        """An exception leaves the file behind unlocked, since nobody works on the run any more."""
        with ExitStack() as stack:
            if self._in_use:
                with suppress(OSError):  # a full disk, or one without locks
                    self._folder.mkdir(exist_ok=True)
                    draft = self._file(run_id).with_suffix(".new")  # never seen unlocked
                    fcntl.flock(stack.enter_context(draft.open("wb")), fcntl.LOCK_EX)
                    draft.replace(self._file(run_id))
            yield
            self.forget(run_id)

    def forget(self, run_id: str) -> None:
        with suppress(OSError):
            self._file(run_id).unlink()

    def is_abandoned(self, run_id: str) -> bool:
        if not self._in_use:
            return False
        try:
            with self._file(run_id).open("rb") as file:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
                return os.fstat(file.fileno()).st_nlink > 0  # else it has just ended in order
        except OSError:
            return False

    def _file(self, run_id: str) -> Path:
        return self._folder / run_id.encode().hex()  # whatever the id holds, this is no path
