"""Wrong passwords and ended sessions, in a small file that all web workers share.

It is apart from the run store, so that users can log in while that is locked or unwritable.
"""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from edgdash.errors import EdgdashError

WINDOW_S = 300
TRIES = 5  # wrong passwords per window from one source
TRIES_IN_ALL = 500  # from all strangers together, which also bounds the file
TABLES = """
    CREATE TABLE IF NOT EXISTS failures (source TEXT NOT NULL, until REAL NOT NULL);
    CREATE TABLE IF NOT EXISTS ended (session TEXT PRIMARY KEY, until REAL NOT NULL);
"""


class LedgerError(EdgdashError):
    """The record of logins cannot be used."""


class LoginAttempts:
    def __init__(self, file: Path) -> None:
        self._file = file
        with self._opened():  # the tables exist from the start, so that reading needs no room
            pass

    def attempt(self, source: str, right: bool, stranger: bool) -> float:
        """Count one try. Returns 0, or the seconds to wait if it must be ignored even if right."""
        now = time.time()
        with self._opened() as database:
            database.execute("BEGIN IMMEDIATE")  # parallel tries are counted one by one
            database.execute("DELETE FROM failures WHERE until <= ?", [now])
            tally = "SELECT count(*), min(until) FROM failures"
            own, own_until = database.execute(f"{tally} WHERE source = ?", [source]).fetchone()
            everyone, until = database.execute(tally).fetchone()
            if own >= TRIES:
                return float(own_until - now)
            if stranger and everyone >= TRIES_IN_ALL:
                return float(until - now)
            # A right try is written too, or a full disk would allow uncounted guesses.
            row = database.execute("INSERT INTO failures VALUES (?, ?)", [source, now + WINDOW_S])
            if right:
                database.execute("DELETE FROM failures WHERE rowid = ?", [row.lastrowid])
        return 0

    def end(self, session: str, remember_s: float) -> None:
        now = time.time()
        with self._opened() as database:
            database.execute("DELETE FROM ended WHERE until <= ?", [now])
            database.execute("REPLACE INTO ended VALUES (?, ?)", [session, now + remember_s])

    def has_ended(self, session: str) -> bool:
        with self._opened() as database:
            query = "SELECT 1 FROM ended WHERE session = ?"
            return database.execute(query, [session]).fetchone() is not None

    @contextmanager
    def _opened(self) -> Iterator[sqlite3.Connection]:
        """Opened for each use, since an SQLite connection must not cross a fork."""
        try:
            with closing(sqlite3.connect(self._file, timeout=5)) as database, database:
                database.executescript(TABLES)
                yield database
        except sqlite3.Error as error:
            raise LedgerError(
                f"The server cannot keep its record of logins ({error}); ask its administrator to "
                f"check the disk and {self._file.name} in the data folder."
            ) from error
