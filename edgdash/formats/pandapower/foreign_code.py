"""Takes out of a saved net whatever names Python code outside pandapower and its libraries.

Nothing is ever imported here. But an export that kept such an object would run code in the
pandapower of whoever opens it.
"""

from typing import Any

from edgdash.formats.pandapower.frames import SavedNet, column_types, frame, rows_of
from edgdash.formats.pandapower.tables import short, unpacked

MAX_TEXT_DEPTH = 8  # JSON inside a JSON string inside a JSON string...
PACKAGES = {"pandapower", "pandas", "numpy", "geopandas", "geojson", "shapely", "networkx"}
BUILTINS = ("tuple", "set", "frozenset", "complex", "bool", "int", "float", "str", "list", "dict")


def remove_foreign_code(net: SavedNet) -> list[str]:
    """Says what went: a controller's row, another table's cell, or else the whole entry."""
    removed = []
    for name, entry in list(net.items()):
        if not (named := _foreign_names(entry)):
            continue
        del net[name]
        is_table = isinstance(entry, dict) and entry.get("_class") == "DataFrame"
        if not is_table or (rows := rows_of(entry)) is None:
            removed.append(f"{short(name)} ({min(named)})")
            continue
        kept = []
        for index, cells in rows:
            doubtful = ((column, cell) for column, cell in cells.items() if _may_name_code(cell))
            found = {column: own for column, cell in doubtful if (own := _foreign_names(cell))}
            removed += [f"{short(name)} {short(index)} ({min(own)})" for own in found.values()]
            if "object" not in found and "controller" not in found:
                cells |= dict.fromkeys(found)
                kept.append((index, cells))
        if not _foreign_names(cleaned := frame(kept, column_types(entry))):
            net[name] = cleaned
    return removed


def _foreign_names(document: Any) -> set[str]:
    foreign: set[str] = set()
    waiting = [(document, 0)] if _may_name_code(document) else []
    while waiting:
        value, depth = waiting.pop()
        if isinstance(value, str):
            if depth > MAX_TEXT_DEPTH:
                raise RecursionError
            if (inner := unpacked(value)) is not value and _may_name_code(inner):
                waiting.append((inner, depth + 1))
            continue
        if isinstance(value, dict) and "_module" in value:
            module, kind = short(value["_module"], 80), short(value.get("_class"))
            known = kind in BUILTINS if module == "builtins" else module.split(".")[0] in PACKAGES
            if not known:
                foreign.add(f"{module}.{kind}")
        if isinstance(value, dict | list):
            parts = value.values() if isinstance(value, dict) else value
            waiting += [(part, depth) for part in parts if _may_name_code(part)]
    return foreign


def _may_name_code(value: Any) -> bool:
    if isinstance(value, str):
        return ("_module" in value or "\\u" in value) and value.lstrip()[:1] in ("{", "[", '"')
    return type(value) in (dict, list) and bool(value)
