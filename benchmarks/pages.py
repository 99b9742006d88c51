"""How soon the pages answer, in Chromium against a warm server."""

import shutil
import tempfile
import time
from itertools import product
from pathlib import Path
from statistics import median

from playwright.sync_api import Browser, expect, sync_playwright

from benchmarks.common import CASES, VARIANTS, table
from edgdash.formats.cases import bundled_case
from edgdash.runs.store import RunStore
from edgdash.settings import Settings
from tests.support.programs import start_cold
from tests.support.servers import serving, wait_for
from tests.web.browser.actions import CHROMIUM_FLAGS, choose, pick, wait_for_trace

MOVES = 20
MOVE_TARGET_S, PLAN_TARGET_S = 0.3, 0.7
POLL_S = 0.01
SCREEN = {"width": 1920, "height": 1080}

# Each leaves a promise in `window.drawn`, settled once the browser has painted the result.
WATCH_MOVE = """() => {
    const plot = document.querySelector("#practice-network .js-plotly-plot");
    const tiles = () => document.querySelector("#practice-tiles").textContent;
    const before = tiles();
    let began, redrawn = false;
    addEventListener("keydown", (event) => (began = event.timeStamp), {once: true, capture: true});
    plot.once("plotly_react", () => (redrawn = true));
    window.drawn = new Promise(function check(done) {
        if (redrawn && tiles() !== before) setTimeout(() => done(performance.now() - began));
        else requestAnimationFrame(() => check(done));
    });
}"""
WATCH_PLAN = """() => {
    const shows = (graph, name) =>
        document.querySelector(`#${graph} .legend`)?.textContent.includes(name);
    const ready = () => /\\d/.test(document.querySelector("#tiles .cost .number").textContent)
        && shows("network", "DG, ") && shows("dispatch", "Output")
        && shows("tradeoff", "This plan");
    window.drawn = new Promise(function check(done) {
        if (ready()) setTimeout(() => done(Date.now()));
        else requestAnimationFrame(() => check(done));
    });
}"""
RESULT = """Promise.race([window.drawn,
    new Promise((_, fail) => setTimeout(() => fail(new Error("nothing was drawn")), 60000))])"""


def plan_seconds(
    browser: Browser, site: str, store: RunStore, case: str, variant: str, rules: str
) -> tuple[float, str]:
    """From the last look at the store that finds no plan; and the run's id."""
    page = browser.new_page(viewport=SCREEN)
    page.goto(site)
    pick(page, "case", bundled_case(case).title)
    choose(page, "variant", variant)
    page.locator(f"#rules input[value={rules}]").dispatch_event("click")
    wait_for_trace(page, "network", "Slack")
    page.wait_for_timeout(1000)
    page.evaluate(WATCH_PLAN)
    page.click("#run")
    page.wait_for_function("() => location.search.includes('run=')")
    run_id = page.evaluate("new URLSearchParams(location.search).get('run')")
    stored_at = None
    while (looked_at := time.time()) and (run := store.get(run_id)).loss_mw is None:
        assert run.live, run.reason
        stored_at = looked_at
        time.sleep(POLL_S)
    assert stored_at, "the plan was stored before the first look"
    seconds = page.evaluate(RESULT) / 1000 - stored_at
    wait_for(lambda: not store.get(run_id).live)
    page.close()
    return seconds, run_id


def move_seconds(browser: Browser, site: str, run_id: str) -> list[float]:
    """With every control free, which is the heaviest page."""
    page = browser.new_page(viewport=SCREEN)
    page.goto(f"{site}training?run={run_id}")
    wait_for_trace(page, "practice-network", "DG, MW")
    thumb, seconds = page.locator(".dg-sizes-2 [role=slider]"), []
    for _ in range(MOVES):
        thumb.focus()
        page.wait_for_timeout(400)
        page.evaluate(WATCH_MOVE)
        page.keyboard.press("PageUp")
        seconds.append(page.evaluate(RESULT) / 1000)
    page.close()
    return seconds


def _row(what: str, case: str, seconds: list[float], target_s: float) -> list[object]:
    return [
        what,
        f"`{case}`",
        len(seconds),
        f"{median(seconds):.2f}",
        f"{max(seconds):.2f}",
        target_s,
    ]


def report() -> str:
    expect.set_options(timeout=60_000)
    names = "chromium", "chromium-browser", "chromium-headless-shell"
    program = next(filter(None, map(shutil.which, names)), None)
    rows = []
    with (
        tempfile.TemporaryDirectory() as folder,
        serving(folder, start_cold) as site,
        sync_playwright() as playwright,
    ):
        browser = playwright.chromium.launch(executable_path=program, args=CHROMIUM_FLAGS)
        store = RunStore(Settings(data_dir=Path(folder)))
        for case in CASES:
            # No two share a front, so each job goes on to trace one while the page draws.
            studies = product(VARIANTS, ("secure", "classic"))
            runs = [plan_seconds(browser, site, store, case, *study) for study in studies]
            moves = move_seconds(browser, site, runs[0][1])
            rows.append(_row("plan shown", case, [seconds for seconds, _ in runs], PLAN_TARGET_S))
            rows.append(_row("training move", case, moves, MOVE_TARGET_S))
    return table(["delay", "network", "samples", "median (s)", "worst (s)", "target (s)"], rows)
