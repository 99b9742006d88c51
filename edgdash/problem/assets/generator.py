"""A distributed generator: firm, solar or wind."""

import numpy as np

from edgdash.arrays import Floats
from edgdash.network.profile import Profile
from edgdash.problem.assets.asset import Asset


class Generator(Asset):
    def output_shares(self, profile: Profile) -> tuple[Floats, Floats]:
        available = np.array(profile.available(self.dg.type))
        must_run = self.study.no_curtailment and self.dg.type != "firm"
        return available * must_run, available
