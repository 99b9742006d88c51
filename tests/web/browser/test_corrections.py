from tests.support.feeder6 import FIELD_CASES, rows
from tests.web.browser.actions import assert_accessible
from tests.web.browser.expecting import expect
from tests.web.browser.test_networks import upload


def test_a_table_is_corrected_without_uploading_again(visit):
    page = visit("networks")
    table = "From,To,<b>Rl</b>,X (ohm),P (kW),Q\n" + rows("{f},{t},{r},{x},{p},{q}")
    upload(page, "typed.csv", table.encode())
    expect(page.locator("#network-said")).to_contain_text("base voltage is not stated")
    assert_accessible(page)
    page.get_by_label("Base voltage, kV").fill("22")
    page.get_by_label("<b>Rl</b> (C1)").click()
    page.get_by_role("option", name="Resistance in ohm", exact=True).click()
    page.get_by_role("button", name="Read again").click()
    expect(page.locator("#network-read")).to_contain_text("22 kV")

    page.get_by_label("Base voltage, kV").fill("11")
    page.get_by_role("button", name="Read again").click()
    expect(page.locator(".flow")).to_contain_text("109.77 kW")
    expect(page.locator(".stored li", has_text="typed.csv")).to_have_count(1)

    upload(page, "ohms.m", (FIELD_CASES / "kw_and_ohms.m").read_bytes())
    page.get_by_role("button", name="Convert from kW and ohms").click()
    expect(page.locator("#network-read")).to_contain_text("converted from ohms")
    expect(page.locator(".flow")).to_contain_text("109.77 kW")
    with page.expect_download() as download:
        page.click("#get-feeder-template")
    upload(page, "template.csv", download.value.path().read_bytes())
    expect(page.locator("#network-read")).to_contain_text("Open, and so out of service: line 5-6")
