"""Large DGs on congested networks: the gap to the best-known plans, and whether seeds agree."""

import csv
import time
from pathlib import Path
from typing import NamedTuple

from benchmarks import pglib
from benchmarks.common import percent, table
from edgdash import DG, Study, solve

SEEDS = range(1, 6)


class Congested(NamedTuple):
    case: str
    caps_mw: tuple[float, ...]
    best_known: float | None = None

    def study(self, seed: int) -> Study:
        return pglib.study(self.case).replace(dgs=[DG(cap_mw=mw) for mw in self.caps_mw], seed=seed)


# Each has DGs of 30% of the load.
CASE_300 = Congested("case300_ieee", (7050,)), Congested("case300_ieee", (1400, 2350, 3300))


def best_known() -> list[Congested]:
    path = Path(__file__).parent / "data" / "best_known_congested.csv"
    lines = (line for line in path.read_text("utf-8").splitlines() if not line.startswith("#"))
    return [
        Congested(
            row["case"].removeprefix("pglib_opf_"),
            tuple(map(float, row["caps_mw"].split())),
            float(row["objective"]),
        )
        for row in csv.DictReader(lines)
    ]


def _row(listed: Congested) -> list[str]:
    costs, seconds, doubted = [], [], 0
    for study in map(listed.study, SEEDS):
        began_s = time.process_time()
        plan = solve(study)
        seconds.append(time.process_time() - began_s)
        costs.append(plan.objective)
        doubted += any("restart" in note for note in plan.cautions)
    return [
        f"`{listed.case}`",
        ", ".join(f"{mw:g}" for mw in listed.caps_mw),
        percent(100 * (max(costs) / listed.best_known - 1)) if listed.best_known else "–",
        percent(100 * (max(costs) / min(costs) - 1)),
        f"{doubted} of {len(costs)}",
        f"{max(seconds):.1f}",
    ]


def report() -> str:
    solve(Congested("case30_ieee__api", (30, 60, 90)).study(1))  # compiles
    header = ["case", "DGs (MW)", "worst gap", "seeds apart by", "plans that state a doubt"]
    return table([*header, "longest (CPU s)"], map(_row, [*best_known(), *CASE_300]))
