"""What a user would do with a plan: type it into their own net, run runpp, and read the results.

It uses none of edgdash's code, and finds each element by its bus.
"""

import copy

import numpy as np
import pandapower as pp
import pytest

from edgdash.formats.network_file import read_network

BRANCHES = ("line", "trafo", "trafo3w", "impedance")


def uploaded(net):
    return read_network(pp.to_json(net).encode(), "net.json")


def solved(net, **options):
    pp.runpp(net, numba=False, lightsim2grid=False, max_iteration=40, **options)
    return net


def loss_mw(net):
    return sum(net[f"res_{table}"].pl_mw.sum() for table in BRANCHES)


def with_plan(original, plan):
    """No bus may have two units that a plan can move."""
    net = copy.deepcopy(original)
    for unit in plan.units:
        net.ext_grid.loc[net.ext_grid.bus == unit.bus, "vm_pu"] = unit.vm_pu
        for table, column, sign in (
            ("gen", "vm_pu", 1),
            ("sgen", "q_mvar", 1),
            ("storage", "q_mvar", -1),
        ):
            rows = net[table]
            mine = (rows.bus == unit.bus) & (table == "gen" or rows.get("controllable", False))
            figures = sign * unit.p_mw, sign * getattr(unit, column), 1.0
            rows.loc[mine, ["p_mw", column, "scaling"]] = figures
    for dg in plan.dgs:
        pp.create_sgen(net, dg.bus, dg.p_mw, dg.q_mvar)
    for tap in plan.taps:
        ends = set(map(int, tap.branch.split("-")))
        if ends <= set(net.bus.index):
            mine = net.trafo.hv_bus.isin(ends) & net.trafo.lv_bus.isin(ends)
            net.trafo.loc[mine, "tap_pos"] = tap.position
        else:  # one end is a star point
            mine = net.trafo3w[["hv_bus", "mv_bus", "lv_bus"]].isin(ends).any(axis=1)
            net.trafo3w.loc[mine, "tap_pos"] = tap.position
    for shunt in plan.shunts:
        mine = net.shunt.bus == shunt.bus
        referred = (net.bus.vn_kv[shunt.bus] / net.shunt.vn_kv[mine]) ** 2
        net.shunt.loc[mine, "step"] = round(
            -shunt.q_mvar / (net.shunt.q_mvar[mine] * referred).item()
        )
    return solved(net)


def assert_keeps_its_limits(net, original):
    def within(table, results, column, margin, low=-np.inf, high=np.inf):
        stated = net[table].reindex(columns=[f"min_{column}", f"max_{column}"]).astype(float)
        values = results[column]
        assert not (values < stated.iloc[:, 0].fillna(low) - margin).any(), (table, column)
        assert not (values > stated.iloc[:, 1].fillna(high) + margin).any(), (table, column)

    within("bus", net.res_bus, "vm_pu", 1e-5, 0.9, 1.1)
    within("gen", net.res_gen, "vm_pu", 1e-5)
    for table in ("line", "trafo", "trafo3w"):
        within(table, net[f"res_{table}"], "loading_percent", 0.01, high=100)
    for table in ("ext_grid", "gen", "sgen", "storage"):
        for column in ("p_mw", "q_mvar"):
            within(table, net[f"res_{table}"], column, 1e-3)
    for table in ("ext_grid", "gen"):
        given = original[table].reindex(columns=["controllable", "max_p_mw", "vm_pu"])
        free = given.controllable.eq(True) & (table == "ext_grid" or given.max_p_mw.notna())
        assert net[table].vm_pu[~free].tolist() == pytest.approx(given.vm_pu[~free].tolist())


def assert_controllers_rest(net):
    moved = solved(copy.deepcopy(net), run_control=True)
    for table, column in (("trafo", "tap_pos"), ("trafo3w", "tap_pos"), ("shunt", "step")):
        assert moved[table][column].equals(net[table][column])


def assert_holds(original, plan, rel=1e-6):
    net = with_plan(original, plan)
    assert loss_mw(net) == pytest.approx(plan.loss_mw, rel=rel)
    assert_keeps_its_limits(net, original)
    assert_controllers_rest(net)
    return net
