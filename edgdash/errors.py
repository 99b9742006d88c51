"""The errors that users see. Each message names the cause and, where there is one, the fix."""

from collections.abc import Sequence
from typing import NamedTuple


class EdgdashError(Exception):
    """Base of every error whose message is meant for the user."""


class InputFault(NamedTuple):
    """One fault in the input. `field` is its dotted path, such as `dgs.0.cap_mw`."""

    field: str
    message: str


class InputError(EdgdashError):
    """Bad input. `problems` lists every fault found, so that all can be fixed at once."""

    def __init__(self, problems: str | Sequence[InputFault]) -> None:
        self.problems = [InputFault("", problems)] if isinstance(problems, str) else list(problems)
        super().__init__("\n".join(problem.message for problem in self.problems))


class VerificationError(EdgdashError):
    """pandapower does not confirm a plan's power flow."""


class StoreError(EdgdashError):
    """The run store cannot be used."""
