"""The problem's variables as arrays: a row for each element, and a column for each candidate.

One design that is run in several states has one column of design, and one of operation for each.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from edgdash.arrays import Bools, Complexes, Floats, Ints

ControlKind = Literal["outputs", "set-points", "taps", "shunts", "dg-buses", "dg-sizes"]
NO_SITE = -1  # for a DG that is not built


class Design(NamedTuple):
    """What is built, and so is the same in every state."""

    dg_site: Ints  # bus positions
    dg_size_mw: Floats

    @property
    def sites(self) -> tuple[int, ...]:
        return tuple(self.dg_site[:, 0].tolist())


class Operation(NamedTuple):
    """What is run. A source's MW is ignored, since the power flow decides it."""

    unit_p_mw: Floats
    vm_set_pu: Floats  # for each bus whose voltage is held
    tap_ratio: Floats
    shunt_mvar: Floats
    dg_p_mw: Floats

    def at(self, columns: Ints | Bools | Sequence[int] | slice) -> "Operation":
        picked: Any = columns
        return Operation(*(values[:, picked] for values in self))


@dataclass(frozen=True)
class Candidates:
    design: Design
    operation: Operation
    start_v_pu: Complexes | None = None  # a known solution nearby, for heavily loaded networks

    def in_states(self, columns: Ints | Bools | Sequence[int] | slice) -> Self:
        return replace(self, operation=self.operation.at(columns))

    def by_kind(self) -> dict[ControlKind, NDArray[Any]]:
        """The array that each kind of control sets."""
        return {
            "outputs": self.operation.unit_p_mw,
            "set-points": self.operation.vm_set_pu,
            "taps": self.operation.tap_ratio,
            "shunts": self.operation.shunt_mvar,
            "dg-buses": self.design.dg_site,
            "dg-sizes": self.design.dg_size_mw,
        }

    @classmethod
    def from_kinds(
        cls,
        arrays: Mapping[ControlKind, NDArray[Any]],
        start_v_pu: Complexes | None = None,
        available: Floats | float = 1.0,
    ) -> Self:
        """Each DG gives the `available` share of its size."""
        settings = arrays["outputs"], arrays["set-points"], arrays["taps"], arrays["shunts"]
        design = Design(arrays["dg-buses"], arrays["dg-sizes"])
        return cls(design, Operation(*settings, available * design.dg_size_mw), start_v_pu)

    def column(self, index: int) -> Self:
        design = Design._make(values[:, [index]] for values in self.design)
        return type(self)(design, self.operation.at([index]))

    def repeated(self, count: int) -> dict[ControlKind, NDArray[Any]]:
        """New arrays with this many copies of one candidate, ready to be changed."""
        return {kind: np.repeat(values, count, axis=1) for kind, values in self.by_kind().items()}
