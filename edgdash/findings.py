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


def read_as(message: str) -> Finding:
    """How a file was understood."""
    return Finding(kind="read-as", message=message)


def assumed(message: str) -> Finding:
    """What stands in for something that the file does not say."""
    return Finding(kind="assumed", message=message)


def mended(message: str) -> Finding:
    """Faulty or missing figures that were replaced."""
    return Finding(kind="mended", message=message)


def left_out(message: str) -> Finding:
    """Data that is spare, faulty or switched off."""
    return Finding(kind="left-out", message=message)


def doubtful(message: str) -> Finding:
    """Data that is used as it stands, and that the user should check."""
    return Finding(kind="doubtful", message=message)


def not_applied(message: str, element: str | None = None) -> Finding:
    """The file or the study asks for something that was not done."""
    return Finding(kind="option-not-applied", level="warning", message=message, element=element)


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
