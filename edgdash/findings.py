"""What an answer has to say beside its figures, in a form that a program can read."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal

from pydantic import computed_field, model_validator

from edgdash.record import Record

UNTYPED = "other"  # the kind of a note that came as plain text


class Finding(Record):
    """Code goes by `kind`, `element` and `value`. Only people read `message`."""

    kind: str  # such as "minimums-relaxed"
    level: Literal["warning", "note"] = "note"  # a warning could change the decision
    message: str
    element: str | None = None  # a bus's, unit's or DG's number, or a branch's label
    value: float | None = None  # the figure that the message is about


class _GivenNotes(Record):
    notes: tuple[str, ...]
    findings: tuple[Finding, ...] = ()


class Noted(Record):
    """An input that keeps `findings`, and whose `notes` are their messages."""

    if TYPE_CHECKING:  # each subclass declares it, since its place among the fields is hashed
        findings: tuple[Finding, ...] = ()

    @computed_field  # type: ignore[prop-decorator]
    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(finding.message for finding in self.findings)

    @model_validator(mode="before")
    @classmethod
    def _take_notes(cls, fields: Any) -> Any:
        """Given notes replace the findings. One that is a finding already keeps its kind."""
        if not isinstance(fields, Mapping) or "notes" not in fields:
            return fields
        rest = dict(fields)
        given = _GivenNotes(notes=rest.pop("notes"), findings=rest.pop("findings", ()))
        known = {finding.message: finding for finding in given.findings}
        findings = [known.get(note) or Finding(kind=UNTYPED, message=note) for note in given.notes]
        return rest | {"findings": findings}
