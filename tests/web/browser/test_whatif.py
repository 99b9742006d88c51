import pytest

from edgdash import DG, LoadChange, Study, UnitChange
from edgdash.runs import documents
from tests.web.browser.actions import (
    assert_accessible,
    chips,
    choose,
    click_point,
    pick,
    press,
    run,
    shown_cost,
    start,
    traces,
    wait_for_trace,
)
from tests.web.browser.expecting import expect


def cell(page, grid, row, column):
    return page.locator(f"#{grid} [row-id='{row}'] [col-id='{column}']")


def type_in(page, grid, row, column, text):
    cell(page, grid, row, column).click()
    page.locator(f"#{grid} .ag-cell input").fill(text)
    page.keyboard.press("Enter")


def test_clicks_on_the_diagram_make_a_what_if_study(visit, site_store):
    page = visit()
    click_point(page, "network", ["bus", 7])
    page.fill("#load-p", "lots")
    page.click("#set-load")
    expect(page.locator("#load-error")).to_contain_text("not a number")
    page.fill("#load-p", "32,8")
    page.click("#set-load")
    expect(chips(page)).to_have_text(["Bus 7 load +10 MW"])
    press(page, "Pin DG 1")
    expect(chips(page)).to_have_count(2)
    assert_accessible(page)
    for key, action in (
        (["bus", 5], "Forbid DG here"),
        (["branch", "2-6"], "Take branch 2-6 out"),
        (["branch", "2-4"], "Take branch 2-4 out"),
        (["unit", 5], "Take unit 5 out"),
    ):
        before = chips(page).count()
        press(page, "Close")
        click_point(page, "network", key)
        press(page, action)
        expect(chips(page)).to_have_count(before + 1)
    press(page, "Remove: Branch 2-4 out")
    stored = site_store.get(run(page))  # at once: Run has to wait for that edit

    study = stored.study
    assert study.load_changes == (LoadChange(bus=7, p_mw=10),)
    assert (study.outages, study.unit_outages, study.forbidden_buses) == (("2-6",), (5,), (5,))
    assert documents.load_plan(site_store, stored).dgs[0].bus == 7
    assert len(wait_for_trace(page, "network", "Changed")["x"]) == 4

    expect(page.locator("#verdict")).to_contain_text("Every limit holds")
    page.fill("#load_scale", "1.1")
    expect(page.locator("#verdict")).to_contain_text("no longer match")
    press(page, "Remove: All loads × 1.1")
    expect(page.locator("#verdict")).to_contain_text("Every limit holds")

    clone = visit(f"?clone={stored.id}")
    expect(chips(clone)).to_have_text(chips(page).all_inner_texts())
    expect(shown_cost(clone)).to_have_text("–")
    press(clone, "Remove all")
    expect(chips(clone)).to_have_count(0)


def test_chips_removed_faster_than_the_server_answers_all_stay_removed(visit, site_store):
    study = Study(outages=("2-6", "2-4", "6-28"), load_scale=0.9)
    page = visit(f"?clone={site_store.add_finished(study, 'Three out')}")
    expect(chips(page)).to_have_count(4)
    page.wait_for_load_state("networkidle")
    held = []
    page.route("**/_dash-update-component*", lambda route: held.append(route))
    for text in ("All loads × 0.9", "Branch 2-6 out", "Branch 2-4 out"):
        with page.expect_request("**/_dash-update-component*"):
            press(page, f"Remove: {text}")
    page.unroute_all()  # lets the held requests go
    expect(chips(page)).to_have_text(["Branch 6-28 out"])
    expect(page.locator("#load_scale")).to_have_value("1")


def test_the_grids_edit_units_and_dgs_and_show_errors_in_place(visit, site_store):
    page = visit()
    press(page, "DGs and units")
    type_in(page, "unit-grid", 2, "p_min_mw", "900")
    expect(cell(page, "unit-grid", 2, "problem")).to_contain_text("above its maximum")
    type_in(page, "unit-grid", 1, "zones_mw", "here and there")
    expect(cell(page, "unit-grid", 1, "problem")).to_contain_text("not a list of ranges")
    expect(cell(page, "unit-grid", 1, "zones_mw")).to_have_text("here and there")
    page.click("#run")
    expect(page.locator("#run-error")).to_contain_text("Fix the inputs")
    assert_accessible(page)

    type_in(page, "unit-grid", 1, "zones_mw", "60-70")
    expect(chips(page).last).to_have_text("Unit 1: zones 60-70 MW")
    type_in(page, "unit-grid", 2, "p_min_mw", "25")
    expect(page.locator(".chip.faulty")).to_have_count(0)
    table = {"name": "u.csv", "mimeType": "text/csv", "buffer": b"bus;e\n13;9,5\n"}
    page.set_input_files("#unit-table input", table)
    expect(cell(page, "unit-grid", 6, "e")).to_have_text("9.5")
    with page.expect_download() as download:
        press(page, "Download as a table")
    assert "60.0-70.0" in download.value.path().read_text()

    cell(page, "dg-grid", 0, "cap_mw").click()
    page.locator("#dg-grid .ag-cell input").fill("6")
    expect(page.locator("#dg-buttons")).to_have_css("pointer-events", "none")
    page.keyboard.press("Enter")
    expect(chips(page).last).to_have_text("DG 1: 6 MW")
    press(page, "Remove DG 3")
    expect(cell(page, "dg-grid", 2, "name")).to_have_count(0)
    type_in(page, "dg-grid", 1, "buses", "7, 30")
    study = site_store.get(run(page)).study
    assert study.dgs == (DG(cap_mw=6), DG(cap_mw=50, buses=(7, 30)))
    assert study.unit_changes == (
        UnitChange(unit=1, zones_mw=[(60, 70)]),
        UnitChange(unit=2, p_min_mw=25),
        UnitChange(unit=6, e=9.5),
    )
    expect(page.locator("#editor")).to_be_hidden()


def test_a_study_can_be_set_up_from_the_keyboard(visit, site_store):
    page = visit()
    expect(page.locator("#case")).to_have_attribute("tabindex", "0")
    page.locator("#switch-theme").press("Tab")
    expect(page.locator("#case")).to_be_focused()
    page.locator("#variant input:checked").press("ArrowRight")
    wait_for_trace(page, "dispatch", "Prohibited")
    page.locator("#element").press("Enter")
    page.locator(".dash-dropdown-search").press_sequentially("Branch 2-6")
    expect(page.locator(".dash-dropdown-content [role=option]")).to_have_count(1)
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")
    page.get_by_role("button", name="Take branch 2-6 out").press("Enter")
    expect(chips(page)).to_have_text(["Branch 2-6 out"])
    page.fill("#load_scale", "-1")
    expect(page.locator("#load_scale-error")).to_contain_text("must be greater than 0")
    page.fill("#load_scale", "2.5")
    page.locator("#run").press("Enter")
    expect(page.locator("#notices")).to_contain_text("exceeds the 580.0 MW available")


def test_views_of_a_plan(visit, site_store):
    page = visit()
    choose(page, "variant", "zones")
    plan = documents.load_plan(site_store, site_store.get(run(page)))
    wait_for_trace(page, "network", "DG, MW")
    assert_accessible(page)
    assert page.locator("#tradeoff").bounding_box()["y"] < 700
    assert page.evaluate("document.querySelector('.board').getBoundingClientRect().bottom") < 1080

    choose(page, "colour-by", "price")
    expect(page.locator("#network .cbtitle")).to_contain_text("Nodal price")
    choose(page, "colour-by", "loading")
    expect(page.locator("#network text", has_text="%").first).to_be_visible()
    choose(page, "moment", "before")
    expect(page.locator("#network .legend")).not_to_contain_text("DG")

    page.get_by_label("Paper's points").check()
    assert len(wait_for_trace(page, "tradeoff", "Paper, not comparable")["x"]) == 9
    expect(page.locator("#paper-note")).to_contain_text("unit 1 outside its limits")

    choose(page, "tab", "voltages")
    profile = wait_for_trace(page, "voltages", "This plan")
    assert profile["y"] == pytest.approx([bus.vm_pu for bus in plan.buses])
    choose(page, "tab", "curves")
    expect(page.locator("#curve-1 .legend")).to_contain_text("Prohibited")
    (point,) = traces(page, "curve-1").values()
    assert point["y"] == pytest.approx([plan.units[0].cost])
    choose(page, "tab", "Buses")
    page.locator("#table-buses .ag-header-cell[col-id=vm_pu]").click()
    lowest = min(bus.vm_pu for bus in plan.buses)
    expect(page.locator("#table-buses [row-index='0'] [col-id=vm_pu]")).to_have_text(
        f"{lowest:.4f}"
    )
    choose(page, "tab", "Branches")
    expect(page.locator("#table-branches")).to_contain_text("1-2")
    page.click("#switch-theme")
    assert_accessible(page)


def test_two_users_at_once_get_their_own_plans(visit, site_store):
    pages = visit(), visit()
    pick(pages[1], "case", "IEEE 57")
    run_ids = [start(page) for page in pages]
    for page, run_id, case in zip(pages, run_ids, ("ieee30", "ieee57"), strict=True):
        expect(page.locator("#status .badge.finished")).to_be_visible(timeout=90_000)
        stored = site_store.get(run_id)
        assert stored.study.case == case
        expect(shown_cost(page)).to_have_text(f"{stored.cost:,.2f}")
