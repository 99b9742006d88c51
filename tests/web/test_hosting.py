"""Hosting capacity on its page, in its exports and on the command line."""

import csv
import io
import json

import pytest

from edgdash import Study, hosting
from edgdash.runs import documents, jobs
from edgdash.runs.store import RunStore
from edgdash.web.app import create_app


def test_a_run_is_started_drawn_exported_and_listed(dashboard, store):
    source = store.add_finished(Study(case="case33bw", forbidden_buses=[5]), "Peak")
    page = dashboard(f"hosting?from={source}")
    page.set("hosting-low", value="0.95")
    page.click("hosting-run")
    assert "Give both voltage limits" in page.text("hosting-error")
    page.set("hosting-high", value="1.05")
    page.click("hosting-run")
    jobs.execute(store, run_id := page["hosting-id"]["data"])
    page.set("hosting-poll", n_intervals=1)

    found = hosting(Study(case="case33bw", forbidden_buses=[5], voltage_limits=(0.95, 1.05)))
    assert documents.load_hosting(store, store.get(run_id)).buses[8].hosting_mw == pytest.approx(
        found.buses[8].hosting_mw
    )
    assert "No size fits at" in page.text("hosting-answer")
    assert len(page["hosting-grid"]["rowData"]) == 31
    page.set("hosting-diagram", clickData={"points": [{"customdata": ["bus", 10]}]})
    assert page.text("hosting-picked").startswith("Bus 10 takes from 2,312.4 to 3,896.2 kW.")
    traces = page["hosting-diagram"]["figure"]["data"]
    marker = next(trace for trace in traces if trace.get("meta") == "buses")["marker"]
    assert marker["color"][9] == pytest.approx(3896.2, abs=0.1)
    assert (marker["symbol"][9], marker["symbol"][1]) == ("circle", "x")
    assert traces[-1]["name"] == "What stops bus 10"

    http = create_app(store.settings).server.test_client()
    rows = csv.reader(io.StringIO(http.get(f"/export/{run_id}/hosting/csv").text))
    figure = next(row[3] for row in rows if row[1:3] == ["Bus 10", "Capacity"])
    assert float(figure) == pytest.approx(3.8962, abs=1e-4)
    assert len(http.get(f"/export/{run_id}/hosting/json").json["buses"]) == 31
    assert http.get(f"/export/{run_id}/hosting/excel").data.startswith(b"PK")
    assert http.get(f"/export/{source}/hosting/csv").status_code == 404
    assert f"Hosting {run_id[:6]}" in dashboard("history").text("history-list")


def test_security_is_taken_from_a_run_and_names_the_outage_that_stops_the_dg(dashboard, store):
    others = [bus for bus in range(1, 31) if bus not in (7, 26, 30)]
    study = Study(
        forbidden_buses=others,
        secure_against="branches",
        emergency_rating=1.3,
        emergency_voltage=0.05,
        except_outages=["28-27"],
        dgs=[],
    )
    page = dashboard(f"hosting?from={store.add_finished(study, '')}")
    page.set("hosting-secure_against", value="")
    page.click("hosting-run")
    assert "need a choice under “Secure against”" in page.text("hosting-error")
    page.set("hosting-secure_against", value="branches")
    page.click("hosting-run")
    jobs.execute(store, run_id := page["hosting-id"]["data"])
    page.set("hosting-poll", n_intervals=1)
    for words in ("At 2 buses, the limit is met after", "1.3 times", "the loss of branch 28-27"):
        assert words in page.text("hosting-answer")

    http = create_app(store.settings).server.test_client()
    assert (
        "Bus 30,After the loss of,,,branch 29-30" in http.get(f"/export/{run_id}/hosting/csv").text
    )
    buses = http.get(f"/export/{run_id}/hosting/json").json["buses"]
    assert [bus["outage"] for bus in buses] == ["6-7", None, "29-30"]


def test_an_uploaded_feeder_starts_with_its_source_held(dashboard, store):
    key = store.networks.add(Study(case="case33bw").network.replace(name="mine"), "mine.m")
    page = dashboard(f"hosting?case={key}")
    page.click("hosting-run")
    assert store.get(page["hosting-id"]["data"]).study.source_voltage == "hold"


def test_a_job_stops_before_the_servers_time_limit(store):
    store = RunStore(store.settings.model_copy(update={"time_limit_s": 0}))
    jobs.execute(store, run_id := store.submit(Study(case="case33bw"), "hosting"))
    found = documents.load_hosting(store, store.get(run_id))
    assert found.stopped_early
    assert "time limit" in found.notes[1]


def test_the_command_prints_json_or_a_summary(cli, tmp_path):
    status, out, _ = cli("hosting", "case33bw", "--buses", "18", "--json")
    (bus,) = json.loads(out)["buses"]
    assert (status, bus["bus"], round(bus["hosting_mw"], 3)) == (0, 18, 3.052)
    (profile := tmp_path / "days.csv").write_text("hours,load,solar\n4000,1,0\n4760,1,0.5\n")
    _, out, _ = cli(
        "hosting", "case33bw", "--buses", 18, "--profile", profile, "--dg-type", "solar"
    )
    assert "for a solar DG that is never curtailed is 6,103.5 kW at bus 18." in out


@pytest.mark.parametrize("option", ["--weight", "--dg", "--import-price", "--rules"])
def test_the_command_refuses_options_that_play_no_part(cli, option):
    status, _, err = cli("hosting", "case33bw", option, "1")
    assert status == 2
    assert option in err
