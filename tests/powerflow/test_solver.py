"""The batch power flow against published losses, pandapower and PYPOWER."""

import numpy as np
import pandapower
import pytest
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st
from pandapower.converter.pypower import from_ppc
from pypower.api import ppoption, runpf

from edgdash.formats.cases import bundled_case
from edgdash.network.elements import Branch, Bus, Unit
from edgdash.network.model import Network
from edgdash.powerflow.grid import Grid
from edgdash.powerflow.lanes import TILE
from edgdash.powerflow.solver import PowerFlow

FIELDS = ("converged", "v_pu", "unit_p_mw", "unit_q_mvar", "loss_mw")


@pytest.fixture(scope="module", params=["ieee30", "ieee57"])
def flow(request):
    return PowerFlow(Grid(bundled_case(request.param)))


def draw(grid, count):
    rng = np.random.default_rng(1)
    unit_p_mw = rng.uniform(grid.p_min_mw, grid.p_max_mw, (count, grid.n_unit)).T
    vm_set_pu = rng.uniform(0.98, 1.06, (len(grid.held), count))
    extra_mva = np.zeros((grid.n_bus, count), complex)
    for _ in range(3):
        size_mva = rng.uniform(0, 15, count) + 1j * rng.uniform(-3, 3, count)
        extra_mva[rng.integers(grid.n_bus, size=count), np.arange(count)] += size_mva
    return unit_p_mw, vm_set_pu, extra_mva


def assert_identical(flows, columns, expected, expected_columns):
    for field in FIELDS:
        ours = getattr(flows, field)[..., columns]
        assert ours.tobytes() == getattr(expected, field)[..., expected_columns].tobytes(), field


def matpower_case(network):
    """Straight from the records, so that a mistake in Grid cannot hide."""
    kinds = {unit.bus: 2 for unit in network.units if unit.regulates} | {network.slack_bus: 3}
    bus, gen, branch = [], [], []
    for b in network.buses:
        powers = [b.load_mw, b.load_mvar, b.shunt_mw, b.shunt_mvar]
        bus.append([b.id, kinds.get(b.id, 1), *powers, 1, 1, 0, 100, 1, 1.1, 0.9])
    for u in network.units:
        q_limits = [u.q_max_mvar or 0, u.q_min_mvar or 0]
        gen.append([u.bus, u.p_mw, u.q_mvar, *q_limits, u.vm_pu, 100, 1, 999, 0, *[0] * 11])
    for b in network.branches:
        section = [b.from_bus, b.to_bus, b.r_pu, b.x_pu, b.b_pu]
        tap = b.tap if b.tap != 1 or b.shift_deg else 0
        branch.append([*section, 999, 0, 0, tap, b.shift_deg, b.in_service, -360, 360])
    tables = {"bus": bus, "gen": gen, "branch": branch}
    arrays = {name: np.array(rows, dtype=float) for name, rows in tables.items()}
    return {"version": "2", "baseMVA": network.base_mva, **arrays}


def feeder(n_bus, load_mw, switch_pu=None):
    """A resistive chain; with `switch_pu`, every fifth branch is a closed switch."""
    branches = [
        Branch(from_bus=bus - 1, to_bus=bus, r_pu=0, x_pu=switch_pu)
        if switch_pu and bus % 5 == 0
        else Branch(from_bus=bus - 1, to_bus=bus, r_pu=0.6 / n_bus, x_pu=0.2 / n_bus)
        for bus in range(1, n_bus)
    ]
    return Network(
        name="feeder",
        slack_bus=0,
        buses=[Bus(id=bus, load_mw=load_mw / n_bus) for bus in range(n_bus)],
        branches=branches,
        units=[Unit(bus=0, p_min_mw=0, p_max_mw=999)],
    )


@pytest.mark.parametrize(("name", "loss_mw"), [("ieee30", 17.5569), ("ieee57", 27.8638)])
def test_stock_losses(name, loss_mw):
    flows = PowerFlow(Grid(bundled_case(name))).solve_case()
    assert flows.converged.all()
    assert flows.loss_mw[0] == pytest.approx(loss_mw, abs=1e-4)
    assert sum(flows.branch_mva).real.sum() == pytest.approx(loss_mw, abs=1e-4)


@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")
def test_agrees_with_pandapower(flow):
    grid, network, count = flow.grid, flow.grid.network, 5
    unit_p_mw, vm_set_pu, extra_mva = draw(grid, count)
    flows = flow.solve(unit_p_mw, vm_set_pu, extra_mva)
    assert flows.converged.all()

    net = from_ppc(matpower_case(network))
    bus_ids = [bus.id for bus in network.buses]
    unit_at = {unit.bus: number for number, unit in enumerate(network.units)}
    set_point_at = {bus: number for number, bus in enumerate(sorted(unit_at))}
    gens, slack = [unit_at[bus] for bus in net.gen.bus], unit_at[network.slack_bus]
    dgs = pandapower.create_sgens(net, bus_ids, p_mw=0.0)
    for k in range(count):
        net.gen["p_mw"] = unit_p_mw[gens, k]
        for table in (net.gen, net.ext_grid):
            table["vm_pu"] = vm_set_pu[[set_point_at[bus] for bus in table.bus], k]
        net.sgen.loc[dgs, "p_mw"] = extra_mva[:, k].real
        net.sgen.loc[dgs, "q_mvar"] = extra_mva[:, k].imag
        pandapower.runpp(net, numba=False, trafo_model="pi", tolerance_mva=1e-9)

        buses = net.res_bus.loc[bus_ids]
        v_pu = buses.vm_pu.to_numpy() * np.exp(1j * np.radians(buses.va_degree.to_numpy()))
        assert np.abs(flows.v_pu[:, k] - v_pu).max() < 1e-6
        assert flows.unit_p_mw[slack, k] == pytest.approx(net.res_ext_grid.p_mw.sum(), abs=1e-4)
        assert flows.unit_q_mvar[gens, k] == pytest.approx(net.res_gen.q_mvar.to_numpy(), abs=1e-4)
        assert flows.loss_mw[k] == pytest.approx(-buses.p_mw.sum(), abs=1e-4)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("argument", "row", "value"),
    [
        (0, 1, np.nan),
        (0, 1, 1e300),
        (1, 0, np.nan),
        (1, 2, np.inf),
        (1, 2, 0.0),
        (2, -1, -2000.0),
        (2, -1, complex(0, np.nan)),
    ],
)
def test_a_failed_candidate_leaves_the_others_bit_identical(flow, argument, row, value):
    inputs = draw(flow.grid, 2 * TILE + 3)
    clean = flow.solve(*inputs)
    bad = np.isin(np.arange(2 * TILE + 3), [0, 5, TILE - 1, TILE, 2 * TILE + 2])
    inputs[argument][row, bad] = value
    flows = flow.solve(*inputs)
    assert flows.converged.tolist() == (~bad).tolist()
    assert np.isfinite(flows.v_pu).all() and np.isfinite(flows.loss_mw).all()
    assert_identical(flows, ~bad, clean, ~bad)


@pytest.mark.parametrize("count", [0, 1, 2, TILE - 1, TILE, TILE + 1, 2 * TILE, 2 * TILE + 1])
def test_batch_size_and_place_change_nothing(flow, count):
    inputs = draw(flow.grid, 3 * TILE)
    columns = slice(3, 3 + count)
    flows = flow.solve(*(values[:, columns] for values in inputs))
    assert flows.v_pu.shape == (flow.grid.n_bus, count)
    assert flows.converged.all()
    assert_identical(flows, slice(None), flow.solve(*inputs), columns)


def test_the_slack_units_given_output_is_ignored_and_inputs_are_kept(flow):
    unit_p_mw, vm_set_pu, extra_mva = (values.copy() for values in draw(flow.grid, 4))
    expected = flow.solve(unit_p_mw, vm_set_pu, extra_mva)
    unit_p_mw[flow.grid.slack_units] = np.nan
    assert_identical(flow.solve(unit_p_mw, vm_set_pu, extra_mva), slice(4), expected, slice(4))
    assert np.isnan(unit_p_mw[flow.grid.slack_units]).all()


def test_a_flat_start_gives_the_same_voltages(flow):
    inputs = draw(flow.grid, TILE)
    flat = flow.solve(*inputs, np.ones(flow.grid.n_bus))
    assert flat.converged.all()
    assert np.abs(flat.v_pu - flow.solve(*inputs).v_pu).max() < 1e-6


@pytest.mark.parametrize("argument", range(4))
def test_an_array_of_the_wrong_shape_is_refused(flow, argument):
    inputs = [*draw(flow.grid, 4), flow.start_v_pu]
    inputs[argument] = inputs[argument][:-1]
    with pytest.raises(ValueError, match="broadcast"):
        flow.solve(*inputs)


def test_converges_up_to_the_nose_and_not_beyond():
    flow = PowerFlow(Grid(feeder(2, 0.0)))
    z_pu = complex(0.3, 0.1)
    nose_mw = 100 / (2 * (abs(z_pu) + z_pu.real))
    load_mw = nose_mw * np.array([0.5, 0.99, 0.9999, 1.0001, 1.5])
    flows = flow.solve(np.zeros((1, 5)), np.ones((1, 5)), np.outer([0, -1 + 0j], load_mw))
    assert flows.converged.tolist() == [True, True, True, False, False]
    assert (flows.vm_pu[1, :3] > np.sqrt(abs(z_pu) * nose_mw / 100)).all()  # the upper branch


@pytest.mark.parametrize(("n_bus", "switch_pu"), [(300, None), (3000, None), (50, 1e-8)])
def test_ill_conditioned_feeders(n_bus, switch_pu):
    flows = PowerFlow(Grid(feeder(n_bus, 60.0, switch_pu))).solve_case()
    assert flows.converged.all()
    assert 0.6 < flows.vm_pu.min() < 0.9
    assert flows.unit_p_mw[0, 0] == pytest.approx(60 + sum(flows.branch_mva).real.sum(), abs=1e-2)


def test_a_single_bus():
    flows = PowerFlow(Grid(feeder(1, 60.0))).solve_case()
    assert flows.converged.all()
    assert flows.unit_p_mw[0, 0] == pytest.approx(60)


@st.composite
def networks(draw):
    def number(low, high):
        return low + (high - low) * draw(st.integers(0, 1000)) / 1000

    def sometimes(low, high, usual=0.0):
        return number(low, high) if draw(st.booleans()) else usual

    ids = draw(st.lists(st.integers(1, 500), min_size=2, max_size=9, unique=True))
    any_bus = st.sampled_from(ids)
    buses = [
        Bus(
            id=bus,
            load_mw=sometimes(0, 30),
            load_mvar=sometimes(-5, 10),
            shunt_mw=sometimes(0, 3),
            shunt_mvar=sometimes(-5, 10),
        )
        for bus in ids
    ]
    tree = [(bus, draw(st.sampled_from(ids[:n]))) for n, bus in enumerate(ids) if n]
    loops = draw(st.lists(st.lists(any_bus, min_size=2, max_size=2, unique=True), max_size=6))
    branches = [
        Branch(
            from_bus=from_bus,
            to_bus=to_bus,
            r_pu=number(0, 0.04),
            x_pu=number(0.03, 0.15),
            b_pu=sometimes(0, 0.05),
            tap=sometimes(0.95, 1.05, usual=1.0),
            shift_deg=sometimes(-8, 8),
            in_service=n < len(tree) or draw(st.booleans()),
        )
        for n, (from_bus, to_bus) in enumerate([*tree, *loops])
    ]
    slack_bus = draw(any_bus)
    vm_pu = {bus: number(0.99, 1.04) for bus in ids}
    regulates = {bus: bus == slack_bus or draw(st.booleans()) for bus in ids}
    units = [
        Unit(
            bus=bus,
            p_mw=number(0, 30),
            q_mvar=number(-5, 5),
            vm_pu=vm_pu[bus],
            p_min_mw=0,
            p_max_mw=999,
            q_min_mvar=number(-50, -5),
            q_max_mvar=number(5, 80),
            regulates=regulates[bus],
        )
        for bus in [slack_bus, *draw(st.lists(any_bus, max_size=6))]
    ]
    return Network(name="random", slack_bus=slack_bus, buses=buses, branches=branches, units=units)


@settings(
    max_examples=80,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
@given(networks())
def test_agrees_with_pypower_on_random_networks(network):
    solved, success = runpf(matpower_case(network), ppoption(VERBOSE=0, OUT_ALL=0, PF_TOL=1e-11))
    bus, gen, branch = solved["bus"], solved["gen"], solved["branch"]
    assume(success and bus[:, 7].min() > 0.7)
    grid = Grid(network)
    flows = PowerFlow(grid).solve_case()

    assert flows.converged.all()
    assert np.abs(flows.v_pu[:, 0] - bus[:, 7] * np.exp(1j * np.radians(bus[:, 8]))).max() < 1e-6
    assert flows.loss_mw[0] == pytest.approx((branch[:, 13] + branch[:, 15]).sum(), abs=1e-4)
    # By bus, because PYPOWER may hand the balance to another of the slack bus's units.
    bus_mw = grid.units_at_bus @ gen[:, 1]
    assert grid.units_at_bus @ flows.unit_p_mw[:, 0] == pytest.approx(bus_mw, abs=1e-4)
    # PYPOWER shares out MVAr again even among units that hold theirs.
    unit_q_mvar = np.where(grid.regulates, gen[:, 2], [unit.q_mvar for unit in network.units])
    assert flows.unit_q_mvar[:, 0] == pytest.approx(unit_q_mvar, abs=1e-4)
