import pytest

from edgdash.runs import documents
from tests.web.browser.actions import (
    choose,
    click_point,
    pick,
    run,
    shown_cost,
    start,
    traces,
    wait_for_trace,
)
from tests.web.browser.expecting import expect


def test_first_screen_shows_the_network(visit):
    page = visit()
    expect(page.locator("#network .legend")).to_contain_text("Slack")
    expect(page.locator("#network text", has_text="30")).to_be_visible()
    expect(page.locator("#cancel")).to_be_disabled()


@pytest.mark.parametrize("system", ["IEEE 30", "IEEE 57"])
def test_each_variant_draws_the_three_figures(visit, site_store, system):
    page = visit()
    pick(page, "case", system)
    for variant in ("basic", "zones", "valve-point"):
        choose(page, "variant", variant)
        stored = site_store.get(run(page))
        plan = documents.load_plan(site_store, stored)
        assert stored.study.variant == variant
        assert plan.feasible
        expect(shown_cost(page)).to_have_text(f"{plan.cost:,.2f}")

        dgs = wait_for_trace(page, "network", "DG, MW")
        assert {bus for _, bus in dgs["customdata"]} == {dg.bus for dg in plan.dgs}
        outputs = wait_for_trace(page, "dispatch", "Output")
        assert outputs["y"] == pytest.approx([each.p_mw for each in plan.units + plan.dgs])
        assert ("Prohibited" in traces(page, "dispatch")) == (variant == "zones")
        assert len(wait_for_trace(page, "tradeoff", "Best plans")["x"]) > 1
        assert traces(page, "tradeoff")["This plan"]["x"] == [plan.cost]


def test_a_copied_url_finds_the_run(visit):
    page = visit()
    choose(page, "variant", "zones")
    run(page)
    expect(shown_cost(page)).not_to_have_text("–")
    other = visit(page.url)
    expect(shown_cost(other)).to_have_text(shown_cost(page).inner_text())
    expect(other.locator("#variant input[value=zones]")).to_be_checked()


def test_cancel_keeps_the_best_plan_so_far(visit, site_store):
    page = visit()
    pick(page, "case", "IEEE 118")  # slow enough to be caught in mid-run
    choose(page, "tab", "search")
    run_id = start(page)
    expect(page.locator("#convergence .legend")).to_be_visible()
    page.click("#cancel")
    expect(page.locator("#status .badge.cancelled")).to_be_visible()
    plan = documents.load_plan(site_store, site_store.get(run_id))
    expect(shown_cost(page)).to_have_text(f"{plan.cost:,.2f}")


def test_an_unknown_run_is_explained(visit):
    expect(visit("?run=nothing").locator(".notice")).to_contain_text("not in the store")


def test_a_click_and_the_slider_switch_plans_without_a_new_run(visit, site_store):
    page = visit()
    stored = site_store.get(run(page))
    url, points = page.url, documents.load_front(site_store, stored).points
    wait_for_trace(page, "tradeoff", "Knee")
    click_point(page, "tradeoff", len(points) - 4)
    expect(shown_cost(page)).to_have_text(f"{points[-4].cost:,.2f}")
    page.locator("#weight [role=slider]").press("End")
    expect(shown_cost(page)).to_have_text(f"{points[0].cost:,.2f}")
    expect(page.locator("#detail")).to_contain_text("Limits that bind")
    assert page.url == url
