"""A network that has no pandapower file of its own, as pandapower's JSON."""

import math
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import pandapower as pp

from edgdash.formats.pandapower.edits import UNIT_LIMITS
from edgdash.formats.pandapower.units import cost_row
from edgdash.formats.pandapower.writer import has_excess_shares, to_pandapower
from edgdash.network.elements import Unit
from edgdash.network.load_shares import at_constant_power
from edgdash.network.model import Network


def write_pandapower(network: Network, unit_names: Sequence[str], notes: Sequence[str] = ()) -> str:
    """With limits and costs, and with results solved from the buses' own voltages."""
    net = to_pandapower(at_constant_power(network, has_excess_shares))
    # pandapower would take a name with this word in it for a serialised object.
    net.name = net.name.replace("_module", " module")
    net["edgdash_notes"] = [*notes, *_caveats(network)]
    for table in ("ext_grid", "gen", "sgen"):
        numbers = net[table].index.tolist()
        units = [network.units[number - 1] for number in numbers]
        net[table]["name"] = [unit_names[number - 1] for number in numbers]
        _set_freedom(net[table], table, units)
        for number, unit in zip(numbers, units, strict=True):
            match cost_row(table, number, unit):
                case "pwl_cost", cells:
                    pp.create_pwl_cost(net, **cells, check=False)
                case "poly_cost", cells:
                    pp.create_poly_cost(net, **cells, check=False)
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
            max_iteration=40,
        )
        return str(pp.to_json(net))


def _set_freedom(rows: Any, table: str, units: list[Unit]) -> None:
    """What a later study, or pandapower's own OPF, may move."""

    def column(field: str) -> list[float]:
        return [math.nan if (limit := getattr(unit, field)) is None else limit for unit in units]

    if table == "ext_grid":
        rows["controllable"] = [not unit.holds_voltage for unit in units]
        for field, name in UNIT_LIMITS.items():
            rows[name] = column(field)
    elif table == "gen" and any(u.holds_voltage or u.vm_min_pu or u.vm_max_pu for u in units):
        rows["controllable"] = [not u.holds_voltage or u.p_min_mw < u.p_max_mw for u in units]
        for name, field, unset in (
            ("min_vm_pu", "vm_min_pu", 0.0),
            ("max_vm_pu", "vm_max_pu", 2.0),
        ):
            rows[name] = [u.vm_pu if u.holds_voltage else getattr(u, field) or unset for u in units]


def _caveats(network: Network) -> Iterator[str]:
    rated = [branch for branch in network.branches if branch.rating_mva]
    if any(not branch.by_current or branch.end_weights != (1, 1) for branch in rated):
        yield "Ratings are written as currents at nominal voltage, so loading_percent may differ."
    if any(branch.tap_changer and branch.tap_changer.band for branch in network.branches):
        yield "Taps stand as set. Their controllers and voltage bands are not written."
    if any(bus.switched_shunt for bus in network.buses):
        yield "Shunts stand as set. Their steps and voltage bands are not written."
    if any(map(has_excess_shares, network.buses)):
        yield "Loads whose shares exceed 100 percent are constant power, as drawn in these results."
    if any(unit.export_price is not None for unit in network.units):
        yield "The cost tables have no place for a separate export price, so it is left out."
