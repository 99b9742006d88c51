"""The pages' Python callbacks, without a browser."""

import pytest

from edgdash import Study
from edgdash.runs import documents, jobs
from edgdash.web.app import MENU


@pytest.mark.parametrize("path", MENU)
def test_each_page_of_the_menu_opens_on_an_empty_store(dashboard, path):
    page = dashboard(path)
    assert page.text()
    assert page.text("page-error") == ""


def test_a_run_is_named_found_and_deleted(dashboard, store, plan30):
    run_id = store.add_finished(Study(), "")
    documents.save_plan(store, run_id, plan30)
    page = dashboard(f"history?run={run_id}")
    page.set("editor-name", value="Evening peak")
    page.click("editor-save")
    assert "Evening peak" in page.text("history-list")
    page.set("history-search", value="morning")
    assert "No run matches" in page.text("history-list")
    page.click("editor-delete")
    assert page.text("editor") == "The run is deleted."
    assert store.get(run_id) is None


def test_an_order_is_queued_and_followed_to_its_end(dashboard, store):
    page = dashboard()
    page.set("order", data={"draft": {"case": "ieee30", "outages": ["25-26"]}})
    assert page.text("status") == "Queued Next to start."
    assert page["run"]["disabled"]
    jobs.execute(store, page["run-id"]["data"])
    page.set("poll", n_intervals=1)
    assert page.text("status") == "Failed"
    assert not page["run"]["disabled"]


def test_a_change_to_the_draft_shows_as_a_chip(dashboard):
    page = dashboard()
    page.set("draft", data={"case": "ieee30", "outages": ["2-6"]})
    assert "Branch 2-6 out" in page.text("chips")


@pytest.mark.parametrize(("path", "prefix"), [("", ""), ("algorithms", "race-")])
def test_cancel_counts_when_it_arrives_together_with_a_poll(dashboard, store, path, prefix):
    run_id = store.submit(Study(), "race", seeds=1) if prefix else store.submit(Study())
    page = dashboard(f"{path}?run={run_id}")
    page.set_at_once({f"{prefix}poll": {"n_intervals": 1}, f"{prefix}cancel": {"n_clicks": 1}})
    assert store.get(run_id).status == "cancelled"
