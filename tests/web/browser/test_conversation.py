"""A study over several runs: leaving and returning, comparing, undoing, and failing."""

from edgdash import DG, Study, solve
from edgdash.runs import documents
from tests.web.browser.actions import (
    assert_accessible,
    chips,
    choose,
    click_point,
    press,
    run,
    shown_cost,
    start,
)
from tests.web.browser.expecting import expect

FEEDER = Study(case="case33bw", dgs=[DG(cap_mw=1)], source_voltage="hold")
MARKUP = "<img src=x onerror=alert(1)>"


def stored_run(store, study, plan, name=""):
    run_id = store.add_finished(study, name)
    documents.save_plan(store, run_id, plan)
    return run_id


def test_a_study_survives_leaving_and_reloading(visit, site, site_store, plan30):
    run_id = stored_run(site_store, Study(), plan30)
    page = visit(f"?run={run_id}")
    choose(page, "variant", "zones")
    page.get_by_text("Limits, taps and trade").click()
    page.fill("#voltage_limits", "0.9 to 1.1")
    page.keyboard.press("Enter")
    expect(chips(page)).to_have_text(["Voltages 0.9 to 1.1 p.u."])

    def assert_as_left():
        expect(chips(page)).to_have_text(["Voltages 0.9 to 1.1 p.u."])
        expect(page.locator("#variant input[value=zones]")).to_be_checked()
        expect(page.locator("#voltage_limits")).to_have_value("0.9:1.1")
        expect(shown_cost(page)).to_have_text(f"{plan30.cost:,.2f}")
        expect(page.locator("#verdict")).to_contain_text("no longer match")
        assert page.url == f"{site}?run={run_id}"

    page.locator("#menu").get_by_role("link", name="Networks").click()
    page.wait_for_selector("#network-list", state="attached")
    page.locator("#menu").get_by_role("link", name="Study").click()
    assert_as_left()
    page.reload()
    assert_as_left()

    page.click("#undo")
    expect(chips(page)).to_have_count(0)
    expect(page.locator("#voltage_limits")).to_have_value("")
    page.click("#undo")
    expect(page.locator("#verdict")).to_contain_text("Every limit holds")
    expect(page.locator("#undo")).to_be_disabled()
    page.click("#redo")
    expect(page.locator("#variant input[value=zones]")).to_be_checked()
    press(page, "Take the changes back")
    expect(page.locator("#variant input[value=basic]")).to_be_checked()

    page.goto(f"{site}?case=ieee57")  # a link gets the study that it asks for
    expect(page.locator("#case")).to_contain_text("IEEE 57")
    expect(shown_cost(page)).to_have_text("–")
    page.click("#undo")
    expect(page.locator("#case")).to_contain_text("IEEE 30")


def test_a_change_is_run_and_compared_with_the_previous_or_pinned_run(visit, site_store):
    first = solve(FEEDER)
    page = visit(f"?run={stored_run(site_store, FEEDER, first, MARKUP)}")
    difference = page.locator("#difference")
    expect(shown_cost(page)).to_have_text(f"{first.cost:,.2f}")
    page.fill("#load_scale", "1.1")
    click_point(page, "network", ["branch", "1-2"])
    page.get_by_text("Change the rating").click()
    page.fill("#card-ratings-0", "25")
    page.keyboard.press("Enter")
    expect(chips(page)).to_contain_text(["Branch 1-2 rated 25 MVA"])
    second = site_store.get(run(page))
    expect(difference).to_contain_text(f"Compared with the previous run, {MARKUP}")
    expect(difference).to_contain_text(f"{second.cost - first.cost:+,.2f}")
    expect(page.locator("#answer")).to_contain_text("survives 1 of 34 single outages")
    expect(page.locator("#page img")).to_have_count(0)

    press(page, "Pin to compare")
    expect(difference).to_contain_text("This plan is pinned")
    page.fill("#load_scale", "0.9")
    page.get_by_text("Set a price on loss or carbon").click()
    page.fill("#loss_price", "4,5")
    third = site_store.get(run(page))  # at once: Run has to wait for that price
    assert (third.study.loss_price, third.study.ratings) == (4.5, second.study.ratings)
    page.reload()
    expect(difference).to_contain_text("Compared with the pinned run")
    expect(difference).to_contain_text(f"{third.cost - second.cost:+,.2f}")

    expect(page.locator(".help-line:visible")).to_have_count(0)
    page.get_by_label("Explain this page").press("Space")
    expect(page.get_by_text("It replaces the weight.")).to_be_visible()
    page.get_by_text("Limits, taps and trade").click()
    assert_accessible(page)


def test_a_failure_offers_a_change_that_then_succeeds(visit, site_store):
    bare = site_store.add_finished(FEEDER.replace(dgs=[]), "")
    page = visit(f"?clone={bare}&voltage_limits=0.95:1.05")
    failed = start(page)
    expect(page.locator("#notices .alarm")).to_contain_text("closest")
    offer = page.locator("#remedies button").first
    expect(offer).to_be_visible()
    marks = "JSON.stringify(document.querySelector('#network .js-plotly-plot').data)"
    page.wait_for_function(f"() => {marks}.includes('below its minimum')")
    assert_accessible(page)
    offer.click()
    expect(page.locator("#status .badge.finished")).to_be_visible()
    assert failed not in page.url
    promised = documents.load_failure(site_store, site_store.get(failed)).remedies[0]
    expect(shown_cost(page)).to_have_text(f"{promised.cost:,.2f}")
    expect(chips(page)).to_contain_text(["Existing breaches tolerated"])


def test_an_example_runs_with_one_click(visit):
    page = visit()
    press(page, "Cut the loss of a feeder")
    expect(page.locator("#answer .sentence")).to_contain_text("kW at bus")
    expect(page.locator("#verdict")).to_contain_text("Every limit holds")
    page.click("#undo")
    expect(page.locator("#case")).to_contain_text("IEEE 30")
