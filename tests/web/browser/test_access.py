"""The whole dashboard behind a reverse proxy, under a prefix and with a password."""

import json
import threading
from contextlib import closing, suppress
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

import pytest

from edgdash.web.app import MENU
from tests.support.servers import serving
from tests.web.browser.actions import assert_accessible, choose, run, shown_cost
from tests.web.browser.expecting import expect

PASSWORD = "correct horse"
PREFIX = "/tools/grid"


class Proxy(BaseHTTPRequestHandler):
    def forward(self):
        server = self.server
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        headers = dict(self.headers) | {"Host": server.upstream, "X-Forwarded-Proto": "http"}
        headers |= {"X-Forwarded-Host": self.headers["Host"]} | server.extra_headers
        path = self.path.removeprefix(PREFIX) if server.strips else self.path
        with closing(HTTPConnection(server.upstream)) as upstream, suppress(ConnectionError):
            upstream.request(self.command, path, body, headers)
            answer = upstream.getresponse()
            self.send_response_only(answer.status)
            for name, value in answer.getheaders():
                if name != "Transfer-Encoding":
                    self.send_header(name, value)
            self.end_headers()
            self.wfile.write(answer.read())

    do_GET = do_POST = forward


@pytest.fixture(scope="module")
def upstream(browser, tmp_path_factory):
    access = {"password": PASSWORD, "user_header": "X-User", "trusted_proxies": "127.0.0.1"}
    with serving(tmp_path_factory.mktemp("data"), url_prefix=PREFIX, **access) as url:
        yield urlsplit(url).netloc


@pytest.fixture
def proxy(upstream):
    with ThreadingHTTPServer(("127.0.0.1", 0), Proxy, bind_and_activate=False) as server:
        server.upstream, server.strips, server.extra_headers = upstream, False, {}
        server.request_queue_size = 64
        server.server_bind()
        server.server_activate()
        server.site = f"http://127.0.0.1:{server.server_port}{PREFIX}/"
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def page(new_page, proxy):
    """Any console error fails the test, and so any breach of the content security policy."""
    faults = []

    def note(line):
        if line.type == "error" and not any(f"status of {n}" in line.text for n in (401, 403)):
            faults.append(line.text)

    page = new_page()
    page.on("console", note)
    page.on("pageerror", lambda error: faults.append(str(error)))
    ours = (proxy.site.rstrip("/"), "data:", "blob:")
    page.on("request", lambda sent: sent.url.startswith(ours) or faults.append(sent.url))
    yield page
    assert faults == []


def log_in(page, password=PASSWORD):
    page.get_by_label("Password").fill(password)
    page.keyboard.press("Enter")


def test_a_visit_from_login_to_logout(page, proxy):
    page.goto(proxy.site.rstrip("/"))
    assert_accessible(page)
    page.emulate_media(color_scheme="dark")
    log_in(page, "wrong")
    expect(page.get_by_role("alert")).to_contain_text("not the password")
    expect(page.locator("html")).to_have_attribute("data-theme", "dark")
    assert_accessible(page)
    log_in(page)

    page.wait_for_selector(".js-plotly-plot")
    run(page)
    expect(shown_cost(page)).to_contain_text(".")
    link, cost = page.url, shown_cost(page).inner_text()
    page.click(".export summary")
    with page.expect_download() as download:
        page.click(".export a[href*='/json']")
    assert "study" in json.loads(download.value.path().read_text())
    picture = "Plotly.toImage(document.querySelector('.js-plotly-plot'), {format: 'png'})"
    assert page.evaluate(picture).startswith("data:image/png")
    choose(page, "tab", "Buses")
    page.wait_for_selector("#table-buses .ag-row")

    for path, title in [*MENU.items()][1:]:
        page.locator("#menu").get_by_role("link", name=title).click()
        expect(page.locator("#menu [aria-current=page]")).to_have_text(title)
        assert page.url.startswith(proxy.site + path)
        page.wait_for_selector("#page table" if path == "help" else "#page .panel")

    page.get_by_role("button", name="Log out").click()
    expect(page).to_have_url(f"{proxy.site}login")
    page.goto(link)
    log_in(page)
    expect(shown_cost(page)).to_have_text(cost)
    assert page.url == link

    page.context.clear_cookies()  # as when the session expires
    page.evaluate("document.querySelector('#tab input[value=Buses]')?.click()")
    log_in(page)
    expect(shown_cost(page)).to_have_text(cost)


def test_a_proxy_that_names_the_user_and_strips_the_prefix(page, proxy):
    proxy.strips, proxy.extra_headers = True, {"X-User": "<b>operator</b>"}
    page.goto(proxy.site)
    expect(page.locator("#user")).to_have_text("<b>operator</b>")
    page.wait_for_selector(".js-plotly-plot")
    expect(page.get_by_role("button", name="Log out")).to_have_count(0)
    assert_accessible(page)


def test_a_misconfigured_proxy_is_named_on_the_page(new_page, proxy):
    proxy.extra_headers = {"X-User": "operator", "X-Forwarded-Proto": "https"}
    page = new_page()
    page.goto(proxy.site)
    expect(page.locator("#page-error")).to_contain_text("X-Forwarded-Proto")
