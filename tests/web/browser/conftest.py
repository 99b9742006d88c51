import pytest
from playwright.sync_api import sync_playwright

from edgdash.runs.store import RunStore
from edgdash.settings import Settings
from tests.conftest import need_program
from tests.support.servers import serving
from tests.web.browser.actions import CHROMIUM_FLAGS
from tests.web.browser.tabs import KEEP_COMPILED_SCRIPTS, Tabs


@pytest.fixture(scope="session")
def browser():
    # The headless shell is quickest: the full browser draws its own toolbar for every new window.
    names = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
    program = need_program(*names)
    with sync_playwright() as playwright:
        flags = [*CHROMIUM_FLAGS, KEEP_COMPILED_SCRIPTS]
        yield playwright.chromium.launch(executable_path=program, args=flags)


@pytest.fixture(scope="session")
def data_dir(tmp_path_factory):
    return tmp_path_factory.mktemp("data")


@pytest.fixture(scope="session")
def site(browser, data_dir):
    with serving(data_dir) as url:
        yield url


@pytest.fixture
def site_store(site, data_dir):
    return RunStore(Settings(data_dir=data_dir))


@pytest.fixture(scope="session")
def tabs(browser):
    return Tabs(browser)


@pytest.fixture
def new_page(tabs):
    """Gives a blank page of a new user. Quicker than `browser.new_page`; see `Tabs`."""
    yield tabs.lend
    tabs.take_back()


@pytest.fixture
def visit(new_page, site):
    """Opens a page as a new user. Any console error or outside request fails the test."""
    faults = []

    def only_ours(request):
        if not request.url.startswith((site, "data:", "blob:")):
            faults.append(request.url)

    def open_page(path="", **options):
        page = new_page(**options)
        page.on("console", lambda line: faults.append(line.text) if line.type == "error" else None)
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", only_ours)
        page.goto(site + path.removeprefix(site))
        page.wait_for_selector("#page > *")
        return page

    yield open_page
    assert faults == []
