"""Small real-life nets. The figures are pandapower's, and each plan is tried on the net itself."""

import math

import pandapower as pp
import pytest
from pandapower.control import ContinuousTapControl, DiscreteShuntController, DiscreteTapControl

from edgdash import NoPlanError, Study, flow, solve
from tests.support.own_tool import assert_holds, loss_mw, solved, uploaded, with_plan
from tests.support.pandapower_nets import field_case, field_net, stock

pytestmark = pytest.mark.filterwarnings("ignore")


def planned(case, *caps_mw, weight=0, **options):
    network = field_case(case) if isinstance(case, str) else uploaded(case)
    return solve(
        Study(case=network, weight=weight, dgs=[{"cap_mw": c} for c in caps_mw], **options)
    )


def kw(figure):
    return pytest.approx(figure / 1000, abs=6e-6)


@pytest.mark.parametrize(
    ("name", "loss_kw"),
    [("two_substations", 257.37), ("two_substations_closed", 246.75), ("zip_load", 62.24)],
)
def test_the_loss_as_given(name, loss_kw):
    assert flow(Study(case=field_case(name), weight=0)).loss_mw == kw(loss_kw)


@pytest.mark.parametrize(
    ("name", "caps_mw", "weight", "loss_kw", "dg_buses"),
    [
        ("source_lowered", (), 1, 4.50, []),
        ("gen_not_controllable", (), 1, 921.88, []),
        ("existing_gen", (), 0, 49.39, []),
        ("existing_gen", (1,), 0, 34.02, [2]),
        ("two_substations", (2,), 0, 134.44, [7]),
        ("tap_changer", (), 0, 418.20, []),
    ],
)
def test_the_plan_holds_on_the_net_itself(name, caps_mw, weight, loss_kw, dg_buses):
    plan = planned(name, *caps_mw, weight=weight)
    assert plan.loss_mw == kw(loss_kw) and [dg.bus for dg in plan.dgs] == dg_buses
    assert [tap.position for tap in plan.taps] == ([-4] if name == "tap_changer" else [])
    assert_holds(field_net(name), plan)


def test_a_source_that_is_not_controllable_stays_where_it_is():
    with pytest.raises(NoPlanError, match=r"0\.95") as caught:
        planned("slack_voltage", 1)
    assert caught.value.closest.units[0].vm_pu == pytest.approx(1)
    plan = planned("slack_voltage", 1, tolerate_existing=True)
    assert (plan.dgs[0].bus, plan.loss_mw) == (4, kw(782.06))
    assert min(bus.vm_pu for bus in plan.buses) == pytest.approx(0.890, abs=5e-4)

    net = field_net("slack_voltage")
    net.ext_grid["controllable"] = True
    assert assert_holds(net, planned(net, 1)).ext_grid.vm_pu[0] == pytest.approx(1.1)


def test_a_slack_gen_with_voltage_limits_is_free_within_them():
    net = field_net("source_lowered")
    net.gen[["min_vm_pu", "max_vm_pu"]] = 0.98, 1.03
    assert assert_holds(net, planned(net, weight=1)).gen.vm_pu[0] == pytest.approx(1.03, abs=1e-5)


def test_a_gen_keeps_to_its_own_voltage_limits():
    plan = planned("gen_voltage_limits", weight=1)
    assert 0.99 - 1e-6 <= plan.units[1].vm_pu <= 1 + 1e-6
    assert_holds(field_net("gen_voltage_limits"), plan)


def test_a_rating_in_ka_is_a_current():
    point = flow(Study(case=field_case("ampacity"), weight=0))
    assert point.branches[-1].loading_percent == pytest.approx(106.3, abs=0.05)
    assert not point.feasible
    plan = planned("current_rating_dispatch", weight=1)
    assert plan.cost == pytest.approx(331.70, abs=0.006)
    assert_holds(field_net("current_rating_dispatch"), plan)


def test_a_weak_feeder_fails_for_its_real_cause():
    with pytest.raises(NoPlanError, match=r"Bus 4 is at 0\.882.*Bus 3 is at 0\.893") as caught:
        planned("weak", 0.5)
    assert (caught.value.closest.dgs[0].bus, caught.value.closest.loss_mw) == (4, kw(885.78))


def test_an_overload_that_no_dg_can_touch_is_named_and_can_be_tolerated():
    with pytest.raises(NoPlanError, match="already broken as given"):
        planned("existing_overload", 1)
    plan = planned("existing_overload", 1, tolerate_existing=True)
    assert (plan.dgs[0].bus, plan.loss_mw) == (4, kw(34.16))
    assert loss_mw(with_plan(field_net("existing_overload"), plan)) == kw(34.16)


def test_export_is_stated_and_has_its_own_price_and_limit():
    plan = planned("export_earns", 10, weight=1)
    assert (plan.export.p_mw, plan.export.price) == pytest.approx((6.6, 50), abs=0.06)
    plan = planned("export_earns", 10, weight=1, export_price=20, export_limit_mw=2)
    assert plan.cost == pytest.approx(-40, abs=1e-3)
    net = assert_holds(field_net("export_earns"), plan)
    assert net.res_ext_grid.p_mw[0] == pytest.approx(-2, abs=1e-4)


def test_a_custom_controller_is_left_out_and_named_first():
    network = field_case("custom_controller")
    assert "controller 0 (mine.T)" in network.notes[0]
    assert flow(Study(case=network, weight=0)).loss_mw == pytest.approx(0.4809, abs=6e-5)


def tap_on_the_lv_side(net):
    net.trafo["tap_side"] = "lv"
    DiscreteTapControl.from_tap_step_percent(net, 0, 1.045)


def one_controller_for_two(net):
    high = pp.create_bus(net, 110)
    pp.create_ext_grid(net, high)
    low = pp.create_bus(net, 20)
    pp.create_load(net, low, 5, 2)
    pp.create_transformer(net, high, low, "25 MVA 110/20 kV")
    DiscreteTapControl(net, [0, 1], 1.035, 1.055)


def a_switched_capacitor(net):
    net.trafo["tap_pos"] = -3.0
    pp.create_shunt(net, 4, -0.5, step=0, max_step=8)
    DiscreteShuntController(net, 0, 1.04, bus_index=0, tol=0.01)


CONTROLS = [
    tap_on_the_lv_side,
    one_controller_for_two,
    a_switched_capacitor,
    lambda net: ContinuousTapControl(net, 0, 1.04, tol=1e-4),
]


@pytest.mark.parametrize("add_control", CONTROLS)
def test_other_controllers_rest_where_the_plan_leaves_them(add_control):
    net = field_net("custom_controller")
    add_control(net)
    plan = planned(net, 1)
    assert plan.taps or plan.shunts
    assert_holds(net, plan)


def test_a_controller_out_of_service_frees_nothing():
    net = field_net("tap_changer")
    net.controller["in_service"] = False
    assert not any(b.tap_changer and b.tap_changer.free for b in uploaded(net).branches)


def test_sources_in_one_island_keep_their_angles():
    net = field_net("two_substations_closed")
    net.ext_grid["va_degree"], net.ext_grid["vm_pu"] = [30.0, 28.5], [1.0, 1.01]
    assert_holds(net, planned(net, 1))


def test_two_external_grids_on_one_bus_share_as_in_pandapower():
    net = field_net("current_rating_dispatch")
    pp.create_ext_grid(net, 0, min_p_mw=0, max_p_mw=2.2)
    pp.create_poly_cost(net, 1, "ext_grid", 40)
    plan = planned(net, weight=1)
    net = assert_holds(net, plan)
    assert net.res_ext_grid.p_mw.tolist() == pytest.approx([2.2, 2.2], abs=1e-4)
    assert plan.cost == pytest.approx((20 + 40) * 2.2 + 80 * net.res_sgen.p_mw[0], abs=1e-3)


def test_loads_share_out_their_voltage_dependence_as_in_pandapower():
    net = field_net("zip_load")
    pp.create_load(net, 4, 0.01, 0, const_i_p_percent=100)
    pp.create_load(net, 4, 5, 0, in_service=False)
    pp.create_sgen(net, 4, 0.3, 0.1)
    fused = pp.create_bus(net, net.bus.vn_kv[3], index=64)
    pp.create_switch(net, 3, fused, "b")
    pp.create_load(net, fused, 0.2, 0.1, const_i_q_percent=70)
    pp.create_load(net, 0, 1, 1, const_z_p_percent=100)
    net.ext_grid["vm_pu"] = 1.03
    assert_holds(net, planned(net, 0.5))
    pp.set_user_pf_options(net, voltage_depend_loads=False)
    point = flow(Study(case=uploaded(net), weight=0))
    assert point.loss_mw == pytest.approx(loss_mw(solved(net)), rel=1e-6)


@pytest.mark.parametrize("name", ["case30", "case118"])
def test_least_cost_is_that_of_runopp(name):
    net = stock(name)
    plan = planned(net, weight=1)
    pp.runopp(net, numba=False, init="pf" if name == "case118" else "flat")
    assert math.isclose(plan.cost, net.res_cost, rel_tol=1e-4)
