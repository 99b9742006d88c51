"""What a user may say about a network file, and what a reader says about how it understood it."""

from collections.abc import Collection, Sequence
from typing import Any, Literal, NamedTuple

from pydantic import Field, field_validator

from edgdash.errors import InputError, InputFault
from edgdash.network.model import Network
from edgdash.record import Input

LoadUnit = Literal["kW", "MW", "W", "pu"]
ImpedanceUnit = Literal["ohm", "ohm/km", "pu", "%"]


class FileOptions(Input):
    """Each one supplies what a file leaves unsaid, or corrects what it says."""

    base_kv: float | None = Field(default=None, ge=0.01, le=2000)
    base_mva: float | None = Field(default=None, ge=1e-3, le=1e5)
    power_unit: LoadUnit | None = None
    impedance_unit: ImpedanceUnit | None = None
    load_power_factor: float | None = Field(default=None, gt=0, le=1)
    source_buses: tuple[str, ...] = ()
    columns: dict[str, str] = Field(default_factory=dict)  # a place or heading, and its meaning

    @field_validator("source_buses", mode="before")
    @classmethod
    def _as_names(cls, buses: Any) -> Any:
        return [str(bus) for bus in buses] if isinstance(buses, list | tuple) else buses

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value}

    def refuse_all_but(self, usable: Collection[str], what: str) -> None:
        """`what` says what the file is, such as `grid.raw is a PSS/E file`."""
        if idle := [flag(name) for name in self.given() if name not in usable]:
            raise InputError(f"{what}, which has no use for {' or '.join(idle)}; leave that out.")


def flag(option: str) -> str:
    """The command line's name for a field of FileOptions."""
    single = {"source_buses": "source_bus", "columns": "column"}.get(option, option)
    return f"--{single.replace('_', '-')}"


class ColumnReading(NamedTuple):
    place: str  # such as C3, Lines!C3 or linedata!4
    heading: str
    first_cells: tuple[str, ...]
    meaning: str  # as FileOptions.columns takes it, such as r:ohm; empty if it is not known


class Proposal(NamedTuple):
    """A way to read an unclear file, which the user may accept."""

    label: str
    options: FileOptions


class Understanding(NamedTuple):
    """What a user can correct. It is empty for a format that leaves nothing in doubt."""

    options: tuple[str, ...] = ()  # the fields of FileOptions that apply to this file
    columns: tuple[ColumnReading, ...] = ()
    proposals: tuple[Proposal, ...] = ()


class Reading(NamedTuple):
    network: Network
    understanding: Understanding = Understanding()


class UnclearFileError(InputError):
    """A file that other FileOptions may make readable."""

    def __init__(self, problems: str | Sequence[InputFault], understanding: Understanding) -> None:
        super().__init__(problems)
        self.understanding = understanding
