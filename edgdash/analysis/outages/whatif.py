"""An outage of the screen as a study of its own, to find the best dispatch after it."""

from edgdash.analysis.outages.screening import aftermath
from edgdash.study.plan import Plan
from edgdash.study.study import Study
from edgdash.study.whatif import LoadChange


def outage_study(study: Study, plan: Plan, label: str) -> Study:
    """A fault moves no DG, so each is pinned to its bus. Load that is cut off is shed.

    The dispatch after the outage need not survive a second one.
    """
    after = aftermath(study, plan, label)
    outage, dead = after.outage, set(after.cut_off_buses)
    changed = study.unsecured().replace(dgs=())
    if outage.element == "branch":
        changed = changed.replace(outages=(*study.outages, label))
        if dead and after.network.load_mw:
            changed = changed.replace(load_changes=_shed(study, dead))
    elif outage.element == "unit":
        number = plan.units[outage.position].unit
        changed = changed.replace(unit_outages=(*study.unit_outages, number))
    dgs = []
    for at, (dg, placed) in enumerate(zip(study.fleet, plan.dgs, strict=True)):
        pinned = dg.replace(buses=(placed.bus,))
        if placed.bus not in dead and (outage.element, outage.position) != ("dg", at):
            # The slack may have moved to its bus, where no DG is allowed.
            dgs.append(pinned if changed.allowed_buses(pinned) else dg.replace(buses=None))
    return changed.replace(dgs=dgs)


def _shed(study: Study, dead: set[int]) -> list[LoadChange]:
    scale = study.load_scale
    return [change for change in study.load_changes if change.bus not in dead] + [
        LoadChange(bus=bus.id, p_mw=-bus.load_mw * scale, q_mvar=-bus.load_mvar * scale)
        for bus in study.base_network.buses
        if bus.id in dead and (bus.load_mw or bus.load_mvar)
    ]
