"""What the figures' colours and labels say: red only for what is broken, and sizes with units."""

import colorsys
import json
import re

import pytest

from edgdash import DG, ShuntRange, Study, TapRange, solve
from edgdash.network.elements import Branch, Bus, Unit
from edgdash.network.model import Network
from edgdash.problem.as_given import as_given
from edgdash.quantities import power_unit
from edgdash.study.aims import traded
from edgdash.study.element_results import DGResult
from edgdash.study.year import Year
from edgdash.web.figures.changes import changes_between
from edgdash.web.figures.curves import curve_figure
from edgdash.web.figures.dispatch import dispatch_figure
from edgdash.web.figures.network import network_figure
from edgdash.web.figures.style import DARK, LIGHT
from edgdash.web.figures.tradeoff import tradeoff_figure
from edgdash.web.figures.voltages import voltage_figure

THEMES = pytest.mark.parametrize("colours", [LIGHT, DARK], ids=["light", "dark"])


def flow(study):
    """Without pandapower's check, which takes far longer."""
    return as_given(study).point


def reds(figure):
    """Every red, pink or orange-red colour anywhere in the figure."""
    found = set()
    for code in set(re.findall(r"#([0-9a-f]{6})\b", json.dumps(figure))):
        hue, saturation, _ = colorsys.rgb_to_hsv(*bytes.fromhex(code))
        if saturation > 0.08 and not 30 < 360 * hue < 300:
            found.add(f"#{code}")
    return found


def named(figure):
    return {trace["name"]: trace for trace in figure["data"] if trace["name"]}


def labels(figure):
    return [text for trace in figure["data"] if trace["mode"] == "text" for text in trace["text"]]


def tips(figure):
    return "\n".join(text for trace in figure["data"] for text in trace.get("hovertext", ()))


def two_feeders(solar_mw=0.0, load_mw=0.5, rating_mva=5.0):
    """Two islands of five buses, with a fixed static generator on each bus but the sources'."""
    heads = (1, 11)
    tails = [head + step for head in heads for step in range(1, 5)]
    line = {"r_pu": 0.02, "x_pu": 0.02, "rating_mva": rating_mva, "by_current": True}
    fixed = {"p_mw": solar_mw, "p_min_mw": solar_mw, "p_max_mw": solar_mw, "regulates": False}
    return Network(
        name="two feeders",
        base_mva=10,
        slack_bus=1,
        other_slack_buses=[11],
        buses=[
            Bus(id=bus, base_kv=20, load_mw=load_mw * (bus in tails)) for bus in (*heads, *tails)
        ],
        branches=[Branch(from_bus=bus - 1, to_bus=bus, **line) for bus in tails],
        units=[Unit(bus=bus, p_min_mw=-1e6, p_max_mw=1e6, holds_voltage=True) for bus in heads]
        + [Unit(bus=bus, q_min_mvar=0, q_max_mvar=0, **fixed) for bus in tails],
    )


@pytest.fixture(scope="module")
def on_its_limits():
    """A plan with a voltage at its maximum and a branch at its rating."""
    study = Study(
        variant="zones",
        weight=1,
        dgs=[DG(cap_mw=20, buses=[30])],
        outages=["2-4"],
        ratings=[{"branch": "1-2", "rating_mva": 90}],
        taps=[TapRange(branch="6-9", ratio_min=0.9, ratio_max=1.1)],
        shunts=[ShuntRange(bus=10, q_min_mvar=0, q_max_mvar=20)],
    )
    plan = solve(study)
    assert {"voltage", "rating"} <= {limit.kind for limit in plan.explanation.limits}
    return study, plan


@THEMES
def test_a_plan_that_sits_on_its_limits_has_no_red(on_its_limits, colours):
    study, plan = on_its_limits
    network, prices = study.network, {each.bus: each.price for each in plan.explanation.prices}
    diagrams = [
        network_figure(network, plan, colours, by, prices, outages=study.outages, before=before)
        for by in ("voltage", "loading", "price")
        for before in (None, plan.baseline)
    ]
    others = [
        dispatch_figure(study, plan, plan.baseline, colours),
        voltage_figure(network, plan, plan.baseline, colours),
        curve_figure(network.units[0], "zones", 100, power_unit(network), colours),
    ]
    assert reds(diagrams + others) == set()
    assert {"Near upper limit", "75–100% loaded", "Out"} <= named(diagrams[0]).keys()


@THEMES
@pytest.mark.parametrize("tolerated", [False, True])
@pytest.mark.parametrize(
    ("network", "limits", "key"),
    [
        (two_feeders(), (0.995, 1.1), "Voltage too low"),
        (two_feeders(solar_mw=1), (0.9, 1.005), "Voltage too high"),
        (two_feeders(rating_mva=2), None, "Overloaded"),
    ],
)
def test_what_is_broken_is_red_and_said_in_words(network, limits, key, tolerated, colours):
    study = Study(case=network, weight=0, voltage_limits=limits)
    point = flow(study)
    if tolerated:  # the dispatch without DG then lists no breach at all
        point = point.replace(violations=(), warnings=())
    drawn = network_figure(study.network, point, colours)
    assert colours.alarm in reds(drawn)
    assert key in named(drawn)
    assert any(
        re.fullmatch(r"100\.\d%" if limits is None else r"\d\.\d{3} p\.u\.", x)
        for x in labels(drawn)
    )


def test_a_held_source_outside_its_bus_limits_is_no_breach():
    network = two_feeders()
    buses = [bus.replace(vm_max_pu=0.99) if bus.id == 11 else bus for bus in network.buses]
    study = Study(case=network.replace(buses=buses), weight=0)
    point = flow(study)
    assert reds([network_figure(study.network, point, LIGHT)]) == set()
    assert reds([voltage_figure(study.network, point, None, LIGHT)]) == set()


def test_a_dg_size_has_its_unit_and_free_taps_and_shunts_are_marked(on_its_limits):
    study, plan = on_its_limits
    drawn = network_figure(study.network, plan, LIGHT)
    assert named(drawn)["DG, MW"]["text"] == ["DG"]
    assert f"{plan.dgs[0].p_mw:.1f} MW" in labels(drawn)
    assert f"Free tap: {plan.taps[0].ratio:.4f} (0.9 to 1.1)" in tips(drawn)
    assert (
        f"at bus 10: {plan.shunts[0].q_mvar:z.1f} MVAr"
        in named(drawn)["Free shunt"]["hovertext"][0]
    )


def test_every_source_is_a_square_and_a_rating_by_current_is_in_amperes():
    study = Study(case=two_feeders(), weight=0)
    drawn = network_figure(study.network, flow(study), LIGHT)
    squares = [t for t in drawn["data"] if t.get("marker", {}).get("symbol") == "square"]
    assert [t["customdata"] for t in squares if "customdata" in t] == [[["unit", 1], ["unit", 2]]]
    assert "40% of 144 A" in tips(drawn)


def test_the_dispatch_shows_export_and_gathers_fixed_generators():
    study = Study(case=two_feeders(solar_mw=1), weight=0)
    point = flow(study)
    drawn = dispatch_figure(study, point, None, LIGHT)
    assert drawn["layout"]["xaxis"]["ticktext"] == ["G1<br>@1", "G2<br>@11", "Fixed<br>8 units"]
    outputs, ranges = named(drawn)["Output"], named(drawn)["Range"]
    assert outputs["y"] == pytest.approx([1000 * u.p_mw for u in point.units[:2]] + [8000])
    assert outputs["y"][0] < 0
    assert "export" in outputs["hovertext"][0]
    assert -5000 < ranges["base"][0] < outputs["y"][0]
    assert ranges["base"][0] + ranges["y"][0] < 12000


def with_dgs(point, *sites):
    dgs = [DGResult(bus=bus, p_mw=p_mw, q_mvar=0, cap_mw=cap_mw) for bus, p_mw, cap_mw in sites]
    return point.replace(dgs=dgs)


def test_dgs_that_moved_came_or_went_are_told_apart(on_its_limits):
    study, plan = on_its_limits
    before = with_dgs(plan, (5, 40, 50), (30, 5, 5), (7, 10, 10), (999, 1, 1))
    now = with_dgs(plan, (29, 5, 5), (7, 8, 10))
    drawn = network_figure(study.network, now, LIGHT, before=before)
    said = {"5.0 MW<br>from bus 30", "8.0 MW<br>was 10.0 MW", "was 40.0 MW", "was 5.0 MW"}
    assert said <= set(labels(drawn))
    assert len(named(drawn)["Former DG"]["x"]) == 2
    assert "40.0 MW<br>new" in labels(
        network_figure(
            study.network, before.replace(dgs=before.dgs[:1]), LIGHT, before=with_dgs(plan)
        )
    )


def test_changed_outputs_and_flows_are_marked_with_their_true_size(on_its_limits):
    study, plan = on_its_limits
    changes = changes_between(plan.baseline, plan, power_unit(study.network))
    steps = {
        u.bus: u.p_mw - old.p_mw for u, old in zip(plan.units, plan.baseline.units, strict=True)
    }
    most = max(steps, key=lambda bus: abs(steps[bus]))
    assert next(iter(changes.units)) == most
    assert "27-30" in changes.branches
    assert "25-26" not in changes.branches  # it feeds one load, which is as it was
    drawn = network_figure(study.network, plan, LIGHT, before=plan.baseline)
    assert f"{steps[most]:+.1f} MW".replace("-", "−") in labels(drawn)
    assert "Flow changed" in named(drawn)


def test_a_plan_against_itself_marks_nothing(on_its_limits):
    study, plan = on_its_limits
    assert network_figure(study.network, plan, LIGHT, before=plan) == network_figure(
        study.network, plan, LIGHT
    )


@pytest.mark.parametrize("case", ["ieee30", "ieee118", "case33bw"])
def test_no_symbol_or_label_lies_outside_the_diagram(case):
    study = Study(case=case, weight=0)
    buses = study.network.buses
    corners = {
        pick(buses, key=lambda b: b.x + up * b.y).id for pick in (min, max) for up in (1, -1)
    }
    drawn = network_figure(
        study.network, with_dgs(flow(study), *((b, 1, 1) for b in corners)), LIGHT
    )
    for trace in drawn["data"]:
        assert trace["cliponaxis"] is False
        for axis in "xy":
            low, high = drawn["layout"][f"{axis}axis"]["range"]
            assert all(low + 5 < value < high - 5 for value in trace[axis] if value is not None)


def test_a_dg_that_gives_less_than_its_size_is_labelled_with_what_is_built(on_its_limits):
    study, plan = on_its_limits
    at_night = plan.replace(dgs=[DGResult(bus=30, p_mw=0, q_mvar=0, cap_mw=20, size_mw=12)])
    whole_year = at_night.model_copy(update={"year": Year.model_construct()})
    assert "12.0 MW built" in labels(network_figure(study.network, whole_year, LIGHT))
    assert "gives 0.0 MW" in labels(network_figure(study.network, at_night, LIGHT))


def test_an_overloaded_branch_without_length_on_the_map_is_ringed():
    network = two_feeders(rating_mva=2)
    buses = [bus.replace(x=bus.id - 0.999 * (bus.id == 2)) for bus in network.buses]
    study = Study(case=network.replace(buses=buses), weight=0)
    drawn = network_figure(study.network, flow(study), LIGHT)
    looks = [trace.get("marker", {}) for trace in drawn["data"]]
    assert [look["color"] for look in looks if look.get("symbol") == "circle-open"] == [
        [LIGHT.alarm]
    ]


def test_the_trade_off_of_a_single_plan_has_a_readable_axis(on_its_limits):
    study, plan = on_its_limits
    layout = tradeoff_figure(None, plan, traded(study), LIGHT)["layout"]
    low, high = layout["xaxis"]["autorangeoptions"]["include"]
    assert (low, high) == pytest.approx((0.99 * plan.cost, 1.01 * plan.cost))
