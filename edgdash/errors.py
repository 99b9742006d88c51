"""The errors that users see. Each message names the cause and, where there is one, the fix."""

from collections.abc import Sequence
from typing import Any, NamedTuple


class EdgdashError(Exception):
    """Base of every error whose message is meant for the user."""

    def __reduce__(self) -> tuple[Any, ...]:
        """So that it can pass between processes, whatever arguments its class takes."""
        return _bare_error, (type(self), self.args), vars(self)


def _bare_error(kind: type[EdgdashError], args: tuple[Any, ...]) -> EdgdashError:
    return kind.__new__(kind, *args)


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
