"""What a bus's voltage-dependent load draws at a given voltage."""

from collections.abc import Callable

from edgdash.network.elements import Bus
from edgdash.network.model import Network


def depends_on_voltage(bus: Bus) -> bool:
    return any((*bus.constant_current, *bus.constant_impedance))


def load_factors(bus: Bus, vm_pu: float) -> tuple[float, float]:
    """What this voltage multiplies the bus's MW and its MVAr by."""
    p_factor, q_factor = (
        1 + current * (vm_pu - 1) + impedance * (vm_pu**2 - 1)
        for current, impedance in zip(bus.constant_current, bus.constant_impedance, strict=True)
    )
    return p_factor, q_factor


def at_constant_power(network: Network, chosen: Callable[[Bus], bool]) -> Network:
    """At the chosen buses, the load becomes what gives the same flows at the bus's `vm_pu`."""
    static_mva = {bus.id: 0j for bus in network.buses if chosen(bus)}
    for unit in network.units:
        if unit.in_service and not unit.regulates and unit.bus in static_mva:
            static_mva[unit.bus] += complex(unit.p_mw, unit.q_mvar)

    def fixed(bus: Bus) -> Bus:
        (p_factor, q_factor), given_mva = load_factors(bus, bus.vm_pu), static_mva[bus.id]
        return bus.replace(
            load_mw=given_mva.real + p_factor * (bus.load_mw - given_mva.real),
            load_mvar=given_mva.imag + q_factor * (bus.load_mvar - given_mva.imag),
            constant_current=(0, 0),
            constant_impedance=(0, 0),
        )

    return network.replace(buses=[fixed(b) if b.id in static_mva else b for b in network.buses])
