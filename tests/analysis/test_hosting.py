"""Hosting capacity against PYPOWER's power flow, closed forms and enumeration."""

import json
import math

import numpy as np
import pandapower as pp
import pytest
from pypower.api import ppoption, runpf

from edgdash import (
    DG,
    InputError,
    Network,
    NoPlanError,
    ShuntRange,
    Study,
    UnitChange,
    hosting,
    load_network,
)
from edgdash.analysis.hosting import by_flows, by_opf
from edgdash.formats.cases import read_case
from edgdash.formats.network_file import read_network
from edgdash.network.profile import Profile
from tests.support.matpower_files import DATA, variables

QUIET = ppoption(VERBOSE=0, OUT_ALL=0)
R_PU, X_PU = 0.1, 0.2


def line(r_pu=R_PU, load_mw=0.0, limits=(0.9, 1.1), **source):
    """A source, a line and a bus, on 1 MVA."""
    unit = {"bus": 1, "p_min_mw": -99, "p_max_mw": 99, "holds_voltage": True} | source
    band = {"vm_min_pu": limits[0], "vm_max_pu": limits[1], "base_kv": 10}
    return Network(
        name="line",
        base_mva=1,
        slack_bus=1,
        buses=[{"id": 1} | band, {"id": 2, "load_mw": load_mw} | band],
        branches=[{"from_bus": 1, "to_bus": 2, "r_pu": r_pu, "x_pu": X_PU}],
        units=[unit],
    )


def net_injection_mw(vm_pu, source_pu=1.0):
    """What gives the line's far end this voltage, on the way up."""
    z2 = R_PU**2 + X_PU**2
    return vm_pu * (R_PU * vm_pu - math.sqrt(z2 * source_pu**2 - (X_PU * vm_pu) ** 2)) / z2


def only(network, dg_type="firm", **fields):
    return hosting(Study(case=network, weight=0, **fields), dg_type=dg_type).buses[0]


@pytest.fixture(scope="module")
def case69():
    return Study(case=load_network(DATA / "case69.m"))


def pypower_holds(mpc, bus, p_mw, low_pu=0.9):
    case = {name: np.array(mpc[name], float) for name in ("bus", "gen", "branch")}
    case["bus"][bus - 1, 2] -= p_mw
    solved, converged = runpf(case | {"version": "2", "baseMVA": 10.0}, QUIET)
    vm_pu = solved["bus"][:, 7]
    in_band = low_pu <= vm_pu.min() and vm_pu.max() <= 1.1
    return bool(converged and in_band and solved["gen"][0, 1] >= 0)


@pytest.fixture(scope="module")
def mpc69():
    return variables((DATA / "case69.m").read_text())["mpc"]


def test_case69_agrees_with_pypower_to_a_hundredth_of_a_percent(case69, mpc69):
    found = {each.bus: each for each in hosting(case69).buses}
    assert list(found) == list(range(2, 70))
    for bus in (2, 27, 50, 61, 65):
        p_mw = found[bus].hosting_mw
        assert pypower_holds(mpc69, bus, 0.9999 * p_mw)
        assert not pypower_holds(mpc69, bus, 1.0001 * p_mw)
    assert (found[2].limit_kind, found[2].element) == ("unit_p", "1")
    assert found[27].limit == "Bus 27 is at its maximum voltage of 1.100 p.u."
    assert sum(bool(each.verification) for each in found.values()) >= 2


def test_a_breach_as_given_gives_a_least_size_or_none_unless_tolerated(case69, mpc69):
    study = case69.replace(voltage_limits=(0.95, 1.1))
    found = hosting(study, buses=[27, 61])
    far, near = found.buses
    assert (far.feasible, far.hosting_mw) == (False, 0)
    assert "Without a DG, bus 65 is at 0.909 p.u." in far.limit
    assert pypower_holds(mpc69, 61, 1.0001 * near.least_mw, 0.95)
    assert not pypower_holds(mpc69, 61, 0.9999 * near.least_mw, 0.95)
    assert "--tolerate-existing" in found.notes[0]
    tolerated = hosting(study.replace(tolerate_existing=True), buses=[27]).buses[0]
    assert tolerated.hosting_mw == pytest.approx(hosting(case69, buses=[27]).buses[0].hosting_mw)


@pytest.mark.parametrize("shunts", [[], [ShuntRange(bus=1, q_min_mvar=0, q_max_mvar=1)]])
class TestByFlowsAndByExactSolves:
    """A shunt at the source changes nothing, but calls for exact solves."""

    def test_sizes_beyond_an_overvoltage_do_not_count(self, shunts):
        found = only(line(), shunts=shunts)  # near collapse, its voltage is back at 0.95
        assert found.hosting_mw == pytest.approx(net_injection_mw(1.1), rel=1e-4)
        assert (found.limit_kind, found.element) == ("voltage", "2")

    @pytest.mark.parametrize("r_pu", [0, 0.3])
    def test_collapse_is_named(self, shunts, r_pu):
        found = only(line(r_pu, limits=(0.5, 2)), shunts=shunts)
        assert found.hosting_mw == pytest.approx(0.5 / (math.hypot(r_pu, X_PU) - r_pu), rel=1e-4)
        assert found.limit_kind == "collapse"

    def test_a_narrow_window_of_sizes_is_found(self, shunts):
        network = line(load_mw=0.77, limits=(1.01, 1.011))
        found = only(network, shunts=shunts)
        assert found.least_mw == pytest.approx(0.77 + net_injection_mw(1.01), rel=1e-4)
        assert found.hosting_mw == pytest.approx(0.77 + net_injection_mw(1.011), rel=1e-4)

    @pytest.mark.parametrize("corners_known", [True, False])
    def test_no_hour_of_a_year_has_to_curtail(self, shunts, corners_known, monkeypatch):
        rng = np.random.default_rng(3)
        load, solar = rng.uniform(0.2, 1, 100), rng.uniform(-1, 1, 100).clip(0)
        if not corners_known:  # the replay of all hours must find the one that binds
            for search in (by_flows, by_opf):
                monkeypatch.setattr(search, "corners", lambda own: own.available.argmax(axis=1))
        profile = Profile(load=load.tolist(), solar=solar.tolist())
        found = only(line(load_mw=0.5), "solar", shunts=shunts, profile=profile)
        sizes_mw = (0.5 * load + net_injection_mw(1.1)) / np.maximum(solar, 1e-9)
        assert found.hosting_mw == pytest.approx(sizes_mw.min(), rel=1e-4)
        assert found.period == sizes_mw.argmin() + 1
        assert found.verification

    def test_solar_cannot_cure_a_breach_at_night(self, shunts):
        fields = {"shunts": shunts, "profile": Profile(load=[0.3, 1, 0.5], solar=[1, 0, 0.5])}
        found = only(line(load_mw=1), "solar", **fields)
        assert (found.feasible, found.period) == (False, 2)
        assert "below its minimum" in found.limit
        tolerated = only(line(load_mw=1), "solar", tolerate_existing=True, **fields)
        assert tolerated.hosting_mw == pytest.approx(0.3 + net_injection_mw(1.1), rel=1e-4)
        assert tolerated.limit == "Bus 2 is at its maximum voltage of 1.100 p.u."


def test_a_free_source_helps_by_lowering_its_voltage():
    found = only(line(limits=(0.98, 1.05)), source_voltage="free")
    assert found.hosting_mw == pytest.approx(net_injection_mw(1.05, 0.98), rel=1e-5)
    assert found.element == "2"


def test_a_shunt_helps_in_whole_steps():
    def with_shunt(low, high, step=None):
        shunt = ShuntRange(bus=2, q_min_mvar=low, q_max_mvar=high, step_mvar=step)
        rating = {"branch": "1-2", "rating_mva": 1}
        return only(line(limits=(0.9, 1.05)), shunts=[shunt], ratings=[rating]).hosting_mw

    best_mw = max(with_shunt(q_mvar, q_mvar) for q_mvar in (-0.5, -0.25, 0))
    assert with_shunt(-0.5, 0, 0.25) == pytest.approx(best_mw, rel=1e-4)
    assert with_shunt(-0.5, 0) > 1.002 * best_mw


def test_other_units_back_down_but_keep_out_of_their_zones():
    zone = UnitChange(unit=1, zones_mw=[(45, 70)])
    basic = hosting(Study(unit_changes=[zone]), buses=[2, 30]).buses
    assert [each.limit_kind for each in basic] == ["unit_p", "rating"]
    assert 283.4 - 117 < basic[0].hosting_mw < 283.4 - 117 + 15  # less the minimums, plus the loss
    zoned = hosting(Study(unit_changes=[zone], variant="zones"), buses=[2]).buses[0]
    assert zoned.hosting_mw == pytest.approx(basic[0].hosting_mw - 20, abs=1.5)
    assert zoned.limit_kind == "zone"


def test_a_stand_in_for_a_missing_mw_limit_is_no_limit():
    net = pp.create_empty_network()
    pp.create_ext_grid(net, pp.create_buses(net, 2, 20)[0])
    pp.create_line_from_parameters(net, 0, 1, 0.1, 0.1, 0.1, 0, max_i_ka=0.5)
    network = read_network(pp.to_json(net).encode(), "net.json")
    old = network.model_dump(mode="json", exclude={"findings": True, "units": {0: {"stand_in_mw"}}})
    as_released = read_case(json.dumps(old | {"format": "edgdash-case", "version": 1}))
    for each in (network, as_released):
        found = only(each)
        assert found.limit_kind == "rating"
        assert found.hosting_mw == pytest.approx(3**0.5 * 20 * 0.5, rel=2e-3)
    stated = only(network, export_limit_mw=-network.units[0].p_min_mw)
    assert stated.limit_kind == "unit_p"


def test_a_stop_keeps_the_buses_that_are_done():
    found = hosting(Study(), lambda progress: progress.fraction > 0, buses=[3, 4, 30])
    assert ([each.bus for each in found.buses], found.stopped_early) == ([3], True)
    assert found.notes[0] == "Stopped after 1 of 3 buses."


@pytest.mark.parametrize(
    ("fields", "options", "words"),
    [
        ({"rules": "classic"}, {}, "use secure rules"),
        ({}, {"buses": [99]}, "There is no bus 99"),
        ({"forbidden_buses": [7]}, {"buses": [1, 7]}, "No DG can connect at buses 1 and 7"),
        ({}, {"dg_type": "solar"}, "needs a profile"),
        ({"profile": Profile(load=[1])}, {"dg_type": "wind"}, "has no wind output"),
    ],
)
def test_what_cannot_be_asked_is_refused(fields, options, words):
    with pytest.raises(InputError, match=words):
        hosting(Study(**fields), **options)


def test_what_plays_no_part_is_said_and_cut_off_load_is_diagnosed():
    found = hosting(Study(case="case33bw", dgs=[DG(cap_mw=1)], import_price=5), buses=[18])
    assert "does not depend on the study's DGs and import price" in found.notes[-1]
    with pytest.raises(NoPlanError, match="cuts off bus 18"):
        hosting(Study(case="case33bw", outages=["17-18"]))
