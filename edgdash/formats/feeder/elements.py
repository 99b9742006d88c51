"""Entries as the fields of buses, branches and units, in MW and per unit."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from edgdash.formats.feeder.entries import Entry
from edgdash.formats.feeder.meanings import KILOMETRES, MEANINGS
from edgdash.formats.feeder.sources import holds_voltage

Fields = dict[str, Any]


class Bases(NamedTuple):
    mva: float
    kv_at: Mapping[str, float]


def power(entry: Entry, meaning: str, bases: Bases) -> float:
    """In MW, MVAr or MVA."""
    if meaning not in entry.values:
        return 0.0
    size = MEANINGS[meaning].units[entry.units[meaning]]
    return float(entry.values[meaning] * (size or bases.mva))


def load(entry: Entry, bases: Bases, power_factor: float | None) -> tuple[float, float]:
    """MW and MVAr, from whichever two of P, Q, S and the power factor the row has."""
    p, q, s = (power(entry, meaning, bases) for meaning in "pqs")
    has = entry.values.keys()
    if not (p or s) or ("p" in has and "q" in has):
        return p, q
    if "s" in has and has & {"p", "q"}:
        if abs(s) < abs(p or q):
            raise ValueError("the apparent load is less than a part of it; correct one of them")
        other = math.sqrt(s**2 - (p or q) ** 2)
        return (p, other) if "p" in has else (other, q)
    if not (factor := entry.values.get("pf") or power_factor):
        if "q" in entry.units and "p" in has:
            return p, 0.0
        raise ValueError("the load has no power factor; fill it in, or give --load-power-factor")
    p = p or s * abs(factor)
    return p, p * math.tan(math.acos(abs(factor))) * math.copysign(1, factor)


def _per_unit(entry: Entry, meaning: str, per_unit_of_one: float) -> float:
    if not (value := entry.values.get(meaning, 0.0)):
        return 0.0
    unit = entry.units.get(meaning) or entry.units["z"]
    if not (size := MEANINGS[meaning].units[unit]):
        return float(value / 100 if unit == "%" else value)
    if math.isnan(per_unit_of_one):
        raise ValueError("its buses differ in their base voltage, so give its figures in p.u.")
    if per_length := unit.partition("/")[2]:
        if not entry.values.get("length", 0) > 0 and entry.values.get("closed", True):
            raise ValueError("the line has no length above 0; fill it in")
        length_km = entry.values.get("length", 0) * KILOMETRES.get(entry.units.get("length", ""), 0)
        size *= length_km / KILOMETRES[per_length]
    return float(value * size * per_unit_of_one)


def branch(entry: Entry, numbers: Mapping[str, int], bases: Bases) -> Fields:
    values, is_closed = entry.values, entry.values.get("closed", True)
    if is_closed and (empty := [name for name in "rx" if name not in values]):
        raise ValueError(f"the {MEANINGS[empty[0]].label} is empty; fill it in")
    if values.get("r", 0) < 0:
        raise ValueError("the resistance is negative; correct it")
    if is_closed and not (values["r"] or values["x"]):
        raise ValueError("the impedance is zero; give it a small reactance, or merge its two buses")
    if is_closed and values["from"] == values["to"]:
        raise ValueError("the line starts and ends at the same bus; correct one of them")
    kv, far_kv = bases.kv_at[values["from"]], bases.kv_at[values["to"]]
    base_ohm = kv**2 / bases.mva if kv == far_kv and kv else math.nan
    fields = {
        "from_bus": numbers[values["from"]],
        "to_bus": numbers[values["to"]],
        "r_pu": _per_unit(entry, "r", 1 / base_ohm),
        "x_pu": _per_unit(entry, "x", 1 / base_ohm),
        "b_pu": _per_unit(entry, "b", base_ohm) or 2 * _per_unit(entry, "half_b", base_ohm),
        "rating_mva": power(entry, "rating", bases),
        "tap": values.get("tap") or 1.0,
        "transformer": kv != far_kv or values.get("tap", 0) not in (0, 1),
        "in_service": is_closed,
    }
    if values.get("ampacity"):
        rated_mva = math.sqrt(3) * kv * power(entry, "ampacity", bases)
        if not 0 < fields["rating_mva"] < rated_mva:  # of two ratings, the lower counts
            fields |= {"rating_mva": rated_mva, "by_current": True}
    return fields


def plant(entry: Entry, bus: int, bases: Bases) -> Fields | None:
    """A table gives no range of output, so what it generates stays as it is."""
    p_mw = power(entry, "p_gen", bases)
    q_mvar = power(entry, "q_gen", bases) + power(entry, "q_injected", bases)
    fields = {"bus": bus, "p_mw": p_mw, "p_min_mw": p_mw, "p_max_mw": p_mw, "q_mvar": q_mvar}
    if holds_voltage(entry.values.get("type", "")):
        low, high = power(entry, "q_min", bases), power(entry, "q_max", bases)
        limits = {"q_min_mvar": low, "q_max_mvar": high} if low or high else {}
        return fields | limits | {"vm_pu": entry.values.get("vm") or 1.0, "holds_voltage": True}
    if p_mw or q_mvar:
        return fields | {"q_min_mvar": q_mvar, "q_max_mvar": q_mvar, "regulates": False}
    return None


def source(bus: int, vm_pu: float, ample_mw: float) -> Fields:
    limits = {"p_min_mw": -ample_mw, "p_max_mw": ample_mw, "stand_in_mw": ample_mw}
    return {"bus": bus, "vm_pu": vm_pu, "holds_voltage": True, **limits}
