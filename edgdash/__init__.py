"""Economic dispatch with DG siting. The names below are the whole public Python API.

>>> plan = solve(Study(case="ieee30", variant="zones", weight=0.7))
"""

from edgdash.analysis.bound.proof import prove
from edgdash.analysis.bound.result import Bound
from edgdash.analysis.contingency.results import Screen
from edgdash.analysis.contingency.screening import screen
from edgdash.analysis.solve import flow, front, solve
from edgdash.errors import EdgdashError, InputError, VerificationError
from edgdash.formats.network_file import load_network
from edgdash.grid.network import Network
from edgdash.grid.unit_change import UnitChange
from edgdash.search.plan import Front, NoPlanError, OperatingPoint, Plan
from edgdash.search.progress import Progress
from edgdash.search.study import DG, Study
from edgdash.search.whatif import LoadChange

__all__ = [
    "DG",
    "Bound",
    "EdgdashError",
    "Front",
    "InputError",
    "LoadChange",
    "Network",
    "NoPlanError",
    "OperatingPoint",
    "Plan",
    "Progress",
    "Screen",
    "Study",
    "UnitChange",
    "VerificationError",
    "flow",
    "front",
    "load_network",
    "prove",
    "screen",
    "solve",
]
