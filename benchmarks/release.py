"""This checkout beside the released commit: the kernel, whole solves and peak memory.

Each runs in a process of its own, and the two take turns, so that a busy spell hits both alike.
"""

import json
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.common import best_known, table

RELEASE = "03e74b3"
ROOT = Path(__file__).resolve().parent.parent
KERNEL_CASES = ("ieee30", "ieee57", "ieee118")
KERNEL_TURNS = 30


def _year(case: str, *fleet: tuple[str, float, float, float], **more: Any) -> dict[str, Any]:
    dgs = [dict(zip(("type", "cap_mw", "annual_cost", "price"), dg, strict=True)) for dg in fleet]
    return {"case": case, "profile": "year", "dgs": dgs} | more


SUN_AND_WIND = ("solar", 100, 6.5, 0), ("wind", 100, 7.5, 0)
# Each with the number of turns, of which the quickest counts
STUDIES: dict[str, tuple[int, dict[str, Any]]] = {
    "default `ieee30` plan": (15, {}),
    "default `ieee30` plan, secure": (3, {"secure_against": "branches"}),
    "refusal of the default `ieee57` plan, secure": (
        1,
        {"case": "ieee57", "secure_against": "branches"},
    ),
    "example year, `case33bw`, three DGs": (
        3,
        _year("case33bw", ("solar", 2, 35, 0), ("wind", 2, 45, 0), ("firm", 2, 20, 16)),
    ),
    "example year, `ieee57`, two DGs": (
        2,
        _year("ieee57", ("solar", 600, 72, 0), ("wind", 600, 88, 0)),
    ),
    "example year, `ieee30`, two DGs": (2, _year("ieee30", *SUN_AND_WIND, weight=1)),
    "the same with zones": (1, _year("ieee30", *SUN_AND_WIND, weight=1, variant="zones")),
    "the same with valve points": (
        1,
        _year("ieee30", *SUN_AND_WIND, weight=1, variant="valve-point"),
    ),
}

# It has to run in both versions, so it takes the kernel from each one's own benchmark.
WORKER = """
import contextlib, json, sys, time
from benchmarks import common, kernel, pglib
from edgdash import DG, NoPlanError, Study, solve

def timed(call, *args):
    began_s = time.perf_counter()
    with contextlib.suppress(NoPlanError):
        call(*args)
    return time.perf_counter() - began_s

for task, given in map(json.loads, sys.stdin):
    if task == "kernel":
        flow = kernel.PowerFlow(kernel.Grid(kernel.bundled_case(given)))
        candidates = kernel.draw_candidates(flow.grid)
        answer = min(timed(flow.solve, *candidates) for _ in range(20))
    elif task == "runpp calls":
        study = Study(**given)
        answer = timed(solve, study) / common.runpp_seconds(study.network, 10)
    elif task == "three DGs":
        dgs = [DG(cap_mw=cap_mw) for cap_mw in (100, 200, 300)]
        answer = timed(solve, pglib.study(given).replace(weight=0.5, dgs=dgs))
    else:
        answer = timed(solve, Study(**given)) if task == "solve" else common.peak_mb()
    print(answer, flush=True)
"""


def _ask(workers: list[Any], task: str, given: object = None) -> list[float]:
    answers = []
    for worker in workers:
        print(json.dumps([task, given]), file=worker.stdin, flush=True)
        answers.append(float(worker.stdout.readline()))
    return answers


def _measured(workers: list[Any]) -> dict[str, list[float]]:
    found = {}
    for case in KERNEL_CASES:
        turns = zip(*(_ask(workers, "kernel", case) for _ in range(KERNEL_TURNS)), strict=True)
        found[f"kernel, 200 candidates on {case} (ms)"] = [1e3 * min(own) for own in turns]
    studies = [study.model_dump(exclude_defaults=True) for study in best_known()]
    solves = []
    for study in studies:
        _ask(workers, "solve", study)  # compiles and fills the caches
        solves.append(_ask(workers, "solve", study))
    found[f"median of the {len(studies)} reference solves (s)"] = [
        *map(median, zip(*solves, strict=True))
    ]
    found["peak memory (MB)"] = _ask(workers, "memory")
    plans = [_ask(workers, "runpp calls", {"case": "ieee57", "seed": seed}) for seed in range(1, 8)]
    found["default `ieee57` plan, median of 7 seeds (`runpp` calls)"] = [
        *map(median, zip(*plans, strict=True))
    ]
    for name, (count, study) in STUDIES.items():
        turns = zip(*(_ask(workers, "solve", study) for _ in range(count)), strict=True)
        found[f"{name} (s)"] = [*map(min, turns)]
    found["three DGs on 1,354 buses (s)"] = _ask(workers, "three DGs", "case1354_pegase")
    return found


def report() -> str:
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        archive = subprocess.run(
            ["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True
        )
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        warm_up = "from edgdash import Study, solve; solve(Study(variant='valve-point'))"
        how: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        workers = []
        for home in (folder, ROOT):
            # Compiled apart, or the compiler's memory would count.
            subprocess.run([sys.executable, "-c", warm_up], cwd=home, check=True)
            worker = subprocess.Popen([sys.executable, "-c", WORKER], cwd=home, **how)
            workers.append(stack.enter_context(worker))
        found = _measured(workers)
    rows = [
        [name, f"{old:.3g}", f"{new:.3g}", f"{new / old:.2f}"] for name, (old, new) in found.items()
    ]
    return table(["measure", RELEASE, "this checkout", "ratio"], rows)
