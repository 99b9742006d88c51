"""What the networks page says of a network before any run."""

import os
import re
from urllib.parse import parse_qsl

import pytest

from edgdash import Study, flow, load_network, solve
from edgdash.formats.cases import bundled_case
from edgdash.web.pages.networks import summary
from tests.conftest import ROOT

FIELD_CASES = ROOT / "tests" / "data" / "field_cases"


@pytest.fixture
def opened(dashboard, store):
    def open_page(name, change=lambda network: network):
        network = change(load_network(FIELD_CASES / name))
        return network, dashboard(f"networks?network={store.networks.add(network, name)}")

    return open_page


def offered(page, name, network):
    """The study that an offer's link asks for."""
    query = dict(parse_qsl(page[name]["href"].removeprefix("./?")))
    assert query.pop("case") == page["network-key"]["data"]
    if "voltage_limits" in query:
        query["voltage_limits"] = query["voltage_limits"].split(":")
    return Study(case=network, weight=0, dgs=(), **query)


def keys_of_diagram(page):
    return {trace["name"] for trace in page["read-diagram"]["figure"]["data"]}


def test_low_voltages_are_shown_with_two_offers_that_both_give_a_plan(opened):
    network, page = opened("weak.json")
    broken = flow(Study(case=network, weight=0)).violations
    assert f"has {len(broken)} voltage breaches" in page.text("existing-breaches")
    assert all(breach.message in page.text("existing-breaches") for breach in broken)
    assert "Voltage too low" in keys_of_diagram(page)
    assert solve(offered(page, "tolerate-breaches", network)).existing_breaches
    widened = offered(page, "widen-limits", network)
    assert not widened.tolerate_existing
    lowest_pu = min(bus.vm_pu for bus in solve(widened).buses)
    assert 0 <= lowest_pu - widened.voltage_limits[0] < 0.01


def test_limits_of_exactly_one_get_a_usable_range(opened):
    network, page = opened("vlimits_all_one.m")
    widened = offered(page, "widen-limits", network)
    assert flow(widened).violations == ()
    assert widened.voltage_limits[1] == 1.05


def test_an_overload_gets_no_offer_of_other_voltage_limits(opened):
    _, page = opened("existing_overload.json")
    assert "1 overload" in page.text("existing-breaches")
    assert "Overloaded" in keys_of_diagram(page)
    assert "tolerate-breaches" in page
    assert "widen-limits" not in page


def test_what_other_limits_cannot_clear_is_tolerated_and_said(opened):
    def with_a_thin_line(network):
        first, *rest = network.branches
        return network.replace(branches=[first.replace(rating_mva=0.01), *rest], origin=None)

    network, page = opened("weak.json", with_a_thin_line)
    assert "and tolerate the rest" in page.text("widen-limits")
    assert offered(page, "widen-limits", network).tolerate_existing


def test_a_sound_network_lists_its_sources_and_gets_no_warning(opened):
    _, page = opened("two_substations.m")
    assert "existing-breaches" not in page
    assert "2 sources, on 2 islands" in page.text()
    assert len(re.findall(r"Bus \d+ supplies [\d,]+ kW and", page.text())) == 2


def test_a_feeders_only_source_is_shown_as_held_as_a_new_study_has_it(opened):
    _, page = opened("slack_voltage.m")
    assert "holds 1 p.u." in page.text()


def test_a_held_source_and_a_controlled_tap_are_shown(opened):
    network, page = opened("tap_changer.json")
    band = next(b.tap_changer.band for b in network.branches if b.tap_changer)
    assert f"holds {network.units[0].vm_pu:g} p.u." in page.text()
    assert re.search(r"is at position 0, free from -\d+ to \d+\.", page.text())
    assert f"keeps bus {band.bus} within {band.vm_min_pu:g} to {band.vm_max_pu:g}" in page.text()
    assert "Free tap" in keys_of_diagram(page)


def test_the_flow_of_a_network_with_many_loops_is_solved_apart(dashboard, store, monkeypatch):
    case = bundled_case("ieee30")
    network = case.replace(name="apart", branches=case.branches * 9)
    here, worker = summary.own_flow(network), os.getpid()
    monkeypatch.setattr(summary, "flow", lambda study: os.getpid() != worker and flow(study))
    page = dashboard(f"networks?network={store.networks.add(network)}")
    assert f"{here.loss_mw:.3f} MW" in page.text("network-read")
