import json

import pytest

from edgdash import DG, Study
from edgdash.runs import documents, jobs
from edgdash.runs.store import RunStore
from edgdash.settings import Settings
from tests.web.browser.actions import assert_accessible, shown_cost
from tests.web.browser.expecting import expect
from tests.web.browser.runs import add_running

NAME = "<script>x</script>"


@pytest.fixture(scope="module")
def finished(site, data_dir):
    store = RunStore(Settings(data_dir=data_dir))
    run_id = add_running(store, Study(weight=0.8, dgs=[DG(cap_mw=17)]))
    store.annotate(run_id, name=NAME, notes="=1+1")
    jobs.execute(store, run_id)
    return store.get(run_id)


def upload(page, data):
    page.get_by_role("button", name="Import a run").focus()
    with page.expect_file_chooser() as chooser:
        page.keyboard.press("Enter")
    chooser.value.set_files({"name": "run.json", "mimeType": "application/json", "buffer": data})


def test_the_report_downloads_by_keyboard_and_opens_offline(visit, browser, finished, tmp_path):
    page = visit(f"?run={finished.id}")
    expect(shown_cost(page)).to_have_text(f"{finished.cost:,.2f}")
    page.locator(".export summary").press("Enter")
    expect(page.locator(".export a").last).to_be_visible()
    page.keyboard.press("Tab")
    with page.expect_download() as download:
        page.keyboard.press("Enter")
    path = tmp_path / download.value.suggested_filename
    download.value.save_as(path)

    with browser.new_context(offline=True) as context:
        report, seen = context.new_page(), []
        report.on("request", lambda request: seen.append(request.url))
        report.on("console", lambda line: line.type == "error" and seen.append(line.text))
        report.on("pageerror", lambda error: seen.append(str(error)))
        report.goto(path.as_uri())
        expect(report.locator("h1")).to_have_text(NAME)
        expect(report.locator(".tiles")).to_contain_text(f"{finished.cost:,.2f}")
        expect(report.locator(".plot .legend")).to_have_count(3)
        assert seen == [path.as_uri()]
        assert_accessible(report)


def test_an_exported_plan_of_the_front_imports_again(visit, site, site_store, finished):
    page = visit("history")
    page.on("filechooser", lambda _: None)  # keeps Playwright catching choosers between uploads
    exported = page.request.get(f"{site}export/{finished.id}/json?plan=3").json()
    upload(page, json.dumps(exported | {"version": 99}).encode())
    expect(page.locator("#import-error")).to_contain_text("upgrade edgdash")

    upload(page, json.dumps(exported).encode("utf-16"))
    badge = page.locator("#status .badge.finished")
    expect(badge).to_be_visible()
    plan = documents.load_plan(site_store, finished, 3)
    expect(shown_cost(page)).to_have_text(f"{plan.cost:,.2f}")
    again = site_store.get(badge.get_attribute("data-run"))
    assert again.id != finished.id
    assert (again.name, again.notes, again.study) == (NAME, "=1+1", finished.study)
