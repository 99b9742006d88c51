"""The classic valve-point systems against their published optima.

Their data are not part of this project. VALVE_POINT_CASES names a folder that holds, for each
system below, NAME.m with all units on one bus behind a lossless line, and NAME.csv, a unit table.
"""

import os
from pathlib import Path

from benchmarks.common import percent, table, timed
from edgdash import Study, load_network, solve
from edgdash.formats.tables.unit_table import read_unit_table

# $/h. The first is the best known; Pedroso, Kubo and Viana (arXiv:1404.4944) proved the others.
OPTIMA = {
    "vp3_850": 8234.07,
    "vp13_1800": 17963.83,
    "vp13_2520": 24169.92,
    "vp40_10500": 121412.54,
}
SEEDS = range(1, 6)


def report() -> str:
    folder, rows = Path(os.environ["VALVE_POINT_CASES"]), []
    solve(Study(variant="valve-point", scaling="raw"))  # loads the compiled code
    for name, optimum in OPTIMA.items():
        network = load_network(folder / f"{name}.m")
        units = read_unit_table((folder / f"{name}.csv").read_bytes(), name, network)
        study = Study(case=network, variant="valve-point", weight=1, unit_changes=units)
        plans, seconds = zip(*(timed(solve, study.replace(seed=s)) for s in SEEDS), strict=True)
        worst = max(plan.cost for plan in plans)
        gap = percent(100 * (worst / optimum - 1))
        rows.append([f"`{name}`", f"{optimum:,.2f}", f"{worst:,.2f}", gap, f"{max(seconds):.1f}"])
    return table(["units and MW", "optimum ($/h)", "worst of 5 seeds", "gap", "longest (s)"], rows)
