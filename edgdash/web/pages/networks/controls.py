"""What a study of a network may move and what it must hold, in sentences."""

from edgdash.network.elements import Branch, Bus, Unit, VoltageBand
from edgdash.network.model import Network
from edgdash.quantities import PowerUnit, count, power_unit
from edgdash.study.plan import OperatingPoint
from edgdash.study.whatif import name_buses


def facts(network: Network, point: OperatingPoint | None) -> dict[str, list[str]]:
    """`network` is the one that a new study of the file starts with."""
    power, sources = power_unit(network), network.source_numbers
    buses = {bus.id: bus for bus in network.buses}
    outputs_mw = {unit.unit: unit.p_mw for unit in point.units} if point else {}
    units = {n: unit for n, unit in enumerate(network.units, 1) if unit.in_service}
    title = count(len(sources), "source")
    if (islands := len(network.islands())) > 1:
        title += f", on {islands:,} islands"
    branches = zip(network.branch_labels(), network.branches, strict=True)
    found = {
        title: [_source(units[n], buses[units[n].bus], outputs_mw.get(n), power) for n in sources],
        "Other units": _other_units([unit for n, unit in units.items() if n not in sources], power),
        "Taps": _taps({label: b for label, b in branches if b.transformer and b.in_service}),
        "Switched shunts": [text for bus in buses.values() if (text := _shunt(bus, power))],
    }
    return {name: lines for name, lines in found.items() if lines}


def _source(unit: Unit, bus: Bus, p_mw: float | None, power: PowerUnit) -> str:
    if unit.holds_voltage:
        voltage = f"holds {unit.vm_pu:g} p.u."
    elif bus.vm_min_pu == bus.vm_max_pu:
        voltage = f"is limited to exactly {bus.vm_min_pu:g} p.u."
    else:
        voltage = f"is at {unit.vm_pu:g} p.u., free from {bus.vm_min_pu:g} to {bus.vm_max_pu:g}."
    trade = ""
    if p_mw is not None:
        trade = f"{'supplies' if p_mw >= 0 else 'exports'} {power.text(abs(p_mw))} and "
    return f"Bus {bus.id} {trade}{voltage}"


def _other_units(units: list[Unit], power: PowerUnit) -> list[str]:
    fixed = [unit for unit in units if unit.p_min_mw == unit.p_max_mw]
    held = {unit.bus for unit in units if unit.holds_voltage and unit.regulates}
    lines = []
    if free := len(units) - len(fixed):
        lines.append(f"A study sets the output of {count(free, 'unit')}.")
    if fixed:
        total = power.text(sum(unit.p_max_mw for unit in fixed))
        lines.append(f"The output of {count(len(fixed), 'unit')} is held, at {total} in all.")
    if held:
        lines.append(f"The voltage is held at {name_buses(held)}.")
    return lines


def _controller(band: VoltageBand | None) -> str:
    if band is None:
        return ""
    span = f"{band.vm_min_pu:g} to {band.vm_max_pu:g} p.u."
    return f" Its controller keeps bus {band.bus} within {span}"


def _taps(transformers: dict[str, Branch]) -> list[str]:
    lines = []
    for label, branch in transformers.items():
        if (tap := branch.tap_changer) and tap.free:
            ratios = tap.ratio, tap.ratio_min, tap.ratio_max
            positions = [at for ratio in ratios if (at := tap.position(ratio)) is not None]
            now, *ends = positions or ratios
            lines.append(
                f"{label} is at {'position' if positions else 'ratio'} {now:.4g}, free from "
                f"{min(ends):.4g} to {max(ends):.4g}.{_controller(tap.band)}"
            )
    if fixed := len(transformers) - len(lines):
        lines.append(
            f"The ratio of {count(fixed, 'transformer')} is held, unless a study frees it."
        )
    return lines


def _shunt(bus: Bus, power: PowerUnit) -> str:
    if not (bus.in_service and (shunt := bus.switched_shunt)):
        return ""
    now, low, high = map(power.number, (shunt.q_mvar, shunt.q_min_mvar, shunt.q_max_mvar))
    return (
        f"Bus {bus.id} has {now} {power.var}, free from {low} to {high}.{_controller(shunt.band)}"
    )
