"""A saved net as plain data: its entries by name, and the rows of those that are tables."""

import json
from collections.abc import Mapping
from typing import Any

from edgdash.formats.pandapower.tables import short, unpacked

MAX_ROWS = 200_000
MAX_CELLS = 2_000_000

SavedNet = dict[str, Any]  # what pandapower's JSON holds for each table, object and figure
Rows = list[tuple[Any, dict[str, Any]]]


class TooManyRowsError(Exception):
    pass


def _content(entry: Any) -> Any:
    return unpacked(entry["_object"]) if isinstance(entry, dict) and "_object" in entry else entry


def rows_of(entry: Any) -> Rows | None:
    """A DataFrame in any layout that pandapower has written; None if it is not one."""
    table = _content(entry)
    try:
        if "features" in table:  # a GeoDataFrame
            return [
                (feature["id"], {**feature["properties"], "geometry": feature["geometry"]})
                for feature in table["features"]
            ]
        if "data" in table and "columns" in table:
            _check_size(len(table["data"]), len(table["columns"]))
            pairs = zip(table["index"], table["data"], strict=True)
            return [(i, dict(zip(table["columns"], row, strict=True))) for i, row in pairs]
        rows: dict[str, dict[str, Any]] = {}
        for column, cells in table.items():
            for index, cell in cells.items():
                rows.setdefault(index, {})[column] = cell
                if len(rows) > MAX_ROWS:
                    raise TooManyRowsError
        return list(rows.items())
    except (AttributeError, KeyError, TypeError, ValueError):
        return None


def is_empty_table(entry: Any) -> bool:
    """Without making its rows, since a table that is not read may be of any size."""
    table = _content(entry)
    if isinstance(table, dict) and "columns" in table and table.get("data"):
        return False
    return rows_of(table) == []


def _check_size(rows: int, columns: int) -> None:
    if rows > MAX_ROWS or rows * columns > MAX_CELLS:
        raise TooManyRowsError


def column_types(entry: Any) -> dict[str, str]:
    """Empty unless pandapower itself wrote the table, in version 2 or later."""
    types = entry.get("dtype") if isinstance(entry, dict) and "_object" in entry else None
    return dict(types) if isinstance(types, dict) else {}


def frame(rows: Rows, types: Mapping[str, str] | None = None) -> dict[str, Any]:
    """These rows as the entry of a DataFrame."""
    columns = list(dict.fromkeys([*(types or ()), *(name for _, cells in rows for name in cells)]))
    _check_size(len(rows), len(columns))
    table = {
        "columns": columns,
        "index": [_whole(index) for index, _ in rows],
        "data": [[cells.get(column) for column in columns] for _, cells in rows],
    }
    entry = {"_module": "pandas.core.frame", "_class": "DataFrame", "orient": "split"}
    text = json.dumps(table, separators=(",", ":"), default=str)
    return entry | {"_object": text} | ({"dtype": dict(types)} if types else {})


def _whole(index: Any) -> Any:
    return int(index) if isinstance(index, str) and index.isdecimal() and len(index) < 19 else index


def plain(value: Any) -> Any:
    """A number, flag or list without the wrapping that says which numpy type it was."""
    return value["_object"] if isinstance(value, dict) and "_object" in value else value


def saved_object(cells: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    """The name of the class of a row's object, such as a controller, and its attributes."""
    saved = unpacked(cells.get("object", cells.get("controller")))
    if not isinstance(saved, dict):
        return "unknown", {}
    fields = unpacked(saved.get("_object", saved))
    fields = fields.get("_state", fields) if isinstance(fields, dict) else {}
    named = fields.items() if isinstance(fields, dict) else ()
    return short(saved.get("_class")), {name: plain(value) for name, value in named}
