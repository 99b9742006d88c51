from edgdash import DG, Study, solve
from edgdash.runs import documents
from tests.web.browser.actions import assert_accessible, shown_cost
from tests.web.browser.expecting import expect


def test_a_proof_offers_a_better_plan_and_then_proves_that_one(visit, site_store):
    study = Study(dgs=[DG(cap_mw=20)], weight=1, algorithm="ep")
    run_id = site_store.add_finished(study, "")
    documents.save_plan(site_store, run_id, solve(study))
    page = visit(f"?run={run_id}")
    page.click("#proof-start")
    expect(page.locator("#proof-notice")).to_contain_text("found a better plan")
    assert_accessible(page)
    page.click("#open-better")
    expect(shown_cost(page)).to_have_text(
        f"{solve(study.replace(algorithm='icep-plus')).cost:,.2f}"
    )
    page.click("#proof-start")
    expect(page.locator("#proof-claim")).to_have_text("No plan is more than 0.01% better.")
    expect(page.locator("#proof-stop")).to_be_hidden()
    page.reload()
    expect(page.locator("#proof-gap")).to_have_text("≤ 0.01%")
    report = page.request.get(page.url.replace("?run=", "export/") + "/report").text()
    assert "No plan is more than 0.01% better." in report

    assert all(run.kind != "proof" for run in site_store.find("", 100)[0])
    site_store.delete(run_id)
    assert site_store.get(f"{run_id}-proof") is None


def test_a_failed_study_is_proven_infeasible(visit, site_store):
    page = visit(f"?run={site_store.submit(Study(dgs=[], load_scale=1.4, scaling='raw'))}")
    expect(page.locator("#notices")).to_contain_text("does not prove")
    page.click("#proof-start")
    expect(page.locator("#proof-notice")).to_contain_text("proven infeasible")
