"""pandapower's and SimBench's grids: the loss against runpp's, and the time to place three DGs."""

import warnings
from collections.abc import Callable
from statistics import median
from typing import Any

import pandapower as pp
import pandapower.networks as pn

from benchmarks.common import runpp, table, timed
from edgdash import DG, Study, flow, solve
from edgdash.formats.network_file import read_network


def _simbench(code: str) -> Any:
    import simbench

    net = simbench.get_simbench_net(code)
    del net["profiles"]  # a study of one hour has no use for them
    return net


# How to make each net, and the cap of each DG in MW
GRIDS: dict[str, tuple[Callable[[], Any], float]] = {
    "mv_oberrhein": (pn.mv_oberrhein, 3),
    "lv_schutterwald": (pn.lv_schutterwald, 0.05),
    "cigre_lv": (pn.create_cigre_network_lv, 0.1),
    "cigre_mv": (lambda: pn.create_cigre_network_mv(with_der="all"), 2),
    "cigre_hv": (pn.create_cigre_network_hv, 100),
    "1-MV-urban--0-sw": (lambda: _simbench("1-MV-urban--0-sw"), 3),
    "1-HV-mixed--0-sw": (lambda: _simbench("1-HV-mixed--0-sw"), 30),
}


def _row(name: str) -> list[str]:
    make, cap_mw = GRIDS[name]
    net = make()
    network = read_network(pp.to_json(net).encode(), f"{name}.json")
    runpp(net)
    runpp_s = median(timed(runpp, net)[1] for _ in range(10))
    their_mw = sum(net[f"res_{kind}"].pl_mw.sum() for kind in ("line", "trafo", "trafo3w"))
    study = Study(case=network, weight=0, dgs=[DG(cap_mw=cap_mw)] * 3, tolerate_existing=True)
    plan, seconds = timed(solve, study)
    our_mw = flow(study).loss_mw
    return [
        f"`{name}`",
        f"{len(net.bus):,}",
        f"{len(network.slack_buses)}",
        f"{1000 * their_mw:,.2f}",
        f"{100 * abs(our_mw / their_mw - 1):.0e}%",
        f"{1000 * plan.loss_mw:,.2f}",
        f"{seconds:.1f}",
        f"{seconds / runpp_s:,.0f}",
    ]


def report() -> str:
    with warnings.catch_warnings(action="ignore"):
        _row("cigre_mv")  # loads the compiled code
        rows = list(map(_row, GRIDS))
    header = ["network", "buses", "sources", "`runpp` loss (kW)", "our difference"]
    return table([*header, "loss with DGs (kW)", "seconds", "`runpp` calls"], rows)
