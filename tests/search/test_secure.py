"""Secure plans, against the best known and against pandapower after each outage."""

import json
from functools import cache

import numpy as np
import pandapower as pp
import pytest
from pandapower.control import DiscreteTapControl

from benchmarks.secure import reference_studies
from edgdash import (
    DG,
    InputError,
    NoPlanError,
    Profile,
    Study,
    front,
    hosting,
    prove,
    remedies,
    screen,
    solve,
)
from edgdash.analysis.year.single_hours import hour_of
from edgdash.network.elements import Branch, Bus, Unit
from edgdash.network.model import Network
from edgdash.problem.limits import FEASIBLE_PU
from edgdash.problem.states import SOLVED_TOGETHER
from tests.support.after_outages import excess_by_outage, net_with, without, worst_excess_pu
from tests.support.own_tool import uploaded, with_plan

REFERENCE = reference_studies()
NO_DG, _, _, TWO_DGS, _, HEAVY = REFERENCE
solved = cache(solve)


def assert_survives(study, point, more=()):
    labels = [label for label in study.network.branch_labels() if label not in study.except_outages]
    excess_pu = excess_by_outage(study, point, [*labels, *more])
    assert max(excess_pu.values()) < FEASIBLE_PU
    return excess_pu


def ring(**changes):
    """A cheap source and a dear unit feed a load, over two rated circuits and a detour."""
    line = {"r_pu": 0.01, "x_pu": 0.08, "rating_mva": 60}
    unit = {"p_min_mw": 0, "q_min_mvar": -30, "q_max_mvar": 30, "vm_pu": 1.02}
    network = Network(
        name="ring",
        slack_bus=1,
        buses=[Bus(id=1), Bus(id=2, load_mw=90, load_mvar=20), Bus(id=3), Bus(id=4, load_mw=10)],
        branches=[
            Branch(from_bus=a, to_bus=b, **line)
            for a, b in ((1, 2), (1, 2), (2, 3), (3, 4), (4, 2))
        ],
        units=[
            Unit(bus=1, p_max_mw=200, cost_polynomial=(0.01, 10, 0), **unit),
            Unit(bus=3, p_max_mw=60, cost_polynomial=(0.02, 30, 0), **unit),
        ],
    )
    return Study(**{"case": network, "weight": 1, "secure_against": "branches"} | changes)


@pytest.mark.parametrize("study", REFERENCE, ids=lambda study: f"{REFERENCE[study]:.0f}")
def test_the_best_known_plan_is_reached_and_pandapower_confirms_each_outage(study):
    plan = solved(study)
    assert plan.cost == pytest.approx(REFERENCE[study], rel=1e-3)
    excess_pu = assert_survives(study, plan)
    assert len(excess_pu) == plan.security.listed == 38 - len(study.except_outages)
    assert plan.security.apart == ("9-11", "12-13", "25-26")
    for each in plan.security.binding:
        assert excess_pu[each.outage] == pytest.approx(0, abs=1e-4)
    assert all(each.safe for each in screen(study, plan).contingencies if each.listed)


def test_security_moves_a_dg_and_its_price_is_told():
    plan, plain = solved(HEAVY), solve(HEAVY.unsecured())
    assert [dg.bus for dg in plan.dgs] == [30, 19] != [dg.bus for dg in plain.dgs]
    assert plan.unsecured.cost == pytest.approx(plain.cost) == pytest.approx(758.92638, rel=1e-5)
    assert f"costs {plan.cost - plain.cost:.2f} $/h more" in plan.security.message
    before = screen(HEAVY, plain).contingencies
    assert plan.security.survived_unsecured == sum(e.safe for e in before if e.listed) < 38


def test_the_screen_stops_units_at_their_mvar_limits_as_pandapower_does(plan30):
    study = Study(emergency_voltage=0.01)
    net, found = net_with(study.network, plan30), screen(study, plan30).contingencies
    for each in found[::3]:
        if not each.cut_off_buses and each.outage != "unit 1":
            vm_pu = without(net, each.outage).res_bus.vm_pu
            assert (each.vm_min_pu, each.vm_max_pu) == pytest.approx((min(vm_pu), max(vm_pu)))
            assert each.safe == (worst_excess_pu(study, net) < FEASIBLE_PU), each.outage


def test_an_outage_that_no_plan_survives_is_named_with_cures_that_work():
    study = NO_DG.replace(except_outages=())
    with pytest.raises(
        NoPlanError, match=r"loss of branch 28-27\..*--except-outage 28-27"
    ) as error:
        solve(study)
    (failed,) = error.value.unsecurable
    assert (failed.outage, failed.alone) == ("28-27", True)
    assert set(failed.shed_buses) <= {26, 29, 30}
    # Load that is never there does at least as much good as load shed after the outage.
    (bus,) = (bus for bus in study.network.buses if bus.id == failed.shed_buses[-1])

    def with_less(p_mw):
        less = {"bus": bus.id, "p_mw": -p_mw, "q_mvar": -p_mw * bus.load_mvar / bus.load_mw}
        return solve(study.replace(load_changes=[less]))

    assert with_less(1.1 * failed.shed_mw).security.listed == 38
    with pytest.raises(NoPlanError):
        with_less(0.7 * failed.shed_mw)
    rest, wider, dg = remedies(study, error.value)
    assert rest.changes == {"except_outages": ["28-27"]}
    assert rest.cost == pytest.approx(REFERENCE[NO_DG], rel=1e-3)
    assert wider.changes.items() <= failed.model_dump().items()
    assert len(dg.changes["dgs"]) == 1


def test_the_command_line_names_both_outages_that_fail_at_normal_ratings(cli):
    options = "--dg none --weight 1 --secure-against branches --emergency-voltage 0.05 --json"
    status, out, _ = cli("solve", "ieee30", *options.split())
    assert status == 1
    assert {each["outage"] for each in json.loads(out)["unsecurable"]} == {"28-27", "10-20"}


def test_a_feeder_is_told_in_one_sentence_that_every_outage_cuts_it(cli):
    status, out, _ = cli("solve", "case33bw", "--weight", 0, "--secure-against", "branches")
    assert status == 0
    assert out.count("Every outage cuts buses off") == 1


@pytest.mark.parametrize("variant", ["zones", "valve-point"])
def test_the_variants_are_secured(variant):
    study = NO_DG.replace(variant=variant)
    plan = solve(study)
    assert plan.cost >= max(plan.unsecured.cost, REFERENCE[NO_DG] - 1e-3)
    assert max(excess_by_outage(study, plan, ["1-2", "1-3", "3-4", "2-5"]).values()) < FEASIBLE_PU


def test_all_adds_units_and_dgs():
    study = ring(dgs=[DG(cap_mw=45, price=50)], emergency_rating=1.2)
    (branches, every) = (solve(study.replace(secure_against=kind)) for kind in ("branches", "all"))
    assert (branches.security.listed, every.security.listed) == (5, 8)
    assert_survives(study, every, ["unit 2", "DG 1"])
    # Without the source, unit 2 alone has to make up what the DG does not give.
    (no_source,) = (e for e in screen(study, branches).contingencies if e.outage == "unit 1")
    assert not no_source.safe
    with pytest.raises(NoPlanError) as error:
        solve(ring(secure_against="all", dgs=[]))
    assert [each.outage for each in error.value.unsecurable] == ["unit 1"]


def test_a_files_emergency_ratings_count_unless_a_factor_is_given():
    network = ring().network
    rated = network.replace(branches=[b.replace(emergency_rating_mva=75) for b in network.branches])
    own, factor, normal = (
        solve(study).cost
        for study in (
            ring(case=rated),
            ring(emergency_rating=1.25),
            ring(case=rated, emergency_rating=1),
        )
    )
    assert own == pytest.approx(factor)
    assert own < normal == pytest.approx(solve(ring()).cost)


def test_a_nodal_price_takes_in_the_outages():
    plan = solved(TWO_DGS)
    pinned = TWO_DGS.replace(dgs=[DG(cap_mw=dg.cap_mw, buses=[dg.bus]) for dg in plan.dgs])
    more = solve(pinned.replace(load_changes=[{"bus": 3, "p_mw": 0.1}]))
    (price,) = (each.cost for each in plan.explanation.prices if each.bus == 3)
    assert price == pytest.approx((more.cost - plan.cost) / 0.1, rel=5e-3)


def test_every_plan_of_the_front_is_secure():
    study = ring(weight=0.5)
    found = front(study).plans
    assert len(found) > 2
    assert found[0].cost == pytest.approx(solve(ring()).cost)
    for plan in found[:: len(found) - 1]:
        assert_survives(study, plan)
    assert all(e.safe for plan in found for e in screen(study, plan).contingencies if e.listed)


def test_each_period_of_a_short_year_is_secure_and_security_sizes_the_dg():
    profile = Profile(load=[0.5, 0.9, 1.3], hours=[4000, 4000, 760])
    study = ring(profile=profile, dgs=[DG(cap_mw=50, price=40, annual_cost=50)])
    plan = solve(study)
    assert solve(study.unsecured()).dgs[0].size_mw == 0 < plan.dgs[0].size_mw
    assert plan.cost > plan.unsecured.cost
    assert plan.baseline is None  # the peak cannot be secured without the DG
    assert "in each of its 3 periods" in plan.security.message
    for period in range(3):
        assert_survives(*hour_of(study, plan, period))


def long_year(count):
    """Every period differs from every other."""
    load, solar = np.random.default_rng(4).uniform([0.5, -0.6], 1, (count, 2)).clip(0).T
    return Profile(load=load.tolist(), solar=solar.tolist())


def test_pandapower_confirms_each_outage_in_sampled_hours_of_a_long_year():
    dgs = [DG(cap_mw=30, buses=[27, 30]), DG(cap_mw=10, annual_cost=60, buses=[19])]
    dgs.append(DG(cap_mw=60, type="solar", annual_cost=3, buses=[5]))
    study = Study(weight=1, secure_against="branches", emergency_voltage=0.05)
    plan = solve(study := study.replace(profile=long_year(110), dgs=dgs))
    assert (plan.security.listed, plan.security.insecure_hours) == (38, 0)
    assert plan.cost > plan.unsecured.cost + 1
    for period in (plan.year.shown_period, 17, 64, 101):
        assert len(assert_survives(*hour_of(study, plan, period))) == 38
    assert not any(each.unsafe_hours for each in screen(study, plan).contingencies if each.listed)


def test_one_more_period_than_are_solved_together_costs_as_each_hour_alone_does():
    load = np.linspace(0.6, 1, SOLVED_TOGETHER + 1)
    plan = solve(ring(profile=Profile(load=load.tolist())))
    for period in (0, 20, 33, 48):
        alone = solve(ring(load_scale=load[period]))
        assert plan.hourly.cost[period] == pytest.approx(alone.cost, rel=1e-4)
    assert plan.security.survived_unsecured < plan.security.listed


def test_a_year_that_is_cut_short_counts_the_hours_that_are_not_secure():
    study = ring(profile=long_year(60))
    plan = solve(study, lambda progress: progress.task == "Replaying every hour")
    security, (warning,) = plan.security, [e for e in plan.findings if e.kind == "insecure-hours"]
    assert 0 < security.insecure_hours == warning.value == len(security.insecure_periods) < 60
    assert f"in only {60 - warning.value:.0f} of its 60 hours" in security.message
    for period in range(0, 60, 7):
        hour, point = hour_of(study, plan, period)
        worst_pu = max(excess_by_outage(hour, point, hour.network.branch_labels()).values())
        assert (worst_pu > FEASIBLE_PU) == (period in security.insecure_periods)


def test_a_year_is_screened_in_every_hour_and_shown_in_its_worst():
    study = ring(profile=long_year(12), secure_against=None, emergency_rating=1)
    plan, labels = solve(study), study.network.branch_labels()
    by_hour = [excess_by_outage(*hour_of(study, plan, period), labels) for period in range(12)]
    found = {each.outage: each for each in screen(study, plan).contingencies}
    for label in labels:
        excess_pu = np.array([hour[label] for hour in by_hour])
        assert found[label].unsafe_hours == np.count_nonzero(excess_pu > FEASIBLE_PU)
        assert found[label].safe or found[label].period == excess_pu.argmax()
    assert 0 < found[labels[0]].unsafe_hours < 12


@pytest.mark.parametrize("profile", [None, Profile(load=[1, 0.5, 0.7], solar=[0.2, 0.6, 1])])
def test_a_secure_hosting_capacity_is_the_most_that_survives(profile):
    study, dg_type = ring(profile=profile, export_limit_mw=200), "solar" if profile else "firm"
    (secure,), (plain,) = (
        hosting(each, buses=[4], dg_type=dg_type).buses for each in (study, study.unsecured())
    )
    assert secure.hosting_mw < 0.8 * plain.hosting_mw
    assert secure.outage in study.network.branch_labels()
    assert secure.limit.startswith(f"With branch {secure.outage} out")
    # A DG that is worth running at any size stops at the same output, which pandapower confirms.
    period = (secure.period or 1) - 1
    load, share = (profile.load[period], profile.solar[period]) if profile else (1, 1)
    dear = [{"unit": 2, "a": 0, "b": 60}]
    hour = ring(load_scale=load, export_limit_mw=200, dgs=[DG(cap_mw=500, buses=[4])])
    plan = solve(hour.replace(import_price=50, export_price=50, unit_changes=dear))
    assert plan.dgs[0].p_mw == pytest.approx(secure.hosting_mw * share, rel=2e-3)
    assert_survives(hour, plan)


def test_an_outage_that_resists_is_told_before_the_refusal():
    seen = []
    with pytest.raises(NoPlanError) as error:
        solve(NO_DG.replace(except_outages=()), seen.append)
    told = next(each for each in seen if each.resisting)
    assert told.resisting == tuple(each.outage for each in error.value.unsecurable)
    assert told.task == "No plan yet survives the loss of branch 28-27"


def test_the_proof_gives_the_unsecured_bound_under_that_name():
    plan = solve(study := ring())
    bound = prove(study, plan)
    assert bound.better is None
    assert "unsecured bound" in bound.notes[0]
    assert bound.lower == pytest.approx(plan.unsecured.cost, rel=1e-3)


def test_a_stopped_search_gives_a_secure_plan_or_none():
    for steps in (1, 12, 30, 60):
        seen = []
        try:
            plan = solve(
                TWO_DGS, lambda p, seen=seen, steps=steps: seen.append(p) or len(seen) >= steps
            )
        except NoPlanError as error:
            assert "Stopped" in str(error)
        else:
            assert all(each.safe for each in screen(TWO_DGS, plan).contingencies if each.listed)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"rules": "classic"}, "choose secure rules"),
        ({"algorithm": "ep"}, "leave the algorithm"),
        ({"secure_against": None}, "Only a secure study"),
        ({"except_outages": ["1-30"]}, "no branch 1-30"),
        ({"except_outages": ["unit 2"]}, "left out already"),
        ({"except_outages": ["DG 1"], "secure_against": "all"}, "no DG 1"),
        ({"emergency_rating": 0.8}, "at least 1"),
        ({"emergency_voltage": 5}, "at most 0.5"),
    ],
)
def test_options_that_cannot_hold_are_refused(changes, words):
    with pytest.raises(InputError, match=words):
        NO_DG.replace(**changes)


def test_no_security_option_is_ignored():
    assert NO_DG.replace(except_outages=["27-28", " 28 - 27"]).except_outages == ("28-27",)
    with pytest.raises(InputError, match="Emergency limits apply only after outages"):
        hosting(ring(secure_against=None, emergency_rating=1.2))
    plan = solve(ring(secure_against=None, emergency_rating=1.2))
    assert any("only change how the outage screen" in each for each in plan.cautions)


def meshed_net():
    """Rated by current, with two sources, a static generator and loads that follow the voltage."""
    net = pp.create_empty_network()
    buses = pp.create_buses(net, 5, 20, min_vm_pu=0.96, max_vm_pu=1.04)
    for start, end in ((0, 1), (1, 2), (2, 3), (3, 4), (1, 3), (0, 2)):
        pp.create_line_from_parameters(
            net, start, end, 4, 0.3, 0.35, 10, 0.2, max_loading_percent=100
        )
    for bus in (0, 4):
        source = pp.create_ext_grid(net, bus, 1.02, min_p_mw=-20, max_p_mw=20)
        pp.create_poly_cost(net, source, "ext_grid", 20)
    limits = {"min_p_mw": 0, "max_p_mw": 5, "min_q_mvar": -0.5, "max_q_mvar": 0.5}
    for table, bus in (("gen", 2), ("sgen", 3)):
        unit = getattr(pp, f"create_{table}")(net, bus, p_mw=1, controllable=True, **limits)
        pp.create_poly_cost(net, unit, table, 50 + bus)
    for bus in buses[1:4]:
        pp.create_load(net, bus, 4.5, 1.2, const_z_p_percent=30 * (bus == 1))
    return net


def test_a_secure_plan_holds_on_the_users_own_net_after_each_outage():
    net = meshed_net()
    plan = solve(Study(case=uploaded(net), weight=1, secure_against="branches"))
    assert plan.security.listed == len(net.line)
    assert plan.cost > plan.unsecured.cost
    net, loadings = with_plan(net, plan), []
    for line in net.line.index:
        net.line["in_service"] = net.line.index != line
        pp.runpp(net, numba=False, enforce_q_lims=True)
        assert net.res_bus.vm_pu.between(0.96 - FEASIBLE_PU, 1.04 + FEASIBLE_PU).all()
        loadings.append(net.res_line.loading_percent.max())
    assert max(loadings) == pytest.approx(100, abs=0.01)


def tapped_mesh():
    """Two substations with stepped taps feed a 20 kV mesh that has one engine."""
    net = pp.create_empty_network(sn_mva=100)
    pp.create_buses(net, 2, 110, min_vm_pu=0.9, max_vm_pu=1.1)
    pp.create_buses(net, 8, 20, min_vm_pu=0.985, max_vm_pu=1.03)
    for source, (low_side, price) in enumerate(((2, 50), (6, 55))):
        pp.create_ext_grid(net, source, vm_pu=1.02, min_p_mw=-50, max_p_mw=80)
        pp.create_poly_cost(net, source, "ext_grid", price)
        pp.create_transformer(net, source, low_side, "25 MVA 110/20 kV")
        DiscreteTapControl(net, source, 0.97, 1.05)
    starts, ends = (2, 3, 4, 5, 6, 7, 8, 3, 8), (3, 4, 5, 6, 7, 8, 2, 7, 9)
    for start, end, km in zip(starts, ends, (3, 3, 4, 3, 3, 4, 3, 5, 2), strict=True):
        pp.create_line_from_parameters(net, start, end, km, 0.16, 0.12, 250, 0.36)
    for bus, p_mw in enumerate((2, 3, 3.5, 2.5, 2, 3, 2.5, 1), 2):
        pp.create_load(net, bus, p_mw, 0.3 * p_mw, scaling=1.09344)
    pp.create_sgen(net, 5, 1, 0.1)
    limits = {"min_p_mw": 0, "max_p_mw": 6, "min_q_mvar": -2, "max_q_mvar": 2}
    pp.create_gen(net, 4, 2, controllable=True, **limits)
    pp.create_poly_cost(net, 0, "gen", 70, cp2_eur_per_mw2=2)
    return net


def test_stepped_taps_are_secured_where_a_unit_must_come_off_its_mvar_limit():
    own = tapped_mesh()
    plan = solve(Study(case=uploaded(own), weight=1, dgs=[], secure_against="branches"))
    net = with_plan(own, plan)
    for table, row in [*(("line", row) for row in range(8)), ("trafo", 0), ("trafo", 1)]:
        net[table]["in_service"] = net[table].index != row
        pp.runpp(net, numba=False, lightsim2grid=False, enforce_q_lims=True)
        net[table]["in_service"] = True
        vm_pu = net.res_bus.vm_pu
        assert vm_pu.between(net.bus.min_vm_pu - 1e-4, net.bus.max_vm_pu + 1e-4).all()
        assert max(net.res_line.loading_percent.max(), net.res_trafo.loading_percent.max()) < 100.01
