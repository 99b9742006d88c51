"""Has numba use the cache of cache.py for edgdash's functions, without importing numba early."""

import sys
from contextlib import suppress
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any


def prepare() -> None:
    """Takes effect now if numba is loaded, and else as soon as it is."""
    if "numba" in sys.modules:
        _install()
    else:
        sys.meta_path.insert(0, _AfterNumba())


def _install() -> None:
    # A later numba may rename the classes that we extend. Its own cache then serves.
    with suppress(ImportError, AttributeError):
        from edgdash.compiling import cache

        cache.install()


class _AfterNumba:
    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        if name != "numba" or (spec := PathFinder.find_spec(name)) is None:
            return None
        loader: Any = spec.loader
        load = loader.exec_module

        def load_and_install(module: ModuleType) -> None:
            load(module)
            _install()

        loader.exec_module = load_and_install
        return spec
