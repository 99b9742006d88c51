"""Economic dispatch with DG siting. The names below are the whole public Python API.

>>> plan = solve(Study(case="ieee30", variant="zones", weight=0.7))
"""

import os
import sys
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any

from edgdash import compiling

if TYPE_CHECKING:  # for editors and mypy; at run time each name is loaded on first use
    from edgdash.analysis.hosting.capacity import hosting
    from edgdash.analysis.outages.screening import screen
    from edgdash.analysis.proof.prove import prove
    from edgdash.errors import EdgdashError, InputError, VerificationError
    from edgdash.findings import Finding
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
    "Finding",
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

_HOMES = {
    "Bound": "study.bound",
    "DG": "study.dg",
    "EdgdashError": "errors",
    "Finding": "findings",
    "Front": "study.plan",
    "Hosting": "study.hosting",
    "InputError": "errors",
    "LoadChange": "study.whatif",
    "Network": "network.model",
    "NoPlanError": "study.plan",
    "OperatingPoint": "study.plan",
    "Plan": "study.plan",
    "Profile": "network.profile",
    "Progress": "search.progress",
    "RatingChange": "study.grid_options",
    "Screen": "study.screen",
    "ShuntRange": "study.grid_options",
    "Study": "study.study",
    "TapRange": "study.grid_options",
    "UnitChange": "network.unit_change",
    "VerificationError": "errors",
    "flow": "solve",
    "front": "solve",
    "hosting": "analysis.hosting.capacity",
    "load_network": "formats.network_file",
    "load_profile": "formats.profiles.reader",
    "prove": "analysis.proof.prove",
    "remedies": "remedies",
    "screen": "analysis.outages.screening",
    "solve": "solve",
}


class _LazyPackage(ModuleType):
    """The solver takes seconds to import, which `edgdash --help` should not wait for."""

    def __getattr__(self, name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'edgdash' has no attribute '{name}'")
        setattr(self, name, getattr(import_module(f"edgdash.{_HOMES[name]}"), name))
        return vars(self)[name]

    def __setattr__(self, name: str, value: Any) -> None:
        """Importing solve.py or remedies.py must not put the module in the function's place."""
        if not (name in _HOMES and isinstance(value, ModuleType)):
            super().__setattr__(name, value)

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *__all__})


sys.modules[__name__].__class__ = _LazyPackage
compiling.prepare()
if os.path.expanduser("~") == "~":  # a user without any home, for whom pandapower fails to load
    os.environ["HOME"] = os.devnull
