"""The base of all immutable data that goes to and from JSON."""

from collections.abc import Mapping
from typing import Any, Self, dataclass_transform

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from pydantic._internal._model_construction import ModelMetaclass

from edgdash.errors import InputError, InputFault


class Record(BaseModel):
    """Frozen, hashable, and strict about unknown fields so that a typo is never swallowed."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some fields changed."""
        return type(self)(
            **{name: getattr(self, name) for name in type(self).model_fields} | changes
        )


@dataclass_transform(kw_only_default=True, field_specifiers=(Field,))
class _Reworded(ModelMetaclass):
    def __call__(cls, **fields: Any) -> Any:
        try:
            return super().__call__(**fields)
        except ValidationError as error:
            raise input_error(error) from None


class Input(Record, metaclass=_Reworded):
    """A record that users build themselves, and so raises InputError."""


def input_error(error: ValidationError) -> InputError:
    """Reword pydantic's findings as one sentence each."""
    return InputError(
        [
            InputFault(".".join(str(part) for part in found["loc"]), _sentence(found))
            for found in error.errors()
        ]
    )


def _sentence(found: Mapping[str, Any]) -> str:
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


def rule_broken(found: Mapping[str, Any]) -> str:
    rule = found["msg"].removeprefix("Input ").replace("should", "must").split(", unable")[0]
    rule = rule.replace("less than or equal to", "at most")
    rule = rule.replace("greater than or equal to", "at least")
    return f"{rule}, not {str(found['input'])[:40]}"
