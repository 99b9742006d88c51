"""What a column of a line or load table can mean, and the units that it can be in."""

from collections.abc import Mapping
from typing import NamedTuple

# Each unit with its size. A size of 0 is per unit, which depends on the base.
WATTS = {"kW": 1e-3, "MW": 1.0, "W": 1e-6, "pu": 0.0}
VARS = {"kVAr": 1e-3, "MVAr": 1.0, "VAr": 1e-6, "pu": 0.0}
VOLT_AMPERES = {"kVA": 1e-3, "MVA": 1.0, "VA": 1e-6, "pu": 0.0}
KILOMETRES = {"km": 1.0, "m": 1e-3, "mi": 1.609344, "ft": 3.048e-4, "kft": 0.3048}
OHMS = {"ohm": 1.0, "pu": 0.0, "%": 0.0, "milliohm": 1e-3, "milliohm/m": 1e-3}
OHMS |= {f"ohm/{length}": 1.0 for length in KILOMETRES}
SIEMENS = {"uS": 1e-6, "S": 1.0, "pu": 0.0, "uS/km": 1e-6, "S/km": 1.0, "uS/mi": 1e-6}
KILOAMPERES = {"A": 1e-3, "kA": 1.0}
POWERS = (WATTS, VARS, VOLT_AMPERES)


class Meaning(NamedTuple):
    label: str
    units: Mapping[str, float] = {}


OF_LINES = {
    "from": Meaning("from bus"),
    "to": Meaning("to bus"),
    "ends": Meaning("both buses"),
    "r": Meaning("resistance", OHMS),
    "x": Meaning("reactance", OHMS),
    "z": Meaning("impedance R+jX", OHMS),
    "length": Meaning("length", KILOMETRES),
    "b": Meaning("line charging", SIEMENS),
    "half_b": Meaning("half the line charging", SIEMENS),
    "tap": Meaning("tap ratio"),
    "ampacity": Meaning("rated current", KILOAMPERES),
    "rating": Meaning("rating", VOLT_AMPERES),
    "open": Meaning("normally open"),
}
OF_BUSES = {
    "bus": Meaning("bus"),
    "p": Meaning("active load", WATTS),
    "q": Meaning("reactive load", VARS),
    "s": Meaning("apparent load", VOLT_AMPERES),
    "pf": Meaning("power factor"),
    "capacitor": Meaning("capacitor", VARS),
    "p_gen": Meaning("active generation", WATTS),
    "q_gen": Meaning("reactive generation", VARS),
    "q_injected": Meaning("fixed reactive injection", VARS),
    "q_min": Meaning("least reactive generation", VARS),
    "q_max": Meaning("most reactive generation", VARS),
    "type": Meaning("bus type"),
    "vm": Meaning("voltage set-point in p.u."),
    "vm_min": Meaning("lowest voltage in p.u."),
    "vm_max": Meaning("highest voltage in p.u."),
    "name": Meaning("name"),
}
MEANINGS = {
    **OF_LINES,
    **OF_BUSES,
    "status": Meaning("in service"),
    "base_kv": Meaning("base voltage in kV"),
    "number": Meaning("row number"),
    "skip": Meaning("not read"),
}
LOADS = ("p", "q", "s")
IMPEDANCES = ("r", "x", "z")


def fitted(unit: str, meaning: str) -> str:
    """The unit as this meaning has it, or nothing. kW fits a reactive load as kVAr."""
    units = MEANINGS[meaning].units
    if unit in units:
        return unit
    sizes = [family[unit] for family in POWERS if unit in family and units in POWERS]
    return next((own for own, size in units.items() if size in sizes), "")


def described(meaning: str, unit: str) -> str:
    return MEANINGS[meaning].label + (f" in {unit.replace('pu', 'p.u.')}" if unit else "")


def every_choice(current: str) -> dict[str, str]:
    """Each meaning in each of its units, as an option takes it and as people read it."""
    return {
        f"{name}:{unit}".rstrip(":"): described(name, unit)
        for name, meaning in MEANINGS.items()
        for unit in (*meaning.units, "")
        if unit or not meaning.units or name == current
    }
