"""A training exercise sets a study, a task and a starting point. A TOML file can hold one."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from pydantic import Field, ValidationError, field_validator

from edgdash.errors import InputError
from edgdash.problem.variables import ControlKind
from edgdash.record import Record, input_error
from edgdash.resources import CASES
from edgdash.study.aims import traded
from edgdash.study.study import Study

BUNDLED = CASES / "exercises"
LARGEST_BYTES = 100_000
FULL_MARKS_PERCENT = 0.1
MARGINS_PERCENT = 1e-5, 10.0  # the least and the most that full marks may allow
# tomllib's time and memory grow with the square of a key's parts.
_KEY_PART = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+\."""
_LONG_KEY = re.compile(rf"(?:^|[{{,])[ \t]*+\[{{0,2}}(?:{_KEY_PART}){{20}}", re.MULTILINE)
# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class Exercise(Record):
    title: str
    goal: str
    hint: str
    debrief: str
    order: int = 100
    free: tuple[ControlKind, ...]  # the other controls are held at the optimum
    # Both by the number of the unit, bus, free tap or DG. A kind not in `only` is free as a whole.
    only: dict[ControlKind, tuple[int, ...]] = Field(default_factory=dict)
    start: dict[ControlKind, dict[int, float]] = Field(default_factory=dict)
    full_marks_percent: float = Field(
        default=FULL_MARKS_PERCENT, ge=MARGINS_PERCENT[0], le=MARGINS_PERCENT[1]
    )
    study: Study

    @field_validator("title", "goal", "hint", "debrief")
    @classmethod
    def _one_paragraph(cls, text: str) -> str:
        if not text.strip():
            raise ValueError("The title, goal, hint and debrief each need some text.")
        return " ".join(text.split())


def check_one_hour(study: Study) -> None:
    if study.profile is not None:
        raise InputError(
            "Training dispatches one hour, and this study covers a year. Take its profile away, "
            "scale the load to the hour that you want, and run it again."
        )
    if study.against != "loss":
        raise InputError(
            f"Training weighs cost against loss, and this study weighs it against "
            f"{traded(study).noun}. Choose loss, and run it again."
        )


def read_exercise(path: Path) -> Exercise:
    """Raises InputError for any fault that shows without solving the study."""
    fields = _parsed(_text(path))
    inputs = fields.get("study", {})
    if not isinstance(inputs, dict) or not isinstance(inputs.get("case", ""), str):
        raise InputError('Give a [study] table that names a bundled case, as in case = "ieee30".')
    problems = []
    try:
        study = Study(**inputs).replace(algorithm="icep-plus")  # which finds its optimum
        check_one_hour(study)
    except InputError as error:
        study, problems = Study(), error.problems
    try:
        exercise = Exercise.model_validate(fields | {"study": study})
    except ValidationError as error:
        problems = [*input_error(error).problems, *problems]
    if problems:
        raise InputError(problems)
    return exercise


def _parsed(text: str) -> dict[str, Any]:
    if long_key := _LONG_KEY.search(text):
        line = text.count("\n", 0, long_key.start()) + 1
        raise InputError(f"Line {line} has a key of too many parts; write it as in study.case.")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:  # a ValueError also for a number too long
        raise InputError(f"This is not valid TOML: {str(error).partition(';')[0]}.") from None


def _text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(LARGEST_BYTES + 1)
    except OSError as error:
        raise InputError(f"The file cannot be read: {error.strerror}.") from None
    if len(data) > LARGEST_BYTES:
        raise InputError(f"The file is over {LARGEST_BYTES // 1000} kB; an exercise is one page.")
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8-sig")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"Line {line} is not UTF-8 text; save the file as UTF-8.") from None
    if "\0" in text:
        raise InputError("The file is not UTF-8 text; save it as UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n")
