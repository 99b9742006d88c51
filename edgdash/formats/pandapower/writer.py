"""A network as a pandapower net. Bus indices are the case's own numbers, unit indices 1-based."""

import copy
import math
from typing import Any, NamedTuple

import numpy as np
import pandapower as pp

from edgdash.formats.pandapower.typed_tables import empty_net
from edgdash.network.elements import Branch, Bus, TapChanger
from edgdash.network.load_shares import depends_on_voltage
from edgdash.network.model import Network

ASSUMED_KV = 100.0  # where the case gives none; per-unit results do not depend on it


class ShuntRow(NamedTuple):
    bus: int
    q_mvar: float  # drawn, as pandapower counts it
    p_mw: float = 0.0


def to_pandapower(network: Network) -> Any:
    net = copy.deepcopy(empty_net())
    net.name, net.sn_mva = network.title or network.name, network.base_mva
    buses = network.buses
    kv = _kv(network)
    pp.create_buses(
        net,
        len(buses),
        index=list(kv),
        vn_kv=list(kv.values()),
        name=[bus.name or str(bus.id) for bus in buses],
        geodata=[(bus.x, bus.y) for bus in buses],
        min_vm_pu=[bus.vm_min_pu for bus in buses],
        max_vm_pu=[bus.vm_max_pu for bus in buses],
        in_service=[bus.in_service for bus in buses],
    )
    _add_loads(net, network)
    _add_units(net, network)
    labelled = dict(zip(network.branch_labels(), network.branches, strict=True))
    if lines := {label: branch for label, branch in labelled.items() if _is_line(branch, kv)}:
        _add_lines(net, lines, kv)
    if transformers := {label: b for label, b in labelled.items() if label not in lines}:
        _add_transformers(net, transformers, kv)
    if shunts := shunt_rows(network):
        # Left to look up the voltages itself, pandapower fails on two shunts at one bus.
        shunt_kv = [kv[shunt.bus] for shunt in shunts]
        pp.create_shunts(net, *map(list, zip(*shunts, strict=True)), vn_kv=shunt_kv)
    pp.set_user_pf_options(net, trafo_model="pi", calculate_voltage_angles=True)
    return net


def _kv(network: Network) -> dict[int, float]:
    return {bus.id: bus.base_kv or ASSUMED_KV for bus in network.buses}


def _is_line(branch: Branch, kv: dict[int, float]) -> bool:
    plain = branch.tap == 1 and not (branch.shift_deg or branch.transformer or branch.tap_changer)
    return plain and kv[branch.from_bus] == kv[branch.to_bus]


def shunt_rows(network: Network) -> list[ShuntRow]:
    """The same rows, whatever the taps and the switched shunts are set to."""
    kv = _kv(network)
    shunts = [
        ShuntRow(bus.id, -bus.shunt_mvar, bus.shunt_mw)
        for bus in network.buses
        if bus.shunt_mw or bus.shunt_mvar or bus.switched_shunt
    ]
    for branch in network.branches:
        # pandapower's transformers only absorb MVAr.
        if branch.b_pu > 0 and branch.in_service and not _is_line(branch, kv):
            half_mvar = branch.b_pu / 2 * network.base_mva
            shunts.append(ShuntRow(branch.from_bus, -half_mvar / branch.tap**2))
            shunts.append(ShuntRow(branch.to_bus, -half_mvar))
    return shunts


def has_excess_shares(bus: Bus) -> bool:
    """pandapower refuses a load whose constant-power share is negative."""
    shares = zip(bus.constant_current, bus.constant_impedance, strict=True)
    return any(100 * current + 100 * impedance > 100 for current, impedance in shares)


def _add_loads(net: Any, network: Network) -> None:
    buses = [b for b in network.buses if b.load_mw or b.load_mvar or depends_on_voltage(b)]
    if not buses:
        return
    pp.create_loads(
        net, [b.id for b in buses], [b.load_mw for b in buses], [b.load_mvar for b in buses]
    )
    if any(map(depends_on_voltage, buses)):
        columns = [f"const_{kind}_{part}_percent" for kind in "iz" for part in "pq"]
        shares = np.array([(*bus.constant_current, *bus.constant_impedance) for bus in buses])
        shares[list(map(has_excess_shares, buses))] = 0
        net.load[columns] = 100 * shares


def _column(branches: dict[str, Branch], field: str) -> Any:
    return np.array([getattr(branch, field) for branch in branches.values()])


def _source_angles_deg(network: Network) -> dict[int, float]:
    """Counted from the first source of each island."""
    if not network.other_slack_buses:
        return {network.slack_bus: 0.0}
    saved_deg = {bus.id: bus.va_deg for bus in network.buses}
    angles_deg: dict[int, float] = {}
    for island in network.islands():
        slacks = [bus for bus in network.slack_buses if bus in island]
        angles_deg |= {bus: saved_deg[bus] - saved_deg[slacks[0]] for bus in slacks}
    return angles_deg


def _add_units(net: Any, network: Network) -> None:
    numbered = dict(enumerate(network.units, 1))
    running = {n: unit for n, unit in numbered.items() if unit.in_service}
    sources = network.source_numbers
    vm_pu = {unit.bus: unit.vm_pu for n, unit in running.items() if unit.regulates or n in sources}
    va_deg = _source_angles_deg(network)
    for number in sources:
        bus = numbered.pop(number).bus
        pp.create_ext_grid(net, bus, vm_pu[bus], va_deg[bus], index=number)
    for regulates, create in ((True, pp.create_gens), (False, pp.create_sgens)):
        units = {n: unit for n, unit in numbered.items() if unit.regulates == regulates}
        if not units:
            continue
        held: dict[str, Any] = (
            {"vm_pu": [vm_pu.get(unit.bus, unit.vm_pu) for unit in units.values()]}
            if regulates
            else {"q_mvar": [unit.q_mvar for unit in units.values()]}
        )
        create(
            net,
            [unit.bus for unit in units.values()],
            [unit.p_mw for unit in units.values()],
            index=list(units),
            name=[f"Unit {number}" for number in units],
            min_p_mw=[unit.p_min_mw for unit in units.values()],
            max_p_mw=[unit.p_max_mw for unit in units.values()],
            min_q_mvar=np.array([unit.q_min_mvar for unit in units.values()], dtype=float),
            max_q_mvar=np.array([unit.q_max_mvar for unit in units.values()], dtype=float),
            in_service=[unit.in_service for unit in units.values()],
            **held,
        )


def _add_lines(net: Any, lines: dict[str, Branch], kv: dict[int, float]) -> None:
    line_kv = np.array([kv[line.from_bus] for line in lines.values()])
    base_ohm = line_kv**2 / net.sn_mva
    rating_mva = _column(lines, "rating_mva")
    pp.create_lines_from_parameters(
        net,
        _column(lines, "from_bus"),
        _column(lines, "to_bus"),
        length_km=1.0,
        r_ohm_per_km=_column(lines, "r_pu") * base_ohm,
        x_ohm_per_km=_column(lines, "x_pu") * base_ohm,
        c_nf_per_km=_column(lines, "b_pu") / base_ohm / (2 * math.pi * net.f_hz) * 1e9,
        g_us_per_km=_column(lines, "g_pu") / base_ohm * 1e6,
        max_i_ka=np.where(rating_mva > 0, rating_mva / line_kv / math.sqrt(3), 99999.0),
        name=list(lines),
        in_service=_column(lines, "in_service"),
    )


def _add_transformers(net: Any, branches: dict[str, Branch], kv: dict[int, float]) -> None:
    rating_mva = _column(branches, "rating_mva")
    sn_mva = np.where(rating_mva > 0, rating_mva, net.sn_mva)
    percent = 100 * sn_mva / net.sn_mva
    r_pu, x_pu, g_pu, b_pu = (_column(branches, f) for f in ("r_pu", "x_pu", "g_pu", "b_pu"))
    pp.create_transformers_from_parameters(
        net,
        _column(branches, "from_bus"),
        _column(branches, "to_bus"),
        sn_mva=sn_mva,
        vn_hv_kv=[kv[branch.from_bus] * branch.tap for branch in branches.values()],
        vn_lv_kv=[kv[branch.to_bus] for branch in branches.values()],
        vkr_percent=r_pu * percent,
        vk_percent=np.copysign(np.hypot(r_pu, x_pu), x_pu) * percent,
        pfe_kw=g_pu * net.sn_mva * 1e3,
        i0_percent=np.hypot(g_pu, np.minimum(b_pu, 0)) * 100 * net.sn_mva / sn_mva,
        shift_degree=_column(branches, "shift_deg"),
        max_loading_percent=np.where(rating_mva > 0, 100.0, 0.0),  # 0 is unrated
        name=list(branches),
        in_service=_column(branches, "in_service"),
    )
    changers = [branch.tap_changer for branch in branches.values()]
    if any(changers):
        _add_tap_changers(net.trafo, changers)


def _add_tap_changers(trafos: Any, changers: list[TapChanger | None]) -> None:
    """The rated voltage of a tapped winding becomes its voltage at the neutral position."""
    rows = [row for row, changer in zip(trafos.index, changers, strict=True) if changer]
    figures = []
    for changer in filter(None, changers):
        neutral, per_position = _positions(changer)
        ends = sorted(tap_position(changer, r) for r in (changer.ratio_min, changer.ratio_max))
        figures.append((neutral, *ends, tap_position(changer, changer.ratio), 100 * per_position))
    columns = ["tap_neutral", "tap_min", "tap_max", "tap_pos", "tap_step_percent"]
    trafos.loc[rows, columns] = figures
    trafos["tap_side"] = [each and ("hv" if each.end == "from" else "lv") for each in changers]
    trafos["tap_changer_type"] = [each and "Ratio" for each in changers]
    for column, end in (("vn_hv_kv", "from"), ("vn_lv_kv", "to")):
        trafos[column] /= [each.ratio if each and each.end == end else 1 for each in changers]


def _positions(changer: TapChanger) -> tuple[float, float]:
    """The neutral one and the ratio of each: the file's own, or else the step or 1%."""
    if changer.neutral_position is not None and changer.ratio_per_position:
        return changer.neutral_position, changer.ratio_per_position
    return 0.0, changer.step or 0.01


def tap_position(changer: TapChanger, ratio: float) -> float:
    neutral, per_position = _positions(changer)
    return round(neutral + (ratio - 1) / per_position, 9)
