from edgdash import DG, Study, solve
from edgdash.runs import documents
from tests.support.short_year import DAYS_CSV, LONG
from tests.web.browser.actions import assert_accessible, choose, pick, press, run
from tests.web.browser.expecting import expect

SPOT = """([day, hour]) => {
    const plot = document.querySelector("#year-calendar .js-plotly-plot");
    plot.scrollIntoView({block: "center"});
    const {xaxis, yaxis} = plot._fullLayout, box = plot.getBoundingClientRect();
    return [box.left + xaxis._offset + xaxis.d2p(day), box.top + yaxis._offset + yaxis.d2p(hour)];
}"""


def test_from_uploading_a_profile_to_clicking_an_hour(visit, site_store):
    quick = Study(case="case33bw", weight=1, dgs=[DG(cap_mw=2)])
    page = visit(f"?clone={site_store.add_finished(quick, '')}")
    expect(page.locator("#year-fold")).to_be_hidden()
    choose(page, "span", "year")
    expect(page.locator("#profile-preview")).to_contain_text("the example year")
    file = {"name": "meter.csv", "mimeType": "text/csv", "buffer": DAYS_CSV.encode()}
    page.set_input_files("#profile-upload input", file)
    expect(page.locator("#profile-preview")).to_contain_text("48 hours")
    press(page, "All solar")
    expect(page.locator("#year-dgs")).to_contain_text("of solar")
    run(page)
    expect(page.locator("#year-totals")).to_contain_text("Over 48 hours")
    expect(page.locator("#year-hour")).to_have_text("2 June at 19:00")

    pick(page, "year-measure", "DG output")
    expect(page.locator("#year-duration")).to_contain_text("DG output, kW")
    page.mouse.move(*(spot := page.evaluate(SPOT, ["2025-06-01", 2])))
    expect(page.locator("#year-calendar .hovertext")).to_contain_text("1 June at 2:00")
    page.mouse.click(*spot)
    expect(page.locator("#year-hour")).to_have_text("1 June at 02:00")
    expect(page.locator("#year-hour-words")).to_contain_text("DG output 0.0 kW")
    expect(page.locator("#year-diagram")).to_contain_text("gives 0")
    assert_accessible(page)


def test_a_year_is_screened_and_made_secure(visit, site_store):
    study = Study(weight=1, dgs=[DG(cap_mw=10, buses=[30])], profile=LONG)
    study = study.replace(emergency_rating=1.1, emergency_voltage=0.05)
    documents.save_plan(site_store, run_id := site_store.add_finished(study, ""), solve(study))
    page = visit(f"?run={run_id}")
    choose(page, "tab", "outages")
    page.click("#screen-start")
    expect(page.locator("#screen-title")).to_contain_text("out, hour 19 of day 2", timeout=60_000)
    press(page, "Make it secure")
    expect(page.locator("#security")).to_contain_text("each of its 60 periods", timeout=120_000)
