from tests.web.browser.actions import assert_accessible
from tests.web.browser.expecting import expect


def test_help_leads_from_a_page_into_the_manual_in_the_same_theme(visit):
    page = visit("algorithms")
    line = page.locator(".race-controls .help-line")
    expect(line).to_be_hidden()
    page.get_by_text("Explain this page").click()
    expect(line).to_be_visible()
    page.click("#switch-theme")
    expect(page.locator("html")).to_have_attribute("data-theme", "dark")

    page.get_by_role("link", name="Guide").click()
    expect(page.locator("article :target")).to_have_text("Race the algorithms")
    expect(page.locator("html")).to_have_attribute("data-theme", "dark")
    assert_accessible(page)
    page.click("#switch-theme")
    page.get_by_role("link", name="Getting started").click()
    expect(page.locator("html")).to_have_attribute("data-theme", "light")
    page.wait_for_load_state()
    assert page.locator("article img").first.evaluate("picture => picture.naturalWidth") > 0
