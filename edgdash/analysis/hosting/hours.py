"""The hours in which a DG has to fit: one, or a profile's."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from edgdash.arrays import Floats, Ints
from edgdash.errors import InputError, InputFault
from edgdash.network.profile import DGType, Profile
from edgdash.study.study import Study

LEAST_LOAD = 1e-9  # a load scale must lie above 0


class Hours(NamedTuple):
    load: Floats  # the factor on every load
    share: Floats  # of its size that the DG gives
    period: Ints  # the profile's row, counted from 1

    @property
    def number(self) -> int:
        return len(self.load)

    def at(self, chosen: Ints | list[int] | slice) -> "Hours":
        return Hours(self.load[chosen], self.share[chosen], self.period[chosen])

    def corners(self) -> Ints:
        """The hours that no mix of others surrounds in load and share. Limits are met in these."""
        with suppress(QhullError):  # they may all lie on one line
            return np.asarray(ConvexHull(np.c_[self.load, self.share]).vertices, dtype=np.int64)
        return np.unique(np.lexsort((self.share, self.load))[[0, -1]])


def hours_of(profile: Profile | None, dg_type: DGType) -> Hours:
    """Hours that are alike count once, under the first of them."""
    if dg_type not in ("firm", "solar", "wind"):
        raise _refusal(f"'{str(dg_type)[:40]}' is no DG type; choose firm, solar or wind.")
    if profile is None:
        if dg_type != "firm":
            raise _refusal(f"The output of a {dg_type} DG needs a profile; give one (--profile).")
        return Hours(np.ones(1), np.ones(1), np.ones(1, dtype=np.int64))
    if not any(share := profile.available(dg_type) or ()):
        raise _refusal(
            f"The profile has no {dg_type} output; give one that has, or choose another DG type."
        )
    pairs, first = np.unique(np.c_[profile.load, share], axis=0, return_index=True)
    return Hours(pairs[:, 0], pairs[:, 1], first + 1)


def in_one_hour(study: Study, load: float) -> Study:
    """The study without its profile, and with every load multiplied, added loads included."""
    changes = [
        change.replace(p_mw=change.p_mw * load, q_mvar=change.q_mvar * load)
        for change in study.load_changes
    ]
    loads = {"load_scale": max(study.load_scale * load, LEAST_LOAD), "load_changes": changes}
    return study.replace(profile=None, keep_minimums=False, **loads)


def _refusal(message: str) -> InputError:
    return InputError([InputFault("dg_type", message)])
