"""powerio's model of a RAW case as the fields of buses, branches and units."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from edgdash.findings import Finding, left_out, mended, not_applied, read_as
from edgdash.formats.ratings import emergency_rating
from edgdash.network.tidy import at_buses, listed

Fields = dict[str, Any]
SHORT_PU = 1e-6  # the reactance that stands in for none


def buses_of(model: Mapping[str, Any]) -> list[Fields]:
    return [
        {
            "id": bus["id"],
            "name": " ".join((bus.get("name") or "")[:100].split()),
            "base_kv": bus["base_kv"],
            "vm_pu": bus["vm"],
            "va_deg": bus["va"],
            "vm_min_pu": bus["vmin"],
            "vm_max_pu": bus["vmax"],
            "in_service": bus["kind"] != "ISOLATED",
            **dict.fromkeys(("load_mw", "load_mvar", "shunt_mw", "shunt_mvar"), 0.0),
        }
        for bus in model["buses"]
    ]


def add_loads_and_shunts(
    model: Mapping[str, Any], buses: Mapping[int, Fields]
) -> Iterator[Finding]:
    """Yields the notes."""
    parts = defaultdict[tuple[int, str], complex](complex)
    for load in (load for load in model["loads"] if load["in_service"]):
        buses[load["bus"]]["load_mw"] += load["p"]
        buses[load["bus"]]["load_mvar"] += load["q"]
        shares = load.get("voltage_model") or {}
        for kind in ("constant_current", "constant_impedance"):
            part = complex(shares.get(f"p_{kind}", 0), shares.get(f"q_{kind}", 0))
            parts[load["bus"], kind] += part
    cancelled = []
    for (number, kind), part in parts.items():
        bus = buses[number]
        pairs = (part.real, bus["load_mw"]), (part.imag, bus["load_mvar"])
        bus[kind] = [own / whole if abs(whole) > 1e-9 else 0.0 for own, whole in pairs]
        cancelled += [number for own, whole in pairs if own and abs(whole) <= 1e-9]
    if cancelled:
        yield left_out(
            f"The parts of the load at {at_buses(cancelled)} cancel at 1 p.u., and are left out."
        )
    shunts = [shunt for shunt in model["shunts"] if shunt["in_service"]]
    for shunt in shunts:
        buses[shunt["bus"]]["shunt_mw"] += shunt["g"]
        buses[shunt["bus"]]["shunt_mvar"] += shunt["b"]
    if switched := [shunt["bus"] for shunt in shunts if shunt.get("control")]:
        yield not_applied(
            f"Switched shunts at {at_buses(switched)} stay as the file has them (BINIT)."
        )


def _add_admittance(bus: Fields, y_pu: complex, base_mva: float) -> None:
    bus["shunt_mw"] += y_pu.real * base_mva
    bus["shunt_mvar"] += y_pu.imag * base_mva
    bus["equipment_mvar"] = bus.get("equipment_mvar", 0.0) + y_pu.imag * base_mva


def _series(z_pu: complex) -> Fields:
    z_pu = z_pu if abs(z_pu) > 1e-9 else SHORT_PU * 1j
    return {"r_pu": z_pu.real, "x_pu": z_pu.imag}


def _with_end_shunts(
    branch: Fields, near: complex, far: complex, buses: Mapping[int, Fields], base_mva: float
) -> Fields:
    """A branch has equal ends. What either has beyond that, such as a reactor, goes to its bus.

    A transformer keeps all of its conductance, so that its iron loss counts as loss.
    """
    iron_pu = (near + far).real if branch["transformer"] else 0.0
    shared = complex(iron_pu / 2, max(min(near.imag, far.imag), 0))
    start, end = buses[branch["from_bus"]], buses[branch["to_bus"]]
    if branch["in_service"] and start["in_service"] and end["in_service"]:
        _add_admittance(start, (near - shared) / branch["tap"] ** 2, base_mva)
        _add_admittance(end, far - shared, base_mva)
    return branch | {"g_pu": 2 * shared.real, "b_pu": 2 * shared.imag}


def _ratings(given: Fields) -> Fields:
    rates = given["rate_a"], given["rate_b"], given["rate_c"]
    return {"rating_mva": rates[0], "emergency_rating_mva": emergency_rating(*rates)}


def branch(given: Fields, buses: Mapping[int, Fields], base_mva: float) -> Fields:
    ends = given["charging"]
    near, far = complex(ends["g_fr"], ends["b_fr"]), complex(ends["g_to"], ends["b_to"])
    fields = {
        "from_bus": given["from"],
        "to_bus": given["to"],
        **_series(complex(given["r"], given["x"])),
        **_ratings(given),
        "tap": given["tap"] or 1.0,
        "shift_deg": given["shift"],
        "transformer": bool(given["tap"] or given["shift"]),
        "in_service": given["in_service"],
    }
    return _with_end_shunts(fields, near, far, buses, base_mva)


def star(given: Fields, number: int, buses: Mapping[int, Fields], base_mva: float) -> list[Fields]:
    """A three-winding transformer: its star point, and then a branch for each winding."""
    is_on = given["extras"].get("winding_in_service", [True] * 3)
    is_on = [given["in_service"] and on for on in is_on]
    z12, z23, z31 = (complex(pair["r"], pair["x"]) for pair in given["z"])
    legs = (z12 + z31 - z23) / 2, (z12 + z23 - z31) / 2, (z23 + z31 - z12) / 2
    point = {
        "id": number,
        "name": f"Star point of {'-'.join(str(winding['bus']) for winding in given['windings'])}",
        "base_kv": buses[given["windings"][0]["bus"]]["base_kv"],
        "vm_pu": given["star_vm"],
        "va_deg": given["star_va"],
        "vm_min_pu": 0.5,  # it is no real bus, so its limits must never bind
        "vm_max_pu": 1.5,
        "shunt_mw": 0.0,
        "shunt_mvar": 0.0,
        "internal": True,
        "in_service": any(is_on),
    }
    branches = [
        {
            "from_bus": winding["bus"],
            "to_bus": number,
            **_series(z_pu),
            **_ratings(winding),
            "tap": winding["tap"],
            "shift_deg": winding["shift"],
            "transformer": True,
            "in_service": on,
        }
        for winding, z_pu, on in zip(given["windings"], legs, is_on, strict=True)
    ]
    first = branches[0]  # the magnetising admittance is at its bus, ahead of its ratio
    magnetising = complex(given["mag_g"], given["mag_b"]) * first["tap"] ** 2
    ends = {first["from_bus"]: buses[first["from_bus"]], number: point}
    return [point, _with_end_shunts(first, magnetising, 0, ends, base_mva), *branches[1:]]


def units_of(
    model: Mapping[str, Any], buses: Mapping[int, Fields], notes: list[Finding]
) -> list[Fields]:
    kind_of = {bus["id"]: bus["kind"] for bus in model["buses"]}
    units, remote, idle = [], [], []
    for given in model["generators"]:
        bus = buses[given["bus"]]
        is_on = given["in_service"] and kind_of[bus["id"]] != "PQ"
        is_remote = given["regulated_bus"] not in (None, bus["id"]) and kind_of[bus["id"]] == "PV"
        is_fixed = math.isclose(given["qmin"], given["qmax"]) and kind_of[bus["id"]] == "PV"
        units.append(
            {
                "bus": bus["id"],
                "p_mw": given["pg"],
                "q_mvar": given["qmax"] if is_fixed else given["qg"],
                "vm_pu": bus["vm_pu"] if is_remote else given["vg"],
                "p_min_mw": given["pmin"],
                "p_max_mw": given["pmax"],
                "stand_in_mw": 9999 if given["pmin"] == -9999 else 0,  # the format's default
                "q_min_mvar": given["qmin"],
                "q_max_mvar": given["qmax"],
                "regulates": not is_fixed,
                "in_service": is_on,
            }
        )
        remote += [bus["id"]] * (is_on and is_remote and not is_fixed)
        idle += [bus["id"]] * (given["in_service"] and not is_on)
    if remote:
        notes.append(
            not_applied(
                f"Units at {at_buses(remote)} regulate another bus. Here they hold their own "
                "bus, at the voltage that the file gives it."
            )
        )
    if idle:
        notes.append(
            read_as(f"Units at {at_buses(idle)} are on load buses (type 1), so they do not run.")
        )
    return units


def transformer_notes(model: Mapping[str, Any], stars: list[Fields]) -> Iterator[Finding]:
    named = [(f"{b['from']}-{b['to']}", b) for b in model["branches"] if b["in_service"]]
    if short := [name for name, b in named if not (b["r"] or b["x"])]:
        yield mended(
            f"With no impedance, {listed('branch', 'branches', short)} got {SHORT_PU:g} p.u."
        )
    named += [(t["uid"], winding) for t in model["transformers_3w"] for winding in t["windings"]]
    if moving := [name for name, part in named if (part.get("control") or {}).get("enabled")]:
        which = listed("transformer", "transformers", dict.fromkeys(moving))
        yield not_applied(
            f"The automatic control of {which} is off: ratios and angles stay as in the file."
        )
    if stars:
        yield read_as(
            "Each three-winding transformer is three branches that meet at a star point: "
            f"{at_buses(point['id'] for point in stars)}."
        )
