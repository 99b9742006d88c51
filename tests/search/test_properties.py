"""What must hold for any study, on seeded draws across all options."""

import os

import pytest

from benchmarks.drawn import DRAWS, YEAR_DRAWS, drawn_study
from edgdash import DG, NoPlanError, Profile, Study, front, solve

CASES = "case33bw", "ieee30"
SEEDS = range(int(os.environ.get("EDGDASH_TEST_DRAWS", "12")))


def outcome(study):
    try:
        return solve(study)
    except NoPlanError as error:
        return error


def test_every_option_is_drawn():
    # A profile is what the properties vary, and it refuses every other algorithm.
    assert Study.model_fields.keys() - DRAWS.keys() - YEAR_DRAWS.keys() == {
        "case",
        "profile",
        "algorithm",
    }


@pytest.mark.parametrize("seed", SEEDS)
def test_a_profile_of_one_period_gives_the_one_hour_answer(seed):
    study = drawn_study(seed, CASES)
    hour = outcome(study)
    year = outcome(study.replace(profile=Profile(load=[1], hours=[8760]), keep_minimums=True))
    if isinstance(hour, NoPlanError):
        assert str(year) == str(hour)
        return
    assert year.objective == pytest.approx(hour.objective, rel=1e-9)
    assert [(dg.bus, dg.p_mw) for dg in year.dgs] == [
        (dg.bus, pytest.approx(dg.p_mw, abs=1e-3)) for dg in hour.dgs
    ]
    for part in ("findings", "moves", "existing_breaches"):
        assert [e.message for e in getattr(year, part)] == [e.message for e in getattr(hour, part)]
    for part in ("units", "limits", "dgs"):
        said = [[e.message for e in getattr(plan.explanation, part)] for plan in (year, hour)]
        assert said[0] == said[1]
    assert year.explanation.prices == hour.explanation.prices
    assert (year.security, year.export) == (hour.security, hour.export)


def with_more_freedom(study):
    first, *others = study.fleet
    yield study.replace(dgs=[first.replace(cap_mw=2 * first.cap_mw), *others])
    yield study.replace(dgs=[*study.fleet, DG(cap_mw=first.cap_mw / 2, price=first.price)])
    lifted = {"forbidden_buses": (), "keep_minimums": False, "no_curtailment": False}
    freer = study.unsecured().replace(**lifted)
    if freer != study:
        yield freer


@pytest.mark.parametrize("seed", SEEDS)
def test_more_freedom_never_gives_a_worse_plan(seed):
    study = drawn_study(100 + seed, CASES, periods=3 * (seed % 2), scaling="raw")
    if isinstance(plan := outcome(study), NoPlanError):
        plan = None
    for freer in with_more_freedom(study):
        found = outcome(freer)
        if plan:
            assert found.objective <= plan.objective + 1e-4 * abs(plan.objective) + 1e-5
        if not isinstance(found, NoPlanError) and found.baseline:
            assert_no_worse_than_its_baseline(found)


def assert_no_worse_than_its_baseline(plan):
    assert plan.objective <= plan.goal.of(plan.baseline) + 1e-5 * abs(plan.objective) + 1e-9


ZONES = [
    Study(variant="zones", dgs=[DG(cap_mw=cap_mw, price=price)])
    for cap_mw, price in ((5, 4), (20, 3.5))
]


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 2])
def test_no_plan_of_a_front_is_worse_than_its_baseline(seed):
    study = drawn_study(200 + seed, CASES, periods=2 * (seed % 2), secure_against=None)
    try:
        plans = front(study).plans
    except NoPlanError:
        assert isinstance(outcome(study), NoPlanError)
        return
    for plan in (each for each in plans if each.baseline):
        assert_no_worse_than_its_baseline(plan)


@pytest.mark.parametrize("study", ZONES, ids=["small", "large"])
def test_nor_is_one_at_the_edge_of_a_zone(study):
    plans = front(study).plans
    assert len(plans) > 12
    for plan in plans:
        assert_no_worse_than_its_baseline(plan)
