"""Where the bundled `assets/`, `cases/` and `docs/` are: in the package, or beside it."""

from pathlib import Path

_PACKAGE = Path(__file__).parent
_HOME = _PACKAGE if (_PACKAGE / "cases").is_dir() else _PACKAGE.parent

ASSETS = _HOME / "assets"
CASES = _HOME / "cases"
DOCS = _HOME / "docs"
