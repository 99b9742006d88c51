"""Each $ and each MW in an explanation is the difference that solving again really gives."""

import json
import re

import pytest

from edgdash import LoadChange, NoPlanError, Study, UnitChange, remedies, solve
from edgdash.analysis import explanation
from edgdash.report import answer

PRICED = Study(loss_price=248.15)


@pytest.fixture(scope="module")
def plan():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(explanation, "LIMITS_EASED", 99)
        return solve(PRICED)


def pinned(plan, **moved):
    buses = {str(n): dg.bus for n, dg in enumerate(plan.dgs, 1)} | moved
    dgs = [dg.replace(buses=[bus]) for dg, bus in zip(PRICED.fleet, buses.values(), strict=True)]
    return PRICED.replace(dgs=dgs)


def assert_saves(before, after, cost_saving, loss_saving_mw, words):
    real = before.cost - after.cost, before.loss_mw - after.loss_mw
    assert cost_saving == pytest.approx(real[0], abs=4e-3)
    assert loss_saving_mw == pytest.approx(real[1], abs=2e-5)
    for figure in re.findall(r"([\d.]+) \$/h", words):
        assert float(figure) == pytest.approx(abs(real[0]), abs=0.01)
    for figure in re.findall(r"([\d.]+) MW of loss", words):
        assert float(figure) == pytest.approx(abs(real[1]), abs=6e-4)


def eased(study, limit):
    number, network = int(limit.element), study.network
    if limit.kind == "dg_cap":
        dgs = list(study.dgs)
        dgs[number - 1] = dgs[number - 1].replace(cap_mw=limit.limit + 1)
        return study.replace(dgs=dgs)
    if limit.kind == "voltage":
        buses = [
            b.replace(vm_max_pu=limit.limit + 0.01) if b.id == number else b for b in network.buses
        ]
        return study.replace(case=network.replace(buses=buses))
    wider = {"unit_p": {"p_min_mw": limit.limit - 1}, "unit_q": {"q_max_mvar": limit.limit + 1}}
    return study.replace(unit_changes=[UnitChange(unit=number, **wider[limit.kind])])


def test_the_price_on_loss_gives_the_default_plan(plan, plan30, cli):
    assert (round(plan.cost, 2), plan.least_cost) == (335.46, None)
    assert round(plan30.least_cost.cost, 2) == 316.51
    assert round(plan30.least_cost_without_dg.cost, 2) == 802.20
    assert (
        round(json.loads(cli("solve", "ieee30", "--loss-price", 248.15, "--json")[1])["cost"], 2)
        == 335.46
    )
    assert cli("solve", "ieee30", "--loss-price", 1, "--weight", 0.5)[0] == 2


@pytest.mark.parametrize("weight", [0, 1])
def test_the_ends_of_the_slider_know_the_cheapest_plan(weight):
    assert round(solve(Study(weight=weight)).least_cost.cost, 2) == 316.51


@pytest.mark.parametrize("kind", ["dg_cap", "voltage", "unit_p", "unit_q"])
def test_an_eased_limit_saves_what_is_said(plan, kind):
    limit = next(each for each in plan.explanation.limits if each.kind == kind)
    after = solve(eased(pinned(plan), limit))
    assert_saves(plan, after, limit.cost_saving, limit.loss_saving_mw, limit.message)


def test_an_eased_rating_saves_what_is_said():
    study = Study(loss_price=20, dgs=(), ratings=[{"branch": "1-2", "rating_mva": 40}])
    plan = solve(study)
    limit = next(each for each in plan.explanation.limits if each.kind == "rating")
    after = solve(study.replace(ratings=[{"branch": "1-2", "rating_mva": 41}]))
    assert_saves(plan, after, limit.cost_saving, limit.loss_saving_mw, limit.message)


def test_only_the_limits_that_were_solved_again_show_money(plan30):
    with_money = ["$" in limit.message for limit in plan30.explanation.limits]
    assert with_money == [n < explanation.LIMITS_EASED for n in range(len(with_money))]


@pytest.mark.parametrize("index", range(3))
def test_a_moved_or_missing_dg_costs_what_is_said(plan, index):
    worth, study = plan.explanation.dgs[index], pinned(plan)
    own, _, moves = worth.message.partition("Next best")
    without = solve(study.replace(dgs=[dg for at, dg in enumerate(study.dgs) if at != index]))
    assert_saves(without, plan, worth.cost_saving, worth.loss_saving_mw, own)
    other = worth.alternatives[index]
    moved = solve(pinned(plan, **{str(index + 1): other.bus}))
    assert_saves(moved, plan, other.added_cost, other.added_loss_mw, moves.split(";")[index])


@pytest.mark.parametrize("bus", [8, 26])
def test_a_nodal_price_is_money_with_loss_beside_it(plan, bus):
    less, more = (
        solve(pinned(plan).replace(load_changes=[LoadChange(bus=bus, p_mw=p_mw)]))
        for p_mw in (-0.05, 0.05)
    )
    price = plan.explanation.prices[bus - 1]
    assert price.cost == pytest.approx((more.cost - less.cost) / 0.1, abs=0.01)
    assert price.loss == pytest.approx((more.loss_mw - less.loss_mw) / 0.1, abs=1e-4)


def test_the_answer_names_its_yardstick_and_what_the_weight_costs(plan30):
    assert plan30.cost == pytest.approx(335.46, abs=0.005)
    assert f"{plan30.least_cost_without_dg.cost - plan30.cost:.2f} $/h" in answer.answer(
        Study(), plan30
    )
    assert answer.answer(Study(), plan30).endswith("against the cheapest dispatch without DG.")
    said = " ".join(answer.cautions(Study(), plan30))
    assert "18.95 $/h more than the cheapest plan, for 0.46 MW less loss" in said
    assert plan30.loss_price == pytest.approx(248.15, abs=0.2)
    assert f"priced at {plan30.loss_price:.2f} $/MWh, while energy here costs about 3.46" in said
    assert "155.0 MW of DG energy as free" in said


@pytest.mark.parametrize(
    ("fields", "first"),
    [
        ({"outages": ["25-26"]}, "Put branch 25-26 back in service"),
        ({"case": "case33bw", "dgs": (), "load_scale": 1.3}, "Tolerate"),
    ],
)
def test_every_remedy_gives_the_plan_that_it_promises(fields, first):
    study = Study(weight=0, scaling="raw", **fields)
    with pytest.raises(NoPlanError) as failure:
        solve(study)
    found = list(remedies(study, failure.value))
    assert found[0].label.startswith(first)
    for remedy in found:
        changes = json.loads(remedy.model_dump_json())["changes"]
        assert solve(study.replace(**changes)).loss_mw == pytest.approx(remedy.loss_mw)


def test_the_terminal_suggests_changes_when_asked(cli):
    words = "solve", "case33bw", "--weight", 0, "--dg", "none", "--voltage-limits", "0.95:1.05"
    status, _, error = cli(*words, "--suggest")
    assert status == 1
    assert "Allow voltages from 0.91 to 1.05 p.u." in error
    assert json.loads(cli(*words, "--suggest", "--json")[1])["remedies"][0]["changes"] == {
        "tolerate_existing": True
    }
