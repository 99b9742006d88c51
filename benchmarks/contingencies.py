"""The N-1 screen against a loop over pandapower's runpp."""

from contextlib import suppress
from typing import Any

import pandapower as pp

from benchmarks.common import CASES, runpp, table, timed
from edgdash import Plan, Study, screen, solve
from edgdash.formats.pandapower.writer import to_pandapower


def net_with(study: Study, plan: Plan) -> Any:
    units = list(study.network.units)
    for result in plan.units:
        units[result.unit - 1] = units[result.unit - 1].replace(
            p_mw=result.p_mw, vm_pu=result.vm_pu
        )
    net = to_pandapower(study.network.replace(units=units))
    for dg in plan.dgs:
        pp.create_sgen(net, dg.bus, dg.p_mw, dg.q_mvar)
    return net


def _loop(net: Any) -> None:
    for name in ("line", "trafo", "gen", "sgen"):
        for row in net[name].index[net[name].in_service]:
            net[name].at[row, "in_service"] = False
            with suppress(pp.LoadflowNotConverged):
                runpp(net)
            net[name].at[row, "in_service"] = True


def report() -> str:
    rows = []
    for case in (*CASES, "ieee118"):
        plan = solve(study := Study(case=case))
        net, outages = net_with(study, plan), screen(study, plan).total
        ours_s = min(timed(screen, study, plan)[1] for _ in range(5))
        loop_s = min(timed(_loop, net)[1] for _ in range(2))
        times = f"{1000 * ours_s:,.1f}", f"{1000 * loop_s:,.0f}", f"{loop_s / ours_s:.0f}"
        rows.append((f"`{case}`", outages, *times))
    return table(("network", "outages", "screen (ms)", "runpp loop (ms)", "times as fast"), rows)
