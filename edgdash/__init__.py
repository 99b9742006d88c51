"""Economic dispatch with DG siting. The names below are the whole public Python API.

>>> plan = solve(Study(case="ieee30", variant="zones", weight=0.7))
"""

from edgdash.analysis.hosting.capacity import hosting
from edgdash.analysis.outages.screening import screen
from edgdash.analysis.proof.prove import prove
from edgdash.errors import EdgdashError, InputError, VerificationError
from edgdash.formats.network_file import load_network
from edgdash.formats.profiles.reader import load_profile
from edgdash.network.model import Network
from edgdash.network.profile import Profile
from edgdash.network.unit_change import UnitChange
from edgdash.remedies import remedies
from edgdash.search.progress import Progress
from edgdash.solve import flow, front, solve
from edgdash.study.bound import Bound
from edgdash.study.dg import DG
from edgdash.study.grid_options import RatingChange, ShuntRange, TapRange
from edgdash.study.hosting import Hosting
from edgdash.study.plan import Front, NoPlanError, OperatingPoint, Plan
from edgdash.study.screen import Screen
from edgdash.study.study import Study
from edgdash.study.whatif import LoadChange

__all__ = [
    "DG",
    "Bound",
    "EdgdashError",
    "Front",
    "Hosting",
    "InputError",
    "LoadChange",
    "Network",
    "NoPlanError",
    "OperatingPoint",
    "Plan",
    "Profile",
    "Progress",
    "RatingChange",
    "Screen",
    "ShuntRange",
    "Study",
    "TapRange",
    "UnitChange",
    "VerificationError",
    "flow",
    "front",
    "hosting",
    "load_network",
    "load_profile",
    "prove",
    "remedies",
    "screen",
    "solve",
]
