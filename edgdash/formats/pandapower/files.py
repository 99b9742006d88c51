"""The bytes of pandapower's JSON and workbooks as Tables.

pandapower's own loaders import whatever modules a file names, so they never see these files.
"""

import io
import json
import re
import warnings
import zipfile
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any

from edgdash.errors import InputError
from edgdash.formats.pandapower.tables import Tables, short, some, unpacked

MAX_BYTES = 20 * 2**20
MAX_BUSES = 5_000
MAX_ROWS = 200_000
MAX_COLUMNS = 100
MAX_TITLE_ROWS = 10
MAX_TEXT_DEPTH = 8  # JSON inside a JSON string inside a JSON string...

PACKAGES = {"pandapower", "pandas", "numpy", "geopandas", "geojson", "shapely", "networkx"}
BUILTINS = ("tuple", "set", "frozenset", "complex", "bool", "int", "float", "str", "list", "dict")
MODELLED = {
    *("bus", "bus_geodata", "switch", "line", "trafo", "trafo3w", "impedance", "dcline"),
    *("load", "motor", "asymmetric_load", "asymmetric_sgen", "shunt", "ward", "xward"),
    *("ext_grid", "gen", "sgen", "storage", "poly_cost", "pwl_cost", "res_bus", "res_ext_grid"),
    *("trafo_characteristic_table", "shunt_characteristic_table"),
}
FACTS = ("svc", "ssc", "tcsc", "vsc", "vsc_stacked", "vsc_bipolar", "b2b_vsc", "bi_vsc")
READ = {*MODELLED, *FACTS}
NO_PART_OF_THE_MODEL = re.compile(r"_.*|res_.*|.*std_types|dtypes|line_geodata")

Rows = list[tuple[Any, dict[str, Any]]]


def decode_json(data: bytes, filename: str) -> Tables:
    _check_size(len(data), filename)
    document = _parse(data, filename)
    net = document
    if isinstance(net, dict) and net.get("_class") == "pandapowerNet":
        net = unpacked(net.get("_object"))
    if not isinstance(net, dict) or not isinstance(net.get("bus"), dict):
        _check_modules(document, filename)
        raise InputError(
            f"{filename} is JSON but holds no pandapower network (it has no bus table); "
            "save the net with pandapower.to_json."
        )
    _check_bus_count(len(_frame(net["bus"]) or ()), filename)
    _check_modules(document, filename)

    file = Tables(filename)
    for name, value in net.items():
        if name in READ:
            if (rows := _frame(value)) is not None:
                file.add_table(name, rows)
            elif not name.startswith("res_"):
                file.fault(name, f"{name}: the table is damaged; save the net again.")
        elif name == "user_pf_options" and isinstance(value, dict):
            file.options.cells.update(value)
        elif name == "parameters" and isinstance(value, dict):
            file.settings.cells.update(value)
        elif not isinstance(value, dict | list) or _is_scalar(value):
            file.settings.cells[name] = value
        elif value and not NO_PART_OF_THE_MODEL.fullmatch(name) and _frame(value) != []:
            file.unread.append(short(name))
    return file


def _parse(data: bytes, filename: str) -> Any:
    try:
        try:
            text = data.decode(json.detect_encoding(data))
        except UnicodeDecodeError:
            text = data.decode("cp1252", errors="replace")  # only names can differ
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


def _frame(value: Any) -> Rows | None:
    """A DataFrame in any layout that pandapower has written; None if it is not one."""
    table = unpacked(value["_object"]) if isinstance(value, dict) and "_object" in value else value
    try:
        if "features" in table:  # a GeoDataFrame
            return [
                (feature["id"], {**feature["properties"], "geometry": feature["geometry"]})
                for feature in table["features"]
            ]
        if "data" in table and "columns" in table:
            pairs = zip(table["index"], table["data"], strict=True)
            return [(i, dict(zip(table["columns"], row, strict=True))) for i, row in pairs]
        rows: dict[str, dict[str, Any]] = {}
        for column, cells in table.items():
            for index, cell in cells.items():
                rows.setdefault(index, {})[column] = cell
        return list(rows.items())
    except (AttributeError, KeyError, TypeError, ValueError):
        return None


def _check_modules(document: Any, filename: str) -> None:
    """Nothing is imported here, but such a file would run code in its owner's pandapower."""
    foreign: set[str] = set()
    waiting = [(document, 0)]
    while waiting:
        value, depth = waiting.pop()
        if isinstance(value, str):
            if value.lstrip()[:1] in ("{", "[", '"') and ("_module" in value or "\\u" in value):
                if depth > MAX_TEXT_DEPTH:
                    raise InputError(f"{filename} is nested too deeply to be a network.")
                if (inner := unpacked(value)) is not value:
                    waiting.append((inner, depth + 1))
            continue
        if isinstance(value, dict):
            module = short(value.get("_module", "numpy"), 80)
            if module == "builtins" and value.get("_class") not in BUILTINS:
                foreign.add(f"builtins.{short(value.get('_class'))}")
            elif module != "builtins" and module.partition(".")[0] not in PACKAGES:
                foreign.add(module)
            value = list(value.values())
        if isinstance(value, list | tuple):
            waiting += [(v, depth) for v in value if isinstance(v, str | dict | list | tuple)]
    if foreign:
        raise InputError(
            f"{filename} names Python code outside pandapower ({some(sorted(foreign))}), which "
            "is never loaded; remove those objects, such as custom controllers, and save it again."
        )


def _check_size(size: int, filename: str) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{filename} holds more than {MAX_BYTES // 2**20} MB; "
            "save the net without results and time series."
        )


def _check_bus_count(count: int, filename: str) -> None:
    if count > MAX_BUSES:
        raise InputError(
            f"{filename} has {count:,} buses and the limit is {MAX_BUSES:,}; reduce the network."
        )


def decode_excel(data: bytes, filename: str) -> Tables:
    _check_size(len(data), filename)
    try:
        sheets = _sheets(data, filename)
    except InputError:
        raise
    except Exception:  # a damaged workbook can raise nearly anything from zip, XML or openpyxl
        raise InputError(
            f"{filename} is damaged or is not an .xlsx workbook; "
            "save the net again with pandapower.to_excel."
        ) from None
    _check_modules(list(sheets.values()), filename)

    file = Tables(filename)
    for name, records in sheets.items():
        rows = _below_header(records)
        if name in READ:
            file.add_table(name, rows)
        elif name == "user_pf_options" and rows:
            file.options.cells.update(rows[0][1])
        elif name == "parameters" and rows:
            # Older versions list the parameters down the sheet, newer ones across it.
            down = {str(key): cells["parameter"] for key, cells in rows if "parameter" in cells}
            file.settings.cells.update(down or rows[0][1])
        elif any(cell is not None for record in records[1:] for cell in record):
            file.unread.append(short(name))
    return file


def _sheets(data: bytes, filename: str) -> dict[str, list[Sequence[Any]]]:
    import openpyxl  # slow to load, and only workbooks need it

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        _check_size(sum(member.file_size for member in archive.infolist()), filename)
        has_formulas = any(re.search(rb"[<:]f[ >]", archive.read(m)) for m in archive.infolist())

    def read(results: bool) -> dict[str, list[Sequence[Any]]]:
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=results)
        named = {sheet.title.strip().lower(): sheet for sheet in book.worksheets}
        if "bus" not in named:
            raise InputError(
                f"{filename} holds no pandapower network (it has no sheet named bus); "
                "save the net with pandapower.to_excel."
            )
        sheets: dict[str, list[Sequence[Any]]] = {}
        rows_left = MAX_ROWS
        for name in sorted(named, key=lambda name: name != "bus"):
            if name in READ or not NO_PART_OF_THE_MODEL.fullmatch(name):
                named[name].reset_dimensions()  # some programs state a wrong size
                records = named[name].iter_rows(max_col=MAX_COLUMNS, values_only=True)
                sheets[name] = list(islice(records, rows_left + 1))
                if (rows_left := rows_left - len(sheets[name])) < 0:
                    raise InputError(f"{filename} has more than {MAX_ROWS:,} rows; reduce it.")
                if name == "bus":
                    _check_bus_count(len(_below_header(sheets[name])), filename)
        return sheets

    with warnings.catch_warnings(action="ignore"):  # about styles and extensions we do not read
        sheets = read(results=True)
        # A formula that was never calculated has no result, and must not pass for an empty cell.
        for name, formulas in read(results=False).items() if has_formulas else ():
            sheets[name] = [
                [
                    formula if result is None else result
                    for result, formula in zip(*pair, strict=True)
                ]
                for pair in zip(sheets[name], formulas, strict=True)
            ]
    return sheets


def _below_header(records: Iterable[Sequence[Any]]) -> Rows:
    """The index is the column without a heading, or else the first. A title may stand on top."""
    rows = [{n: cell for n, cell in enumerate(row) if cell not in (None, "")} for row in records]
    rows = [row for row in rows if row]
    for _ in range(MAX_TITLE_ROWS):
        if len(rows) > 2 and len(rows[0]) == 1 and (0 in rows[0] or len(rows[1]) != 2):
            del rows[0]
    if len(rows) < 2:
        return []
    header, *body = rows
    index = min(body[0].keys() - header.keys() or header.keys())
    headings = {short(cell, 80).lower(): n for n, cell in header.items() if n != index}
    return [(row.get(index), {name: row.get(n) for name, n in headings.items()}) for row in body]
