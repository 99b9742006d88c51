"""Year studies against best-known plans, and against single solves of their hours."""

import csv
import json
from itertools import groupby, islice

import numpy as np
import pandapower as pp
import pytest

from benchmarks.year import best_known_years, drawn_years, gain_from_pinning
from edgdash import (
    DG,
    InputError,
    NoPlanError,
    Profile,
    Study,
    flow,
    front,
    prove,
    screen,
    solve,
)
from edgdash.analysis.year.single_hours import hour_of, one_hour_study
from edgdash.formats.profiles.bundled import bundled_profile
from edgdash.report import answer
from edgdash.search import planner
from edgdash.solve import recover
from tests.support.own_tool import solved, uploaded

YEAR = bundled_profile()
SAMPLE = Profile(load=YEAR.load[::67], solar=YEAR.solar[::67], wind=YEAR.wind[::67])
FEW = Profile(hours=(3000, 5000, 760), load=(0.4, 0.6, 1), solar=(0, 0.7, 0.2), wind=(0.9, 0.2, 0))
FLEET = [DG(cap_mw=2, type="solar", annual_cost=20), DG(cap_mw=2, type="wind", annual_cost=35)]


def feeder(**fields):
    return Study(**{"case": "case33bw", "profile": FEW, "scaling": "raw", "weight": 1} | fields)


@pytest.mark.parametrize(("study", "best"), best_known_years().items(), ids=range(4))
def test_the_best_known_years(study, best):
    plan = solve(study)
    assert plan.objective == pytest.approx(best, rel=5e-4)
    assert plan.year.hours_in_breach == 0


def test_one_period_at_full_load_gives_the_one_hour_plan():
    study = Study(loss_price=248.15)
    plan = solve(study.replace(profile=Profile(hours=[1], load=[1]), keep_minimums=True))
    assert (round(plan.cost, 2), [dg.bus for dg in plan.dgs]) == (335.46, [30, 5, 6])


def test_the_year_as_given_adds_up_its_hours():
    point = flow(feeder())
    hours = [flow(Study(case="case33bw", load_scale=scale)).loss_mw for scale in FEW.load]
    assert point.year.loss_mwh == pytest.approx(np.dot(hours, FEW.hours), rel=1e-7)
    assert point.loss_mw == pytest.approx(point.year.loss_mwh / 8760)


@pytest.mark.parametrize("case", ["case33bw", "ieee30"])
def test_each_replayed_hour_is_the_optimum_of_that_hour(case):
    scale = 1 if case == "case33bw" else 40
    dgs = [
        dg.replace(cap_mw=scale * 2, annual_cost=2, buses=[7 + 7 * n]) for n, dg in enumerate(FLEET)
    ]
    study = feeder(case=case, profile=SAMPLE, dgs=dgs, weight=0.2, keep_minimums=case != "ieee30")
    plan = solve(study)
    assert plan.cost == pytest.approx(np.mean(plan.hourly.cost))
    assert len(plan.year.verified_periods) > 2
    owning = sum(dg.size_mw for dg in plan.dgs) * 2000 / 8760
    no_minimums = [{"unit": n, "p_min_mw": 0} for n in range(1, len(plan.units) + 1)]
    for period in (3, 50, 97):
        hour, point = hour_of(study, plan, period)
        shares = SAMPLE.solar[period], SAMPLE.wind[period]
        pinned = [
            DG(cap_mw=max(share * dg.size_mw, 1e-9), buses=[dg.bus])
            for share, dg in zip(shares, plan.dgs, strict=True)
        ]
        alone = solve(hour.replace(dgs=pinned, unit_changes=no_minimums))
        assert point.loss_mw == pytest.approx(plan.hourly.loss_mw[period], abs=1e-6)
        assert plan.goal.of(point) - 0.2 * owning == pytest.approx(
            alone.objective, rel=2e-5, abs=1e-5
        )


def test_an_hour_that_breaks_a_limit_joins_the_search(monkeypatch):
    study = feeder(profile=SAMPLE, dgs=FLEET[1:], no_curtailment=True)
    best = solve(study)
    monkeypatch.setattr(
        planner, "representative", lambda own, _: own.at(slice(0, 100, 20)) if len(own) > 1 else own
    )
    plan = solve(study)
    assert (plan.year.curtailed_mwh, plan.year.hours_in_breach) == pytest.approx((0, 0), abs=1e-4)
    assert min(plan.hourly.unit_p_mw[0]) == pytest.approx(0, abs=2e-4)
    assert plan.cost == pytest.approx(best.cost, rel=2e-3)


@pytest.mark.parametrize("variant", ["zones", "valve-point"])
def test_the_variants_hold_in_every_hour(variant):
    dgs = [DG(cap_mw=60, type="wind", annual_cost=7, buses=[5, 7])]
    study = feeder(case="ieee30", variant=variant, dgs=dgs)
    plan, costs = solve(study), 0
    for unit, p_mw in zip(study.network.units, np.array(plan.hourly.unit_p_mw), strict=True):
        costs += np.polyval(unit.cost_polynomial, p_mw)
        if variant == "zones":
            assert not any(((p_mw > a + 1e-3) & (p_mw < b - 1e-3)).any() for a, b in unit.zones_mw)
        else:
            costs += np.abs(unit.valve_e * np.sin(unit.valve_f * (unit.p_min_mw - p_mw)))
    owning = 7000 * plan.dgs[0].size_mw / 8760
    assert plan.cost == pytest.approx(np.average(costs, weights=FEW.hours) + owning)


def test_the_economics_follow_from_the_costs():
    dg = DG(cap_mw=1, type="solar", capital_cost=400, upkeep=10, life_years=20)
    plan = solve(feeder(dgs=[dg], discount_rate=0.05))
    money, size_kw = plan.year.economics, 1000 * plan.dgs[0].size_mw
    bought = [20 * np.dot(plan.hourly.unit_p_mw[0], FEW.hours), flow(feeder()).year.cost]
    cash_flow = bought[1] - bought[0] - 10 * size_kw
    assert money.payback_years == pytest.approx(400 * size_kw / cash_flow)
    flows = sum(cash_flow / 1.05**year for year in range(1, 21))
    assert money.net_present_value == pytest.approx(flows - 400 * size_kw)


def test_building_nothing_says_where_building_starts_to_pay():
    study = feeder(dgs=[DG(cap_mw=1, type="solar", annual_cost=500)])
    plan = solve(study)
    edge = plan.year.dgs[0].break_even_annual_cost
    assert answer.answer(study, plan).startswith("Build nothing. Building would start to pay")
    for factor, builds in ((0.99, True), (1.01, False)):
        dg = study.fleet[0].replace(annual_cost=factor * edge)
        assert bool(solve(study.replace(dgs=[dg])).dgs[0].size_mw) == builds


def test_the_front_and_the_weight():
    study = feeder(dgs=[FLEET[0].replace(annual_cost=100)], scaling="range", weight=0.5)
    plans, plan = front(study).plans, solve(study)
    assert len(plans) > 4
    assert [each.cost for each in plans] == sorted(each.cost for each in plans)
    assert plan.least_cost.cost == pytest.approx(plans[0].cost, rel=1e-5)
    assert min(map(plan.goal.of, plans)) == pytest.approx(plan.objective, rel=5e-4)
    assert min(map(plan.goal.of, plans)) >= plan.objective * (1 - 1e-6)


FEED_IN = {"import_price": 20, "export_price": 60, "export_limit_mw": 2}


def test_a_feed_in_tariff_counts_in_a_year_as_it_does_in_an_hour():
    study = feeder(profile=SAMPLE, dgs=[DG(cap_mw=6, price=30)], **FEED_IN)
    plan = solve(study)
    built = [DG(cap_mw=plan.dgs[0].size_mw, price=30, buses=[plan.dgs[0].bus])]
    for period in (plan.year.shown_period, *range(0, len(SAMPLE.load), 13)):
        alone = solve(one_hour_study(study, SAMPLE.load[period]).replace(dgs=built))
        assert plan.hourly.cost[period] == pytest.approx(alone.cost, abs=0.02)
    assert plan.cost < plan.baseline.cost / 3
    assert plan.export.p_mw == pytest.approx(plan.year.export_mwh / plan.year.hours)


def test_a_dg_that_pays_only_when_it_is_large_enough_to_export_is_built():
    profile = Profile(hours=(6000, 1760, 1000), load=(0.45, 0.6, 1), solar=(0, 0.8, 0.1))
    prices = {"import_price": 100, "export_price": 150, "export_limit_mw": 4}
    study = feeder(profile=profile, dgs=[DG(cap_mw=8, type="solar", annual_cost=165)], **prices)
    plan = solve(study)
    assert plan.dgs[0].size_mw > 7
    assert plan.year.cost <= 1_588_185
    too_dear = solve(study.replace(dgs=[study.fleet[0].replace(annual_cost=400)]))
    break_even = too_dear.year.dgs[0].break_even_annual_cost
    for factor, is_built in ((0.99, True), (1.01, False)):
        again = solve(study.replace(dgs=[study.fleet[0].replace(annual_cost=factor * break_even)]))
        assert (again.dgs[0].size_mw > 0) == is_built


def test_a_tolerated_breach_is_counted_and_warned_of():
    limits = {"voltage_limits": (0.95, 1.05), "tolerate_existing": True}
    plan = solve(feeder(dgs=[DG(cap_mw=0.05, type="solar")], **limits))
    in_breach = np.array(plan.hourly.vm_min_pu) < 0.95
    assert plan.year.hours_in_breach == np.dot(FEW.hours, in_breach) > 0
    assert plan.feasible
    assert plan.existing_breaches
    given = flow(feeder(**limits))
    assert (
        given.year.hours_in_breach == flow(feeder(voltage_limits=(0.95, 1.05))).year.hours_in_breach
    )
    assert "tolerated-breach" in [each.kind for each in given.findings]
    assert [e.value for e in plan.findings if e.kind == "tolerated-breach"] == [
        plan.year.hours_in_breach
    ]


@pytest.mark.parametrize("profile", [FEW, SAMPLE], ids=["whole", "clustered"])
def test_a_dg_that_never_runs_is_not_built(profile):
    plan = solve(feeder(profile=profile, dgs=[DG(cap_mw=3, price=90), FLEET[0]]))
    assert (plan.dgs[0].size_mw, plan.year.dgs[0].energy_mwh) == (0, 0)
    assert [each.element for each in plan.moves if each.kind == "dg"] == [str(plan.dgs[1].bus)]


def test_the_last_design_is_replayed_too(monkeypatch):
    study, replays = feeder(profile=SAMPLE, dgs=FLEET[1:], no_curtailment=True), []
    monkeypatch.setattr(
        planner, "representative", lambda own, _: own.at(slice(0, 100, 20)) if len(own) > 1 else own
    )
    solve(study, lambda progress: replays.append(progress.task))
    redesigns = sum(task.startswith("Searching again") for task, _ in groupby(replays))
    monkeypatch.setattr(planner, "MOST_REDESIGNS", redesigns)
    assert redesigns > 0 == solve(study).year.hours_in_breach


def test_a_year_has_prices_and_limits_that_agree_with_solving_it_again():
    dg = DG(cap_mw=0.5, type="wind", annual_cost=20, buses=[14])
    flat = FEW.replace(load=(1, 1, 1))  # so that an added load is the same in every period
    plan = solve(study := feeder(profile=flat, dgs=[dg]))
    (price,) = (each.cost for each in plan.explanation.prices if each.bus == 18)
    more = solve(study.replace(load_changes=[{"bus": 18, "p_mw": 0.001}]))
    assert price == pytest.approx((more.cost - plan.cost) / 0.001, rel=2e-3)
    (limit,) = (each for each in plan.explanation.limits if each.kind == "dg_cap")
    larger = solve(study.replace(dgs=[dg.replace(cap_mw=0.51)]))
    assert limit.cost_saving == pytest.approx(plan.cost - larger.cost, rel=1e-3)
    assert limit.worth == pytest.approx(limit.cost_saving, rel=0.02)


@pytest.mark.parametrize("profile", [FEW, SAMPLE], ids=["whole", "clustered"])
def test_a_year_is_recovered_from_its_last_progress(profile):
    study, seen = feeder(profile=profile, dgs=FLEET), []
    plan = solve(study, seen.append)
    found = recover(study, seen[-1].best, seen[-1].goal, weighted=True)
    assert found.stopped_early
    assert found.year.cost == pytest.approx(plan.year.cost, rel=1e-4)
    assert len(found.hourly.loss_mw) == len(profile.load)


@pytest.mark.parametrize("seed", [11, 14, 21])
def test_other_likely_buses_gain_next_to_nothing(seed):
    assert gain_from_pinning(next(islice(drawn_years(), seed, None))) < 0.05


def test_a_year_that_cannot_hold_names_its_hour():
    with pytest.raises(NoPlanError, match="hardest hour has 100%") as failure:
        solve(feeder(dgs=[DG(cap_mw=0.5, type="wind")], voltage_limits=(0.93, 1.1)))
    assert failure.value.closest.violations[0].kind == "voltage"


def test_a_stopped_year_keeps_a_replayed_plan():
    plan = solve(feeder(dgs=FLEET), lambda progress: len(progress.history) >= 2)
    assert plan.stopped_early
    assert plan.year.hours_in_breach == 0


def test_what_needs_a_year_or_cannot_take_one_is_refused(plan30):
    for fields in ({"no_curtailment": True}, {"dgs": FLEET}, {"discount_rate": 0.1}):
        with pytest.raises(InputError, match=r"needs? a year"):
            Study(**fields)
    with pytest.raises(InputError, match="no wind column"):
        feeder(profile=FEW.replace(wind=None), dgs=FLEET)
    for check, words in ((prove, "covers one hour"), (screen, "does not have the hours")):
        with pytest.raises(InputError, match=words):
            check(Study(profile=FEW), plan30)
    assert one_hour_study(feeder(dgs=FLEET)).profile is None


def test_the_command_line(cli, tmp_path):
    (tmp_path / "day.csv").write_text("hours,load,solar\n12,0.5,0\n12,1,0.6\n")
    words = "solve", "case33bw", "--profile", tmp_path / "day.csv", "--weight", 1, "--dg", 1
    costs = "--dg-type", "solar", "--dg-capital-cost", "typical", "--import-price", 150
    plan = json.loads(cli(*words, *costs, "--hourly", tmp_path / "out.csv", "--json")[1])
    assert plan["year"]["economics"]["capital_cost"] == pytest.approx(1606e3, rel=1e-5)
    assert "hourly" not in plan
    rows = list(csv.DictReader((tmp_path / "out.csv").open()))
    assert [float(row["dg_1_p_mw"]) for row in rows] == pytest.approx([0, 0.6], abs=1e-5)
    assert cli(*words, "--hourly", tmp_path / "out.csv")[0] == 2


@pytest.mark.parametrize("load_scale", [0.5, 0.54678, 0.56])
def test_export_is_chosen_right_up_to_the_load_at_which_it_stops_paying(load_scale):
    net = pp.create_empty_network(sn_mva=10)
    pp.create_buses(net, 10, 11, min_vm_pu=0.95, max_vm_pu=1.05)
    pp.create_ext_grid(net, 0)
    for end, start in enumerate((0, 1, 2, 3, 4, 5, 2, 7, 8), 1):
        pp.create_line_from_parameters(net, start, end, 1.5, 0.4, 0.33, 10, 0.28)
        pp.create_load(net, end, 0.42, 0.15, scaling=load_scale)
    tariff = {"import_price": 60, "export_price": 120, "export_limit_mw": 1.5}
    dg = DG(cap_mw=4, price=85, buses=[1])
    plan = solve(Study(case=uploaded(net), weight=1, dgs=[dg], **tariff))

    idle_cost = 60 * solved(net).res_ext_grid.p_mw[0]
    pp.create_sgen(net, 1, 0.0)
    for _ in range(4):  # until it exports the most that it may
        net.sgen.p_mw += solved(net).res_ext_grid.p_mw[0] + 1.5
    assert plan.cost == pytest.approx(min(idle_cost, 85 * net.sgen.p_mw[0] - 120 * 1.5), abs=0.01)
