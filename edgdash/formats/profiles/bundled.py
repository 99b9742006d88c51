"""The example year that comes with edgdash."""

from functools import cache

from edgdash.formats.profiles.reader import load_profile
from edgdash.network.profile import Profile
from edgdash.resources import CASES

BUNDLED_NAME = "year"


@cache
def bundled_profile() -> Profile:
    profile = load_profile(CASES / "profiles" / f"{BUNDLED_NAME}.csv")
    note = (
        "This is an example year: German standard load profiles, with typical American weather "
        "for the sun and wind. Plan on your own measurements."
    )
    return profile.replace(notes=(note,))
