"""Where the bundled `assets/` and `cases/` are: in the package, or beside it in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).parent
_HOME = _PACKAGE if (_PACKAGE / "cases").is_dir() else _PACKAGE.parent

ASSETS = _HOME / "assets"
CASES = _HOME / "cases"
