"""Files of pandapower 1 and 2 give the network that today's file of the same net gives."""

import io
import json

import pandapower as pp
import pandas as pd
import pytest
from scipy.interpolate import interp1d

from edgdash import Study, flow, solve
from edgdash.formats.network_file import read_network
from edgdash.report.export import networks
from edgdash.report.export.subject import Subject
from tests.support.own_tool import loss_mw, solved, uploaded
from tests.support.pandapower_nets import field_net, frame

pytestmark = pytest.mark.filterwarnings("ignore")

VERSION_1 = {
    "bus": {"vn_kv": [110.0, 20.0, 20.0], "in_service": True},
    "ext_grid": {"bus": [0], "vm_pu": 1.02, "min_p_kw": -30000.0, "max_p_kw": 0.0},
    "gen": {
        "bus": [1],
        "p_kw": -2000.0,
        "vm_pu": 1.03,
        "min_q_kvar": -9000.0,
        "max_q_kvar": 4000.0,
    },
    "sgen": {"bus": [2], "p_kw": -500.0, "q_kvar": -100.0},
    "storage": {"bus": [2], "p_kw": 200.0, "q_kvar": 0.0},
    "load": {"bus": [2], "p_kw": 4000.0, "q_kvar": 1000.0, "const_z_percent": 30.0},
    "shunt": {"bus": [2], "p_kw": 0.0, "q_kvar": -300.0},
    "line": {"from_bus": [1], "to_bus": 2, "length_km": 4.0, "r_ohm_per_km": 0.2}
    | {"x_ohm_per_km": 0.12, "c_nf_per_km": 250.0, "imax_ka": 0.3},
    "trafo": {"hv_bus": [0], "lv_bus": 1, "sn_kva": 25000.0, "vn_hv_kv": 110.0, "vn_lv_kv": 20.0}
    | {"vsc_percent": 11.0, "vscr_percent": 0.3, "pfe_kw": 14.0, "i0_percent": 0.1}
    | {"tp_side": "hv", "tp_mid": 0, "tp_min": -9, "tp_max": 9, "tp_st_percent": 1.5, "tp_pos": -1},
    "polynomial_cost": {
        "type": ["p"],
        "element": 0,
        "element_type": "ext_grid",
        "c": [[[0.05, 3]]],
    },
}


def todays_net():
    net = pp.create_empty_network()
    pp.create_buses(net, 3, [110, 20, 20])
    pp.create_ext_grid(net, 0, 1.02, min_p_mw=0, max_p_mw=30)
    pp.create_gen(net, 1, 2, 1.03, min_q_mvar=-4, max_q_mvar=9)
    pp.create_sgen(net, 2, 0.5, 0.1)
    pp.create_storage(net, 2, 0.2, 1)
    pp.create_load(net, 2, 4, 1, const_z_p_percent=30, const_z_q_percent=30)
    pp.create_shunt(net, 2, -0.3)
    pp.create_line_from_parameters(net, 1, 2, 4, 0.2, 0.12, 250, 0.3)
    tap = {"tap_neutral": 0, "tap_min": -9, "tap_max": 9, "tap_step_percent": 1.5, "tap_pos": -1}
    pp.create_transformer_from_parameters(
        net, 0, 1, 25, 110, 20, 0.3, 11, 14, 0.1, tap_side="hv", tap_changer_type="Ratio", **tap
    )
    pp.create_poly_cost(net, 0, "ext_grid", 50, 3)
    return net


@pytest.mark.parametrize("release", ["1.2", "1.5", "1.6"])
def test_version_1_is_in_kw_and_counts_generation_as_negative(release):
    tables = {name: pd.DataFrame(columns) for name, columns in VERSION_1.items()}
    old = {name: json.loads(table.to_json()) for name, table in tables.items()}
    settings = {"version": float(release), "sn_kva": 1000.0, "f_hz": 50.0}
    old |= {"parameters": {"parameter": settings}} if release == "1.5" else settings
    if release == "1.6":
        old |= {name: frame(table) for name, table in tables.items()}
        old = {"_module": "pandapower.auxiliary", "_class": "pandapowerNet", "_object": old}
    network, today = read_network(json.dumps(old).encode(), "old.json"), uploaded(todays_net())
    assert (network.buses, network.units) == (today.buses, today.units)
    assert network.branches == today.branches
    assert any("pandapower 1" in note for note in network.notes)

    plan = solve(study := Study(case=network, weight=1, dgs=[{"cap_mw": 1}]))
    text = networks.pandapower(Subject(study, plan, "0" * 8, 0))
    assert loss_mw(solved(pp.from_json(io.StringIO(text)))) == pytest.approx(plan.loss_mw, rel=1e-6)


def saved_as_version_2(net, **tables):
    old = json.loads(pp.to_json(net))
    old["_object"] |= {name: frame(table) for name, table in tables.items()} | {"version": "2.1.0"}
    return read_network(json.dumps(old).encode(), "old.json")


def saved_object(kind, **fields):
    return {"_module": "pandapower.control", "_class": kind, "_object": json.dumps(fields)}


@pytest.mark.parametrize("column", ["object", "controller"])
def test_the_controllers_of_version_2_have_other_names(column):
    fields = {"tid": 0, "trafotype": "2W", "side": "lv", "u_lower": 1.035, "u_upper": 1.055}
    saved = saved_object(
        "DiscreteTapControl", **fields if column == "object" else {"_state": fields}
    )
    net = field_net("tap_changer")
    network = saved_as_version_2(net, controller=pd.DataFrame({column: [saved]}))
    assert network.branches == uploaded(net).branches


def test_an_impedance_follows_its_spline():
    net, points = field_net("custom_controller"), {"x_vals": [-9, 0, 9], "y_vals": [10, 12, 15]}
    net.trafo["tap_pos"] = -4.0
    network = saved_as_version_2(
        net,
        trafo=net.trafo.assign(tap_dependent_impedance=True, vk_percent_characteristic=0),
        characteristic=pd.DataFrame({"object": [saved_object("SplineCharacteristic", **points)]}),
    )
    net.trafo["vk_percent"] = float(interp1d(*points.values(), kind="quadratic")(-4))
    assert flow(Study(case=network, weight=0)).loss_mw == pytest.approx(loss_mw(solved(net)))
