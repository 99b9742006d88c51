"""The one-line diagram after an outage, with rings around what is lost."""

from typing import Any

from edgdash.analysis.outages.screening import Aftermath
from edgdash.study.plan import OperatingPoint
from edgdash.study.study import Study
from edgdash.web.figures.network import PLAIN_KEYS, network_figure, ringed
from edgdash.web.figures.style import Figure, Palette, remarked


def outage_figure(
    study: Study, before: OperatingPoint, after: Aftermath, colours: Palette
) -> Figure:
    label, element, position = after.outage
    lost: set[tuple[str, Any]] = {("bus", bus) for bus in after.cut_off_buses}
    if element == "branch":
        lost.add(("branch", label))
    elif element == "dg":
        lost.add(("bus", before.dgs[position].bus))
    else:  # the units on a bus share a symbol, which goes by the first one's number
        buses = [unit.bus for unit in after.network.units]
        lost.add(("unit", buses.index(before.units[position].bus) + 1))
    out, of_a_year = (*study.outages, label), bool(before.year)
    drawn = network_figure(after.network, after.point, colours, outages=out, of_a_year=of_a_year)
    # The main diagram's legend has these keys.
    drawn["data"] = [trace for trace in drawn["data"] if trace.get("name") not in PLAIN_KEYS]
    name = "Bus of the lost DG" if element == "dg" else "Lost"
    remark = "" if after.outcome.converged else "The power flow has no solution."
    return remarked(ringed(drawn, lost, name, colours), remark, colours)
