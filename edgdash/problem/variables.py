"""The problem's variables as arrays: a row for each element, and a column for each candidate."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Self, get_args

import numpy as np
from numpy.typing import NDArray

from edgdash.arrays import Complexes, Floats, Ints

ControlKind = Literal["outputs", "set-points", "taps", "shunts", "dg-buses", "dg-sizes"]
NO_SITE = -1  # for a DG that is not built


class Design(NamedTuple):
    """What is built, and so is the same in every state."""

    dg_site: Ints  # bus positions
    dg_size_mw: Floats


class Operation(NamedTuple):
    """What is run. A source's MW is ignored, since the power flow decides it."""

    unit_p_mw: Floats
    vm_set_pu: Floats  # for each bus whose voltage is held
    tap_ratio: Floats
    shunt_mvar: Floats
    dg_p_mw: Floats | None = None  # None runs each DG at its size, as in a one-hour study


@dataclass(frozen=True)
class Candidates:
    design: Design
    operation: Operation
    start_v_pu: Complexes | None = None  # a known solution nearby, for heavily loaded networks

    @property
    def dg_p_mw(self) -> Floats:
        own = self.operation.dg_p_mw
        return self.design.dg_size_mw if own is None else own

    def by_kind(self) -> dict[ControlKind, NDArray[Any]]:
        """The array that each kind of control sets."""
        return dict(zip(_KINDS, (*self.operation[:-1], *self.design), strict=True))

    @classmethod
    def from_kinds(
        cls, arrays: Mapping[ControlKind, NDArray[Any]], start_v_pu: Complexes | None = None
    ) -> Self:
        *operation, sites, sizes_mw = (arrays[kind] for kind in _KINDS)
        return cls(Design(sites, sizes_mw), Operation(*operation), start_v_pu)

    def column(self, index: int) -> Self:
        return self.from_kinds({k: values[:, [index]] for k, values in self.by_kind().items()})

    def repeated(self, count: int) -> dict[ControlKind, NDArray[Any]]:
        """New arrays with this many copies of one candidate, ready to be changed."""
        return {kind: np.repeat(values, count, axis=1) for kind, values in self.by_kind().items()}


_KINDS: tuple[ControlKind, ...] = get_args(ControlKind)
