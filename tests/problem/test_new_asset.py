"""A new kind of asset takes one file. This one is a battery, whose hours depend on each other."""

import numpy as np
import pytest
from scipy.optimize import linprog

from edgdash import DG, Profile, UnitChange, front, solve
from edgdash.analysis.year.single_hours import hour_of
from edgdash.problem.assets import KINDS
from edgdash.problem.assets.asset import OUTPUT, SIZE, Asset, Link, Term
from tests.search.test_secure import assert_survives, ring

HOURS, ONE_WAY = 3, 0.95


class BatteryDG(DG):
    """How a study asks for one."""


class Battery(Asset):
    variables = "charge_mw", "discharge_mw", "stored_mwh"

    def output_shares(self, profile):
        return -np.ones(len(profile.load)), np.ones(len(profile.load))

    def links(self):
        output = Term(OUTPUT), Term("charge_mw"), Term("discharge_mw", -1)
        rise = Term("stored_mwh"), Term("stored_mwh", -1, earlier=True)
        energy = *rise, Term("charge_mw", -ONE_WAY), Term("discharge_mw", 1 / ONE_WAY)
        room = Term("stored_mwh"), Term(SIZE, -HOURS)
        return Link(output, 0, 0), Link(energy, 0, 0), Link(room, high=0)


@pytest.fixture(autouse=True)
def _known_kind(monkeypatch):
    monkeypatch.setitem(KINDS, BatteryDG, Battery)


DAY = Profile(load=[0.5, 0.4, 0.5, 0.8, 1.15, 1.3, 1.1, 0.7])
BATTERY = BatteryDG(cap_mw=60, annual_cost=10)


def assert_runs_as_a_battery(plan):
    p_mw, size_mw = np.array(plan.hourly.dg_p_mw[0]), plan.dgs[0].size_mw
    stored_mwh = np.cumsum(np.where(p_mw < 0, -p_mw * ONE_WAY, -p_mw / ONE_WAY))
    assert np.abs(p_mw).max() <= size_mw + 1e-4
    assert stored_mwh[-1] == pytest.approx(0, abs=1e-3)
    assert np.ptp(stored_mwh) <= HOURS * size_mw + 1e-3


def test_it_is_sized_and_scheduled_as_a_linear_program_would():
    network = ring().network
    lossless = [each.replace(r_pu=0, rating_mva=0) for each in network.branches]
    changes = [UnitChange(unit=1, a=0, b=10, c=0, p_max_mw=90), UnitChange(unit=2, a=0, b=30, c=0)]
    study = ring(case=network.replace(branches=lossless), unit_changes=changes, secure_against=None)
    plan = solve(study.replace(profile=DAY, dgs=[BATTERY]))

    # Each hour's cheap and dear MW, charge, discharge and stored energy, and then the size
    n, one, none = len(DAY.load), np.eye(len(DAY.load)), np.zeros((len(DAY.load),) * 2)
    size, rise = np.ones((n, 1)), one - np.roll(one, 1, axis=0)
    balances = [
        [one, one, -one, one, none, 0 * size],
        [none, none, -ONE_WAY * one, one / ONE_WAY, rise, 0 * size],
    ]
    limits = [
        [none, none, one, one, none, -size],
        [none, none, none, none, one, -HOURS * size],
    ]
    best = linprog(
        np.r_[np.repeat([10, 30, 0, 0, 0], n) / n, 10 * 1000 / 8760],
        np.block(limits),
        np.zeros(2 * n),
        np.block(balances),
        np.r_[100 * np.array(DAY.load), np.zeros(n)],
        [*[(0, 90)] * n, *[(0, None)] * 4 * n, (0, 60)],
    )
    assert 1 < best.x[-1] < 59
    assert plan.cost == pytest.approx(best.fun, rel=1e-6)
    assert plan.dgs[0].size_mw == pytest.approx(best.x[-1], abs=1e-3)
    assert_runs_as_a_battery(plan)


def test_it_helps_to_survive_outages_in_every_hour():
    study = ring(profile=DAY, dgs=[BATTERY])
    plan = solve(study)
    assert plan.baseline is None  # the peak cannot be secured without it
    assert plan.cost > plan.unsecured.cost
    assert_runs_as_a_battery(plan)
    for period in (1, 5):
        assert_survives(*hour_of(study, plan, period))


def test_it_is_sited_beside_a_dg_and_outside_the_zones():
    zones = [UnitChange(unit=2, zones_mw=[(5, 25)])]
    study = ring(profile=DAY, dgs=[BATTERY, DG(cap_mw=5)], unit_changes=zones, variant="zones")
    plan = solve(study)
    assert_runs_as_a_battery(plan)
    assert not any(5.001 < p_mw < 24.999 for p_mw in plan.hourly.unit_p_mw[1])
    for bus, other in ((2, 3), (2, 4)):
        pinned = [BATTERY.replace(buses=[bus]), DG(cap_mw=5, buses=[other])]
        assert plan.cost <= solve(study.replace(dgs=pinned)).cost * (1 + 5e-4)


def test_it_has_a_front():
    plans = front(ring(profile=DAY, dgs=[BATTERY], secure_against=None)).plans
    assert len(plans) > 10
    assert (np.diff([plan.cost for plan in plans]) > 0).all()
    assert (np.diff([plan.loss_mw for plan in plans]) < 0).all()
    assert plans[-1].dgs[0].size_mw > plans[0].dgs[0].size_mw
    for plan in plans:
        assert_runs_as_a_battery(plan)
