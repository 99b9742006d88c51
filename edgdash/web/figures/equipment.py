"""What hangs from the diagram's buses: loads, units, sources, and shunts that are free to move."""

from collections import defaultdict
from collections.abc import Mapping

from edgdash.network.elements import Unit
from edgdash.web.figures import marks
from edgdash.web.figures.changes import signed
from edgdash.web.figures.drawing import Diagram
from edgdash.web.figures.placement import SOURCE_PX, unit_px
from edgdash.web.figures.style import Trace, scatter

MOST_NAMED = 6
MOST_TIP_LINES = 15
SHUNT_PX = 10

UnitsAtBus = dict[int, list[tuple[int, Unit]]]  # with their numbers


def _stems(diagram: Diagram, spots: Mapping[int, complex], colour: str, width: float) -> Trace:
    stems = [(diagram.sheet.at[bus], spot) for bus, spot in spots.items()]
    return marks.lines(stems, line={"color": colour, "width": width})


def loads(diagram: Diagram) -> list[Trace]:
    """An arrowhead that points away from its bus."""
    if not diagram.load_spots:
        return []
    ends = [(diagram.sheet.at[bus], spot) for bus, spot in diagram.load_spots.items()]
    look = {"color": diagram.colours.unrated}
    return [
        _stems(diagram, diagram.load_spots, diagram.colours.unrated, 1),
        marks.aimed(ends, size=0.34 * diagram.sheet.bus_px, **look),
        scatter([None], [None], name="Load", marker=look | {"symbol": "triangle-down"}),
    ]


def units(diagram: Diagram) -> list[Trace]:
    """Static generators with a fixed output, such as rooftop solar, stay in the background."""
    colours, sheet = diagram.colours, diagram.sheet
    at_bus: UnitsAtBus = defaultdict(list)
    for number, unit in enumerate(diagram.network.units, 1):
        at_bus[unit.bus].append((number, unit))
    sources = {bus: at_bus.pop(bus) for bus in diagram.network.slack_buses if bus in at_bus}
    fixed = {bus: own for bus, own in at_bus.items() if not any(u.can_balance for _, u in own)}
    others = {bus: own for bus, own in at_bus.items() if bus not in fixed}
    drawn = []
    for name, group, symbol, size_px, ink in (
        ("Fixed output", fixed, "circle", 0.7 * unit_px(sheet), colours.unrated),
        ("Unit", others, "circle", unit_px(sheet), colours.unit),
        ("Slack", sources, "square", max(unit_px(sheet), SOURCE_PX), colours.unit),
    ):
        if group:
            spots = {bus: diagram.unit_spots[bus] for bus in group}
            drawn += [
                _stems(diagram, spots, ink, 1.5 if size_px >= 10 else 0.7),
                _unit_symbols(diagram, group, symbol, size_px, ink),
                # A key of its own, which stays grey when a unit turns red.
                scatter([None], [None], name=name, marker={"color": ink, "symbol": symbol}),
            ]
    if any(map(diagram.condition.at_unit, range(1, len(diagram.network.units) + 1))):
        drawn.append(
            scatter([None], [None], name="Unit past a limit", marker={"color": colours.alarm})
        )
    return drawn


def _unit_symbols(
    diagram: Diagram, at_bus: UnitsAtBus, symbol: str, size_px: float, ink: str
) -> Trace:
    colours, power = diagram.colours, diagram.power
    results = {unit.unit: unit for unit in diagram.point.units} if diagram.point else {}
    sources, fills, tips = diagram.network.source_numbers, [], []
    for bus, own in at_bus.items():
        lines, alarms = [], []
        for number, unit in own:
            state = f"up to {power.text(unit.p_max_mw)}" if unit.in_service else "out of service"
            if unit.in_service and (result := results.get(number)):
                state = f"{power.text(result.p_mw)}, {power.number(result.q_mvar)} {power.var}"
            if unit.in_service and unit.holds_voltage:
                state += f", holds {unit.vm_pu:g} p.u."
            role = ", the source" if number in sources else ""
            lines.append(f"<b>Unit {number}</b>{role} at bus {bus}: {state}")
            alarms += diagram.condition.at_unit(number)
        if change := diagram.changes.units.get(bus):
            lines.append(f"Was {power.text(change.old_mw)}")
        running = any(unit.in_service for _, unit in own)
        fills.append(colours.alarm if alarms else ink if running else colours.unrated)
        tips.append("<br>".join((lines + alarms)[:MOST_TIP_LINES]))
    changed = [bus in diagram.changes.units for bus in at_bus]
    return scatter(
        *marks.xy(diagram.unit_spots[bus] for bus in at_bus),
        "markers+text" if size_px >= 10 else "markers",
        marker={
            "symbol": symbol,
            "size": size_px,
            "color": fills,
            "line": {"color": colours.changed, "width": [2.5 * each for each in changed]},
        },
        text=["G" if any(u.in_service for _, u in own) else "×" for own in at_bus.values()],
        textfont={"color": colours.panel, "size": min(10, 0.75 * size_px), "weight": 700},
        hovertext=tips,
        customdata=[["unit", own[0][0]] for own in at_bus.values()],
    )


def unit_labels(diagram: Diagram) -> list[Trace]:
    """The largest changes in output, and units at fault where there are no bus numbers to go by."""
    sheet, colours, spots = diagram.sheet, diagram.colours, diagram.unit_spots
    size_px = max(unit_px(sheet), SOURCE_PX)
    numbered = enumerate(diagram.network.units, 1)
    at_fault = dict.fromkeys(unit.bus for n, unit in numbered if diagram.condition.at_unit(n))
    faults = [
        marks.Note(spots[bus] + 6j, f"unit at bus {bus}") for bus in at_fault if not sheet.numbered
    ]
    changed = [(bus, change) for bus, change in diagram.changes.units.items() if bus in spots]
    changes = [
        marks.beside(spots[bus], size_px, signed(new_mw - old_mw, diagram.power), sheet)
        for bus, (old_mw, new_mw) in changed[:MOST_NAMED]
    ]
    return [
        *marks.written(changes, colours.changed, colours, weight=700),
        *marks.labels(faults[:MOST_NAMED], colours.alarm, sheet, colours),
    ]


def shunts(diagram: Diagram) -> list[Trace]:
    buses, power = diagram.network.buses, diagram.power
    free = {bus.id: bus.switched_shunt for bus in buses if bus.switched_shunt and bus.in_service}
    if not free:
        return []
    set_mvar = {each.bus: each.q_mvar for each in diagram.point.shunts} if diagram.point else {}
    spots = {bus: diagram.sheet.place(bus, SHUNT_PX, 5) for bus in free}
    tips = [
        f"<b>Free shunt</b> at bus {bus}: {power.number(set_mvar.get(bus, shunt.q_mvar))} "
        f"{power.var} ({power.number(shunt.q_min_mvar)} to {power.number(shunt.q_max_mvar)})"
        for bus, shunt in free.items()
    ]
    look = {"symbol": "diamond", "size": SHUNT_PX - 2, "color": diagram.colours.accent}
    return [
        _stems(diagram, spots, diagram.colours.accent, 1.2),
        scatter(*marks.xy(spots.values()), name="Free shunt", marker=look, hovertext=tips),
    ]
