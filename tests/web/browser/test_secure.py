from edgdash import Study, screen
from edgdash.runs import documents
from tests.web.browser.actions import assert_accessible, chips, press, wait_for_trace
from tests.web.browser.expecting import expect
from tests.web.browser.runs import add_running


def test_the_default_plan_is_made_secure_with_one_click(visit, site_store, plan30):
    run_id = add_running(site_store, Study())
    documents.save_plan(site_store, run_id, plan30)
    site_store.save(run_id, {"screen": screen(Study(), plan30)})
    site_store.end(run_id, "finished")
    page = visit(f"?run={run_id}")
    expect(page.locator("#answer")).to_contain_text("survives 5 of 50 single outages")

    press(page, "Make it secure")
    expect(chips(page)).to_have_text("Secure against branch outages")
    expect(page.locator("#security")).to_contain_text("all 38 listed outages", timeout=180_000)
    expect(page.locator("#answer")).to_contain_text("of the 12 other outages")
    page.click("#cancel")  # the trade-off takes long, and the plan is kept
    expect(page.locator("#status .badge.cancelled")).to_be_visible(timeout=60_000)
    expect(page.locator("#stages tbody tr").nth(1)).to_contain_text(f"{plan30.cost:.2f}")
    expect(page.locator("#stages tbody tr").last).to_contain_text("Survives 38 of 38")

    binding = page.locator("#security button").first
    binding.click()
    expect(page.locator("#screen-title")).to_have_text(f"{binding.inner_text()} out")
    expect(page.locator("#screen-breaches")).to_contain_text("Safe.")
    wait_for_trace(page, "screen-diagram", "Lost")
    assert_accessible(page)
