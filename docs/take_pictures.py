"""Takes the manual's pictures by following Getting started in Chromium. Run `make pictures`."""

import shutil
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import Page, expect, sync_playwright

from tests.support.servers import serving

DOCS = Path(__file__).parent
PICTURES = DOCS / "pictures"
BROWSERS = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
WIDTH_PX, HEIGHT_PX = 1440, 810
PATIENCE_MS = 120_000
DRAWING_MS = 2_000  # plotly draws after the data has arrived, and gives no sign when it is done


def take(page: Page, name: str) -> None:
    page.mouse.move(0, 0)  # so that no tooltip shows
    page.wait_for_timeout(DRAWING_MS)
    page.screenshot(path=PICTURES / f"{name}.png")


def run_study(page: Page) -> None:
    page.get_by_role("button", name="Run", exact=True).click()
    expect(page.locator("#status .badge.finished")).to_be_visible(timeout=PATIENCE_MS)


def follow_getting_started(page: Page, site: str) -> None:
    page.goto(site)
    run_study(page)
    take(page, "first-plan")

    page.get_by_role("link", name="Networks", exact=True).click()
    page.set_input_files("#network-file input", DOCS / "examples" / "valley.m")
    page.wait_for_selector("#read-diagram .point", state="attached")
    take(page, "uploaded-network")

    page.get_by_role("link", name="Open a study").click()
    page.get_by_role("button", name="Add three DGs").click()
    expect(page.locator("#chips")).to_contain_text("MW", timeout=PATIENCE_MS)
    run_study(page)
    take(page, "own-plan")


def main() -> None:
    program = next(filter(None, map(shutil.which, BROWSERS)), None)
    if program is None:
        sys.exit(f"The pictures need one of these browsers on the PATH: {', '.join(BROWSERS)}.")
    with (
        tempfile.TemporaryDirectory() as data_dir,
        serving(data_dir) as site,
        sync_playwright() as playwright,
    ):
        browser = playwright.chromium.launch(executable_path=program, args=["--disable-gpu"])
        page = browser.new_page(viewport={"width": WIDTH_PX, "height": HEIGHT_PX})
        page.set_default_timeout(PATIENCE_MS)
        follow_getting_started(page, site)


if __name__ == "__main__":
    main()
