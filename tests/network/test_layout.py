"""Automatic coordinates, and the figures that are drawn from them."""

from itertools import combinations, pairwise

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from edgdash import DG, Study, flow
from edgdash.formats.cases import bundled_case
from edgdash.network.elements import Branch, Bus, Unit
from edgdash.network.layout import laid_out
from edgdash.network.model import Network
from edgdash.quantities import power_unit
from edgdash.web.figures import marks
from edgdash.web.figures.comparison import Series, comparison_figure
from edgdash.web.figures.dispatch import dispatch_figure
from edgdash.web.figures.network import network_figure
from edgdash.web.figures.placement import Sheet, bearing_deg
from edgdash.web.figures.style import LIGHT


def network_of(n_bus, links, opened=()):
    """Bus k is numbered 10 + 3k, so that numbers and positions cannot be mixed up."""
    branches = [
        Branch(from_bus=10 + 3 * a, to_bus=10 + 3 * b, r_pu=0.01, x_pu=0.1, in_service=closed)
        for group, closed in ((links, True), (opened, False))
        for a, b in group
    ]
    return Network(
        name="made-up",
        slack_bus=10,
        buses=[Bus(id=10 + 3 * k, load_mw=0.1) for k in range(n_bus)],
        branches=branches,
        units=[Unit(bus=10, p_min_mw=0, p_max_mw=9999)],
    )


def random_tree(rng, n_bus, reach):
    """A short reach gives long trunks, and a long one a bush."""
    return [(int(rng.integers(max(k - reach, 0), k)), k) for k in range(1, n_bus)]


def placed(network, spots):
    buses = [bus.replace(x=x, y=y) for bus, (x, y) in zip(network.buses, spots, strict=True)]
    return network.replace(buses=buses)


def bare(network):
    return placed(network, [(0, 0)] * len(network.buses))


def points(network):
    return np.array([(bus.x, bus.y) for bus in network.buses])


def blemishes(network):
    """How many closed branches cross, and how many times one runs through another bus."""
    at = {bus.id: complex(bus.x, bus.y) for bus in network.buses}
    corridors = {tuple(sorted((b.from_bus, b.to_bus))) for b in network.branches if b.in_service}
    start, end = np.array([(at[a], at[b]) for a, b in corridors]).T[:, :, None]

    def seen_from_branches(spots):  # each branch runs from 0 to 1
        return ((spots - start) / (end - start)).round(9)

    straddles = seen_from_branches(start.T).imag * seen_from_branches(end.T).imag < 0
    buses = seen_from_branches(np.array(list(at.values())))
    through = (buses.imag == 0) & (buses.real > 0) & (buses.real < 1)
    return (straddles & straddles.T).sum() // 2, through.sum()


@pytest.mark.parametrize("seed", range(15))
def test_any_network_gets_the_same_distinct_spots_each_time(seed):
    rng = np.random.default_rng(seed)
    n_bus = int(rng.choice([2, 3, 4, 7, 20, 45]))
    links = [link for link in random_tree(rng, n_bus, 6) if rng.random() < 0.85]
    extra = rng.integers(n_bus, size=(seed % 3 * n_bus // 2, 2)).tolist()  # also twins
    extra = [link for link in extra if link[0] != link[1]]  # a Network refuses loops
    network = network_of(n_bus, links + extra[1:], extra[:1])
    drawn = laid_out(network)
    assert drawn == laid_out(network)
    assert np.isfinite(points(drawn)).all()
    assert pdist(points(drawn)).min() > 0.1
    assert bare(drawn) == network
    assert laid_out(drawn) is drawn


@pytest.mark.parametrize("reach", [1, 2, 3, 5, 20, 1000])
@pytest.mark.parametrize("n_bus", [2, 15, 90, 400])
def test_a_tree_has_no_crossings(n_bus, reach):
    drawn = laid_out(network_of(n_bus, random_tree(np.random.default_rng(reach), n_bus, reach)))
    assert blemishes(drawn) == (0, 0)
    assert pdist(points(drawn)).min() > 0


def test_a_feeder_has_a_straight_trunk_that_open_ties_do_not_bend():
    feeder = bare(bundled_case("case33bw"))
    without_ties = feeder.replace(branches=[b for b in feeder.branches if b.in_service])
    spots = points(laid_out(feeder))
    assert (spots == points(laid_out(without_ties))).all()
    assert (np.diff(spots[:18], axis=0) == (1, 0)).all()


def test_a_long_trunk_is_folded_into_a_landscape_frame():
    spots = points(laid_out(network_of(300, list(pairwise(range(300))))))
    width, height = np.ptp(spots, axis=0)
    assert width / height == pytest.approx(1.5, rel=0.1)
    assert width < 30 * pdist(spots).min()


@pytest.mark.parametrize("n_island", [2, 3, 14])
def test_islands_lie_apart_each_with_its_source_at_the_head(n_island):
    rng, size = np.random.default_rng(n_island), 12
    heads = range(0, size * n_island, size)
    links = [(head + a, head + b) for head in heads for a, b in random_tree(rng, size, 3)]
    ties = [(head - 1, head + 5) for head in heads[1:]]
    network = network_of(size * n_island, links, ties).replace(
        other_slack_buses=[10 + 3 * head for head in heads[1:]],
        units=[Unit(bus=10 + 3 * head, p_min_mw=0, p_max_mw=9) for head in heads],
    )
    drawn = laid_out(network)
    assert blemishes(drawn) == (0, 0)
    islands = points(drawn).reshape(n_island, size, 2)
    assert (islands[:, 0, 0] == islands[:, :, 0].min(axis=1)).all()
    for one, other in combinations(islands, 2):
        assert ((one.max(0) < other.min(0)) | (other.max(0) < one.min(0))).any()
    width, height = np.ptp(points(drawn), axis=0)
    assert 0.5 < width / height < 4


def test_given_coordinates_are_kept_and_only_shared_spots_are_parted():
    network = network_of(5, list(pairwise(range(5))))
    given = [(8.5, 47.3), (8.6, 47.3), (8.6, 47.3), (8.6, 47.3), (8.7, 47.4)]
    spots = points(laid_out(placed(network, given)))
    assert (spots[[0, 1, 4]] == np.array(given)[[0, 1, 4]]).all()
    assert pdist(spots).min() > 0.02
    assert np.abs(spots - given).max() < 0.05


@pytest.mark.parametrize(
    ("name", "bundled", "automatic"),
    [("ieee30", 0, 3), ("ieee57", 2, 14), ("ieee118", 7, 30), ("case33bw", 0, 0)],
)
def test_the_bundled_cases_have_few_crossings(name, bundled, automatic):
    case = bundled_case(name)
    assert laid_out(case) is case
    crossings, through_buses = blemishes(case)
    assert crossings <= bundled
    assert through_buses == 0
    assert sum(blemishes(laid_out(bare(case)))) <= automatic


@pytest.mark.parametrize("name", ["ieee30", "ieee57", "ieee118", "case33bw"])
def test_the_bundled_cases_numbers_fit_the_smallest_panel(name):
    sheet = Sheet(bundled_case(name))
    assert sheet.numbered
    assert pdist([(z.real, z.imag) for z in sheet.at.values()]).min() > sheet.bus_px + 4


@pytest.mark.parametrize("n_bus", [1, 2, 400])
def test_every_bus_and_branch_can_be_clicked_at_any_size(n_bus):
    network = laid_out(network_of(n_bus, random_tree(np.random.default_rng(0), n_bus, 9)))
    drawn = network_figure(network, None, LIGHT)
    keys = {tuple(key) for trace in drawn["data"] for key in trace.get("customdata", ())}
    buses = {("bus", bus.id) for bus in network.buses}
    assert keys == buses | {("branch", label) for label in network.branch_labels()} | {("unit", 1)}
    assert drawn["layout"]["meta"]["numbersOnZoom"] == (n_bus == 400)


def test_only_a_what_if_outage_is_drawn_as_a_change():
    def keys(outages):
        drawn = network_figure(bundled_case("case33bw"), None, LIGHT, outages=outages)
        return {t["name"]: t["line"]["color"] for t in drawn["data"] if t["name"] and "line" in t}

    assert keys(()) == {"Open": LIGHT.unrated}
    assert keys(("9-15",)) == {"Open": LIGHT.unrated, "Out": LIGHT.changed}


def test_joined_strokes_draw_every_path_and_nothing_else():
    paths = [
        (complex(a), complex(b)) for a, b in np.random.default_rng(0).integers(40, size=(45, 2))
    ]
    x = marks.lines(paths, line={})["x"]
    drawn = {frozenset(step) for step in pairwise(x) if None not in step}
    assert drawn == {frozenset((a.real, b.real)) for a, b in paths}


def test_markers_turn_clockwise_from_straight_up():
    assert [bearing_deg(0, to) for to in (1j, 1, 1 - 1j, -1)] == [0, 90, 135, -90]


def test_a_huge_supply_limit_does_not_flatten_the_dispatch():
    study = Study(case=network_of(3, [(0, 1), (1, 2)]), dgs=[DG(cap_mw=0.2)], weight=0)
    ranges = dispatch_figure(study, None, None, LIGHT)["data"][0]
    assert ranges["y"][1] == 200
    assert 300 < ranges["y"][0] < 600
    assert "9,999,000 kW" in ranges["hovertext"][0]


def test_a_comparison_of_many_units_keeps_those_that_differ():
    study = Study(case="ieee118")
    one = flow(study)
    other = one.replace(units=[u.replace(p_mw=u.p_mw + (u.unit == 2)) for u in one.units])
    plans = [Series(0, "one", one), Series(1, "other", other)]
    drawn = comparison_figure(plans, power_unit(study.network), LIGHT)
    names = drawn["layout"]["xaxis"]["ticktext"]
    assert len(names) == 13
    assert names[0] == "G2<br>bus 4"
