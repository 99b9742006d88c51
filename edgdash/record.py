"""The base of all immutable data that goes to and from JSON."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from edgdash.errors import InputError, InputFault

MOST_FAULTS = 1000  # a damaged file can have a fault in each of its values

ErrorEntry = Mapping[str, Any]  # one entry of ValidationError.errors()


class Record(BaseModel):
    """Frozen, hashable, and strict about unknown fields so that a typo is never swallowed."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some fields changed."""
        return type(self)(
            **{name: getattr(self, name) for name in type(self).model_fields} | changes
        )


class FieldError(InputError, ValueError):
    """As a ValueError, pydantic passes it on to the record that holds the faulty one."""

    def __init__(self, entries: Sequence[ErrorEntry]) -> None:
        self.entries = entries
        super().__init__([InputFault(_path(found), _sentence(found)) for found in entries])


class Input(Record):
    """A record that users build themselves, and so raises InputError."""

    def __init__(self, /, **fields: Any) -> None:
        try:
            super().__init__(**fields)
        except ValidationError as error:
            raise input_error(error) from None


def input_error(error: ValidationError) -> FieldError:
    """Reword pydantic's errors as one sentence each."""
    return FieldError(list(islice(_with_whole_paths(error), MOST_FAULTS)))


def _with_whole_paths(error: ValidationError) -> Iterator[ErrorEntry]:
    for found in error.errors(include_url=False):
        if isinstance(inner := found.get("ctx", {}).get("error"), FieldError):
            yield from ({**each, "loc": (*found["loc"], *each["loc"])} for each in inner.entries)
        else:
            yield found


def _path(found: ErrorEntry) -> str:
    return ".".join(str(part) for part in found["loc"])


def _sentence(found: ErrorEntry) -> str:
    where = " ".join(
        str(part + 1) if isinstance(part, int) else part.replace("_", " ") for part in found["loc"]
    )
    where = where.replace("dgs", "DG").replace(" mw", " (MW)").replace(" mvar", " (MVAr)")
    where = where[:1].upper() + where[1:] or "The input"
    if found["type"] == "value_error":
        return str(found["ctx"]["error"])
    if found["type"] == "missing":
        return f"{where} is missing."
    if found["type"] == "extra_forbidden":
        return f"'{found['loc'][-1]}' is not a known field; check its spelling."
    if found["input"] is None:
        return f"{where} is empty; give it a value."
    return f"{where} {rule_broken(found)}."


def rule_broken(found: ErrorEntry) -> str:
    rule = found["msg"].removeprefix("Input ").replace("should", "must").split(", unable")[0]
    rule = rule.replace("less than or equal to", "at most")
    rule = rule.replace("greater than or equal to", "at least")
    return f"{rule}, not {str(found['input'])[:40]}"
