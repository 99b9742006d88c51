import re
from urllib.parse import parse_qs, urlsplit

import pytest

from edgdash import Study, solve
from edgdash.analysis.race import Race, Trial
from edgdash.runs import documents
from tests.web.browser.actions import assert_accessible, choose, shown_cost, traces
from tests.web.browser.expecting import expect
from tests.web.browser.runs import add_running, every_slot_taken

SCRIPT, FORMULA = "<script>x</script>", "=1+1"


@pytest.fixture
def keep(site_store):
    def store_run(name, plan=None, notes="", **inputs):
        run_id = add_running(site_store, Study(**inputs))
        site_store.annotate(run_id, name, notes)
        if plan:
            documents.save_plan(site_store, run_id, plan)
        site_store.end(run_id, *(("finished",) if plan else ("failed", "Demand is too high.")))
        return run_id

    return store_run


def row(page, run_id):
    return page.locator(f"tr[data-run='{run_id}']")


def search(page, text, shown):
    page.get_by_label("Search").fill(text)
    expect(page.locator("#history-list tbody tr")).to_have_count(shown)


def test_name_annotate_search_and_reopen(visit, keep, site_store, plan30):
    run_id = keep("", plan30)
    keep("Another")
    page = visit("history")
    expect(row(page, run_id)).to_contain_text(f"{plan30.cost:,.2f}")
    row(page, run_id).get_by_role("button").press("Enter")
    expect(page.locator("#editor-name")).to_be_focused()
    page.keyboard.type(SCRIPT)
    page.get_by_label("Notes").fill(f"{FORMULA} 100%_sure")
    page.click("#editor-save")
    expect(row(page, run_id)).to_contain_text(f"{SCRIPT}{FORMULA}")
    expect(page.locator("#editor-saved")).to_have_text("Saved.")
    assert site_store.get(run_id).name == SCRIPT
    assert_accessible(page)

    search(page, "%_s_", 0)
    expect(page.locator("#history-list")).to_contain_text("No run matches")
    search(page, "%_", 1)
    expect(page.get_by_role("link", name="Clone")).to_have_attribute("href", f"./?clone={run_id}")
    page.get_by_role("link", name=SCRIPT).click()
    expect(shown_cost(page)).to_have_text(f"{plan30.cost:,.2f}")


def test_share_without_the_clipboard_api_and_delete(visit, keep, site, site_store):
    run_id = keep("Doomed")
    page = visit(f"history?run={run_id}")
    expect(page.get_by_label("Link to share")).to_have_value(f"{site}?run={run_id}")
    page.evaluate("delete Navigator.prototype.clipboard")  # as on plain http
    page.click("#editor-copy")
    expect(page.locator("#editor-copied")).to_have_text("Copied.")
    page.get_by_label("Notes").press("ControlOrMeta+v")
    expect(page.get_by_label("Notes")).to_have_value(f"{site}?run={run_id}")

    page.get_by_text("Delete…").press("Enter")
    assert site_store.get(run_id)
    page.click("#editor-delete")
    expect(page.locator("#editor")).to_contain_text("The run is deleted")
    expect(row(page, run_id)).to_have_count(0)
    assert site_store.get(run_id) is None


def test_ticks_outlast_paging_and_lead_to_a_comparison(visit, keep, plan30):
    outage = solve(Study(outages=("2-6",), scaling="raw"))
    base = keep(SCRIPT, plan30, "paged")
    for number in range(25):
        keep(f"Filler {number}", notes="paged")
    other = keep(FORMULA, outage, "paged", outages=("2-6",), scaling="raw")
    page = visit("history")
    page.get_by_label("Search").fill("paged")
    expect(page.locator("#history-count")).to_have_text("1 to 25 of 27 runs")
    page.click("#history-older")
    row(page, base).get_by_role("checkbox").press("Space")
    expect(page.locator("#compare-hint")).to_contain_text("1 ticked")
    expect(page.locator("#compare-go")).to_be_disabled()
    page.click("#history-newer")
    row(page, other).get_by_role("checkbox").check()
    page.click("#compare-go")

    page.wait_for_url(f"**/compare?runs={base},{other}")
    expect(page.locator(".run-head a")).to_have_text([SCRIPT, FORMULA])
    expect(page.locator(".differences tbody th")).to_have_text(["Scaling", "Branch outages"])
    expect(page.locator(".totals")).to_contain_text(f"{abs(outage.cost - plan30.cost):,.2f} (")
    buses = sorted({dg.bus for dg in plan30.dgs + outage.dgs})
    expect(page.locator(".sites tbody th")).to_have_text([f"Bus {bus}" for bus in buses])
    legend = page.locator("#compare-bars-0 .legendtext")
    expect(legend).to_have_text([f"A: {SCRIPT}", f"B: {FORMULA}"])
    bars = traces(page, "compare-bars-0")[f"B: {FORMULA}"]["y"]
    assert bars == pytest.approx([*(unit.p_mw for unit in outage.units), outage.dg_total_mw])
    assert_accessible(page)


def test_comparing_failed_deleted_and_unlike_runs(visit, keep, plan30):
    larger = {"case": "ieee57", "scaling": "raw"}
    ids = [keep("Failed"), "gone", keep("30", plan30), keep("57", solve(Study(**larger)), **larger)]
    page = visit(f"compare?runs={','.join(ids)}")
    expect(page.locator(".notice")).to_contain_text(
        ["1 run not in the store", "different networks"]
    )
    expect(page.locator(".tile").first).to_contain_text("No plan to compare. Demand is too high.")
    expect(page.locator("#compare-dispatch .legendtext")).to_have_text(["B: 30", "C: 57"])
    expect(page.locator(".totals")).not_to_contain_text("against")


def test_a_race_runs_with_one_click_and_cancel_keeps_what_is_done(visit, site_store):
    page = visit("algorithms")
    choose(page, "race-variant", "zones")
    page.fill("#race-seeds", "31")
    page.click("#race-run")
    expect(page.locator("#race-error")).to_contain_text("from 1 to 30")
    page.fill("#race-seeds", "30")
    page.click("#race-run")
    names = ["ICEP+", "ICEP", "EP", "AIS"]
    expect(page.locator("#race-standings tbody th")).to_have_text(names, timeout=90_000)
    expect(page.locator("#race-status progress")).to_be_visible()
    page.click("#race-cancel")
    expect(page.locator("#race-status .badge.cancelled")).to_be_visible()
    run = site_store.get(parse_qs(urlsplit(page.url).query)["run"][0])
    assert run.study.variant == "zones"
    assert 4 <= len(documents.load_race(site_store, run).trials) < 120
    expect(page.locator("#race-convergence .legendtext")).to_contain_text(names)
    lines = traces(page, "race-convergence").values()
    assert len({line["line"]["dash"] for line in lines}) == 4
    assert_accessible(page)


def test_a_stored_race_reopens_and_names_infeasible_seeds(visit, site_store, plan30):
    run_id = add_running(site_store, Study(), "race", seeds=2)
    effort = {"algorithm": "ep", "seconds": 1, "evaluations": 100}
    trials = [
        Trial(seed=1, objective=2, gains=[(10, 3), (50, 2)], **effort),
        Trial(seed=2, **effort),
    ]
    documents.save_race(site_store, run_id, Race(goal=plan30.goal, trials=trials))
    site_store.end(run_id, "cancelled")
    site_store.annotate(run_id, SCRIPT, "")
    page = visit("history")
    row(page, run_id).get_by_role("link").click()
    expect(page.locator("#race-study")).to_contain_text(SCRIPT)
    expect(page.locator("#race-standings")).to_contain_text("1 of 2; no feasible plan with seed 2")
    expect(page.locator("#race-spread")).to_contain_text("1 infeasible")


def test_a_race_takes_the_study_of_a_run(visit, keep, site_store):
    source = keep("Overloaded", load_scale=2.2)
    page = visit(f"algorithms?from={source}")
    expect(page.locator("#race-study")).to_contain_text("All loads")
    page.click("#race-run")
    expect(page.locator("#race-status .alarm")).to_contain_text(re.compile(r"\d MW"))
    run = site_store.get(parse_qs(urlsplit(page.url).query)["run"][0])
    assert (run.study, run.options) == (site_store.get(source).study, {"seeds": 5})


def test_the_list_follows_a_live_run(visit, site_store):
    with every_slot_taken(site_store):
        run_id = site_store.submit(Study(scaling="raw"))
        page = visit("history")
        expect(row(page, run_id)).to_contain_text("Queued")
    expect(row(page, run_id)).to_contain_text("Finished", timeout=90_000)
    expect(row(page, run_id)).to_contain_text(f"{site_store.get(run_id).cost:,.2f}")
