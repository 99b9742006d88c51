"""pandapower's own verdict on a plan after each outage. It shares no rule with edgdash."""

import numpy as np
import pandapower as pp

from edgdash.formats.pandapower.writer import to_pandapower

ELEMENTS = ("line", "trafo", "gen", "sgen")


def net_with(network, point):
    units = list(network.units)
    for each in point.units:
        units[each.unit - 1] = units[each.unit - 1].replace(p_mw=each.p_mw, vm_pu=each.vm_pu)
    net = to_pandapower(network.replace(units=units))
    for number, dg in enumerate(point.dgs, 1):
        pp.create_sgen(net, dg.bus, dg.p_mw, dg.q_mvar, name=f"DG {number}")
    return net


def without(net, label):
    for name in ELEMENTS:
        net[name]["in_service"] = [own.lower() != label.lower() for own in net[name].name]
    pp.runpp(net, numba=False, lightsim2grid=False, enforce_q_lims=True, init="flat")
    return net


def branch_mva(net):
    found = {}
    for name, ends in (("line", ("from", "to")), ("trafo", ("hv", "lv"))):
        result = net[f"res_{name}"].fillna(0)
        s_mva = np.maximum(*(np.hypot(result[f"p_{e}_mw"], result[f"q_{e}_mvar"]) for e in ends))
        found |= dict(zip(net[name].name, s_mva, strict=True))
    return found


def worst_excess_pu(study, net):
    """Past any emergency limit, in a net that has been solved."""
    network, factor = study.network, study.emergency_rating or 1
    s_mva, vm_pu = branch_mva(net), net.res_bus.vm_pu
    slack = network.units[network.source_numbers[0] - 1]
    slack_mw = net.res_ext_grid.p_mw.sum()
    over_mva = [slack_mw - slack.p_max_mw, slack.p_min_mw - slack_mw]
    for label, branch in zip(network.branch_labels(), network.branches, strict=True):
        over_mva += [s_mva[label] - factor * branch.rating_mva] * bool(branch.rating_mva)
    outside_pu = max(
        max(vm_pu[bus.id] - bus.vm_max_pu, bus.vm_min_pu - vm_pu[bus.id]) for bus in network.buses
    )
    return max(max(over_mva) / network.base_mva, outside_pu - study.emergency_voltage)


def excess_by_outage(study, point, labels):
    """Outages that cut a bus off are left out."""
    net, found = net_with(study.network, point), {}
    for label in labels:
        if without(net, label).res_bus.vm_pu.notna().all():
            found[label] = worst_excess_pu(study, net)
    return found
