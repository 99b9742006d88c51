"""Folders for a user who can write to neither the installation nor a home."""

import os
import stat
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path


@cache
def private_folder(purpose: str) -> Path:
    """In the temporary folder, under a random name. Raises OSError if there can be none.

    What it holds is trusted, so one from an earlier start counts only if it is ours alone.
    """
    parent, prefix = Path(tempfile.gettempdir()), f"edgdash-{purpose}-"
    if not _guards_its_entries(parent.stat()):
        raise PermissionError(f"other users can replace what is in {parent}")
    for folder in sorted(parent.glob(f"{prefix}*")):
        with suppress(OSError):
            if _is_private(folder.lstat()):
                return folder
    return Path(tempfile.mkdtemp(prefix=prefix, dir=parent))


def _guards_its_entries(folder: os.stat_result) -> bool:
    if not hasattr(os, "geteuid"):  # Windows gives each user a temporary folder of their own
        return True
    is_shared = folder.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
    is_sticky = folder.st_mode & stat.S_ISVTX
    return folder.st_uid in (0, os.geteuid()) and bool(is_sticky or not is_shared)


def _is_private(entry: os.stat_result) -> bool:
    if not hasattr(os, "geteuid"):
        return stat.S_ISDIR(entry.st_mode)
    is_own = entry.st_uid == os.geteuid()
    return stat.S_ISDIR(entry.st_mode) and is_own and entry.st_mode & 0o777 == 0o700
