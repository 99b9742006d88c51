"""A PSS/E RAW case as a checked Network. powerio converts its many codes for units and bases."""

import json
import re
from collections import Counter
from typing import Any

from edgdash.errors import InputError
from edgdash.formats.psse import elements, unmodelled
from edgdash.formats.psse.elements import Fields
from edgdash.formats.psse.sections import RawFile, read_sections
from edgdash.formats.psse.standard_form import standard_text
from edgdash.network.model import Network, checked
from edgdash.network.size_limits import check_count
from edgdash.network.tidy import tidied

MOST_ELEMENTS = 30_000  # powerio needs some 6 kB for each
MOST_IN_ONE_PLACE = 500  # powerio's time grows with the square of this
_OWN_WORDS = {
    "buses": "bus data", "branches": "branch and transformer data", "units": "generator data",
    "id": "I", "base_kv": "BASKV", "vm_min_pu": "NVLO", "vm_max_pu": "NVHI", "vm_pu": "VM or VS",
    "p_min_mw": "PB", "p_max_mw": "PT", "q_min_mvar": "QB", "q_max_mvar": "QT", "to_bus": "J",
    "r_pu": "R", "x_pu": "X", "rating_mva": "RATEA", "tap": "WINDV", "base_mva": "SBASE",
}  # fmt: skip
_NO_FIGURES = ("Infinity", "-Infinity", "NaN")
_BUS_FIELDS = {"branch": 2, "switch": 2}
_BUS_FIELDS |= dict.fromkeys(("load", "fixed_shunt", "generator", "switched_shunt"), 1)


def from_raw(text: str, filename: str, name: str) -> Network:
    # By now the records and powerio's model are gone, which take as much memory as the network.
    network = checked(_fields(read_sections(text, filename), name), filename, _own_words)
    return tidied(network, filename)


def _fields(raw: RawFile, name: str) -> Fields:
    filename = raw.filename
    _check_references(raw)
    model = _model(raw)
    buses = elements.buses_of(model)
    by_number = {bus["id"]: bus for bus in buses}
    notes = [*unmodelled.left_out_notes(raw), *elements.add_loads_and_shunts(model, by_number)]
    notes[:0] = unmodelled.dc_line_notes(raw, sum(bus["load_mw"] for bus in buses))
    try:
        stars, branches = _branches(raw, model, by_number)
    except ArithmeticError:
        raise InputError(f"{filename} has a transformer ratio out of range; correct it.") from None
    units = elements.units_of(model, by_number, notes)
    running = {unit["bus"] for unit in units if unit["in_service"]}
    slacks = [bus["id"] for bus in model["buses"] if bus["kind"] == "REF"]
    if not slacks:
        raise InputError(f"{filename} has no swing bus; give one bus the type code 3.")
    slacks = [bus for bus in slacks if bus in running] or slacks[:1]
    return {
        "name": name,
        "base_mva": model["base_mva"],
        "slack_bus": slacks[0],
        "other_slack_buses": slacks[1:],
        "findings": [*notes, *elements.transformer_notes(model, stars)],
        "buses": [*buses, *stars],
        "branches": branches,
        "units": units,
    }


def _own_words(table: str, field: str) -> tuple[str, str]:
    return _OWN_WORDS.get(table, table), _OWN_WORDS.get(field, field)


def _check_references(raw: RawFile) -> None:
    """Here the line is still known, which powerio's messages do not give."""
    numbers: set[float] = set()
    for line in raw.lines("bus"):
        if (number := raw.figure(line, 0)) in numbers:
            raise raw.fault(line, f"bus {number:.10g} is there twice")
        numbers.add(number)
    named = [(line, n) for section, n in _BUS_FIELDS.items() for line in raw.lines(section)]
    lines, at = raw.lines("transformer"), 0
    size = len(named) + len(lines) // 2  # a transformer has four lines, and counts twice
    while at < len(lines):
        named.append((lines[at], windings := 3 if raw.figure(lines[at], 2) else 2))
        at += windings + 2
    places = Counter(tuple(abs(raw.figure(line, n)) for n in range(ends)) for line, ends in named)
    if size > MOST_ELEMENTS or max(places.values(), default=0) > MOST_IN_ONE_PLACE:
        raise InputError(
            f"{raw.filename} has more than {MOST_ELEMENTS:,} elements, or more than "
            f"{MOST_IN_ONE_PLACE} in one place; reduce the network to the part that you study."
        )
    for line, ends in named:
        for index in range(ends):
            if (number := abs(raw.figure(line, index))) not in numbers:
                raise raw.fault(line, f"there is no bus {number:.10g} in the bus data")
    check_count("branches", sum(ends * (ends - 1) // 2 for _, ends in named), raw.filename)


def _model(raw: RawFile) -> dict[str, Any]:
    import powerio  # large, and only RAW files need it

    try:
        case = powerio.parse(standard_text(raw).encode(), format="psse", name="case.raw")
        # Only the serialised model has the buses' names and the loads' voltage dependence.
        text = powerio.serialize(case).text or ""
    except (powerio.PowerIOError, ValueError) as error:
        raise _refusal(raw, str(error)) from None
    del case  # as large as the model
    hook = _with_figures if any(f'"{word}"' in text for word in _NO_FIGURES) else None
    start = text.index(
        "{", text.index('"value"')
    )  # what follows the value is large, and not needed
    model: dict[str, Any] = json.JSONDecoder(object_hook=hook).raw_decode(text, start)[0]["data"]
    model["transformers_3w"] = [each.get("value", each) for each in model["transformers_3w"]]
    return model


def _with_figures(fields: Fields) -> Fields:
    """JSON has no infinite figures, so powerio writes them as words."""
    words = [key for key, value in fields.items() if key != "name" and value in _NO_FIGURES]
    return fields | {key: float(fields[key]) for key in words}


def _refusal(raw: RawFile, message: str) -> InputError:
    cause = message.rpartition("read error: ")[2].split("\n")[0][:200].replace("`", "")
    if field := re.match(r'field (\d+) "(.*)" (.*)', cause):
        for line in (line for lines in raw.sections.values() for line in lines):
            if line.at(int(field[1])) == field[2]:
                return raw.fault(line, f"field {int(field[1]) + 1}, {field[2]!r}, {field[3]}")
    return InputError(
        f"{raw.filename} cannot be read as version {raw.version} of the PSS/E RAW format: {cause}. "
        "Correct that, or save the case again."
    )


def _branches(
    raw: RawFile, model: dict[str, Any], buses: dict[int, Fields]
) -> tuple[list[Fields], list[Fields]]:
    """The star points of three-winding transformers, and all branches."""
    base_mva, stars = model["base_mva"], []
    branches = [elements.branch(given, buses, base_mva) for given in model["branches"]]
    for number, given in enumerate(model["transformers_3w"], max(buses) + 1):
        point, *windings = elements.star(given, number, buses, base_mva)
        stars.append(point)
        branches += windings
    # XFRRAT and NXFRAT say whether the ratings of transformers and of lines are currents.
    by_current = {True: raw.figure(raw.head, 3) > 0, False: raw.figure(raw.head, 4) > 0}
    for branch in branches:
        branch["by_current"] = by_current[branch["transformer"]] and branch["rating_mva"] > 0
    return stars, branches
