import pytest

from edgdash import Study, solve
from edgdash.runs import documents
from edgdash.training.exercises import BUNDLED
from tests.web.browser.actions import assert_accessible, choose, click_point, traces, wait_for_trace
from tests.web.browser.expecting import expect


@pytest.fixture
def stored(site_store):
    study = Study(scaling="raw", algorithm="icep", rules="classic", seed=3)
    run_id, plan = site_store.add_finished(study, ""), solve(study)
    documents.save_plan(site_store, run_id, plan)
    return run_id, plan


def score(page):
    return page.locator("#practice-tiles .score .number")


def test_a_breach_is_cleared_and_the_optimum_revealed(visit):
    page = visit("training?exercise=prohibited-zone")
    note = page.locator(".outputs-2 .note")
    expect(page.locator("#breaches")).to_contain_text("inside a prohibited zone")
    expect(note).to_contain_text("In a prohibited zone")
    expect(score(page)).to_have_text("–")
    expect(page.locator("#practice-network .point[style*='fill: rgb(198, 40, 40)']")).to_have_count(
        1
    )
    assert_accessible(page)

    page.get_by_role("slider", name="Unit 2 at bus 2").press("End")
    expect(page.locator("#practice-tiles")).to_contain_text("above optimum")
    far = int(score(page).inner_text())
    box = page.get_by_role("spinbutton", name="Unit 2 at bus 2")
    box.fill("60")
    box.press("Enter")
    expect(score(page)).not_to_have_text(str(far))
    expect(score(page)).not_to_have_text("–")
    assert int(score(page).inner_text()) > far

    expect(page.locator("#debrief")).to_be_hidden()
    page.press("#reveal", "Enter")
    expect(note).to_contain_text("Optimum: 60")
    page.click("#adopt")
    expect(score(page)).to_have_text("100")
    page.click("#restart")
    expect(score(page)).to_have_text("–")


def test_a_dg_is_placed_by_click_and_by_list(visit):
    page = visit("training?exercise=siting-for-loss")
    page.get_by_role("slider", name="DG 1 size").press("End")
    wait_for_trace(page, "practice-network", "DG, MW")
    click_point(page, "practice-network", ["bus", 38])
    expect(score(page)).to_have_text("100")
    page.locator(".dg-buses-1 button").first.click()
    page.get_by_role("option", name="Bus 4", exact=True).click()
    expect(score(page)).not_to_have_text("100")


def test_practice_on_a_stored_run(visit, stored):
    run_id, plan = stored
    page = visit(f"training?run={run_id}")
    wait_for_trace(page, "practice-network", "DG, MW")
    assert_accessible(page)
    for dg in ("1", "2"):
        choose(page, "placing", dg)
        click_point(page, "practice-network", ["bus", 21])
        expect(page.locator(f".dg-buses-{dg}")).to_contain_text("Bus 21")
    expect(page.locator("#breaches")).to_contain_text("DG 1 and DG 2 are both at bus 21")
    page.click("#reveal")
    page.click("#adopt")
    expect(page.locator("#practice-tiles .cost .number")).to_have_text(f"{plan.cost:,.2f}")


def test_an_instructors_files_are_listed(visit, data_dir):
    folder = data_dir / "exercises"
    folder.mkdir(exist_ok=True)
    text = (BUNDLED / "merit-order.toml").read_text("utf-8")
    (folder / "a & b.toml").write_text(text.replace("Merit order", "<b>Mine</b>"), "utf-8")
    (folder / "broken.toml").write_text("title = ")
    page = visit("training?run=nothing")
    expect(page.locator(".notice.alarm")).to_contain_text("not in the store")
    expect(page.locator(".notice.warning")).to_contain_text("broken.toml was left out")
    page.get_by_role("link", name="<b>Mine</b>").click()
    expect(page.locator(".task")).to_have_text("<b>Mine</b>")
    expect(page.locator("#practice-tiles")).to_contain_text("above optimum")


def test_stepping_through_icep(visit, stored):
    run_id, plan = stored
    page = visit(f"icep?run={run_id}")
    story = page.locator("#stage-story")
    stages = {"clone": 40, "mutate": 220, "combine": 220, "select": 220, "test": 20}
    expect(story).to_contain_text("Generation 1, initialise")
    assert_accessible(page)
    for stage, group in zip(
        stages, ("Clones", "Offspring", "Clones", "Discarded", "Survivors"), strict=True
    ):
        page.press("#stage-next", "Enter")
        expect(story).to_contain_text(f"Generation 1, {stage}")
        expect(page.locator("#population .legend")).to_contain_text(group)
        drawn = [t for name, t in traces(page, "population").items() if "feasible" in name]
        assert sum(len(trace["x"]) for trace in drawn) == stages[stage]
    page.click("#stage-next")
    expect(story).to_contain_text("Generation 2, clone")
    page.click("#stage-back")
    expect(story).to_contain_text("Generation 1, test")
    page.get_by_role("slider", name="Generation").press("End")
    expect(story).to_contain_text(f"Generation {len(plan.history)}, test")
    expect(page.locator("#leaders tbody tr").first).to_contain_text(f"{plan.cost:,.2f}")


def test_a_class_hands_in_and_the_trainer_reads_the_results(visit, stored):
    hostile = "=1+1<img src=x onerror=alert(1)>"
    trainer = visit(f"new-exercise?run={stored[0]}")
    for part in ("Title", "Goal", "Hint", "Debrief"):
        trainer.get_by_label(part, exact=True).fill(f"<i>{part}</i>")
    trainer.click("#start-at-optimum")
    expect(trainer.locator("#start-verdict")).to_contain_text("already scores 100")
    trainer.get_by_role("slider", name="DG 3 size").press("Home")
    expect(trainer.locator("#start-verdict")).to_contain_text("Trainees start with a score of")
    assert_accessible(trainer)
    trainer.click("#maker-save")
    expect(trainer.locator("#share-link")).to_contain_text("http")
    link = trainer.inner_text("#share-link")

    page = visit(link)
    expect(page.locator(".task")).to_have_text("<i>Title</i>")
    page.get_by_label("Your name").fill(hostile)
    page.click("#hand-in")
    expect(page.locator("#attempt-debrief")).to_contain_text("cost the most: DG 3, set to 0 MW")
    expect(page.locator("#own-attempts")).to_contain_text("Attempt 1")
    assert_accessible(page)

    page.get_by_label("Your name").fill("Ada")
    page.get_by_role("slider", name="DG 3 size").press("End")
    expect(score(page)).to_have_text("100")
    page.reload()
    expect(score(page)).to_have_text("100")
    expect(page.get_by_label("Your name")).to_have_value("Ada")
    page.click("#hand-in")
    expect(page.locator("#own-attempts")).to_contain_text("Your best: score 100")

    names = trainer.locator("#results table").first.locator("tbody th")
    expect(names).to_have_count(2)
    assert names.all_inner_texts() == ["Ada", hostile]
    assert_accessible(trainer)
    with trainer.expect_download() as arriving:
        trainer.get_by_role("link", name="Export as CSV").click()
    assert f"\n'{hostile},1," in arriving.value.path().read_text("utf-8")

    page.goto(f"{link}&view=present")
    expect(page.locator("#class-summary")).to_contain_text("2 trainees handed in 2 attempts")
    expect(page.locator("header.top")).to_be_hidden()
    expect(score(page)).to_have_text("100")
    assert_accessible(page)
