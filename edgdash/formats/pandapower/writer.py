"""A network as a pandapower net. Bus indices are the case's own numbers, unit indices 1-based."""

import copy
import math
import warnings
from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
import pandapower as pp

from edgdash.network.costs import cost_lines
from edgdash.network.elements import Branch, Unit
from edgdash.network.model import Network

ASSUMED_KV = 100.0  # where the case gives none; per-unit results do not depend on it


@cache
def _empty_net() -> Any:
    """Making one takes longer than a small study's search; copying it does not."""
    return pp.create_empty_network()


def to_pandapower(network: Network) -> Any:
    net = copy.deepcopy(_empty_net())
    net.name, net.sn_mva = network.title or network.name, network.base_mva
    buses = network.buses
    kv = {bus.id: bus.base_kv or ASSUMED_KV for bus in buses}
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
    if loads := [(b.id, b.load_mw, b.load_mvar) for b in buses if b.load_mw or b.load_mvar]:
        pp.create_loads(net, *map(list, zip(*loads, strict=True)))
    _add_units(net, network)

    lines: dict[str, Branch] = {}
    transformers: dict[str, Branch] = {}
    for label, branch in zip(network.branch_labels(), network.branches, strict=True):
        plain = branch.tap == 1 and not branch.shift_deg and not branch.transformer
        is_line = plain and kv[branch.from_bus] == kv[branch.to_bus]
        (lines if is_line else transformers)[label] = branch
    if lines:
        _add_lines(net, lines, kv)
    if transformers:
        _add_transformers(net, transformers, kv)

    shunts = [(b.id, -b.shunt_mvar, b.shunt_mw) for b in buses if b.shunt_mw or b.shunt_mvar]
    for branch in transformers.values():
        if branch.b_pu > 0 and branch.in_service:  # pandapower's transformers only absorb MVAr
            half_mvar = branch.b_pu / 2 * network.base_mva
            shunts += [
                (branch.from_bus, -half_mvar / branch.tap**2, 0),
                (branch.to_bus, -half_mvar, 0),
            ]
    if shunts:
        # Left to look up the voltages itself, pandapower fails on two shunts at one bus.
        shunt_kv = [kv[bus] for bus, *_ in shunts]
        pp.create_shunts(net, *map(list, zip(*shunts, strict=True)), vn_kv=shunt_kv)
    pp.set_user_pf_options(net, trafo_model="pi", calculate_voltage_angles=True)
    return net


def write_pandapower(network: Network, unit_names: Sequence[str]) -> str:
    """pandapower's JSON, with costs, and with results solved from the buses' own voltages."""
    net = to_pandapower(network)
    # pandapower would take a name with this word in it for a serialised object.
    net.name = net.name.replace("_module", " module")
    for table in ("ext_grid", "gen", "sgen"):
        numbers = net[table].index.tolist()
        units = [network.units[number - 1] for number in numbers]
        net[table]["name"] = [unit_names[number - 1] for number in numbers]
        for number, unit in zip(numbers, units, strict=True):
            _add_cost(net, table, number, unit)
    slack = network.units[net.ext_grid.index[0] - 1]
    for column, limit in (
        ("min_p_mw", slack.p_min_mw),
        ("max_p_mw", slack.p_max_mw),
        ("min_q_mvar", slack.q_min_mvar),
        ("max_q_mvar", slack.q_max_mvar),
    ):
        net.ext_grid[column] = math.nan if limit is None else limit
    start = net.bus[[]].assign(vm_pu=1.0, va_deg=0.0)
    start.loc[[bus.id for bus in network.buses]] = [(b.vm_pu, b.va_deg) for b in network.buses]
    with warnings.catch_warnings(action="ignore"):
        pp.runpp(
            net,
            numba=False,
            lightsim2grid=False,
            init_vm_pu=start.vm_pu,
            init_va_degree=start.va_deg,
            tolerance_mva=1e-6,
        )
        return str(pp.to_json(net))


def _add_cost(net: Any, table: str, number: int, unit: Unit) -> None:
    """pandapower has no place for a polynomial above the second degree."""
    if unit.cost_points:
        spans = zip(pairwise(unit.cost_points), cost_lines(unit), strict=True)
        segments = [[left[0], right[0], slope] for (left, right), (slope, _) in spans]
        pp.create_pwl_cost(net, number, table, segments, check=False)
    elif 0 < len(unit.cost_polynomial) <= 3:
        a, b, c = (0.0, 0.0, *unit.cost_polynomial)[-3:]
        pp.create_poly_cost(net, number, table, b, cp0_eur=c, cp2_eur_per_mw2=a, check=False)


def _column(branches: dict[str, Branch], field: str) -> Any:
    return np.array([getattr(branch, field) for branch in branches.values()])


def _add_units(net: Any, network: Network) -> None:
    numbered = dict(enumerate(network.units, 1))
    running = {n: unit for n, unit in numbered.items() if unit.in_service}
    slack = next(n for n, unit in running.items() if unit.bus == network.slack_bus)
    vm_pu = {unit.bus: unit.vm_pu for n, unit in running.items() if unit.regulates or n == slack}
    pp.create_ext_grid(net, network.slack_bus, vm_pu[network.slack_bus], index=slack)
    del numbered[slack]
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
