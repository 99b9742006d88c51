import csv
import io
import json

import pandapower as pp
import pytest

from edgdash import Study
from edgdash.formats.network_file import read_network
from edgdash.runs import documents
from edgdash.web.app import create_app
from edgdash.web.export.importing import import_run
from tests.support.short_year import DAYS, LOAD, PEAK, PERIODS, stored_year, year_plan, year_study

LOAD_MW = 3.715


@pytest.fixture
def get(store):
    http = create_app(store.settings).server.test_client()
    return lambda run_id, kind: http.get(f"/export/{run_id}/{kind}")


def test_the_solved_networks_are_the_peak_hour_and_say_so(store, get):
    run_id = stored_year(store)
    text = get(run_id, "pandapower").text
    net = pp.from_json_string(text)
    pp.runpp(net, numba=False)
    assert net.res_load.p_mw.sum() == pytest.approx(LOAD_MW * LOAD[PEAK])
    assert net.res_line.pl_mw.sum() == pytest.approx(year_plan().hourly.loss_mw[PEAK], rel=1e-5)
    case = get(run_id, "matpower")
    assert read_network(case.data, "peak.m").load_mw == pytest.approx(LOAD_MW * LOAD[PEAK])
    assert all("peak hour (2 June at 19:00)" in each for each in (text, case.text))


def test_hourly_results_add_up_to_the_summary(store, get):
    run_id = stored_year(store)
    hours = list(csv.DictReader(io.StringIO(get(run_id, "hourly").text)))
    facts = {(row[1], row[2]): row[3] for row in csv.reader(io.StringIO(get(run_id, "csv").text))}
    assert len(hours) == 48
    assert sum(float(row["loss_mw"]) for row in hours) == pytest.approx(
        float(facts["Year", "Loss"])
    )
    assert float(facts["Result", "DG total"]) == year_plan().dgs[0].size_mw > 1
    assert get(run_id, "excel").status_code == 200


def test_one_hour_has_no_hourly_results(store, get, plan30):
    run_id = store.add_finished(Study(), "")
    documents.save_plan(store, run_id, plan30)
    answer = get(run_id, "hourly")
    assert (answer.status_code, "is for one hour" in answer.text) == (404, True)


@pytest.mark.parametrize("profile", [DAYS, PERIODS], ids=["days", "periods"])
def test_the_report_tells_the_year(store, get, profile):
    report = get(stored_year(store, profile), "report").text
    for words in ("net present value", "Loss over the year", "Network at the peak load"):
        assert words in report


def test_a_year_imports_again_with_its_profile(store, get):
    data = get(stored_year(store), "json").data
    assert json.loads(data)["plan"]["year"]["hours"] == 48
    assert store.get(import_run(store, data)).study == year_study()


def test_history_pages_say_what_a_year_s_figures_are(store, dashboard):
    days, periods = stored_year(store), stored_year(store, PERIODS)
    assert "A year: two days" in json.dumps(dashboard(f"history?run={days}")["page"])
    text = dashboard(f"compare?runs={days},{periods}").text()
    assert "Cost and loss are means over a year in A, B." in text
    assert f"Loss over the year, MWh {year_plan().year.loss_mwh:.1f}" in text
    assert "DG size, kW" in text


@pytest.mark.parametrize("page", ["training?run", "icep?run", "algorithms?from"])
def test_one_hour_pages_refuse_a_year(store, dashboard, page):
    assert "one hour" in dashboard(f"{page}={stored_year(store)}").text()
