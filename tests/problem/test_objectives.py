"""Emission, the carbon price and the L-index, against published optima, PYPOWER and pandapower."""

import csv
import json
import math
from itertools import pairwise

import numpy as np
import pytest
from pypower.makeYbus import makeYbus

from edgdash import (
    DG,
    InputError,
    Network,
    Study,
    UnitChange,
    flow,
    front,
    load_network,
    prove,
    solve,
)
from edgdash.formats.cases import bundled_case, read_case, write_case
from edgdash.formats.matpower.matlab_script import read_script
from edgdash.formats.tables.unit_table import read_unit_table, unit_table_csv
from edgdash.network.costs import unit_cost
from edgdash.network.elements import Emission, Unit
from edgdash.opf.conic.envelope import envelope
from edgdash.training.exercises import check_one_hour
from tests.problem.test_real_grids import DATA, FIELD, SHUNT_BUSES, TAPS, opf30
from tests.support.own_tool import solved, with_plan
from tests.support.pandapower_nets import field_net
from tests.support.short_year import PERIODS

# From the code of Biswas et al. 2018, Eng. Appl. Artif. Intell. 68, 81-100
TABLE = DATA / "emissions_ieee30.csv"
ROWS = [{k: float(v) for k, v in r.items()} for r in csv.DictReader(TABLE.read_text().splitlines())]


def emitted(outputs_mw):
    return sum(
        c["alpha"] + c["beta"] * p + c["gamma"] * p**2 + c["omega"] * math.exp(c["mu"] * p)
        for c, p in zip(ROWS, outputs_mw, strict=True)
    )


def by_definition(y_bus, v_pu, held):
    loads = np.delete(np.arange(len(v_pu)), held)
    f = -np.linalg.inv(y_bus[np.ix_(loads, loads)]) @ y_bus[np.ix_(loads, held)]
    return np.abs(1 - f @ v_pu[held] / v_pu[loads])


def l_indices_in_pypower(plan):
    case = read_script((DATA / "opf30.m").read_text(), "opf30.m", lambda *_: None)["mpc"]
    bus, branch = case["bus"].copy(), case["branch"].copy()
    for shunt in plan["shunts"]:
        bus[shunt["bus"] - 1, 5] = shunt["q_mvar"]
    for tap in plan["taps"]:
        ends = [int(end) for end in tap["branch"].split("-")]
        branch[(branch[:, :2] == ends).all(1), 8] = tap["ratio"]
    bus[:, 0], branch[:, :2] = bus[:, 0] - 1, branch[:, :2] - 1
    v_pu = np.array([b["vm_pu"] * np.exp(1j * np.radians(b["va_deg"])) for b in plan["buses"]])
    held = [unit["bus"] - 1 for unit in plan["units"]]
    return by_definition(makeYbus(100, bus, branch)[0].toarray(), v_pu, held)


def test_free_taps_and_shunts_reach_the_least_known_emission(cli):
    taps = [word for tap in TAPS for word in ("--tap", f"{tap}:0.9:1.1")]
    shunts = [word for bus in SHUNT_BUSES for word in ("--shunt", f"{bus}:0:5")]
    asked = "--units", TABLE, "--against", "emission", "--weight", 0, "--json"
    plan = json.loads(cli("solve", DATA / "opf30.m", *asked, *taps, *shunts)[1])
    assert plan["emission_t_per_h"] == pytest.approx(0.204817, rel=1e-4)
    assert plan["emission_t_per_h"] == pytest.approx(emitted(u["p_mw"] for u in plan["units"]))


def test_free_taps_and_shunts_reach_the_least_known_l_index():
    study = opf30(weight=0, against="l-index")
    plan = solve(study)
    assert plan.l_index == pytest.approx(0.136281, rel=1e-3)
    own = [bus.l_index for bus in plan.buses if bus.l_index is not None]
    assert own == pytest.approx(l_indices_in_pypower(plan.model_dump()), rel=1e-9)
    assert (plan.l_index, plan.emission_t_per_h) == (max(own), None)
    bound = prove(study, plan)
    assert bound.lower is None
    assert "does not cover the L-index" in bound.notes[0]


def test_the_l_index_of_a_feeder_with_a_moved_tap_is_that_of_pandapowers_matrix():
    network = load_network(FIELD / "tap_changer.json")
    plan = solve(Study(case=network, weight=0, against="l-index", dgs=[DG(cap_mw=1)]))
    assert "tap" in {move.kind for move in plan.moves}
    inner = solved(with_plan(field_net("tap_changer"), plan))._ppc["internal"]
    expected = by_definition(inner["Ybus"].toarray(), inner["V"], list(inner["ref"]))
    assert plan.l_index == pytest.approx(expected.max(), rel=1e-5)


@pytest.mark.parametrize("held", [[1], [1, 2]])
def test_the_l_index_of_one_line_is_its_drop_or_0_if_both_ends_are_held(held):
    network = Network(
        name="line",
        slack_bus=1,
        buses=[{"id": 1}, {"id": 2, "load_mw": 50}],
        branches=[{"from_bus": 1, "to_bus": 2, "r_pu": 0.03, "x_pu": 0.04}],
        units=[{"bus": bus, "p_min_mw": 0, "p_max_mw": 99} for bus in held],
    )
    (plan,) = front(Study(case=network, weight=0, against="l-index")).plans
    drop = 0.05 * 0.5 / plan.buses[1].vm_pu ** 2  # |Z| |S| / |V|^2
    assert plan.l_index == pytest.approx(0 if 2 in held else drop)


def test_a_carbon_price_is_in_the_cost_and_steers_units_and_dgs():
    dgs = [
        DG(cap_mw=20, price=1, emission_rate=0.002),
        DG(cap_mw=20, price=1, emission_rate=0.0002),
    ]
    study = Study(weight=1, scaling="raw", dgs=dgs, carbon_price=3000)
    plan = solve(study)
    outputs_mw, (dirty, clean) = [unit.p_mw for unit in plan.units], plan.dgs
    assert (dirty.p_mw, clean.p_mw) == pytest.approx((0, 20), abs=1e-3)
    emission = emitted(outputs_mw) + 0.002 * dirty.p_mw + 0.0002 * clean.p_mw
    units = zip(bundled_case("ieee30").units, outputs_mw, strict=True)
    fuel = sum(np.polyval(unit.cost_polynomial, p_mw) for unit, p_mw in units) + plan.dg_total_mw
    assert (plan.emission_t_per_h, plan.cost) == pytest.approx((emission, fuel + 3000 * emission))
    assert 0 <= prove(study, plan).gap < 1e-3


@pytest.mark.parametrize("weight", [0, 2e-4])
def test_the_proof_covers_a_weight_on_emission(weight):
    dg = DG(cap_mw=10, price=1, emission_rate=1e-4, buses=[30])
    study = Study(against="emission", weight=weight, scaling="raw", carbon_price=50, dgs=[dg])
    assert 0 <= prove(study, solve(study)).gap < 1e-3


def test_the_proofs_envelope_stays_below_any_cost_with_carbon():
    rng, p_mw = np.random.default_rng(0), np.linspace(-40, 150, 2001)
    for _ in range(200):
        sizes = np.array([0.05, 5e-4, 6e-6, 1e-3, 0.04]) * rng.uniform(-1, 1, 5)
        unit = Unit(
            bus=1,
            p_min_mw=-40,
            p_max_mw=150,
            cost_polynomial=(rng.uniform(-0.005, 0.01), 2, 0),
            export_price=rng.choice([None, 1.0]),
            emission=dict(zip(Emission.model_fields, sizes, strict=True)),
            carbon_price=2000,
        )
        under = envelope(unit, -40, 150)
        lines = (np.outer(p_mw, under.slopes) + under.intercepts).max(axis=1)
        assert (under.square * p_mw**2 + lines <= unit_cost(unit, p_mw) + 1e-9).all()


@pytest.mark.parametrize("against", ["emission", "l-index"])
def test_a_front_holds_the_plan_of_any_weight(against):
    dgs = [] if against == "emission" else None
    study = Study(against=against, dgs=dgs, weight=1.3e-4, scaling="raw")  # near the knee
    found, plan = front(study), solve(study)
    costs, others = ([each.totals[name] for each in found.plans] for name in ("cost", against))
    assert (found.against, len(costs)) == (against, 21)
    assert all(a < b for a, b in pairwise(costs))
    assert all(a > b for a, b in pairwise(others))
    assert min(map(plan.goal.of, found.plans)) == pytest.approx(plan.objective, rel=2e-3)


def test_a_year_adds_up_its_hours_emissions():
    dg = DG(cap_mw=10, emission_rate=0.001, buses=[30])
    plan = solve(Study(profile=PERIODS, weight=1, scaling="raw", carbon_price=100, dgs=[dg]))
    hours = zip(np.array(plan.hourly.unit_p_mw).T, plan.hourly.dg_p_mw[0], strict=True)
    each = [emitted(outputs_mw) + 0.001 * dg_mw for outputs_mw, dg_mw in hours]
    assert plan.hourly.emission_t_per_h == pytest.approx(each)
    assert plan.year.emission_t == pytest.approx(np.dot(each, PERIODS.hours))
    assert plan.emission_t_per_h == pytest.approx(plan.year.emission_t / 8760)


def test_emission_is_unknown_until_every_unit_has_data():
    network = load_network(DATA / "opf30.m")
    changes = read_unit_table(TABLE.read_bytes(), TABLE.name, network)
    assert flow(Study(case=network, unit_changes=changes[1:])).emission_t_per_h is None
    with pytest.raises(InputError, match=r"opf30 has none at bus 1\. Give alpha"):
        Study(case=network, unit_changes=changes[1:], carbon_price=30)


def test_coefficients_survive_a_table_and_a_stored_network():
    priced, bare = Study(carbon_price=30).network, load_network(DATA / "opf30.m")
    assert read_case(write_case(priced)).units == bundled_case("ieee30").units
    table = unit_table_csv(priced).replace("alpha,beta,gamma,omega,mu", "α,β (t/MWh),Γ,ω,µ")
    changes = read_unit_table(table.encode(), "units.csv", bare)
    units = Study(case=bare, unit_changes=changes).network.units
    assert [{"bus": unit.bus} | dict(unit.emission) for unit in units] == ROWS
    with pytest.raises(InputError, match="not a known column"):
        read_unit_table(b"bus,beta (kg/MWh)\n1,400", "units.csv", bare)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"case": "ieee118", "against": "emission"}, "needs the units' emissions"),
        ({"case": "ieee118", "dgs": [DG(cap_mw=5, emission_rate=0.4)]}, "DG's emission rate needs"),
        ({"against": "emission", "loss_price": 5}, "give a weight in place of the price"),
        ({"against": "l-index", "profile": "year"}, "traded in one hour"),
        ({"unit_changes": [UnitChange(unit=1, mu=2.857)]}, "for P in MW, not in p.u."),
        ({"case": "ieee118", "unit_changes": [UnitChange(unit=1, omega=1)]}, "only omega"),
        ({"carbon_price": -1}, "Carbon price must be at least 0"),
    ],
)
def test_what_cannot_be_studied_is_refused(fields, words):
    with pytest.raises(InputError, match=words):
        Study(**fields)


def test_training_refuses_another_objective():
    with pytest.raises(InputError, match="weighs it against emission"):
        check_one_hour(Study(against="emission"))
