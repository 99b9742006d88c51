"""The example year that comes with edgdash. cases/profiles/build_year.py makes it."""

from functools import cache

from edgdash.formats.profiles.reader import BUNDLED_NAME, load_profile
from edgdash.network.profile import Profile

__all__ = ["BUNDLED_NAME", "bundled_profile"]


@cache
def bundled_profile() -> Profile:
    return load_profile(BUNDLED_NAME)
