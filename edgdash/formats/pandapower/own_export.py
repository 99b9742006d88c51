"""The user's own net as pandapower's JSON again, changed only where a study and its plan did."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import pandapower as pp
import pandas as pd

from edgdash.formats.pandapower.controllers import BAND_MARGIN_PU
from edgdash.formats.pandapower.edits import Edits
from edgdash.formats.pandapower.files import ELEMENTS
from edgdash.formats.pandapower.frames import SavedNet, column_types, frame, plain, rows_of
from edgdash.formats.pandapower.tables import some
from edgdash.formats.pandapower.typed_tables import empty_net, typed_table
from edgdash.formats.pandapower.units import cost_segments
from edgdash.network.elements import VoltageBand

SUPERSEDED = ("const_z_percent", "const_i_percent", "tap_phase_shifter", "tap2_phase_shifter")


def rest_controllers(edits: Edits, vm_pu: Mapping[int, float]) -> None:
    """Takes out of service every controller that might undo a plan with these voltages."""
    restless = [
        edits.own.tables["controller"][index]
        for index, rule in edits.own.controllers.rules.items()
        if not rule.whole or not all(_is_met(band, vm_pu) for band in rule.bands)
    ]
    for row in restless:
        edits.put(row, in_service=False)
    if restless:
        edits.notes.append(
            f"Out of service, since they could move what the plan has set: {some(restless)}."
        )


def _is_met(band: VoltageBand, vm_pu: Mapping[int, float]) -> bool:
    spare_pu = min(BAND_MARGIN_PU, (band.vm_max_pu - band.vm_min_pu) / 2) * 0.9
    at_pu = vm_pu.get(band.bus, band.vm_min_pu)
    return band.vm_min_pu - spare_pu <= at_pu <= band.vm_max_pu + spare_pu


def write_own_net(edits: Edits, solved: Any, notes: Sequence[str]) -> str:
    """It keeps the file's version and layout, so the pandapower that wrote it can open it."""
    saved: SavedNet = dict(edits.own.saved)
    touched = {table for table, _, _ in edits.cells} | {row.table for row in edits.removed}
    for table in (*ELEMENTS, "controller"):
        if column_types(saved.get(table)):
            if table in touched:
                saved[table] = _edited(edits, table)
        elif rows := edits.rows(table):
            saved[table] = _completed(table, rows)
        else:
            saved.pop(table, None)
    for name in ("bus_geodata", "line_geodata"):
        if name in saved and not rows_of(saved[name]):
            del saved[name]
    for name, table in solved.items():
        if name.startswith("res_") and isinstance(table, pd.DataFrame) and len(table):
            results = json.loads(table.to_json(orient="index", double_precision=15))
            saved[name] = frame(list(results.items()), table.dtypes.astype(str).to_dict())
    if plain(saved.get("version")) is None:
        saved |= {"version": pp.__version__, "format_version": empty_net().format_version}
    saved |= {"converged": True, "OPF_converged": False, "edgdash_notes": [*edits.notes, *notes]}
    saved.setdefault("std_types", {})
    if isinstance(saved["std_types"], dict):
        saved["std_types"] = {kind: {} for kind in ("line", "trafo", "trafo3w")} | saved[
            "std_types"
        ]
    net = {"_module": "pandapower.auxiliary", "_class": "pandapowerNet", "_object": saved}
    return json.dumps(net, indent=2)


def _edited(edits: Edits, table: str) -> dict[str, Any]:
    """A table that pandapower wrote. New rows get the usual value in its other columns."""
    types, rows = column_types(edits.own.saved[table]), edits.rows(table)
    new = {index: cells for index, cells in rows.items() if index not in edits.own.tables[table]}
    _, usual = typed_table(table, new)
    for at, (index, cells) in enumerate(new.items()):
        blank = {column: False if kind == "bool" else None for column, kind in types.items()}
        rows[index] = blank | {c: usual[c][at] for c in types if c in usual} | cells
    for column in {column for cells in rows.values() for column in cells} | types.keys():
        values, kind = [cells.get(column) for cells in rows.values()], str(types.get(column, ""))
        if not kind and (kind := _type_of(values)) == "bool":
            rows = {index: {column: False} | cells for index, cells in rows.items()}
        elif kind.startswith(("int", "uint")) and not all(map(_is_whole, values)):
            kind = "float64"
        types[column] = kind
    return frame(list(rows.items()), types)


def _type_of(values: list[Any]) -> str:
    kinds = {type(value) for value in values if value is not None}
    return "bool" if kinds == {bool} else "float64" if kinds <= {int, float} else "object"


def _is_whole(value: Any) -> bool:
    return isinstance(value, int) or (isinstance(value, float) and value.is_integer())


def _completed(table: str, rows: dict[int, dict[str, Any]]) -> dict[str, Any]:
    """A table of a workbook or of pandapower 1 may lack columns, or hold numbers as text."""
    types, columns = typed_table(table, rows)
    if "points" in columns:
        columns["points"] = list(map(cost_segments, columns["points"]))
    whole = []
    for at, (index, cells) in enumerate(rows.items()):
        kept = {column: value for column, value in cells.items() if column not in SUPERSEDED}
        whole.append((index, kept | {column: values[at] for column, values in columns.items()}))
    return frame(whole, types)
