"""A page that follows a run, when single answers from the server go wrong."""

import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from tests.web.browser.actions import run, shown_cost
from tests.web.browser.expecting import expect


class DiesAfterItsHeaders(BaseHTTPRequestHandler):
    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        self.send_response(200)
        self.send_header("Content-Length", "100")
        self.end_headers()


@pytest.fixture
def dying_server():
    with HTTPServer(("127.0.0.1", 0), DiesAfterItsHeaders) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@pytest.fixture
def page(new_page, site):
    page = new_page()
    page.goto(f"{site}?case=case33bw")
    expect(page.locator("#network .legend")).to_contain_text("Slack")
    return page


def spoil_polls(page, count, spoil):
    """Gives the list that the spoilt requests go into."""
    spoilt = []

    def intercept(route):
        changed = route.request.post_data_json["changedPropIds"]
        if "poll.n_intervals" in changed and len(spoilt) < count:
            spoilt.append(route.request)
            spoil(route)
        else:
            route.continue_()

    page.route("**/_dash-update-component*", intercept)
    return spoilt


def test_an_answer_that_breaks_off_is_asked_for_again(page, dying_server):
    spoilt = spoil_polls(page, 1, lambda route: route.continue_(url=dying_server))
    run(page)
    assert [request.failure for request in spoilt] == ["net::ERR_CONTENT_LENGTH_MISMATCH"]
    expect(shown_cost(page)).not_to_have_text("–")


@pytest.mark.parametrize(
    "spoil", [lambda route: route.fulfill(status=500), lambda route: route.abort()]
)
def test_a_page_that_gives_up_says_so(page, spoil):
    spoil_polls(page, 10, spoil)
    page.click("#run")
    expect(page.locator("#page-error")).to_contain_text("Reload")
    page.unroute_all()
    page.reload()
    expect(page.locator("#status .badge.finished")).to_be_visible()
