from edgdash import Study
from edgdash.runs import documents
from tests.web.browser.actions import assert_accessible, choose, wait_for_trace
from tests.web.browser.expecting import expect


def test_outages_are_screened_shown_and_opened_as_a_what_if(visit, site_store, plan30):
    run_id = site_store.add_finished(Study(), "Screened")
    documents.save_plan(site_store, run_id, plan30)
    page = visit(f"?run={run_id}")
    choose(page, "tab", "outages")
    page.click("#screen-start")
    expect(page.locator("#screen-result .tiles")).to_contain_text("Safe outages without DG")
    expect(page.locator("#screen-breaches")).to_contain_text("Islanding cuts off bus 26")
    wait_for_trace(page, "screen-diagram", "Lost")
    assert_accessible(page)

    rows = page.locator("#screen-table .ag-center-cols-container")
    second, third = (rows.locator(f"[row-index='{at}'] [col-id=outage]") for at in (1, 2))
    second.click()
    expect(page.locator("#screen-title")).to_have_text(f"{second.inner_text()} out")
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Space")
    title = f"{third.inner_text()} out"
    expect(page.locator("#screen-title")).to_have_text(title)

    page.get_by_role("link", name="Open as a what-if").click()
    expect(page.locator("#chips")).to_contain_text(title)
    expect(page.locator("#chips")).to_contain_text(f"at bus {plan30.dgs[0].bus}")
