"""The four algorithms on the same studies: gap to the best-known plan, and search time."""

import math
from itertools import product
from statistics import median

from benchmarks.common import CASES, VARIANTS, gap_percent, percent, table, timed
from edgdash import NoPlanError, Study
from edgdash.problem.problem import build_problem
from edgdash.search.planner import Planner
from edgdash.search.progress import Tracker
from edgdash.study.plan import Goal

ALGORITHMS = ("icep-plus", "icep", "ep", "ais")
SEEDS = range(1, 31)


def _search(study: Study, algorithm: str, seed: int) -> float:
    """The gap after the search of `solve`, without its explanation; infinite if infeasible."""
    planner = Planner(build_problem(study), Tracker())
    goal = Goal(per_cost=study.weight, per_loss=1 - study.weight)
    try:
        return gap_percent(study, goal.of(planner.point(planner.search(goal, algorithm, seed))))
    except NoPlanError:
        return math.inf


def report() -> str:
    rows = []
    for case, variant in product(CASES, VARIANTS):
        study = Study(case=case, variant=variant, weight=0.5, scaling="raw")
        _search(study, "icep-plus", 0)  # compiles and fills the caches
        # In turns, so that a busy spell on the machine hits all alike.
        turns = [{name: timed(_search, study, name, seed) for name in ALGORITHMS} for seed in SEEDS]
        seconds = {name: median(turn[name][1] for turn in turns) for name in ALGORITHMS}
        for name in ALGORITHMS:
            gaps = [turn[name][0] for turn in turns]
            spread = (percent(pick(gaps)) for pick in (min, median, max))
            feasible = f"{sum(map(math.isfinite, gaps))} of {len(gaps)}"
            times = f"{seconds[name] / seconds['icep-plus']:.2f}", f"{seconds[name]:.2f}"
            rows.append([f"{case} {variant}", f"`{name}`", *spread, feasible, *times])
    header = ["study", "algorithm", "best gap", "median gap", "worst gap", "feasible"]
    return table([*header, "median time / `icep-plus`", "median time (s)"], rows)
