"""A user's rows with the columns and types that today's pandapower expects."""

import re
from functools import cache
from typing import Any

import pandapower as pp

from edgdash.formats.pandapower.tables import ElementRow, Tables
from edgdash.formats.pandapower.transformers import changer_kind

# What the reader takes an empty cell for. Other numbers stay empty, and other flags are false.
DEFAULTS = {
    r"scaling|parallel|df|step|max_step|slack_weight": 1.0,
    r"efficiency_percent|loading_percent": 100.0,
    r"leakage_.*": 0.5,
    r"[pq](_[abc])?_m(w|var)|g_us_per_km|[gb][ft]_pu|z_ohm|pfe_kw|i0_percent|loss_.*": 0.0,
    r"(shift|va|angle)_.*deg(ree)?|const_.*|c[pq][012]_.*|alpha": 0.0,
}
STAND_INS = {"rtf_pu": "rft_pu", "xtf_pu": "xft_pu"} | {
    f"const_{kind}_{part}_percent": f"const_{kind}_percent" for kind in "iz" for part in "pq"
}
# Columns that an empty net lacks
OPTIONAL = {
    r"tap2?_(side|changer_type)|loss_side": "object",
    r"controllable|tap_at_star_point": "bool",
    r"tap2?_(pos|neutral|min|max|step_.*)|leakage_.*|alpha|temperature_degree_celsius": "float64",
    r"(min|max)_(p_mw|q_mvar|vm_pu|loading_percent)": "float64",
    r"id_characteristic|step|voltage_ratio|angle_deg|vkr?_(.v_)?percent|p_mw|q_mvar": "float64",
}
WORDS = ("et", "tap_side", "tap2_side", "loss_side", "power_type")


@cache
def empty_net() -> Any:
    """Copy it before any change. Making one takes longer than a small study's search."""
    return pp.create_empty_network()


def typed_table(
    table: str, rows: dict[int, dict[str, Any]]
) -> tuple[dict[str, str], dict[str, list[Any]]]:
    """The type and the values of each column that pandapower knows. None is an empty cell."""
    known = empty_net().get(table)
    types = {} if known is None else known.dtypes.astype(str).to_dict()
    given = {column for cells in rows.values() for column in cells if isinstance(column, str)}
    if table.startswith("trafo") and known is not None:
        types |= {"tap_changer_type": "object", "tap_dependency_table": "bool"}
    if "tap2_pos" in given:
        given |= {f"tap2_{name}" for name in ("side", "changer_type", "neutral", "step_degree")}
    for column in sorted(given - types.keys()):
        if kind := _matching(OPTIONAL, column):
            types[column] = kind
    quiet = _QuietTables("")
    own = [ElementRow(quiet, table, index, cells) for index, cells in rows.items()]
    columns = {
        column: _values(own, column, kind, column in given) for column, kind in types.items()
    }
    for column, values in columns.items():
        if "int" in types[column].lower():
            whole = (v is not None and 0 <= v < 2**31 and float(v).is_integer() for v in values)
            if all(whole):
                columns[column] = list(map(int, values))
            else:
                types[column] = "float64"
    return types, columns


class _QuietTables(Tables):
    """Faults in the cells that matter were reported when the file was read."""

    def fault(self, field: str, message: str) -> None:
        pass


def _matching(patterns: dict[str, Any], column: str) -> Any:
    return next((v for pattern, v in patterns.items() if re.fullmatch(pattern, column)), None)


def _values(rows: list[ElementRow], column: str, kind: str, given: bool) -> list[Any]:
    if column.endswith("_changer_type"):
        changer = column.removesuffix("_changer_type")
        return [
            (row.text(f"{changer}_side") and changer_kind(row, changer).capitalize()) or None
            for row in rows
        ]
    if column in WORDS:
        return [row.text(column).lower() or None for row in rows]
    if kind == "object":
        return [row.cells.get(column) for row in rows]
    if kind == "bool":
        true = ("in_service", "closed", "current_source")
        usual = column in true or (column == "controllable" and any(r.table == "gen" for r in rows))
        return [row.flag(column, usual) for row in rows] if given else [usual] * len(rows)
    values = [row.limit(column) for row in rows] if given else [None] * len(rows)
    if column in STAND_INS:
        pairs = zip(rows, values, strict=True)
        values = [row.limit(STAND_INS[column]) if value is None else value for row, value in pairs]
    default = _matching(DEFAULTS, column)
    return [default if value is None else value for value in values]
