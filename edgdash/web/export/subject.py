"""What an export is about: one plan of one run."""

import re
import unicodedata
from dataclasses import dataclass
from datetime import UTC, datetime

from edgdash.errors import InputError
from edgdash.runs import documents
from edgdash.runs.documents import FrontOutline
from edgdash.runs.store import Run, RunStore
from edgdash.study.plan import Plan
from edgdash.study.study import Study


@dataclass(frozen=True)
class Subject:
    run: Run
    plan: Plan
    front: FrontOutline | None
    front_index: int | None  # None for the run's own plan
    store: RunStore  # which holds the plan's checks

    @property
    def study(self) -> Study:
        return self.run.study

    @property
    def title(self) -> str:
        network = self.study.base_network
        return self.run.name or network.title or network.name

    @property
    def created(self) -> str:
        return f"{datetime.fromtimestamp(self.run.created_at, UTC):%Y-%m-%d %H:%M} UTC"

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
        name = unicodedata.normalize("NFKD", self.run.name or self.study.base_network.name)
        words = re.findall("[A-Za-z0-9]+", name.encode("ascii", "ignore").decode())
        plan = "" if self.front_index is None else f"plan{self.front_index + 1}"
        parts = "edgdash", "_".join(words)[:36].rstrip("_"), self.run.id[:8], plan
        return "_".join(filter(None, parts))


def load_subject(store: RunStore, run_id: str, wanted: str | None = None) -> Subject:
    """`wanted` is the index of a plan of the front, as a URL gives it."""
    run = store.get(run_id)
    if run is None:
        raise InputError("There is no such run; it may have been deleted.")
    front, index = documents.load_front(store, run), None
    if wanted is not None:
        if front is None:
            raise InputError("This run has no trade-off to take a plan from; leave out 'plan'.")
        if wanted not in map(str, range(len(front.points))):
            raise InputError(f"There is no such plan; choose 0 to {len(front.points) - 1}.")
        index = int(wanted)
    plan = documents.load_plan(store, run, index)
    if plan is None:
        fix = "Try again when it has finished." if run.live else run.reason
        raise InputError(f"This run has no plan to export. {fix}".strip())
    return Subject(run, plan, front, index, store)
