"""Taps, shunts, voltage-dependent loads and several slacks in the batch, against pandapower."""

import numpy as np
import pandapower as pp
import pytest

from edgdash.formats.cases import bundled_case
from edgdash.formats.pandapower.writer import to_pandapower
from edgdash.network.elements import SwitchedShunt, TapChanger
from edgdash.network.regulation import with_settings
from edgdash.powerflow.grid import Grid
from edgdash.powerflow.outages import Held, OutageSolver
from edgdash.powerflow.remains import Topology
from edgdash.powerflow.solver import PowerFlow
from edgdash.powerflow.varying import Regulation

COUNT = 19  # more than one tile
SHARES = {"constant_current": (0.3, 0.1), "constant_impedance": (0.5, 0.9)}
DEPENDENT = (7, 10, 21, 30)


@pytest.fixture(scope="module")
def solved():
    network, rng = bundled_case("ieee30"), np.random.default_rng(1)
    buses, branches = list(network.buses), list(network.branches)
    for at, end in ((10, "from"), (14, "to"), (35, "from")):
        changer = TapChanger(end=end, ratio=0.98, ratio_min=0.9, ratio_max=1.1, free=True)
        branches[at] = branches[at].replace(tap_changer=changer, r_pu=0.01)
    for bus in DEPENDENT:
        buses[bus - 1] = buses[bus - 1].replace(**SHARES)
    for bus in (10, 13):
        shunt = SwitchedShunt(q_mvar=2, q_min_mvar=0, q_max_mvar=9, mw_per_mvar=0.02)
        buses[bus - 1] = buses[bus - 1].replace(switched_shunt=shunt)
    buses[1] = buses[1].replace(va_deg=-3)
    flow = PowerFlow(Grid(network.replace(buses=buses, branches=branches, other_slack_buses=[2])))
    dg_mva = np.zeros((30, COUNT), complex)
    dg_mva[29] = rng.uniform(0, 8, COUNT) * (1 + 0.3j)
    regulation = Regulation(rng.uniform(0.9, 1.1, (3, COUNT)), rng.uniform(0, 9, (2, COUNT)))
    given = flow.grid.case_p_mw[:, None] + np.zeros(COUNT), flow.grid.case_vm_set_pu[:, None]
    return flow, dg_mva, flow.solve(*given, dg_mva, None, regulation)


def in_pandapower(flows, dg_mva, column, out=None):
    grid, (ratios, shunts_mvar) = flows.grid, flows.regulation
    taps = {grid.branch_labels[at]: ratios[n, column] for n, at in enumerate(grid.tap_branch)}
    network = with_settings(
        grid.network, taps, dict(zip((10, 13), shunts_mvar[:, column], strict=True))
    )
    plain = [bus.replace(**dict.fromkeys(SHARES, (0, 0))) for bus in network.buses]
    branches = [b.replace(in_service=at != out) for at, b in enumerate(network.branches)]
    net = to_pandapower(network.replace(buses=plain, branches=branches, other_slack_buses=()))
    net.gen = net.gen[net.gen.bus != 2]
    pp.create_ext_grid(net, 2, network.units[1].vm_pu, net.ext_grid.va_degree.iloc[0] - 3)
    columns = [f"const_{kind}_{part}_percent" for kind in "iz" for part in "pq"]
    net.load.loc[net.load.bus.isin(DEPENDENT), columns] = 30, 10, 50, 90
    pp.create_sgen(net, 30, dg_mva[29, column].real, dg_mva[29, column].imag)
    pp.runpp(net, numba=False, tolerance_mva=1e-9, max_iteration=50)
    return net


def assert_same(flows, column, net):
    assert flows.vm_pu[:, column] == pytest.approx(net.res_bus.vm_pu.to_numpy(), abs=1e-6)
    loss_mw = net.res_line.pl_mw.sum() + net.res_trafo.pl_mw.sum()
    assert flows.loss_mw[column] == pytest.approx(loss_mw, abs=1e-4)
    assert flows.unit_p_mw[:2, column] == pytest.approx(net.res_ext_grid.p_mw.to_numpy(), abs=1e-4)
    assert flows.unit_q_mvar[2:, column] == pytest.approx(net.res_gen.q_mvar.to_numpy(), abs=1e-4)
    assert sum(flows.branch_mva)[:, column].real.sum() == pytest.approx(loss_mw, abs=1e-4)


@pytest.mark.parametrize("column", [0, 7, 18])
def test_each_candidate_has_its_own_network(solved, column):
    _, dg_mva, flows = solved
    assert flows.converged.all()
    assert_same(flows, column, in_pandapower(flows, dg_mva, column))


@pytest.mark.parametrize("branch", [4, 10, 14])
def test_outages_keep_the_taps_shunts_and_shares(solved, branch):
    flow, dg_mva, flows = solved
    free = np.full(flows.unit_p_mw.shape, np.nan)
    held = Held(flows.v_pu, flows.unit_p_mw, dg_mva, flows.regulation, free)
    after = OutageSolver(flow).flows([(Topology(flow.grid).without_branch(branch), held)])
    assert_same(after, 5, in_pandapower(flows, dg_mva, 5, out=branch))
