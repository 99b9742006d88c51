import copy
import json
import pickle

import pytest
from pypower.api import case57, ppoption, runpf

from edgdash import DG, InputError, LoadChange, NoPlanError, Study, UnitChange, flow
from edgdash.analysis.diagnosis import check_connected, possible_problem
from edgdash.cli.options import parser, study_from
from edgdash.formats.cases import bundled_case

IEEE30 = bundled_case("ieee30")
BARE = IEEE30.replace(
    units=[unit.replace(cost_polynomial=(), zones_mw=(), valve_e=0) for unit in IEEE30.units]
)


def problems(**fields):
    with pytest.raises(InputError) as caught:
        Study(**fields)
    return caught.value.problems


def reason(check, **fields):
    study = Study(**fields)
    with pytest.raises(NoPlanError) as caught:
        check(study)
    assert caught.value.proven
    return str(caught.value)


def change(**fields):
    return {"unit_changes": [{"unit": 1} | fields]}


def test_without_what_ifs_the_network_is_the_case():
    assert Study().network is IEEE30


def test_a_study_survives_json_pickling_and_copying():
    study = Study(
        load_scale=1.1,
        load_changes=[LoadChange(bus=7, p_mw=5)],
        outages=["6-2"],
        unit_outages=[3],
        unit_changes=[UnitChange(unit=2, b=3, zones_mw=())],
        forbidden_buses=[30],
    )
    assert study.network is study.network
    twins = Study.model_validate_json(study.model_dump_json()), pickle.loads(pickle.dumps(study))
    for twin in (*twins, copy.deepcopy(study)):
        assert (twin, hash(twin), twin.network) == (study, hash(study), study.network)
    assert study.model_copy(update={"load_scale": 1}).network != study.network
    assert study.network.units[1].cost_polynomial == (0.0175, 3, 0)
    assert study.network.units[1].zones_mw == ()
    assert not {1, 30} & set(study.allowed_buses(study.fleet[0]))


def test_what_ifs_give_the_flow_that_pypower_gives():
    case = case57()
    case["bus"][:, 2:4] *= 1.05
    case["bus"][11, 2:4] += (10, 4)
    case["branch"][[ends == [1, 15] for ends in case["branch"][:, :2].tolist()], 10] = 0
    case["gen"][2, 7] = 0
    result, converged = runpf(case, ppoption(VERBOSE=0, OUT_ALL=0))
    point = flow(
        Study(
            case="ieee57",
            load_scale=1.05,
            load_changes=[LoadChange(bus=12, p_mw=10, q_mvar=4)],
            outages=["15-1"],
            unit_outages=[3],
        )
    )
    assert converged
    assert [bus.vm_pu for bus in point.buses] == pytest.approx(result["bus"][:, 7], abs=1e-6)
    assert point.loss_mw == pytest.approx(result["branch"][:, [13, 15]].sum(), abs=1e-4)


def test_outages_take_the_labels_of_the_network():
    assert Study(case="ieee57", outages=["18-4", "4 – 18"]).outages == ("4-18", "4-18#2")
    assert Study(case="ieee57", outages=["18-4#2"]).outages == ("4-18#2",)
    assert Study(case="ieee57", outages=["4-18", "4-18#1"]).outages == ("4-18#2", "4-18")


def test_a_cut_off_bus_without_load_is_switched_off():
    study = Study(outages=["9-11"])
    possible_problem(study)
    assert "bus 11" in study.network.notes[-1]
    assert [unit.bus for unit in flow(study).units] == [1, 2, 5, 8, 13]


@pytest.mark.parametrize("fields", [{"unit_outages": [1]}, {"outages": ["1-2", "1-3"]}])
def test_the_largest_unit_takes_over_from_a_lost_slack(fields):
    study = Study(**fields)
    check_connected(study)
    assert study.network.slack_bus == 2


@pytest.mark.parametrize(
    ("fields", "field", "words"),
    [
        ({"load_scale": 0}, "load_scale", "greater than 0"),
        ({"load_changes": [{"bus": 99}]}, "load_changes.0.bus", "no bus 99"),
        ({"outages": ["2-7"]}, "outages.0", "2-6"),
        ({"outages": ["2-6", "6-2"]}, "outages.1", "repeat"),
        ({"outages": ["line"]}, "outages.0", "two buses"),
        ({"unit_outages": [0]}, "unit_outages.0", "1 to 6"),
        ({"forbidden_buses": [31]}, "forbidden_buses.0", "no bus 31"),
        (change(unit=7), "unit_changes.0.unit", "no unit 7"),
        (change(p_min_mw=300), "unit_changes.0.p_min_mw", "above its maximum"),
        (change(q_max_mvar=-1), "unit_changes.0.q_max_mvar", "above its maximum"),
        (change(zones_mw=[(70, 60)]), "unit_changes.0.zones_mw", "reversed"),
        (change(zones_mw=[(60, 80), (70, 90)]), "unit_changes.0.zones_mw", "overlap"),
        (change(zones_mw=[(40, 210)]), "unit_changes.0.zones_mw", "whole range"),
        (change(f=37), "unit_changes.0.f", "valleys"),
        ({"case": BARE, **change(b=2)}, "unit_changes.0.a", "all of a, b and c"),
        ({"dgs": [DG(cap_mw=1, buses=[1])]}, "dgs.0.buses", "slack"),
        ({"dgs": [DG(cap_mw=1, buses=[99])]}, "dgs.0.buses", "bus 99"),
        ({"dgs": [DG(cap_mw=1, buses=[7])] * 2}, "dgs.1.buses", "of its own"),
        ({"case": BARE}, "weight", "loss-only"),
        ({"case": BARE, "weight": 0, "variant": "zones"}, "variant", "unit table"),
        ({"case": BARE, "weight": 0, "variant": "valve-point"}, "variant", "unit table"),
        ({"case": IEEE30.model_dump() | {"slack_bus": "x"}}, "case.slack_bus", "integer"),
        ({"case": 30}, "case", "bundled name"),
        ({"case": "ieee31"}, "case", "ieee30"),
    ],
)
def test_each_fault_has_its_field_and_a_sentence(fields, field, words):
    [problem] = problems(**fields)
    assert problem.field == field
    assert words in problem.message


def test_faults_come_together():
    found = problems(weight=2, colour="red", outages=["2-7"], unit_outages=[9])
    assert {p.field for p in found} == {"weight", "colour", "outages.0", "unit_outages.0"}


def test_certain_failures_are_put_in_words():
    assert (
        reason(check_connected, outages=["25-26"])
        == "This outage cuts off bus 26 and its 3.5 MW of load."
    )
    assert "No unit" in reason(check_connected, unit_outages=range(1, 7))
    assert reason(possible_problem, load_scale=2.2) == (
        "Demand of 623.5 MW exceeds the 580.0 MW available (425.0 MW of units, 155.0 MW of DG): "
        "a shortfall of 43.5 MW before losses."
    )


def test_a_zone_past_the_maximum_lowers_the_capacity():
    fields = {"dgs": (), "load_scale": 1.4, **change(zones_mw=[(150, 250)])}
    possible_problem(Study(**fields))
    assert "375.0 MW" in reason(possible_problem, variant="zones", **fields)


def test_no_shortfall_is_claimed_where_the_network_gives_power_back():
    branches = [IEEE30.branches[0].replace(r_pu=-0.01), *IEEE30.branches[1:]]
    buses = [IEEE30.buses[0].replace(shunt_mw=-50), *IEEE30.buses[1:]]
    for case in (IEEE30.replace(branches=branches), IEEE30.replace(buses=buses)):
        possible_problem(Study(case=case, load_scale=2.2))


def test_options_describe_the_study():
    words = (
        "solve ieee30 --load-scale 1.1 --outage 6-2 --unit-outage 3 --add-load 7:20:-5 --dg 5,9 "
        "--dg-power-factor 0.9 --dg-price 1,2 --dg-buses 2:7,30 --no-dg-at 3,4"
    )
    assert study_from(parser().parse_args(words.split())) == Study(
        load_scale=1.1,
        outages=["2-6"],
        unit_outages=[3],
        load_changes=[LoadChange(bus=7, p_mw=20, q_mvar=-5)],
        dgs=[
            DG(cap_mw=5, power_factor=0.9, price=1),
            DG(cap_mw=9, power_factor=0.9, price=2, buses=[7, 30]),
        ],
        forbidden_buses=[3, 4],
    )


def test_flow_takes_a_unit_table(cli, tmp_path):
    (tmp_path / "units.csv").write_text("bus,a,b,c\n2,0,10,7\n")
    status, out, _ = cli("flow", "ieee30", "--units", tmp_path / "units.csv", "--json")
    assert (status, json.loads(out)["units"][1]["cost"]) == (0, pytest.approx(407))


@pytest.mark.parametrize(
    "words",
    [
        "--load-scale -1",
        "--add-load 7",
        "--add-load 7:nan",
        "--unit-outage one",
        "--dg-price 1,2",
        "--dg-power-factor 2",
        "--dg none --dg-price 1",
        "--dg-buses 4:7",
        "--dg-buses 7,30",
        "--no-dg-at 7;8",
        "--units missing.csv",
    ],
)
def test_a_bad_option_gets_one_sentence(cli, words):
    status, out, err = cli("solve", "ieee30", *words.split())
    assert (status, out, len(err.splitlines())) == (2, "", 1)


@pytest.mark.parametrize(
    ("fields", "kind"),
    [
        ({"case": "case33bw", "source_voltage": "free"}, "option-not-applied"),
        ({"case": "case33bw", "export_price": 10}, "option-not-applied"),
        ({"outages": ["9-11"]}, "left-out"),
    ],
)
def test_what_an_option_does_to_the_network_is_a_typed_finding(fields, kind):
    assert Study(**fields).network.findings[-1].kind == kind
