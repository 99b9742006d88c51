"""A network as a MATPOWER case file of version 2."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from edgdash.network.elements import Unit
from edgdash.network.load_shares import at_constant_power, depends_on_voltage
from edgdash.network.model import Network

PQ, PV, SLACK, ISOLATED = 1, 2, 3, 4
PIECEWISE, POLYNOMIAL = 1, 2
NO_LIMIT_MVAR = 99999.0  # PYPOWER cannot share MVAr among units with infinite limits

Row = Sequence[float]


def write_matpower(
    network: Network, function: str, comments: Iterable[str], unit_names: Sequence[str]
) -> str:
    """`function` must be a MATLAB name. Any text is safe in `comments` and `unit_names`."""
    shift = max(0, 1 - min(bus.id for bus in network.buses))
    comments = [*comments, *_caveats(network, shift)]
    network = at_constant_power(network, depends_on_voltage)
    lines = [f"function mpc = {function}"]
    lines += [f"% {_one_line(line)}" for text in comments for line in text.splitlines()]
    lines += ["", "mpc.version = '2';", f"mpc.baseMVA = {network.base_mva!r};"]
    lines += _matrix(
        "bus", "bus_i type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin", _buses(network, shift)
    )
    lines += _matrix(
        "gen",
        "bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin",
        (_unit(unit, network.base_mva, shift) for unit in network.units),
        unit_names,
    )
    lines += _matrix(
        "branch",
        "fbus tbus r x b rateA rateB rateC ratio angle status angmin angmax",
        _branches(network, shift),
    )
    if network.has_costs:
        costs = [_cost(unit) for unit in network.units]
        width = max(map(len, costs))
        padded = (row + [0] * (width - len(row)) for row in costs)
        lines += _matrix("gencost", "model startup shutdown n data", padded, unit_names)
    if any(bus.name for bus in network.buses):
        names = (_one_line(bus.name).replace("'", "''") for bus in network.buses)
        lines += ["", "mpc.bus_name = {", *(f"\t'{name}';" for name in names), "};"]
    return "\n".join(lines) + "\n"


def _one_line(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _caveats(network: Network, shift: int) -> Iterator[str]:
    if shift:
        yield f"Bus numbers are the case's own plus {shift}, since MATPOWER's start at 1."
    if any(branch.g_pu for branch in network.branches):
        yield "Branch conductance is in the buses' Gs, so MATPOWER does not count it as loss."
    if any(map(depends_on_voltage, network.buses)):
        yield "Voltage-dependent loads are written as constant power, as drawn at the buses' Vm."
    if any(branch.by_current and branch.rating_mva for branch in network.branches):
        yield "Ratings are currents, written as MVA at 1 p.u.; set opf.flow_lim to I."
    free_taps = any(b.tap_changer and b.tap_changer.free for b in network.branches)
    if free_taps or any(bus.switched_shunt for bus in network.buses):
        yield "Taps and shunts stand as set. Their ranges and voltage bands have no place here."
    if any(unit.in_service and unit.holds_voltage for unit in network.units):
        yield "Where a unit holds its voltage, Vmin and Vmax of its bus equal its Vg."
    if any(unit.export_price is not None for unit in network.units):
        yield "gencost has no place for a separate export price, so it is left out."


def _matrix(name: str, header: str, rows: Iterable[Row], labels: Sequence[str] = ()) -> list[str]:
    body = ["".join(f"\t{value:z.15g}" for value in row) + ";" for row in rows]
    if labels:
        body = [f"{line}\t% {_one_line(label)}" for line, label in zip(body, labels, strict=True)]
    return ["", "\t".join(["%", *header.split()]), f"mpc.{name} = [", *body, "];"]


def _buses(network: Network, shift: int) -> Iterator[Row]:
    kinds = {unit.bus: PV for unit in network.units if unit.in_service and unit.regulates}
    kinds |= dict.fromkeys(network.slack_buses, SLACK)
    limits_pu = _voltage_limits_pu(network)
    leak_mw: dict[int, float] = defaultdict(float)
    for branch in network.branches:
        half_mw = branch.in_service * branch.g_pu / 2 * network.base_mva
        leak_mw[branch.from_bus] += half_mw / branch.tap**2
        leak_mw[branch.to_bus] += half_mw
    for bus in network.buses:
        kind = kinds.get(bus.id, PQ) if bus.in_service else ISOLATED
        power = bus.load_mw, bus.load_mvar, bus.shunt_mw + leak_mw[bus.id], bus.shunt_mvar
        voltage = bus.vm_pu, bus.va_deg, bus.base_kv
        yield (bus.id + shift, kind, *power, 1, *voltage, 1, *reversed(limits_pu[bus.id]))


def _voltage_limits_pu(network: Network) -> dict[int, tuple[float, float]]:
    """MATPOWER has them on buses only, so a bus takes on those of its units."""
    limits = {bus.id: (bus.vm_min_pu, bus.vm_max_pu) for bus in network.buses}
    running = [unit for unit in network.units if unit.in_service]
    for unit in running:
        low, high = limits[unit.bus]
        limits[unit.bus] = max(low, unit.vm_min_pu or low), min(high, unit.vm_max_pu or high)
    return limits | {unit.bus: (unit.vm_pu, unit.vm_pu) for unit in running if unit.holds_voltage}


def _unit(unit: Unit, base_mva: float, shift: int) -> Row:
    q_max = NO_LIMIT_MVAR if unit.q_max_mvar is None else unit.q_max_mvar
    q_min = -NO_LIMIT_MVAR if unit.q_min_mvar is None else unit.q_min_mvar
    output = unit.p_mw, unit.q_mvar, q_max, q_min, unit.vm_pu
    unused = [0] * 11  # capability curve and ramp rates
    limits = unit.p_max_mw, unit.p_min_mw
    return (unit.bus + shift, *output, base_mva, int(unit.in_service), *limits, *unused)


def _branches(network: Network, shift: int) -> Iterator[Row]:
    for branch in network.branches:
        ends = branch.from_bus + shift, branch.to_bus + shift
        ratings = branch.rating_mva, 0, branch.emergency_rating_mva
        section = branch.r_pu, branch.x_pu, branch.b_pu, *ratings
        ratio = branch.tap if branch.transformer or branch.tap != 1 else 0
        low = -360 if branch.angle_min_deg is None else branch.angle_min_deg
        high = 360 if branch.angle_max_deg is None else branch.angle_max_deg
        yield (*ends, *section, ratio, branch.shift_deg, int(branch.in_service), low, high)


def _cost(unit: Unit) -> list[float]:
    if points := unit.cost_points:
        return [PIECEWISE, 0, 0, len(points), *(value for point in points for value in point)]
    terms = unit.cost_polynomial or (0.0,)
    return [POLYNOMIAL, 0, 0, len(terms), *terms]
