"""What the benchmarks share: tables, the yardstick and the best-known plans."""

import csv
import math
import resource
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from pathlib import Path
from statistics import median
from typing import Any

import pandapower as pp

from edgdash import NoPlanError, Study, solve
from edgdash.formats.pandapower.writer import to_pandapower
from edgdash.network.model import Network

CASES = ("ieee30", "ieee57")
VARIANTS = ("basic", "zones", "valve-point")


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def timed(call: Callable[..., Any], *args: Any, **options: Any) -> tuple[Any, float]:
    began_s = time.perf_counter()
    return call(*args, **options), time.perf_counter() - began_s


def peak_mb() -> float:
    """This process's peak resident memory."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e6


def runpp(net: Any, **options: Any) -> None:
    """pandapower's own solver, even where the `bench` extra has installed lightsim2grid."""
    pp.runpp(net, numba=False, lightsim2grid=False, recycle=None, **options)


def runpp_seconds(network: Network, repeats: int = 30) -> float:
    """The yardstick: the median time of a warm `pandapower.runpp` call."""
    net = to_pandapower(network)
    runpp(net)
    return median(timed(runpp, net)[1] for _ in range(repeats))


@cache
def best_known() -> dict[Study, float]:
    lines = (Path(__file__).parent / "data" / "best_known.csv").read_text("utf-8").splitlines()
    inputs = ("case", "variant", "rules", "weight")
    return {
        Study(**{name: row[name] for name in inputs}, scaling="raw"): float(row["objective"])
        for row in csv.DictReader(line for line in lines if not line.startswith("#"))
    }


def gap_percent(study: Study, objective: float) -> float:
    """How far an objective lies above the best known for the study, at any seed or algorithm."""
    return 100 * (objective / best_known()[study] - 1)


def solved_gap(study: Study, seed: int) -> float:
    """The gap of a whole solve; infinite if it finds no plan."""
    try:
        return gap_percent(study, solve(study.replace(seed=seed)).objective)
    except NoPlanError:
        return math.inf


def percent(gap: float) -> str:
    return f"{gap:z.4f}%" if math.isfinite(gap) else "no plan"
