"""How the time and memory of placing three DGs grow with the network."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

from benchmarks import pglib
from benchmarks.common import peak_mb, runpp_seconds, table, timed
from edgdash import DG, Study, solve

BUNDLED = ("ieee30", "case33bw", "ieee57", "ieee118")
FROM_PGLIB = ("case300_ieee", "case500_goc", "case1354_pegase", "case2869_pegase")
CAPS_MW = (100, 200, 300)


def _row(name: str) -> list[str]:
    solve(Study(scaling="raw"))  # loads the compiled code
    study = Study(case=name) if name in BUNDLED else pglib.study(name)
    study = study.replace(weight=0.5, dgs=study.fleet or [DG(cap_mw=cap) for cap in CAPS_MW])
    plan, seconds = timed(solve, study)
    network, memory_mb = study.network, peak_mb()
    sizes = (f"{len(elements):,}" for elements in (network.buses, network.units))
    # The yardstick takes the dispatch without DG, since PGLib's own may have no power flow.
    units = list(network.units)
    for result in plan.baseline.units:
        units[result.unit - 1] = units[result.unit - 1].replace(
            p_mw=result.p_mw, q_mvar=result.q_mvar, vm_pu=result.vm_pu
        )
    calls = seconds / runpp_seconds(network.replace(units=units), repeats=5)
    return [f"`{name}`", *sizes, f"{seconds:.1f}", f"{calls:,.0f}", f"{memory_mb:,.0f}"]


def report() -> str:
    fresh = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, fresh, max_tasks_per_child=1) as pool:
        rows = list(pool.map(_row, BUNDLED + FROM_PGLIB))
    return table(["network", "buses", "units", "seconds", "`runpp` calls", "peak MB"], rows)
