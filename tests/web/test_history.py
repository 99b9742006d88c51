import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgdash import Study, solve
from edgdash.analysis.race import Race, Trial, race, seed_count
from edgdash.errors import InputError
from edgdash.formats.cases import bundled_case
from edgdash.runs import documents, jobs
from edgdash.study.plan import Front, Goal, Plan
from edgdash.web.figures.race import race_convergence_figure, race_spread_figure
from edgdash.web.figures.style import LIGHT
from edgdash.web.pages.history import algorithms, compare
from tests.support.servers import wait_for


def found(store, text):
    return [run.id for run in store.find(text, 100)[0]]


def test_runs_come_newest_first_in_pages(store):
    ids = [store.submit(Study(seed=seed)) for seed in range(5)]
    runs, total = store.find("", limit=2, offset=1)
    assert ([run.id for run in runs], total) == ([ids[3], ids[2]], 5)


def test_search_is_literal_and_covers_name_notes_system_and_variant(store):
    own = bundled_case("ieee30").replace(name="north", title="Nördlicher Ring")
    plain, zones, uploaded = (
        store.submit(study)
        for study in (Study(), Study(case="ieee57", variant="zones"), Study(case=own))
    )
    store.annotate(plain, "Peak +5% load", "STÖRUNG at bus_7")
    for text in ("%", "_", "störung PEAK", "30-bus", "ieee30", plain[:6]):
        assert found(store, text) == [plain], text
    assert found(store, "Zones") == found(store, "ieee 57") == [zones]
    assert found(store, "north") == found(store, "nördlicher") == [uploaded]
    assert found(store, "weight") == found(store, "p%k") == found(store, "peak zones") == []


def test_a_name_that_is_too_long_changes_nothing(store):
    run_id = store.submit(Study())
    assert store.annotate(run_id, " Base\0 \ud800", "kept")
    with pytest.raises(InputError, match="120 characters"):
        store.annotate(run_id, "x" * 121, "lost")
    assert (store.get(run_id).name, store.get(run_id).notes) == ("Base ?", "kept")
    assert not store.annotate("nothing", "", "")


def test_a_shared_front_goes_with_its_last_run(store, plan30):
    first, second = (store.get(store.submit(Study(weight=weight))) for weight in (0.5, 0.2))
    documents.save_plan(store, first.id, plan30)
    documents.save_front(store, first, Front(plans=(plan30,)))
    store.delete(first.id)
    assert store.get(first.id) is store.load(first.id, "plan", Plan) is None
    assert documents.load_plan(store, second, 0) == plan30
    store.delete(second.id)
    assert documents.load_front(store, second) is documents.load_plan(store, second, 0) is None


def test_deleting_a_live_run_stops_it_and_keeps_its_late_results_out(store, plan30):
    run_id = store.submit(Study())
    store.claim(run_id)
    with jobs.Heartbeat(store, run_id) as heartbeat:
        store.delete(run_id)
        wait_for(lambda: heartbeat.should_stop)
    documents.save_plan(store, run_id, plan30)
    assert store.load(run_id, "plan", Plan) is None


@pytest.mark.parametrize(
    "change",
    [
        {"case": "ieee57"},
        {"case": bundled_case("ieee30").replace(notes=("Other data under the same name",))},
        {"variant": "zones"},
        {"weight": 0.1},
        {"scaling": "raw"},
        {"rules": "classic"},
        {"algorithm": "ep"},
        {"seed": 2},
        {"dgs": ()},
        {"forbidden_buses": (5,)},
        {"load_scale": 1.1},
        {"load_changes": ({"bus": 7, "p_mw": 5},)},
        {"outages": ("2-6",)},
        {"unit_outages": (3,)},
        {"unit_changes": ({"unit": 2, "p_max_mw": 60},)},
    ],
)
def test_a_comparison_notices_each_input(store, change):
    runs = [store.get(store.submit(study)) for study in (Study(), Study(**change))]
    assert any(first != second for first, second in compare.input_rows(runs).values())


def test_a_race_has_the_goal_and_the_results_of_single_runs(store, plan30):
    run_id = store.submit(Study(), "race", seeds=1)
    jobs.execute(store, run_id)
    run = store.get(run_id)
    stored = documents.load_race(store, run)
    assert (run.status, run.cost, stored.goal) == ("finished", stored.best.cost, plan30.goal)
    trials = {trial.algorithm: trial for trial in stored.trials}
    assert list(trials) == ["icep-plus", "icep", "ep", "ais"]
    assert trials["icep-plus"].objective == pytest.approx(plan30.objective, rel=1e-4)
    assert trials["ep"].objective == pytest.approx(solve(Study(algorithm="ep")).objective)
    for trial in stored.trials:
        assert trial.objective_after(trial.evaluations) == pytest.approx(trial.objective)


def test_a_stopped_race_drops_the_search_that_was_cut_short():
    standings = list(race(Study(scaling="raw"), 5, lambda now: now.task.startswith("EP")))
    assert [trial.algorithm for trial in standings[-1].trials] == ["icep-plus", "icep"]


def test_an_impossible_race_fails_with_the_reason(store):
    run_id = store.submit(Study(load_scale=2.2), "race", seeds=1)
    jobs.execute(store, run_id)
    assert store.get(run_id).status == "failed"
    assert "MW" in store.get(run_id).reason


@pytest.mark.parametrize("seeds", [0, 31, 2.5, None, "5", math.nan])
def test_a_bad_number_of_seeds_is_refused(seeds):
    with pytest.raises(InputError, match="from 1 to 30"):
        seed_count(seeds)


@given(st.lists(st.none() | st.floats(0, 1e4).map(lambda v: round(v, 3)), min_size=1, max_size=12))
def test_any_standings_can_be_drawn_and_hide_no_seed(objectives):
    trials = [
        Trial(
            algorithm=("icep-plus", "icep", "ep", "ais")[turn % 4],
            seed=turn // 4,
            seconds=1,
            evaluations=100,
            objective=value,
            gains=() if value is None else ((10 + turn, value + 1), (90, value)),
        )
        for turn, value in enumerate(objectives)
    ]
    standings = Race(goal=Goal(per_cost=1, per_loss=0), trials=trials)
    spread = race_spread_figure(standings, LIGHT)["data"]
    marks = sum(len(trace["y"]) for trace in spread if trace["name"])
    assert marks == sum(value is not None for value in objectives)
    for trace in spread + race_convergence_figure(standings, LIGHT)["data"]:
        assert all(y is None or 0 < y < math.inf for y in trace["y"])
    assert "inf" not in algorithms.verdict(standings)


def test_a_price_on_loss_is_not_shown_as_a_weight(dashboard, store):
    run_id = store.submit(Study(loss_price=248.15))
    page = dashboard(f"history?run={run_id}")
    assert "248.15 $/MWh on loss" in page.text("history-list")
    assert "loss priced at 248.15 $/MWh" in page.text("editor")
    assert "0.5" not in page.text("editor").replace(run_id, "")


def test_a_comparison_says_where_dg_energy_is_free(dashboard, store, plan30):
    priced = [dg.replace(price=2) for dg in Study().fleet]
    ids = [store.submit(study) for study in (Study(dgs=priced), Study())]
    for run_id in ids:
        documents.save_plan(store, run_id, plan30)
    assert "DG energy counts as free in B." in dashboard(f"compare?runs={','.join(ids)}").text()
