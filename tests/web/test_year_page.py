"""A year on the main page, without a browser."""

import base64
import json

import pytest

from edgdash.report.year_series import YearSeries
from edgdash.runs import checks, jobs
from edgdash.study.dg import TYPICAL_COSTS
from edgdash.web.figures import year as figures
from edgdash.web.figures.style import LIGHT
from edgdash.web.pages.study import edits
from edgdash.web.shared.draft import check, draft_of
from tests.support.short_year import DAYS, LOAD, PERIODS, stored_year, year_plan, year_study


def follow_edits(page):
    """As the browser does."""
    for name in edits.EDITORS:
        if edited := page[edits.editor_id(name)].pop("data", None):
            page.set("edits", data=edited)
    draft = {"case": "case33bw"} | page["edits"]["data"]["case33bw"]
    page.set_at_once({"draft": {"data": draft}, "year-draft": {"data": draft}})
    return draft


@pytest.fixture
def page(dashboard):
    opened = dashboard("?case=case33bw")
    follow_edits(opened)
    assert opened["year-fold"]["hidden"]
    opened.set("span", value="year")
    follow_edits(opened)
    return opened


def upload(page, text):
    contents = "data:text/csv;base64," + base64.b64encode(text.encode()).decode()
    page.set("profile-file", data={"contents": contents, "filename": "meter.csv"})
    return follow_edits(page)


def shown(dashboard, store, run_id):
    page = dashboard(f"?run={run_id}")
    draft = draft_of(store.get(run_id).study, "case33bw")
    page.set("shown", data={"id": run_id, "draft": draft, "picked": None})
    page.set("year-plan", data=page["painted"]["data"]["year"])
    return page


def test_the_controls_add_up_to_a_year_and_one_hour_takes_all_of_it_back(page, store):
    for button in (
        edits.button_id(edits.set_typical_costs),
        edits.button_id(edits.set_dg_types, "wind"),
    ):
        page.click(button)
        follow_edits(page)
    page.set("year-switches", value=["no_curtailment"])
    follow_edits(page)
    page.set("discount_rate", value="4,5 %")
    study = check(store, follow_edits(page)).study
    assert (study.profile, study.no_curtailment, study.discount_rate) == ("year", True, 0.045)
    assert {(dg.capital_cost, dg.upkeep) for dg in study.fleet} == {TYPICAL_COSTS["wind"]}

    page.set("span", value="hour")
    checked = check(store, follow_edits(page))
    assert (checked.study.profile, checked.problems, page["year-fold"]["hidden"]) == (
        None,
        [],
        True,
    )


@pytest.mark.parametrize("text", ["150", "-1", "soon"])
def test_a_bad_discount_rate_is_said_in_percent(page, store, text):
    page.set("discount_rate", value=text)
    assert check(store, follow_edits(page)).faults("discount_rate")
    assert "from 0 to 100" in page.text("year-error")


def test_an_unclear_date_order_is_asked_about_and_a_bad_file_changes_nothing(page, store):
    rows = "".join(f"01/02/2025 {hour:02}:00,{LOAD[hour]}\n" for hour in range(24))
    assert upload(page, "time,load\n" + rows)["profile"] == "year"
    assert "“Date order”" in page.text("profile-said")
    assert page["profile-answer"]["options"] == ["day-first", "month-first"]
    page.set("profile-answer", value="day-first")
    profile = check(store, draft := follow_edits(page)).study.profile
    assert (profile.start.month, list(profile.load)) == (2, LOAD[:24])
    assert "24 hours" in page.text("profile-preview")

    assert upload(page, "") == draft
    assert "The profile is unchanged." in page.text("profile-said")


def test_a_profile_that_has_left_the_store_is_a_fault_of_its_own(store):
    draft = draft_of(year_study(), "case33bw")
    assert len(json.dumps(draft)) < 1000
    assert [fault.field for fault in check(store, draft).problems] == ["profile"]


def test_a_year_shows_any_hour_and_offers_the_screen_but_no_proof(dashboard, store):
    page = shown(dashboard, store, stored_year(store))
    assert "net present value" in page.text("year-totals")
    page.set("year-calendar", clickData={"points": [{"customdata": 12}]})
    assert page.text("year-hour") == "1 June at 12:00"
    assert f"Load {3715 * LOAD[12]:,.1f} kW" in page.text("year-hour-words")
    assert (page.text("proof-claim"), page["proof-start"]["hidden"]) == (
        "A proof covers one hour, not a year",
        True,
    )
    page.set("tab", value="outages")
    assert "Every hour is screened" in page.text("detail")
    assert "Hourly results" in page.text("actions")


def test_the_hours_that_bind_are_counted_marked_and_listed(dashboard, store):
    study = year_study(PERIODS)
    study = study.replace(
        dgs=[{"cap_mw": 3, "price": 30, "buses": [18]}], voltage_limits=(0.93, 1.1)
    )
    jobs.execute(store, run_id := store.submit(study))
    page = shown(dashboard, store, run_id)
    assert "binds in 760 hours" in page.text("year-totals")
    assert page["year-calendar"]["figure"]["data"][1]["x"] == [3]
    assert page["year-go-to"]["options"][0]["label"].endswith("a limit binds")
    assert "Lowest voltage 0.9300 p.u." in page.text("year-hour-words")


def test_weighted_periods_get_bars_and_a_front_on_request(dashboard, store):
    page = shown(dashboard, store, run_id := stored_year(store, PERIODS))
    assert page["year-calendar"]["figure"]["data"][0]["type"] == "bar"
    assert page["year-duration"]["figure"]["data"][0]["x"][-1] == 8760
    page.click("front-start")
    jobs.execute(store, checks.check_id(run_id, "front", None))
    page.set("front-poll", n_intervals=1)
    assert page["run-state"]["data"]["front"]
    assert "front-start" not in shown(dashboard, store, run_id)


@pytest.mark.parametrize("start", ["2025-06-01T00:00", "2025-06-01T17:00", None])
def test_each_cell_of_the_heat_map_is_the_hour_that_it_stands_at(start):
    series = YearSeries(year_study(DAYS.replace(start=start)), year_plan())
    [cells] = figures.calendar_figure(series, series.measures["load"], (), LIGHT)["data"]
    first_hour = series.start.hour if start else 0
    for period, factor in enumerate(LOAD):
        day, hour = divmod(first_hour + period, 24)
        assert cells["customdata"][hour][day] == period
        assert cells["z"][hour][day] == pytest.approx(3715 * factor, abs=0.06)


def test_the_stacked_outputs_meet_load_and_loss():
    series = YearSeries(year_study(), year_plan())
    *bars, load = figures.week_figure(series, 0, LIGHT)["data"]
    supplied = [sum(each) for each in zip(*(bar["y"] for bar in bars), strict=True)]
    assert supplied == pytest.approx(load["y"] + series.measures["loss"].values, abs=0.2)
