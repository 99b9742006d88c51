"""Hosting capacity in sentences and tables, the same on the terminal, the page and in files."""

import math
from collections import Counter

from edgdash.quantities import PowerUnit, count, joined, power_unit
from edgdash.report import inputs_wording
from edgdash.report.outage_wording import emergency_limits
from edgdash.report.tables import Column, Table
from edgdash.study.hosting import COLLAPSE, BusCapacity, Hosting
from edgdash.study.security import name_outages
from edgdash.study.study import Study

CAUSES = {
    "voltage": "a voltage limit",
    "rating": "a rating",
    "unit_p": "a source's MW limit",
    "zone": "a prohibited zone",
    "unit_q": "a unit's MVAr limit",
    "angle": "an angle limit",
    COLLAPSE: "voltage collapse",
}
NO_SIZE = "no size fits"
# The changes to a study that its hosting capacity does not depend on
NO_PART = ("dgs", "import_price", "export_price")


def cause(bus: BusCapacity) -> str:
    return CAUSES.get(bus.limit_kind, "another limit") if bus.feasible else NO_SIZE


def size_text(p_mw: float, power: PowerUnit, up: bool = False) -> str:
    """Rounded towards the sizes that fit."""
    decimals = 2 if power.per_mw == 1 else 1
    steps = p_mw * power.per_mw * 10**decimals
    rounded = math.ceil(steps - 1e-6) if up else math.floor(steps + 1e-6)
    return f"{rounded / 10**decimals:,.{decimals}f}"


def bus_sentence(study: Study, bus: BusCapacity) -> str:
    power, when = power_unit(study.base_network), f" (period {bus.period:,})" if bus.period else ""
    size = f"{size_text(bus.hosting_mw, power)} {power.watt}"
    if not bus.feasible:
        return f"Bus {bus.bus} takes no DG{when}."
    if bus.least_mw:
        least = size_text(bus.least_mw, power, up=True)
        return f"Bus {bus.bus} takes from {least} to {size}{when}."
    return f"Bus {bus.bus} takes up to {size}{when}."


def answer(study: Study, found: Hosting) -> list[str]:
    """The range of the capacities, and what stops them."""
    power = power_unit(study.base_network)
    sized = sorted((bus for bus in found.buses if bus.feasible), key=lambda bus: bus.hosting_mw)
    whose = f" for a {found.dg_type} DG that is never curtailed" if found.dg_type else ""
    if not sized:
        return ["No bus can host a DG within every limit." if found.buses else "No bus was done."]
    ends = {end.bus: end.hosting_mw for end in (sized[0], sized[-1])}
    span = " to ".join(f"{size_text(mw, power)} {power.watt} at bus {n}" for n, mw in ends.items())
    verb = "ranges from" if len(ends) > 1 else "is"
    causes = Counter(map(cause, sized)).most_common()
    stops = joined([f"{words} at {count(n, 'bus', 'buses')}" for words, n in causes])
    lines = [f"The capacity{whose} {verb} {span}.", f"The DG is stopped by {stops}."]
    if none := len(found.buses) - len(sized):
        lines.append(f"No size fits at {count(none, 'bus', 'buses')}.")
    return [*lines, *_security(study, found)]


def _security(study: Study, found: Hosting) -> list[str]:
    if not study.secure_against or any(each.kind == "nothing-to-secure" for each in found.findings):
        return []
    after = sum(bool(bus.outage) for bus in found.buses if bus.feasible)
    lines = [f"At {count(after, 'bus', 'buses')}, the limit is met after an outage."] * bool(after)
    lines.append(f"After an outage, {emergency_limits(study)} apply.")
    if study.except_outages:
        lines.append(f"You left out the loss of {name_outages(study.except_outages)}.")
    return lines


def basis(found: Hosting) -> list[str]:
    """How the figures are to be read, and how they were checked."""
    lines = ["Each figure is for that bus alone, so the figures cannot be added up."]
    if found.method == "optimal power flow":
        lines.append("The study's other controls were set anew to help each bus.")
    if checked := [bus for bus in found.buses if bus.verification]:
        numbers = joined([str(bus.bus) for bus in checked])
        where = f"bus{'es' * (len(checked) > 1)} {numbers}"
        lines.append(f"pandapower confirms the power flow at {where}.")
    return lines


def what_ifs(study: Study) -> list[str]:
    return [each.text for each in inputs_wording.changes(study) if each.field not in NO_PART]


def bus_table(study: Study, found: Hosting) -> Table:
    """In MW. Columns that would say nothing are left out."""
    names = {bus.id: bus.name for bus in study.network.buses}
    rows = [dict(bus) | {"name": names[bus.bus], "cause": cause(bus)} for bus in found.buses]
    for row, bus in zip(rows, found.buses, strict=True):
        row["outage"] = bus.outage and name_outages([bus.outage])
    columns = [
        Column("bus", "Bus"),
        Column("name", "Name"),
        Column("hosting_mw", "Capacity, MW", 4),
        Column("least_mw", "Least size, MW", 4),
        Column("period", "Period", 0),
        Column("cause", "Stopped by"),
        Column("outage", "After the loss of"),
        Column("limit", "Limit"),
    ]
    optional = ("name", "least_mw", "period", "outage")
    columns = [c for c in columns if c.key not in optional or any(row[c.key] for row in rows)]
    return Table(columns, [{column.key: row[column.key] for column in columns} for row in rows])


def all_tables(study: Study, found: Hosting) -> dict[str, Table]:
    network = study.base_network
    parts = {
        "Network": [network.title or network.name],
        "What-if": what_ifs(study),
        "Answer": [*answer(study, found), *basis(found)],
        "Note": [*found.notes, *study.network.notes],
    }
    rows = [{"part": part, "text": line} for part, lines in parts.items() for line in lines]
    about = Table([Column("part", "About the"), Column("text", "Text")], rows)
    return {"Hosting capacity": bus_table(study, found), "About": about}
