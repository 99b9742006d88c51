"""Making an exercise, handing in and reading the results, without a browser."""

import csv
import io
from urllib.parse import urlencode

import pytest
from openpyxl import load_workbook

from edgdash import Study, load_network, solve
from edgdash.runs import documents
from edgdash.runs.attempts import Edition
from edgdash.training import practice as practice_module
from edgdash.training.exercises import BUNDLED
from edgdash.web.app import create_app
from tests.support.classroom import TEXTS, TWO_SUBSTATIONS, bundled, hand_in, two_sources

HOSTILE = ["=1+1", "+cmd|' /C calc'!A0", "@SUM(A1)", "-2", "a;=1", "＝1", "007", "1-2", "TRUE"]


def control(key, role="control"):
    return {"type": role, "key": key}


def stored_run(store, study, plan):
    run_id = store.add_finished(study, "")
    documents.save_plan(store, run_id, plan)
    return run_id


def save(page, **texts):
    for part, text in (TEXTS | texts).items():
        page.set(f"maker-{part}", value=text)
    page.click("maker-save")
    return (page["made-address"].get("data") or "").partition("=")[2]


@pytest.fixture
def trainee(dashboard):
    def arrive(exercise, name):
        page = dashboard(f"training?{urlencode({'exercise': exercise})}")
        page.set("trainee", value=name)
        return page

    return arrive


@pytest.fixture
def download(store):
    http = create_app(store.settings).server.test_client()
    return lambda suffix, name: http.get(f"/results.{suffix}", query_string={"exercise": name})


def test_an_exercise_is_made_from_a_run_on_a_grid_with_two_sources(dashboard, trainee, store):
    whole = two_sources()
    run_id = stored_run(store, whole.exercise.study, whole.optimum)
    assert "Make an exercise" in dashboard(f"history?run={run_id}").text("editor")
    assert "Make an exercise" in dashboard(f"training?run={run_id}").text()
    page = dashboard(f"new-exercise?run={run_id}")
    page.click("start-at-optimum")
    assert "The start already scores 100" in page.text("start-verdict")
    page.set(control("dg-sizes-2", "start"), value=120)  # in kW
    page.set(control("Distributed generators", "freed"), value=["dg-sizes-2"])
    page.set("maker-margin", value=0.01)
    name = save(page)
    store.delete(run_id)

    exercise, optimum = store.exercises.get(name)
    assert (exercise.title, exercise.full_marks_percent) == (TEXTS["title"], 0.01)
    assert (exercise.start["dg-sizes"], optimum) == ({2: 0.12}, whole.optimum)
    page = trainee(name, "Ada")
    assert control("dg-sizes-1") not in page
    assert page[control("dg-sizes-2")]["value"] == 120
    imported_kw = 1000 * sum(unit.p_mw for unit in optimum.units)
    page.click("adopt")
    assert f"2 sources together {imported_kw:,.0f} kW" in page.text("practice-tiles")
    page.click("hand-in")
    assert page.text("handed-in") == "Attempt 1 is handed in, with score 100."

    copy = save(dashboard(f"new-exercise?exercise={name}"), title="Again")
    assert store.exercises.get(copy) == (exercise.replace(title="Again"), optimum)


def test_a_faulty_form_names_every_fault_and_saves_nothing(dashboard, store):
    page = dashboard("new-exercise?exercise=merit-order")
    page.set(control("Unit outputs", "freed"), value=[])
    page.set("maker-margin", value=None)
    assert not save(page, title="x" * 101, hint=" \0")
    for fault in ("100 characters, not 101", "hint needs some", "at least one control", "margin"):
        assert fault in page.text("maker-faults")
    assert store.exercises.titles() == {}


def test_a_start_without_a_power_flow_is_refused(dashboard, store, plan30):
    page = dashboard(f"new-exercise?run={stored_run(store, Study(), plan30)}")
    for dg in (1, 2):
        page.set(control(f"dg-buses-{dg}", "start"), value=7)
    assert not save(page)
    assert "both at bus 7" in page.text("maker-faults")


def test_a_few_of_too_many_units_can_be_freed(dashboard, store, monkeypatch):
    monkeypatch.setattr(practice_module, "MOST_UNITS", 3)
    study = Study(dgs=(), weight=1, rules="classic", algorithm="ep")
    run_id = stored_run(store, study, solve(study))
    assert "too many to move by hand" in dashboard(f"training?run={run_id}").text()
    page = dashboard(f"new-exercise?run={run_id}")
    assert "The run used EP, so a better plan may exist" in page.text()
    page.set(control("Unit outputs", "freed"), value=["outputs-3"])
    assert store.exercises.get(save(page))[0].only == {"outputs": (3,)}


def test_attempts_are_scored_by_the_server_and_listed_under_their_name(dashboard, trainee, store):
    practice, page = bundled("merit-order"), trainee("merit-order", "Ada  Byron")
    page["practice-tiles"]["children"] = "Score 100"
    scores = []
    for p_mw in (48, 1e9):  # far past the slider's end, which is at 80
        page.set(control("outputs-2"), value=p_mw)
        page.click("hand-in")
        scores.append(practice.attempt(practice.start_values | {"outputs-2": min(p_mw, 80)}).score)
        assert f"score {scores[-1]}." in page.text("handed-in")
    assert "The move that cost the most" in page.text("attempt-debrief")
    page.click("hand-in")
    assert "not counted again" in page.text("handed-in")

    back = trainee("merit-order", "ada byron\u200b")
    assert f"Your best: score {max(scores)}" in back.text("own-attempts")
    oldest = back["own-attempts"]["children"][1]["props"]["children"][-1]["props"]["children"]
    again = dashboard(oldest["props"]["href"].removeprefix("./"))
    assert again[control("outputs-2")]["value"] == 48
    assert f"Debrief of attempt 1: score {scores[0]}" in again.text("attempt-debrief")
    assert "will be listed here" in trainee("merit-order", "Bo").text("own-attempts")
    assert "will be listed here" in trainee("valve-points", "Ada Byron").text("own-attempts")

    shown = dashboard("training?exercise=merit-order&view=present").text()
    assert "1 trainee handed in 2 attempts" in shown
    assert "Ada" not in shown


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        (" \u202e", 40, "Type your name first"),
        ("x" * 61, 40, "60 characters, not 61"),
        ("Ada", "40", "Unit 2 at bus 2 needs a value"),
        ("Ada", 10**400, "Unit 2 at bus 2 needs a value"),
    ],
    ids=["blank", "long", "text", "huge"],
)
def test_a_faulty_attempt_is_not_kept(trainee, store, name, value, message):
    page = trainee("merit-order", name)
    page.set(control("outputs-2"), value=value)
    page.click("hand-in")
    assert message in page.text("handed-in")
    assert store.attempts.count(Edition("merit-order")) == 0


def test_a_tap_moves_by_its_positions_and_a_tolerated_breach_is_named(dashboard, store):
    shown = {}
    for name in ("tap_changer", "existing_overload"):
        network = load_network(TWO_SUBSTATIONS.with_stem(name))
        study = Study(case=network, weight=0, tolerate_existing=True, dgs=[{"cap_mw": 0.1}])
        shown[name] = page = dashboard(f"training?run={stored_run(store, study, solve(study))}")
        page.click("adopt")
        assert "Score 100" in page.text("practice-tiles")
    assert "broken further than it was" in shown["existing_overload"].text("breaches")
    shown["tap_changer"].set(control("taps-1"), value=0.97)
    assert "Position -2 " in shown["tap_changer"].text(control("taps-1", "control-note"))


@pytest.mark.parametrize("page", ["training", "new-exercise", "icep"])
def test_a_year_is_not_taken_for_one_hour(dashboard, store, plan30, page):
    run_id = stored_run(store, Study(profile="year"), plan30)
    assert "covers a year" in dashboard(f"{page}?run={run_id}").text()


def test_a_stepped_shunt_cannot_be_set_between_its_steps():
    practice = two_sources()
    [key] = [each.key for each in practice.controls if each.kind == "shunts"]
    assert practice.attempt(practice.start_values | {key: 0.3}).point.shunts[0].q_mvar == 0.25


def test_a_changed_file_starts_a_new_ranking_and_loses_nothing(dashboard, trainee, download, store):
    file = store.settings.data_dir / "exercises" / "a & b.toml"
    file.parent.mkdir()
    file.write_text(text := (BUNDLED / "merit-order.toml").read_text("utf-8"), "utf-8")
    page, results = trainee("a & b", "Ada"), "results?exercise=a+%26+b"
    page.set("debrief", hidden=False)
    page.click("hand-in")
    file.write_text(text.replace("Merit order", "A new title"), "utf-8")
    assert "Ada 1" in dashboard(results).text("results")
    file.write_text(text.replace("weight = 1", "weight = 1\nload_scale = 1.05"), "utf-8")
    page = dashboard(results)
    assert "Nobody has handed in yet. The exports also hold 1 attempt" in page.text("results")
    [row] = csv.DictReader(io.StringIO(download("csv", "a & b").data.decode("utf-8-sig")))
    assert (row["Trainee"], row["Optimum shown first"]) == ("Ada", "Yes")
    assert "file changed" in row["Remark"]
    page.click("results-clear")
    assert "exports also hold" not in page.text("results")


def test_names_stay_text_and_figures_stay_numbers_in_spreadsheets(dashboard, download, store):
    practice = bundled("merit-order")
    name = store.exercises.add(practice.exercise.replace(title='=A1\r\n"x"'), practice.optimum)
    kept = [hand_in(store, name, practice, who, outputs_2=40 + n) for n, who in enumerate(HOSTILE)]

    answer = download("csv", name)
    assert answer.headers["Content-Disposition"] == 'attachment; filename="results-a1-x.csv"'
    rows = list(csv.DictReader(io.StringIO(answer.data.decode("utf-8-sig"))))
    for row, attempt in zip(rows, kept, strict=True):
        assert row["Trainee"] in (f"'{attempt.trainee}", "a;'=1")
        assert (int(row["Score"]), float(row["Cost, $/h"])) == (attempt.score, attempt.cost)
        assert float(row["Unit 2 at bus 2, MW"]) == attempt.settings["outputs-2"]

    book = load_workbook(io.BytesIO(download("xlsx", name).data))
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}
    assert [cell.value for cell in book["Attempts"]["A"][1:]] == HOSTILE
    ranked = sorted(kept, key=lambda attempt: attempt.cost)
    assert [(row[0], row[3]) for row in list(book["Trainees"].values)[1:]] == [
        (attempt.trainee, attempt.score) for attempt in ranked
    ]

    dashboard(f"results?exercise={name}").click("results-delete")
    assert download("csv", name).status_code == 404
    assert "no such exercise" in dashboard(f"training?exercise={name}").text()
