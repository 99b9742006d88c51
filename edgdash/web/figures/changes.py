"""What differs noticeably between two plans. They may come from differently changed networks."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeVar

from edgdash.quantities import PowerUnit
from edgdash.report.year_wording import counted_dgs
from edgdash.study.element_results import DGResult
from edgdash.study.plan import OperatingPoint

SHARE_OF_LARGEST_CHANGE = 0.25
SHARE_OF_LARGEST_VALUE = 0.005

Key = TypeVar("Key")


class PowerChange(NamedTuple):
    old_mw: float
    new_mw: float

    @property
    def size_mw(self) -> float:
        return abs(self.new_mw - self.old_mw)


class PlanChanges(NamedTuple):
    """The mappings hold their largest change first."""

    units: Mapping[int, PowerChange] = {}  # by bus, since its units share a symbol
    branches: Mapping[str, PowerChange] = {}
    dg_notes: Mapping[int, str] = {}  # by bus: "new", "from bus 5" or "was 12.0 MW"
    former_dgs: tuple[DGResult, ...] = ()
    moved_to: Mapping[int, int] = {}  # from a former DG's bus to its new one


def changes_between(before: OperatingPoint, now: OperatingPoint, power: PowerUnit) -> PlanChanges:
    old, new = ({dg.bus: dg for dg in counted_dgs(point)} for point in (before, now))
    former = tuple(dg for bus, dg in old.items() if bus not in new)
    arrived = [dg for bus, dg in new.items() if bus not in old]
    notes = {dg.bus: "new" for dg in arrived}
    for bus in old.keys() & new.keys():
        was_mw, is_mw = old[bus].size_mw, new[bus].size_mw
        if abs(is_mw - was_mw) > 0.02 * was_mw and power.text(was_mw) != power.text(is_mw):
            notes[bus] = f"was {power.text(was_mw)}"
    # DGs have no names, so one that went is paired with the most alike of those that came.
    pairs = [(gone, came) for gone in former for came in arrived]
    moved_to: dict[int, int] = {}
    for gone, came in sorted(pairs, key=lambda pair: _unlikeness_mw(*pair)):
        if gone.bus not in moved_to and came.bus not in moved_to.values():
            moved_to[gone.bus], notes[came.bus] = came.bus, f"from bus {gone.bus}"
    units, branches = _noticeable(before, now, _outputs_mw), _noticeable(before, now, _flows_mw)
    return PlanChanges(units, branches, notes, former, moved_to)


def _unlikeness_mw(one: DGResult, other: DGResult) -> tuple[float, float]:
    return abs(one.cap_mw - other.cap_mw), abs(one.size_mw - other.size_mw)


def _outputs_mw(point: OperatingPoint) -> dict[int, float]:
    outputs_mw: defaultdict[int, float] = defaultdict(float)
    for unit in point.units:
        outputs_mw[unit.bus] += unit.p_mw
    return outputs_mw


def _flows_mw(point: OperatingPoint) -> dict[str, float]:
    return {branch.branch: branch.p_from_mw for branch in point.branches}


def _noticeable(
    before: OperatingPoint, now: OperatingPoint, read: Callable[[OperatingPoint], dict[Key, float]]
) -> dict[Key, PowerChange]:
    """What is out of service in one plan carries nothing there."""
    old, new = read(before), read(now)
    every = {key: PowerChange(old.get(key, 0.0), new.get(key, 0.0)) for key in old | new}
    least_mw = max(
        SHARE_OF_LARGEST_CHANGE * max((change.size_mw for change in every.values()), default=0),
        SHARE_OF_LARGEST_VALUE * max(map(abs, new.values()), default=0),
    )
    ranked = sorted(every.items(), key=lambda pair: -pair[1].size_mw)
    return {key: change for key, change in ranked if change.size_mw > least_mw}


def signed(p_mw: float, power: PowerUnit) -> str:
    return f"{'+' if p_mw >= 0 else '−'}{power.text(abs(p_mw))}"
