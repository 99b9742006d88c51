"""What an answer has to say beside its figures, in a form that a program can read."""

from typing import Literal

from edgdash.record import Record


class Finding(Record):
    """Code goes by `kind`, `element` and `value`. Only people read `message`."""

    kind: str  # such as "minimums-relaxed"
    level: Literal["warning", "note"] = "note"  # a warning could change the decision
    message: str
    element: str | None = None  # a bus's, unit's or DG's number, or a branch's label
    value: float | None = None  # the figure that the message is about
