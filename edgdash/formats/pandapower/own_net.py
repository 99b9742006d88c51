"""The user's own net in pandapower, built from its plain data with every element as it was."""

import copy
from typing import Any

import numpy as np
import pandas as pd

from edgdash.formats.pandapower.edits import Edits
from edgdash.formats.pandapower.files import ELEMENTS
from edgdash.formats.pandapower.origin import NotInFileError
from edgdash.formats.pandapower.tables import MAX_INDEX, ElementRow
from edgdash.formats.pandapower.typed_tables import empty_net, typed_table


def own_net(edits: Edits) -> Any:
    """Without controllers, so that nothing moves what the edits have set."""
    file, net = edits.own.tables, copy.deepcopy(empty_net())
    net.sn_mva, net.f_hz = file.settings.number("sn_mva", 1), file.settings.number("f_hz", 50)
    net.user_pf_options = _applied_options(file.options)
    for table in ELEMENTS:
        if not (rows := edits.rows(table)):
            continue
        if table in ("ext_grid", "gen") and not 0 <= min(rows) <= max(rows) <= MAX_INDEX:
            raise NotInFileError(f"pandapower cannot take such indices as the {table} table has")
        types, columns = typed_table(table, rows)
        arrays = {name: _array(values, types[name]) for name, values in columns.items()}
        net[table] = pd.DataFrame(arrays, index=list(rows))
    return net


def _array(values: list[Any], kind: str) -> Any:
    if kind == "object":
        return np.fromiter(values, dtype=object, count=len(values))
    return np.array(values, dtype=kind.lower())


def _applied_options(options: ElementRow) -> dict[str, Any]:
    """Those that describe the grid. The others choose a method, or move a plan's decisions."""
    applied: dict[str, Any] = {
        name: word
        for name in ("trafo_model", "trafo3w_losses", "trafo_loading")
        if (word := options.text(name).lower())
    }
    for name in ("neglect_open_switch_branches", "consider_line_temperature"):
        if options.flag(name):
            applied[name] = True
    for name in ("calculate_voltage_angles", "voltage_depend_loads"):
        if options.text(name).lower() in ("false", "0"):
            applied[name] = False
    if (ratio := options.limit("switch_rx_ratio")) is not None:
        applied["switch_rx_ratio"] = ratio
    return applied
