"""What an export is about: one plan, with its study and whatever else is known of it."""

import re
import unicodedata
from dataclasses import dataclass
from datetime import UTC, datetime

from edgdash.report.front_outline import FrontOutline
from edgdash.study.bound import Bound
from edgdash.study.plan import Plan
from edgdash.study.screen import Screen
from edgdash.study.study import Study

LONGEST = {"name": 120, "notes": 4000}  # characters


@dataclass(frozen=True)
class Subject:
    study: Study
    plan: Plan
    run_id: str
    created_at: float  # seconds since 1970, UTC
    name: str = ""
    notes: str = ""
    front: FrontOutline | None = None
    front_index: int | None = None  # None for the run's own plan
    bound: Bound | None = None
    screen: Screen | None = None

    @property
    def title(self) -> str:
        network = self.study.base_network
        return self.name or network.title or network.name

    @property
    def created(self) -> str:
        return f"{datetime.fromtimestamp(self.created_at, UTC):%Y-%m-%d %H:%M} UTC"

    @property
    def which_plan(self) -> str:
        if self.front and self.front_index is not None:
            place = f"Plan {self.front_index + 1} of {len(self.front.points)} on the trade-off"
            return f"{place}; the weight, scaling, algorithm and seed play no part in it"
        if self.plan.stopped_early:
            return "The best plan found before the run was stopped"
        return "The best plan found for the study's weight"

    @property
    def file_stem(self) -> str:
        """Safe in a header and on any disk, and a valid MATLAB function name."""
        name = unicodedata.normalize("NFKD", self.name or self.study.base_network.name)
        words = re.findall("[A-Za-z0-9]+", name.encode("ascii", "ignore").decode())
        plan = "" if self.front_index is None else f"plan{self.front_index + 1}"
        parts = "edgdash", "_".join(words)[:36].rstrip("_"), self.run_id[:8], plan
        return "_".join(filter(None, parts))
