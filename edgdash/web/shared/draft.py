"""The draft: the study as the user has it so far, faults and all."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from edgdash.errors import InputError, InputFault
from edgdash.formats.profiles.bundled import BUNDLED_NAME
from edgdash.network.model import Network
from edgdash.network.profile import Profile
from edgdash.runs.keys import profile_key
from edgdash.runs.store import RunStore
from edgdash.study.options import OPTIONS
from edgdash.study.study import Study

# A study's fields as JSON. Text that is no number yet stays text; `case` and `profile` are each
# a bundled name, or a key in the store.
Draft = dict[str, Any]
# These stay when the network changes. assets/study.js reads their controls, in this order.
CONTROLS = ("case", "variant", "weight", "algorithm", "rules", "scaling", "seed", "load_scale")
EDITED = tuple(name for name in OPTIONS if name not in CONTROLS)  # each network keeps its own
LISTS = ("dgs", *(name for name in EDITED if OPTIONS[name].is_list))
SETTINGS = tuple(name for name in EDITED if name not in LISTS)


@dataclass(frozen=True)
class CheckedDraft:
    study: Study  # the draft without its faulty inputs, so that the page can still draw
    problems: list[InputFault]  # with paths into the draft
    kept: dict[str, list[int]]  # where in the draft each item of the study's lists came from

    def faults(self, field: str) -> list[InputFault]:
        return [problem for problem in self.problems if problem.field.split(".")[0] == field]


def edits_of(study: Study) -> Draft:
    """The source's voltage is always stated, or `first_edits` would decide it."""
    edited = study.model_dump(mode="json", include=set(EDITED), exclude_defaults=True)
    if isinstance(study.profile, Profile):
        edited["profile"] = profile_key(study.profile)
    return edited | {"source_voltage": study.source_voltage}


def draft_of(study: Study, case_key: str) -> Draft:
    rest = study.model_dump(mode="json", exclude={"case", *EDITED})
    return {"case": case_key} | rest | edits_of(study)


def first_edits(case: str | Network) -> Draft:
    """A feeder's source is a substation, though its file may leave the voltage to the search."""
    if isinstance(case, str) or case.origin:
        return {}
    running = [unit for unit in case.units if unit.in_service]
    return {"source_voltage": "hold"} if len(running) == 1 and not running[0].holds_voltage else {}


def check(store: RunStore, draft: Mapping[str, Any]) -> CheckedDraft:
    """One edit sets off several callbacks, so the answer is remembered. Do not change it."""
    return _check(store, json.dumps(draft, sort_keys=True))


@lru_cache(maxsize=16)
def _check(store: RunStore, draft_json: str) -> CheckedDraft:
    draft = json.loads(draft_json)
    fields = draft | {"case": store.networks.case(draft.get("case"))}
    problems: list[InputFault] = []
    if draft.get("profile") not in (None, BUNDLED_NAME):
        try:
            fields["profile"] = store.profiles.get(str(draft["profile"]))
        except InputError as error:  # the draft stays a year, so that its DGs are not faulted too
            fields["profile"], problems = BUNDLED_NAME, list(error.problems)
    kept = {name: list(range(len(draft.get(name) or ()))) for name in LISTS}
    while True:
        lists = {name: [draft[name][at] for at in kept[name]] for name in LISTS if fields.get(name)}
        unused = () if fields.get("loss_price") is None else ("weight", "scaling")
        given = {name: value for name, value in (fields | lists).items() if name not in unused}
        try:
            return CheckedDraft(Study(**given), problems, kept)
        except InputError as error:
            found = [_in_draft(problem, kept) for problem in error.problems]
        before = dict(fields), dict(kept)
        for problem in found:
            name, at = place(problem)
            if name == "case":
                raise InputError([problem])
            if name == "weight":
                fields[name] = 0  # the one weight that needs no costs
            elif at is None or name == "dgs":
                fields.pop(name, None)
            else:
                kept[name] = [other for other in kept[name] if other != at]
        if (fields, kept) == before:
            raise InputError(found)
        problems += found


def place(problem: InputFault) -> tuple[str, int | None]:
    """The faulty field, and the item if it is a list."""
    name, *rest = problem.field.split(".")
    return name, int(rest[0]) if name in LISTS and rest and rest[0].isdigit() else None


def _in_draft(problem: InputFault, kept: dict[str, list[int]]) -> InputFault:
    name, at = place(problem)
    if at is None or at >= len(kept[name]):
        return problem
    path = [name, str(kept[name][at]), *problem.field.split(".")[2:]]
    return InputFault(".".join(path), problem.message)
