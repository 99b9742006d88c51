"""The main page's Python callbacks: real-grid options, the answer, comparisons and failures."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgdash import Study, solve
from edgdash.formats.cases import bundled_case
from edgdash.report import answer
from edgdash.report.inputs_wording import changes
from edgdash.runs import documents, jobs
from edgdash.runs.keys import content_key
from edgdash.web.pages.study import chips, edits, option_text, sheets
from edgdash.web.pages.study.examples import EXAMPLES
from edgdash.web.shared.draft import check, draft_of
from tests.support.dashboard import follow_edits

ADDRESS = (
    "?source_voltage=hold&tolerate_existing=1&voltage_limits=0.9:1.1&ratings=6-2:40,1-2:150"
    "&taps=6-9:0.9:1.1:0.05&shunts=10:-2:5&import_price=3&export_price=1"
    "&loss_price=20"
)


def show(page, store, run_id, **more):
    run = store.get(run_id)
    draft = draft_of(run.study, run.case_key)
    page.set("shown", data={"id": run_id, "draft": draft, "picked": None} | more)


def stored(store, study, plan):
    run_id = store.add_finished(study, "")
    documents.save_plan(store, run_id, plan)
    return run_id


def test_a_stored_study_keeps_what_has_no_control(store):
    study = Study(profile="year", no_curtailment=True, dgs=[{"cap_mw": 9, "type": "solar"}])
    draft = draft_of(study, "ieee30")
    checked = check(store, draft)
    retyped = sheets.dgs(sheets.dg_rows(draft, checked), checked)
    assert check(store, draft | {"dgs": retyped}).study == study


def test_the_address_sets_every_option_and_each_chip_takes_one_back(dashboard, store):
    page = dashboard(ADDRESS)
    draft = follow_edits(page)
    checked = check(store, draft)
    assert checked.problems == []
    assert checked.study == Study(
        source_voltage="hold",
        tolerate_existing=True,
        voltage_limits=(0.9, 1.1),
        ratings=[{"branch": "2-6", "rating_mva": 40}, {"branch": "1-2", "rating_mva": 150}],
        taps=[{"branch": "6-9", "ratio_min": 0.9, "ratio_max": 1.1, "step": 0.05}],
        shunts=[{"bus": 10, "q_min_mvar": -2, "q_max_mvar": 5}],
        import_price=3,
        export_price=1,
        loss_price=20,
    )
    assert page["taps"]["value"] == "6-9:0.9:1.1:0.05"
    assert page["weight"]["disabled"]
    assert "Branch 2-6 rated 40 MVA" in page.text("chips")
    assert "Loss priced at 20 $/MWh" in page.text("chips")
    for change in changes(checked.study):
        key = content_key(change.text)
        rest = check(store, draft | chips.without(store, draft, [key])).study
        gone = {*changes(checked.study)} - {*changes(rest)}
        assert change in gone
        assert {each.field for each in gone} == {change.field}
    page.click(edits.button_id(edits.undo_all))
    assert check(store, follow_edits(page)).study == Study()
    assert {page[field]["value"] for field in option_text.AS_TEXT} == {""}


@pytest.mark.parametrize(
    ("field", "text", "words"),
    [
        ("voltage_limits", "95:105", "give them in p.u."),
        ("voltage_limits", "low", "as in 0.95:1.05"),
        ("ratings", "2-6", "as in 2-6:40"),
        ("ratings", "1-2:50, 2-9:40", "There is no branch 2-9"),
        ("taps", "1-2:0.9:1.1", "is a line"),
        ("shunts", "10:5:0", "lower end first"),
        ("import_price", "dear", "is not a number"),
        ("export_limit_mw", "0", "No source of ieee30 can export"),
        ("loss_price", "-1", "at least 0"),
        ("tolerate_existing", "perhaps", "write 1 or 0"),
    ],
)
def test_a_faulty_option_stays_as_typed_with_its_fix_beside_it(dashboard, field, text, words):
    page = dashboard()
    follow_edits(page)
    page.set(field, value=text)
    page.set("order", data={"draft": follow_edits(page)})
    assert page[field]["value"] == text
    assert words in page.text(f"{field}-error")
    assert words in page.text("chips")
    assert "Fix the inputs" in page.text("run-error")


@given(st.sampled_from(list(option_text.AS_TEXT)), st.text("0123456789.,:;-#e to", max_size=14))
def test_an_option_means_the_same_once_it_is_written_back(field, text):
    value = option_text.read(field, text)
    assert option_text.read(field, option_text.written(field, value)) == value


def test_advice_names_the_controls_in_place_of_the_terminals_flags():
    said = "Hold it (--source-voltage hold). Give a range, as in --voltage-limits 0.95:1.05."
    fold = "under “Limits, taps and trade”"
    wanted = f"Hold it {fold}. Give a range, as in 0.95:1.05 {fold}."
    assert option_text.without_flags(said) == wanted


def test_the_card_rates_a_branch_and_frees_a_tap_and_a_shunt(dashboard, store):
    page = dashboard()
    follow_edits(page)

    def fill(element, field, *texts):
        page.set("element", value=element)
        for at, text in enumerate(texts):
            page.set(f"card-{field}-{at}", value=text)
        page.click(f"set-{field}")
        said = page.text(f"card-{field}-error")
        follow_edits(page)
        return said

    assert "lower end first" in fill("branch 6-9", "taps", "1.1", "0.9")
    assert "both ends" in fill("bus 24", "shunts", "0", "")
    assert fill("branch 6-9", "taps", "0,95", "1.05") == ""
    assert fill("bus 24", "shunts", "0", "6", "2") == ""
    assert fill("branch 2-6", "ratings", "50") == fill("branch 2-6", "ratings", "45") == ""
    assert "set-taps" not in page
    typed = [page[field]["value"] for field in ("ratings", "taps", "shunts")]
    assert typed == ["2-6:45", "6-9:0.95:1.05", "24:0:6:2"]


def test_an_uploaded_feeder_starts_with_its_source_held(dashboard, store):
    feeder, grid = (store.networks.add(bundled_case(name)) for name in ("case33bw", "ieee30"))
    page = dashboard(f"?case={feeder}&tolerate_existing=1")
    assert follow_edits(page, feeder)["source_voltage"] == "hold"
    assert page["source_voltage"]["value"] == "hold"
    for case, first in ((grid, {}), (feeder, {"source_voltage": "hold"}), ("case33bw", {})):
        page.set("case", value=case)
        assert page["first-edits"]["data"] == first
    earlier = store.add_finished(Study(case=bundled_case("case33bw")), "")
    assert follow_edits(dashboard(f"?run={earlier}"), feeder)["source_voltage"] is None


def test_the_answer_never_stands_without_a_word_on_outages(dashboard, store, plan30):
    page = dashboard()
    show(page, store, stored(store, Study(), plan30))
    assert page.text("answer").startswith(answer.answer(Study(), plan30))
    assert "has not been checked" in page.text("answer")
    for point in (plan30.as_given, plan30.baseline, plan30):
        assert f"{point.cost:,.2f} {point.loss_mw:.3f}" in page.text("stages")
    assert answer.reasons(Study(), plan30)[0] in page.text("reasons")
    assert "convergence" not in page
    page.set("tab", value="moves")
    assert all(move.message in page.text("detail") for move in plan30.moves)


def test_a_runs_own_screen_shows_in_the_warnings_and_in_the_tab(dashboard, store):
    page, run_id = dashboard(), store.submit(Study(case="case33bw", dgs=[]))
    jobs.execute(store, run_id)
    show(page, store, run_id)
    assert "survives none of 33 single outages" in page.text("answer")
    assert "not been checked" not in page.text("answer")
    page.set("tab", value="outages")
    assert "Safe outages 0 of 33" in page.text("screen-result")


def test_a_later_result_leaves_the_diagram_alone(dashboard, store, plan30):
    page, run_id = dashboard(), stored(store, Study(), plan30)
    show(page, store, run_id, revision=1)
    diagram = page["network"]["figure"]
    show(page, store, run_id, revision=2)
    assert page["network"]["figure"] is diagram
    page.set("colour-by", value="loading")
    assert page["network"]["figure"] != diagram


def test_a_comparison_shows_in_figures_and_on_the_diagram(dashboard, store, plan30):
    page, study = dashboard(), Study(forbidden_buses=[6], weight=1)
    first, second = stored(store, Study(), plan30), stored(store, study, plan := solve(study))
    show(page, store, second)
    alone = page["network"]["figure"]
    show(page, store, second, previous={"id": first}, pinned={"id": "deleted", "index": None})
    change = f"{plan30.cost:,.2f} {plan.cost:,.2f} {plan.cost - plan30.cost:+,.2f}"
    assert "Compared with the previous run" in page.text("difference")
    assert change in page.text("difference")
    assert page["network"]["figure"] != alone
    show(page, store, second, previous={"id": stored(store, Study(case="ieee57"), plan30)})
    assert page.text("difference") == ""


def test_an_offer_holds_the_study_that_was_tried(dashboard, store):
    page, run_id = dashboard(), store.submit(Study(outages=["25-26"], weight=1))
    jobs.execute(store, run_id)
    show(page, store, run_id)
    assert "cuts off bus 26" in page.text("notices")
    rings = {trace.get("name"): trace for trace in page["network"]["figure"]["data"]}
    assert len(rings["Cut off"]["x"]) == 1
    offer = page["remedies"]["children"][-1]["props"]["children"][0]["props"]
    assert check(store, json.loads(offer["data-value"])["draft"]).study == Study(weight=1)


@pytest.mark.parametrize("title", list(EXAMPLES)[1:])
def test_each_example_has_a_plan(store, title):
    checked = check(store, draft_of(Study(), "ieee30") | EXAMPLES[title])
    assert checked.problems == []
    assert solve(checked.study).feasible
