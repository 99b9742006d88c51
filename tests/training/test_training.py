import codecs
import re
from itertools import product

import numpy as np
import pytest

from edgdash import Study, solve
from edgdash.analysis.verification import verify
from edgdash.errors import InputError
from edgdash.network.costs import in_variant, marginal_cost
from edgdash.search.icep_plus import ICEP_GENERATIONS
from edgdash.training import practice as practice_module
from edgdash.training import replay as replay_module
from edgdash.training.exercises import BUNDLED
from edgdash.training.practice import DIVERGED, Attempt, Practice, optimum_of, run_exercise, shelf
from edgdash.training.replay import replay
from tests.conftest import ROOT
from tests.support.classroom import bundled

NAMES = [
    "merit-order",
    "siting-for-loss",
    "prohibited-zone",
    "valve-points",
    "line-outage",
    "peak-misleads",
    "make-it-secure",
]
MERIT = (BUNDLED / "merit-order.toml").read_text("utf-8")


def start(practice):
    return {control.key: practice.start(control) for control in practice.controls}


def best(practice):
    return {control.key: control.on_step(practice.best(control)) for control in practice.controls}


def outputs(plan):
    return [unit.p_mw for unit in plan.units]


def next_mw(practice):
    study = practice.exercise.study
    units = zip(study.network.units, outputs(practice.optimum), strict=True)
    return [marginal_cost(in_variant(unit, study.variant), p_mw) for unit, p_mw in units]


def with_unit_2(study, **limits):
    changes = [c.replace(**limits) if c.unit == 2 else c for c in study.unit_changes]
    return solve(study.replace(unit_changes=changes))


@pytest.mark.parametrize("name", NAMES)
def test_the_start_is_poor_and_full_marks_are_reachable(name):
    practice = bundled(name)
    first = practice.attempt(start(practice))
    verify(practice.problem, first.point)
    assert first.score is None or first.score < 80
    assert practice.attempt(best(practice)).score == 100


@pytest.mark.parametrize("name", NAMES)
def test_full_marks_do_not_hang_on_one_setting(name):
    practice, rng = bundled(name), np.random.default_rng(0)
    sliders, exact = [c for c in practice.controls if not c.buses], best(practice)
    near = [
        practice.attempt(
            exact | {c.key: c.on_step(exact[c.key] + c.step * rng.integers(-1, 2)) for c in sliders}
        )
        for _ in range(150)
    ]
    full = [attempt for attempt in near if attempt.score == 100]
    assert any(attempt.gap_percent > 1e-4 for attempt in full)
    assert min(attempt.gap_percent for attempt in full) > -1e-3


def test_merit_order_levels_the_marginal_costs():
    costs = next_mw(bundled("merit-order"))
    assert (round(min(costs), 1), round(max(costs), 1)) == (3.3, 3.7)
    assert min(costs) == costs[0]


def test_siting_depends_on_size():
    practice = bundled("siting-for-loss")

    def at(bus, p_mw):
        return practice.attempt({"dg-buses-1": bus, "dg-sizes-1": p_mw}).point

    assert best(practice) == {"dg-buses-1": 38, "dg-sizes-1": 60}
    tried = {key: at(*key) for key in product(range(2, 58), (10, 30, 60))}
    assert min((point.loss_mw, key) for key, point in tried.items() if point)[1] == (38, 60)
    assert sum(38 in (b.from_bus, b.to_bus) for b in practice.optimum.branches) == 5
    assert min(at(2, 0).buses, key=lambda bus: bus.vm_pu).bus == 31
    assert at(31, 10).loss_mw < at(38, 10).loss_mw
    assert at(31, 60).loss_mw > at(31, 0).loss_mw


def test_the_far_edge_of_the_zone_is_the_cheaper():
    practice = bundled("prohibited-zone")
    study = practice.exercise.study
    assert [b.kind for b in practice.attempt(start(practice)).point.violations] == ["zone"]
    assert round(outputs(solve(study.replace(variant="basic")))[1]) == 49
    assert outputs(practice.optimum)[1] == pytest.approx(60, abs=0.01)
    assert with_unit_2(study, p_max_mw=30).cost > 1.003 * practice.optimum.cost


def test_valve_points_move_the_optimum_and_make_a_trap():
    practice = bundled("valve-points")
    study = practice.exercise.study
    smooth = outputs(solve(study.replace(variant="basic")))
    assert list(start(practice).values()) == pytest.approx(smooth[1:], abs=0.1)
    assert outputs(practice.optimum)[1:3] == pytest.approx([40, 25], abs=0.01)
    high = best(practice) | {"outputs-2": 60, "outputs-4": 12}
    costs = [practice.attempt(high | {"outputs-2": p}).point.cost for p in (59, 60, 61)]
    assert costs[1] < min(costs[0], costs[2])
    trapped = with_unit_2(study, p_min_mw=60)
    assert trapped.cost > 1.001 * practice.optimum.cost


def test_the_cheapest_dispatch_is_not_secure_until_the_slack_is_relieved():
    practice = bundled("make-it-secure")
    start = practice.attempt(practice.start_values)
    assert start.score is None
    assert all(each.message.startswith("With branch") for each in start.point.violations)
    assert "With branch 1-2 out, branch 1-3" in start.point.violations[0].message
    relieved = practice.start_values | {"outputs-2": 80, "outputs-3": 30, "set-points-1": 1.055}
    assert 0 < practice.attempt(relieved).score < 100
    assert practice.attempt(practice.best_values).score == 100


def test_the_outage_overloads_a_line_and_costs_money():
    practice = bundled("line-outage")
    intact, plan = solve(practice.exercise.study.replace(outages=())), practice.optimum
    assert list(start(practice).values())[:5] == pytest.approx(outputs(intact)[1:], abs=0.1)
    broken = practice.attempt(start(practice)).point.violations
    assert ("rating", "1-3") in [(breach.kind, breach.element) for breach in broken]
    assert [round(outputs(each)[0]) for each in (intact, plan)] == [177, 130]
    assert outputs(plan)[3] == pytest.approx(35, abs=0.01)
    assert min(next_mw(practice)) == next_mw(practice)[0]
    assert round(plan.cost - intact.cost) == 42


def test_the_score_falls_with_the_gap():
    scores = [Attempt(gap_percent=gap).score for gap in (None, -1, 0.1, 0.11, 3, 1000)]
    assert scores == [None, 100, 100, 99, 50, 0]
    assert Attempt(gap_percent=0.3, full_marks_percent=0.01).score == 50


@pytest.mark.parametrize(("case", "variant"), [("ieee30", "zones"), ("ieee57", "valve-point")])
def test_any_run_can_be_matched(case, variant):
    study = Study(case=case, variant=variant, scaling="raw")
    practice = Practice(run_exercise(study, "Run"), solve(study))
    assert practice.attempt(start(practice)).point
    assert practice.attempt(best(practice)).score == 100


def test_impossible_settings_are_explained():
    study = Study(scaling="raw", rules="classic", dgs=[{"cap_mw": 900}, {"cap_mw": 5}])
    practice = Practice(run_exercise(study, "Run"), solve(study))

    def fault(changes):
        return practice.attempt(start(practice) | changes).fault

    assert fault({"dg-buses-1": 30, "dg-sizes-1": 900}) == DIVERGED
    assert "DG 1 and DG 2 are both at bus 7" in fault({"dg-buses-1": 7, "dg-buses-2": 7})
    assert "DG 1 bus needs a value" in fault({"dg-buses-1": 1})
    assert "Unit 2 at bus 2 needs a value" in fault({"outputs-2": float("nan")})


def test_large_networks_are_cut_down_or_refused(monkeypatch):
    monkeypatch.setattr(practice_module, "MOST_UNITS", 5)
    monkeypatch.setattr(replay_module, "MOST_BUSES", 20)
    assert run_exercise(Study(), "Run").free == ("dg-buses", "dg-sizes")
    with pytest.raises(InputError, match="6 units, too many"):
        run_exercise(Study(dgs=()), "Run")
    with pytest.raises(InputError, match="at most 20 buses"):
        replay(Study(seed=77), bundled("merit-order").optimum.goal)


@pytest.mark.parametrize("algorithm", ["icep", "icep-plus"])
def test_the_replay_is_the_run(algorithm):
    study = Study(algorithm=algorithm, seed=4)
    plan = solve(study)
    recorded = [step.objective for step in plan.history if step.stage == "icep"]
    leaders = [each.survivors for each in replay(study, plan.goal).generations]
    again = [None if own.violation_pu[0] else own.fitness[0] for own in leaders]
    assert recorded == (again if algorithm == "icep" else again[:ICEP_GENERATIONS])
    assert recorded[-1] is not None


@pytest.mark.parametrize(
    "data",
    [
        codecs.BOM_UTF8 + MERIT.encode(),
        MERIT.encode("utf-16"),
        MERIT.replace("\n", "\r\n").encode(),
        MERIT.replace("\n", "\r").encode(),
    ],
    ids=["bom", "utf-16", "crlf", "cr"],
)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, data):
    (tmp_path / "mine.TOML").write_bytes(data)
    found = shelf(tmp_path).exercises
    assert found["mine"] == found["merit-order"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("order = 1", "order = ", "not valid TOML.*line 1"),
        ("title", "titel", "Title is missing.*'titel' is not a known field"),
        ('"ieee30"', '"ieee31"', "ieee31"),
        ("weight = 1", "weight = 1\nload_scale = 3", "exceeds"),
        ('["outputs"]', '["outputs", "set-points"]', "no set-points to move"),
        ('["outputs"]', '["valves"]', "must be 'outputs'"),
        ("2 = 30", "2 = 300", "unit 2 must be from 20 to 80, not 300"),
        ("2 = 30", "1 = 90", "unit 1 is no free control; use 2, 3, 4, 5, 6"),
        ("[start]", "[only]\noutputs = [2, 9]\n[start]", "no outputs to move for unit 9"),
        ("[start]", "[only]\ntaps = [1]\n[start]", "add taps to 'free'"),
        ("[start]", "[only]\noutputs = [2]\n[start]", "unit 3 is no free control; use 2"),
        ("order = 1", "full_marks_percent = 0", "Full marks percent must be at least"),
        ("weight = 1", 'weight = 1\nprofile = "year"', "one hour, and this study covers a year"),
        ("Merit", "Mérit", "Line 2 is not UTF-8"),
    ],
)
def test_a_faulty_file_is_named_and_spoils_no_other(tmp_path, old, new, message):
    (tmp_path / "mine.toml").write_bytes(MERIT.replace(old, new).encode("cp1252"))
    found = shelf(tmp_path)
    assert list(found.exercises) == NAMES
    assert re.search(message, found.faults["mine.toml"], re.DOTALL)


def test_the_manuals_example_works(tmp_path):
    manual = (ROOT / "docs" / "reference" / "exercises.md").read_text("utf-8")
    (tmp_path / "peak.toml").write_text(re.search("```toml(.*?)```", manual, re.DOTALL)[1])
    exercise = shelf(tmp_path).exercises["peak"]
    practice = Practice(exercise, optimum_of(exercise.study))
    assert practice.attempt(start(practice)).score < practice.attempt(best(practice)).score
