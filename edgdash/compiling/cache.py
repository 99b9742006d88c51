"""A cache of compiled code that says when it has to compile, and that never stops a study.

numba's own raises where no folder is writable, the disk is full or a file is damaged, and has no
option against that. So this file, and no other, extends classes that numba does not document.
"""

import logging
import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

from numba.core import caching, dispatcher

from edgdash.private_folder import private_folder

log = logging.getLogger(__name__)
COMPILING = "Compiling the solver for this machine, which takes about a minute. "
KEPT = "Later starts skip this."
NOT_KEPT = (
    "The result cannot be saved, so every start repeats this; "
    "set NUMBA_CACHE_DIR to a folder that you may write to."
)


def install() -> None:
    others = dispatcher.FunctionCache

    def cache_of(function: Callable[..., Any]) -> Any:
        is_ours = str(function.__module__).startswith("edgdash.")
        return _ForgivingCache(function) if is_ours else others(function)

    dispatcher.FunctionCache = cache_of


class _InPrivateFolder(caching.InTreeCacheLocator):
    def get_cache_path(self) -> str:
        folder = private_folder("compiled")
        return os.path.join(folder, self.get_suitable_cache_subpath(self._py_file))


class _AsInstalled(caching.InTreeCacheLocator):
    """Beside the source, even where that is read-only."""

    def ensure_cache_path(self) -> None:
        pass


class _FirstWritable(caching.CompileResultCacheImpl):
    _locator_classes = (
        caching.UserProvidedCacheLocator,  # NUMBA_CACHE_DIR
        caching.InTreeCacheLocator,
        caching.UserWideCacheLocator,
        _InPrivateFolder,
        _AsInstalled,
    )


class _InstalledOnly(caching.CompileResultCacheImpl):
    _locator_classes = (_AsInstalled,)


class _InstalledCache(caching.FunctionCache):
    _impl_class = _InstalledOnly


class _ForgivingCache(caching.FunctionCache):
    _impl_class = _FirstWritable

    def load_overload(self, signature: Any, context: Any) -> Any:
        """None has numba compile the function."""
        try:
            if found := super().load_overload(signature, context):
                return found
        except Exception:  # a damaged file can raise anything
            with suppress(OSError):
                self.flush()
        if not isinstance(self._impl.locator, caching.UserProvidedCacheLocator):
            with suppress(Exception):  # whoever installed edgdash may have compiled it
                if found := _InstalledCache(self._py_func).load_overload(signature, context):
                    return found
        _say_once(COMPILING + (NOT_KEPT if isinstance(self._impl.locator, _AsInstalled) else KEPT))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except OSError:
            if not isinstance(self._impl.locator, _AsInstalled):
                _say_once(NOT_KEPT)


@cache
def _say_once(message: str) -> None:
    """A warning, since Python prints those on standard error even if no log is set up."""
    log.warning(message)
