"""Emission and the L-index on the main page."""

from edgdash import Study, front, solve
from edgdash.report.export.tables import all_tables
from edgdash.runs import documents
from edgdash.web.export import report
from edgdash.web.export.subject import load_subject
from tests.web.browser.actions import chips, choose, click_point, press, wait_for_trace
from tests.web.browser.expecting import expect
from tests.web.browser.runs import add_running


def test_a_trade_off_against_emission_is_shown_picked_exported_and_changed(visit, site_store):
    study = Study(against="emission", carbon_price=100, dgs=[])
    run_id, traced = add_running(site_store, study), front(study)
    documents.save_plan(site_store, run_id, solve(study))
    documents.save_front(site_store, site_store.get(run_id), traced)
    site_store.end(run_id, "finished")
    emissions = [plan.emission_t_per_h for plan in traced.plans]

    subject = load_subject(site_store, run_id, None)
    assert [row["emission_t_per_h"] for row in all_tables(subject)["Front"].rows] == emissions
    assert "Cost against emission</h2>" in report.write(subject)

    page = visit(f"?run={run_id}")
    assert wait_for_trace(page, "tradeoff", "Best plans")["y"] == emissions
    expect(page.locator("#answer")).to_contain_text("for emission, at 100.00 $/t")
    click_point(page, "tradeoff", 20)
    expect(page.locator("#tiles .emission .number")).to_have_text(f"{emissions[20]:.4f}")

    choose(page, "colour-by", "l-index")
    expect(page.locator("#network .cbtitle")).to_have_text("L-index")

    choose(page, "against", "l-index")
    expect(page.locator("#weight-zero")).to_have_text("0: least L-index")
    expect(page.locator("#against-offer")).to_have_text("Run against L-index")

    press(page, "DGs and units…")
    choose(page, "unit-columns", "emissions")
    page.click("#unit-grid [row-id='2'] [col-id='beta']")
    page.keyboard.type("0.4")
    page.keyboard.press("Enter")
    expect(chips(page)).to_contain_text(["Unit 2: beta = 0.4"])
