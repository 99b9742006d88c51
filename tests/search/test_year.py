"""Year studies against best-known plans, and against single solves of their hours."""

import csv
import json

import numpy as np
import pytest

from benchmarks.year import best_known_years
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
        planner, "representative", lambda own: own.at(slice(0, 100, 20)) if len(own) > 1 else own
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
    assert cli(*words, "--n-1")[0] == cli(*words, "--hourly", tmp_path / "out.csv")[0] == 2
