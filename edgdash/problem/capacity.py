"""Whether an amount of generation is certainly too little, without solving a power flow."""

import math

from edgdash.network.model import Network
from edgdash.problem.limits import FEASIBLE_PU


def falls_short(network: Network, supply_mw: float, voltages_limited: bool) -> bool:
    running = sum(unit.in_service for unit in network.units)
    lacking_mw = network.load_mw - supply_mw - FEASIBLE_PU * network.base_mva * running
    return lacking_mw > 0 and lacking_mw > _most_gain_mw(network, voltages_limited)


def _most_gain_mw(network: Network, voltages_limited: bool) -> float:
    """Negative resistance and conductance, as in network equivalents, give power back."""
    if any(b.in_service and min(b.r_pu, b.g_pu) < 0 for b in network.branches):
        return math.inf
    giving = [bus for bus in network.buses if bus.in_service and bus.shunt_mw < 0]
    if giving and not voltages_limited:
        return math.inf
    return sum(-bus.shunt_mw * (bus.vm_max_pu + FEASIBLE_PU) ** 2 for bus in giving)
