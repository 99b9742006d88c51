"""The bytes of pandapower's JSON as plain data, and that data as Tables.

pandapower's own loaders import whatever modules a file names, so they never see these files.
"""

import json
import re
from typing import Any

from edgdash.errors import InputError
from edgdash.formats import json_size
from edgdash.formats.pandapower.foreign_code import remove_foreign_code
from edgdash.formats.pandapower.frames import (
    MAX_CELLS,
    MAX_ROWS,
    SavedNet,
    TooManyRowsError,
    is_empty_table,
    rows_of,
)
from edgdash.formats.pandapower.tables import Tables, short, unpacked
from edgdash.formats.pandapower.version_1 import upgrade_version_1
from edgdash.network.size_limits import MAX_BUSES, MAX_BYTES, check_count

MAX_ENTRIES = 1_000
MAX_OBJECTS = {"controller": 20_000, "characteristic": 5_000}  # these rows are slow to read
# What each row of a table adds to the network
PARTS_OF_A_ROW = {
    "branches": {"line": 1, "trafo": 1, "trafo3w": 3, "impedance": 1, "xward": 1},
    "units": {"ext_grid": 1, "gen": 1, "dcline": 2},
}

ELEMENTS = (
    *("bus", "switch", "line", "trafo", "trafo3w", "impedance", "dcline"),
    *("load", "motor", "asymmetric_load", "asymmetric_sgen", "shunt", "ward", "xward"),
    *("ext_grid", "gen", "sgen", "storage", "poly_cost", "pwl_cost"),
    *("trafo_characteristic_table", "shunt_characteristic_table"),
)
FACTS = ("svc", "ssc", "tcsc", "vsc", "vsc_stacked", "vsc_bipolar", "b2b_vsc", "bi_vsc")
READ = {*ELEMENTS, *FACTS, "controller", "characteristic", "bus_geodata", "res_bus", "res_ext_grid"}
NO_PART_OF_THE_MODEL = re.compile(r"_.*|res_.*|.*std_types|dtypes|line_geodata|edgdash_notes")


def decode_json(data: bytes, filename: str) -> SavedNet:
    if len(data) > MAX_BYTES:
        raise too_many_values(filename)
    net = _parse(data, filename)
    if isinstance(net, dict) and net.get("_class") == "pandapowerNet":
        net = unpacked(net.get("_object"))
    if not isinstance(net, dict) or not isinstance(net.get("bus"), dict):
        raise InputError(
            f"{filename} is JSON but holds no pandapower network (it has no bus table); "
            "save the net with pandapower.to_json."
        )
    if len(net) > MAX_ENTRIES:
        raise InputError(f"{filename} has over {MAX_ENTRIES:,} tables; save the net without them.")
    return net


def tables_of(net: SavedNet, filename: str) -> Tables:
    """Also reduces `net` to what is worth keeping: no foreign code, and no stale results."""
    file = Tables(filename)
    try:
        check_bus_count(len(rows_of(net["bus"]) or ()), filename)
        for name in [name for name in net if name.startswith(("res_", "_")) and name not in READ]:
            del net[name]
        if removed := remove_foreign_code(net):
            file.warn(
                "Custom Python objects are never loaded, so the net is studied and exported "
                "without them, and what they would set stays as saved: {}.",
                *removed,
            )
        upgrade_version_1(net, file)
        for name, entry in net.items():
            _add_entry(file, name, entry)
    except RecursionError:
        raise InputError(f"{filename} is nested too deeply to be a network.") from None
    except TooManyRowsError:
        raise too_many_rows(filename) from None
    _check_counts(file)
    return file


def _check_counts(file: Tables) -> None:
    """Before any element is built, which takes far longer than reading its row."""
    for part, tables in PARTS_OF_A_ROW.items():
        check_count(part, sum(n * len(file[table]) for table, n in tables.items()), file.filename)
    for table, most in MAX_OBJECTS.items():
        if len(file[table]) > most:
            raise InputError(f"{file.filename} has more than {most:,} {table}s; reduce it.")


def _add_entry(file: Tables, name: str, entry: Any) -> None:
    if name in READ:
        if (rows := rows_of(entry)) is not None:
            file.add_table(name, rows)
            file.cell_count += sum(len(cells) for _, cells in rows)
            if sum(map(len, file.tables.values())) > MAX_ROWS or file.cell_count > MAX_CELLS:
                raise TooManyRowsError
        elif name in ("controller", "characteristic"):
            file.unread += [name] * bool(entry)
        elif not name.startswith("res_"):
            file.fault(name, f"{name}: the table is damaged; save the net again.")
    elif name == "user_pf_options" and isinstance(entry, dict):
        file.options.cells.update(entry)
    elif name == "parameters" and isinstance(entry, dict):
        file.settings.cells.update(entry)
    elif not isinstance(entry, dict | list) or _is_scalar(entry):
        file.settings.cells[name] = entry
    elif entry and not NO_PART_OF_THE_MODEL.fullmatch(name) and not is_empty_table(entry):
        file.unread.append(short(name))


def _parse(data: bytes, filename: str) -> Any:
    try:
        try:
            text = data.decode(json.detect_encoding(data))
        except UnicodeDecodeError:
            text = data.decode("cp1252", errors="replace")  # only names can differ
        if json_size.is_too_large(text):
            raise too_many_values(filename)
        return json.loads(text.strip("\ufeff\0\x1a"), strict=False)
    except json.JSONDecodeError as error:
        cause = f"is not valid JSON at line {error.lineno}, column {error.colno}"
    except RecursionError:
        cause = "is nested too deeply to be a network"
    except ValueError:
        cause = "holds a number with thousands of digits"
    raise InputError(f"{filename} {cause}; save the net again with pandapower.to_json.")


def _is_scalar(value: Any) -> bool:
    return (
        isinstance(value, dict)
        and value.get("_module") in ("numpy", "builtins")
        and not isinstance(value.get("_object"), dict | list)
    )


def too_many_values(filename: str) -> InputError:
    return InputError(
        f"{filename} holds more than {MAX_BYTES // 2**20} MB, or far more values than a network of "
        f"{MAX_BUSES:,} buses needs; save the net without results and time series."
    )


def check_bus_count(count: int, filename: str) -> None:
    if count > MAX_BUSES:
        raise InputError(
            f"{filename} has {count:,} buses and the limit is {MAX_BUSES:,}; reduce the network."
        )


def too_many_rows(filename: str) -> InputError:
    return InputError(
        f"{filename} has more than {MAX_ROWS:,} rows or {MAX_CELLS:,} cells; reduce it."
    )
