"""A run as JSON. Reading takes only the inputs: a plan is never trusted from a file."""

import json
from typing import Any, NamedTuple

from pydantic import Field, ValidationError
from pydantic_core import from_json

from edgdash.errors import InputError
from edgdash.formats import json_size, versions
from edgdash.formats.cases import write_case
from edgdash.formats.network_file import read_laid_out
from edgdash.formats.reading import FileOptions
from edgdash.record import Record, input_error
from edgdash.report.export.subject import LONGEST, Subject
from edgdash.search.front import PLANS
from edgdash.study.study import Study

FORMAT = "edgdash-run"
MAX_BYTES = 20 * 2**20
MOST_FAULTS = 5
MOST_OPTION_VALUES = 70_000  # in a study, beside its network and its profile
CHOOSE = "choose a file saved with Export, JSON."
_TOO_MUCH = f"This file holds far more values than any run has; {CHOOSE}"


class _Labels(Record):
    name: str = Field(default="", max_length=LONGEST["name"])
    notes: str = Field(default="", max_length=LONGEST["notes"])
    front_index: int | None = Field(default=None, ge=0, lt=PLANS, strict=True)


class RunFile(NamedTuple):
    study: Study
    name: str
    notes: str
    front_index: int | None


def write(subject: Subject) -> str:
    fields = {
        "format": FORMAT,
        "version": versions.VERSION,
        "name": subject.name,
        "notes": subject.notes,
        "study": subject.study.model_dump(mode="json"),
        "front_index": subject.front_index,
        "plan": subject.plan.model_dump(mode="json", exclude={"hourly"}),  # or too large to import
    }
    return json.dumps(fields, indent=1, allow_nan=False) + "\n"


def read(data: bytes) -> RunFile:
    fields = _parse(data)
    if not isinstance(fields, dict) or fields.get("format") != FORMAT:
        raise InputError(f"This JSON file is not an edgdash run; {CHOOSE}")
    fields = versions.upgraded("RunFile", fields, fields.get("version"))
    if not isinstance(fields.get("study"), dict):
        raise InputError(f"This file holds no study; {CHOOSE}")
    options = {name: v for name, v in fields["study"].items() if name not in ("case", "profile")}
    if (
        json_size.is_oversized(fields["study"])
        or json_size.count_values(options) > MOST_OPTION_VALUES
    ):
        raise InputError(_TOO_MUCH)
    try:
        labels = _Labels(**{name: fields[name] for name in _Labels.model_fields if name in fields})
    except ValidationError as error:
        raise input_error(error) from None
    return RunFile(_study(fields["study"]), labels.name, labels.notes, labels.front_index)


def read_to_import(data: bytes) -> RunFile:
    """A network inside a run gets no more trust than one in a file of its own."""
    found = read(data)
    if isinstance(case := found.study.case, str):
        return found
    network = read_laid_out(write_case(case).encode(), "imported.json", FileOptions()).network
    return found._replace(study=found.study.replace(case=network))


def _parse(data: bytes) -> Any:
    if len(data) > MAX_BYTES:
        raise InputError(f"This file is larger than {MAX_BYTES // 2**20} MB; {CHOOSE}")
    try:
        text = data.decode(json.detect_encoding(data)).lstrip("\ufeff").rstrip("\0\x1a")
    except UnicodeDecodeError:
        raise InputError(
            f"This file is not UTF-8 or UTF-16 text; save it as UTF-8, or {CHOOSE}"
        ) from None
    if not text.strip():
        raise InputError(f"This file is empty; {CHOOSE}")
    if json_size.is_too_large(text):
        raise InputError(_TOO_MUCH)
    try:
        return from_json(text, allow_inf_nan=False)
    except ValueError as error:
        fault = "is nested too deeply" if "recursion" in str(error) else f"is not JSON ({error})"
        raise InputError(f"This file {fault}; {CHOOSE}") from None


def _study(fields: dict[str, Any]) -> Study:
    try:
        return Study(**fields)
    except InputError as error:
        raise InputError(error.problems[:MOST_FAULTS]) from None
