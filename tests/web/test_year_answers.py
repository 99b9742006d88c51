"""A year's screen, explanation and security, on the page, in the terminal and in the exports."""

import csv
import io
import json
from functools import cache

import pytest

from edgdash import DG, Study, flow, solve
from edgdash.report import answer, headline, year_wording
from edgdash.report.difference import difference
from edgdash.runs import checks, documents, jobs
from edgdash.web.app import create_app
from edgdash.web.figures.network import network_figure
from edgdash.web.figures.style import LIGHT
from edgdash.web.pages.study import outages
from edgdash.web.shared.draft import check, draft_of
from tests.support.short_year import LONG, stored_year, year_plan, year_study

MESHED = Study(weight=1, dgs=[DG(cap_mw=10, buses=[30])], profile=LONG)
SECURE = MESHED.replace(secure_against="branches", emergency_rating=1.1, emergency_voltage=0.05)
solved = cache(solve)


def stored(store, study, plan):
    documents.save_plan(store, run_id := store.add_finished(study, ""), plan)
    return run_id


def opened(dashboard, store, run_id):
    page, run = dashboard(f"?run={run_id}"), store.get(run_id)
    page.set(
        "shown", data={"id": run_id, "draft": draft_of(run.study, run.case_key), "picked": None}
    )
    return page


def exported(store, run_id, kind):
    return create_app(store.settings).server.test_client().get(f"/export/{run_id}/{kind}").text


@pytest.fixture
def profile(tmp_path):
    (path := tmp_path / "long.csv").write_text("load\n" + "\n".join(map(str, LONG.load)))
    return path


def test_a_stored_year_is_screened_on_demand_and_can_be_made_secure(dashboard, store):
    run = store.get(stored(store, MESHED, solved(MESHED)))
    page = opened(dashboard, store, run.id)
    assert "has not been checked; see the N-1 tab" in page.text("answer")
    page.set("tab", value="outages")
    page.click("screen-start")
    jobs.execute(store, check_id := checks.check_id(run.id, "screen", None))
    page.set("screen-state", data={"id": check_id, "revision": 1, "live": False})

    worst = checks.screen_of(store, run, None).contingencies[0]
    hour = year_wording.period_name(MESHED, worst.period)
    row = page["screen-table"]["rowData"][0]
    assert (row["worst_hour"], row["unsafe_hours"]) == (hour, worst.unsafe_hours)
    assert page.text("screen-title").endswith(f"out, {hour}")
    assert "single outages in at least one hour" in page.text("answer")
    assert "Make it secure" in page.text("answer")
    secure = check(store, draft_of(MESHED.replace(secure_against="branches"), run.case_key))
    assert (secure.problems, secure.study.profile) == ([], LONG)
    study, fault = outages.what_if(store, run, "2-6", None)
    assert (study.outages, study.profile, fault) == (("2-6",), LONG, "")
    assert "Unsafe hours" in exported(store, run.id, "report")


def test_the_terminal_screens_and_explains_a_year(cli, profile):
    words = "solve", "ieee30", "--weight", 1, "--dg", 10, "--profile", profile, "--n-1"
    status, out, _ = cli(*words)
    out = " ".join(out.split())
    assert status == 0
    assert "outages are safe in every hour" in out
    assert "Unsafe in 60 hours; the worst is hour 19 of day 2." in out
    assert "one more MW of load in every hour" in out
    assert "means over the year, estimated from representative hours" in out
    assert "Units at the peak load:" in out
    worst = json.loads(cli(*words, "--json")[1])["contingencies"][0]
    assert (worst["period"], worst["unsafe_hours"], worst["without_dg"]) == (43, 60, None)


def test_a_years_prices_are_shown_as_means(dashboard, store):
    page = opened(dashboard, store, run_id := stored_year(store, LONG))
    assert "estimated from representative hours" in page.text("detail")
    page.set("colour-by", value="price")
    assert "Mean prices over the year" in json.dumps(page["network"]["figure"]["layout"])
    assert "Mean nodal price" in exported(store, run_id, "csv")
    assert "one more MW of load in every hour" in exported(store, run_id, "report")


def test_tolerated_hours_are_counted_and_are_no_failure():
    study = year_study(LONG).replace(voltage_limits=(0.95, 1.05), tolerate_existing=True)
    plan = solve(study)
    hours = year_wording.hours(plan.year.hours_in_breach)
    assert plan.year.hours_in_breach
    assert any(f"stays broken in {hours}" in line for line in answer.cautions(study, plan))
    older = plan.replace(findings=(), year=plan.year.replace(hours_in_breach=0))
    for point in (plan, flow(study), older):
        said = " ".join(year_wording.totals(study, point))
        assert "a limit." not in said
        assert "which the study tolerates" in said or point is not plan


def test_a_year_that_was_cut_short_is_not_called_secure(dashboard, store):
    plan = solve(SECURE, lambda progress: progress.task.startswith("Replaying"))
    assert plan.security.insecure_hours
    when = f"in {year_wording.hours(plan.security.insecure_hours)}"
    assert answer.warnings(SECURE, plan)[0].kind == "insecure-hours"
    assert answer.stages(SECURE, plan)[-1][::2] == ("This plan", f"Not secure {when}")
    page = opened(dashboard, store, run_id := stored(store, SECURE, plan))
    assert f"not secure {when}" in page.text("verdict")
    rows = csv.DictReader(io.StringIO(exported(store, run_id, "hourly")))
    insecure = [at for at, row in enumerate(rows) if row["insecure"] == "1"]
    assert insecure == list(plan.security.insecure_periods)

    whole = plan.replace(security=plan.security.replace(insecure_hours=0, insecure_periods=()))
    page.set("year-plan", data={"run": run_id, "index": None, "has_front": False})
    assert "in the intact network" in page.text("year-totals").split(" p.u.")[-1]
    assert f"This plan is not secure {when}" in difference(SECURE, whole, SECURE, plan)[0]
    assert f"That run is not secure {when}" in difference(SECURE, plan, SECURE, whole)[0]
    assert "not secure" not in difference(SECURE, whole, SECURE, whole)[0]
    assert answer.stages(SECURE, whole)[-1].note.endswith("outages in every hour")
    older = whole.replace(findings=())  # those secured only some hours, and counted none
    assert headline.assurance(SECURE, older).endswith("not secure in some hours.")


def test_a_break_even_cost_is_in_money_alone_where_the_goal_weighs_more():
    plan = year_plan()
    unbuilt = plan.year.dgs[0].replace(size_mw=0, break_even_annual_cost=12)
    plan = plan.replace(year=plan.year.replace(dgs=(unbuilt,)))
    assert "money alone" not in answer.answer(year_study(), plan)
    weighed = plan.replace(goal=plan.goal.replace(per_loss=1500))
    assert "in money alone" in answer.answer(year_study(), weighed)


def test_a_year_counts_and_draws_only_the_dgs_that_are_built():
    study, plan = year_study(), year_plan()
    built = plan.dgs[0]
    plan = plan.replace(dgs=(built.replace(bus=2, size_mw=0, p_mw=0), built))
    tile = next(tile for tile in headline.tiles(study, plan) if tile.name == "dg")
    assert tile.detail == f"1 DG at bus {built.bus}"
    for point, of_a_year in ((plan, False), (plan.replace(year=None), True)):
        drawn = json.dumps(network_figure(study.network, point, LIGHT, of_a_year=of_a_year))
        assert "<b>DG 2</b>" in drawn
        assert "<b>DG 1</b>" not in drawn


def test_the_caution_on_minimums_names_the_control_once(dashboard, store):
    said = opened(dashboard, store, stored(store, MESHED, solved(MESHED))).text("answer")
    assert said.count("unless you tick “Keep units' minimums” under “A year”") == 1
    assert "--keep-minimums" not in said
