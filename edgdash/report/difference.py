"""How one plan differs from another, in sentences."""

from edgdash.quantities import count, joined, power_unit
from edgdash.report.answer import saving_text
from edgdash.report.inputs_wording import inputs
from edgdash.report.outage_wording import insecure_when
from edgdash.study.plan import OperatingPoint, Plan
from edgdash.study.study import Study

MOST_UNITS = 3
NOTICEABLE = 1e-3  # of the load


def difference(study_before: Study, before: Plan, study: Study, plan: Plan) -> list[str]:
    """The change in cost and loss, then in the inputs, the DGs and the units."""
    old, new = inputs(study_before), inputs(study)
    changed = [
        f"{label} from {old.get(label, 'None')} to {new.get(label, 'None')}"
        for label in new | old
        if old.get(label) != new.get(label)
    ]
    found = [
        f"Against that run, this plan {saving_text(study, before, plan)}.",
        f"You changed: {'; '.join(changed)}." if changed else "The inputs are the same.",
    ]
    if bool(before.year) != bool(plan.year):
        found[0] = (
            "One run is for one hour and the other for a year, so their figures differ in kind."
        )
    for name, when in (
        ("That run", insecure_when(study_before, before)),
        ("This plan", insecure_when(study, plan)),
    ):
        if when:  # part of the first sentence, which the page sets in bold
            found[0] += f" {name} is not secure {when}, which flatters its figures."
    if study_before.base_network != study.base_network:
        return found
    return [*found, *_dgs(study, before, plan), *_units(study, before, plan)]


def _dgs(study: Study, before: OperatingPoint, plan: OperatingPoint) -> list[str]:
    power, least_mw = power_unit(study.network), NOTICEABLE * abs(study.network.load_mw)
    old, new = (
        {dg.bus: dg.size_mw for dg in point.dgs if dg.size_mw > 0.01 * least_mw}
        for point in (before, plan)
    )
    parts = [f"{power.text(new[bus])} is new at bus {bus}" for bus in new if bus not in old]
    parts += [f"the {power.text(old[bus])} at bus {bus} is gone" for bus in old if bus not in new]
    parts += [
        f"bus {bus} goes from {power.number(old[bus])} to {power.text(new[bus])}"
        for bus in new
        if bus in old and abs(new[bus] - old[bus]) > least_mw
    ]
    if not parts:
        return ["The DGs stay as they were."] if new else []
    return [f"DGs: {joined(parts)}."]


def _units(study: Study, before: OperatingPoint, plan: OperatingPoint) -> list[str]:
    power, least_mw = power_unit(study.network), NOTICEABLE * abs(study.network.load_mw)
    old, new = ({unit.unit: unit.p_mw for unit in point.units} for point in (before, plan))
    shifts_mw = {number: new.get(number, 0) - old.get(number, 0) for number in new | old}
    moved = [number for number, shift_mw in shifts_mw.items() if abs(shift_mw) > least_mw]
    moved.sort(key=lambda number: -abs(shifts_mw[number]))
    parts = [
        f"unit {n} gives {power.text(abs(shifts_mw[n]))} {'more' if shifts_mw[n] > 0 else 'less'}"
        for n in moved[:MOST_UNITS]
    ]
    if len(moved) > MOST_UNITS:
        parts.append(count(len(moved) - MOST_UNITS, "other moves", "others move"))
    return [f"Units: {joined(parts)}."] if parts else []
