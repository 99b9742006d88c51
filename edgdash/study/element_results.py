"""What a solved power flow gives for each element in service."""

from typing import Any

from pydantic import model_validator

from edgdash.record import Record


class UnitResult(Record):
    unit: int  # 1-based order in the case
    bus: int
    p_mw: float
    q_mvar: float
    vm_pu: float
    cost: float | None
    emission_t_per_h: float | None = None


class DGResult(Record):
    bus: int
    p_mw: float
    q_mvar: float
    cap_mw: float
    size_mw: float  # what is installed; in one hour that is its output

    @model_validator(mode="before")
    @classmethod
    def _sized(cls, fields: Any) -> Any:
        is_unsized = isinstance(fields, dict) and "size_mw" not in fields
        return fields | {"size_mw": fields.get("p_mw")} if is_unsized else fields


class BusResult(Record):
    bus: int
    vm_pu: float
    va_deg: float
    l_index: float | None = None  # None where a unit holds the voltage


class BranchResult(Record):
    """Power is counted into the branch at both ends, so the two add up to its loss."""

    branch: str
    from_bus: int
    to_bus: int
    p_from_mw: float
    q_from_mvar: float
    p_to_mw: float
    q_to_mvar: float
    loading_percent: float | None  # None where there is no rating


class TapResult(Record):
    branch: str
    ratio: float
    position: float | None  # pandapower's tap_pos


class ShuntResult(Record):
    bus: int
    q_mvar: float  # supplied at 1 p.u.
