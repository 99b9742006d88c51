"""The kinds of thing that a study can build, in one table."""

from edgdash.problem.assets.asset import Asset
from edgdash.problem.assets.generator import Generator
from edgdash.study.dg import DG

# By the record with which a study asks for one
KINDS: dict[type[DG], type[Asset]] = {DG: Generator}
