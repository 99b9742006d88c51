"""What a user may say about the files of a profile, and the question that asks for it."""

from collections.abc import Sequence
from typing import Literal

from pydantic import Field

from edgdash.errors import InputError, InputFault
from edgdash.record import Input

DateOrder = Literal["day-first", "month-first"]
DecimalMark = Literal["point", "comma"]
NO_COLUMN = "none"


class ProfileOptions(Input):
    load_column: str | None = None
    solar_column: str | None = None
    wind_column: str | None = None
    date_order: DateOrder | None = None
    decimal_mark: DecimalMark | None = None
    solar_size_kw: float | None = Field(default=None, ge=1e-3)  # of the plant that was measured
    wind_size_kw: float | None = Field(default=None, ge=1e-3)
    calendar_year: int | None = Field(default=None, ge=1900, le=2200)
    utc_offset: int | None = Field(default=None, ge=-12, le=14)


class UnclearProfileError(InputError):
    """A question, which one of `choices` for the field `option` of ProfileOptions answers."""

    def __init__(self, message: str, option: str, choices: Sequence[str]) -> None:
        super().__init__([InputFault(option, message)])
        self.option, self.choices = option, tuple(choices)


def listed(names: Sequence[str], most: int = 8) -> str:
    shown = ", ".join(f"'{name}'" for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
