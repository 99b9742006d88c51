"""Names what a MATPOWER case holds that is not modelled."""

from collections.abc import Iterator, Mapping

import numpy as np

from edgdash.findings import Finding, left_out, not_applied
from edgdash.formats.matpower.columns import INDEX_FUNCTIONS
from edgdash.formats.matpower.matlab_values import Matrix, Value
from edgdash.network.tidy import at_buses, listed

READ = {"version", "baseMVA", "bus", "gen", "branch", "gencost", "bus_name", "dcline"}
# Labels, and the results of an earlier solution: MATPOWER's own answers do not depend on them.
WITHOUT_EFFECT = {"areas", "gentype", "genfuel", "success", "et", "iterations", "order", "f"}
FEATURES = {
    "User constraints": ("A", "l", "u"),
    "User costs and variables": ("N", "H", "Cw", "fparm", "z0", "zl", "zu"),
    "Reserves": ("reserves",),
    "Interface flow limits": ("if",),
    "Soft limits": ("softlims",),
    "DC line costs": ("dclinecost",),
    "DC grids": ("busdc", "convdc", "branchdc", "dcbus", "dcconv", "dcbranch"),
    "Callback functions": ("userfcn",),
}


def unmodelled_notes(case: Mapping[str, Value], gen: Matrix) -> Iterator[Finding]:
    yield from _dc_line_notes(case.get("dcline", np.zeros((0, 0))))
    curves = gen[:, 10:12].any(axis=1) & (gen[:, 7] > 0)
    if curves.any():
        yield not_applied(
            f"Capability curves of the units at {at_buses(gen[curves, 0].tolist())} are not "
            "modelled; their fixed MW and MVAr limits apply."
        )
    column_names = {name for names in INDEX_FUNCTIONS.values() for name in names}
    others = {name for name, value in case.items() if _has_content(value)}
    others -= READ | WITHOUT_EFFECT | column_names
    for feature, names in FEATURES.items():
        if found := [name for name in names if name in others]:
            yield not_applied(f"{feature} ({', '.join(found)}) are not modelled and are left out.")
            others -= set(found)
    if others:
        yield left_out(
            f"Not modelled, and left out: the {listed('field', 'fields', sorted(others))}."
        )


def _has_content(value: Value) -> bool:
    return bool(value.size) if isinstance(value, np.ndarray) else value is None or bool(value)


def _dc_line_notes(table: Value) -> Iterator[Finding]:
    if not isinstance(table, np.ndarray) or table.shape[1] < 4:
        if _has_content(table):
            yield not_applied("DC lines (dcline) are not modelled and are left out.")
    elif running := [row for row in table[:, :4].tolist() if row[2] > 0]:
        lines = listed("DC line", "DC lines", (f"{row[0]:.10g}-{row[1]:.10g}" for row in running))
        yield not_applied(
            f"Not modelled, and left out: {lines}, set to carry "
            f"{sum(abs(row[3]) for row in running):,.1f} MW."
        )
