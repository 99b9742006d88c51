import logging
import re
import socket
import sqlite3
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import urlencode, urlsplit

import pytest

from edgdash.runs.database import Database
from edgdash.settings import Settings
from edgdash.web import access
from edgdash.web.access import login, login_attempts
from edgdash.web.app import create_app
from tests.support.servers import serving

PASSWORD = "correct hörse"
PAGE = {"Accept": "text/html"}
PROXY = "10.0.0.5"
METHODS = ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS")


@pytest.fixture
def server(tmp_path):
    return lambda **settings: create_app(Settings(data_dir=tmp_path, **settings)).server


def client_of(server, peer="127.0.0.1"):
    client = server.test_client()
    client.environ_base["REMOTE_ADDR"] = peer
    return client


def log_in(client, password=PASSWORD, path="/login", **headers):
    headers = {name.replace("_", "-"): value for name, value in headers.items()}
    return client.post(path, data={"password": password}, headers=headers)


def is_in(client, **headers):
    return client.get("/_dash-layout", headers=headers).status_code == 200


def later(monkeypatch, seconds):
    now = time.time
    monkeypatch.setattr(time, "time", lambda: now() + seconds)


def test_a_shared_link_survives_the_login(server):
    client = client_of(server(password=PASSWORD, url_prefix="/grid"))
    link = "/grid/compare?runs=a%2Cb&q=x+y"
    page = client.get(link, headers=PAGE).location
    assert log_in(client, "wrong", page).status_code == 401
    answer = log_in(client, path=page)
    assert answer.location == link
    assert client.get(link).status_code == 200
    for cookie in answer.headers.getlist("Set-Cookie"):
        flags = set(cookie.split("; "))
        assert {"HttpOnly", "SameSite=Lax", "Path=/grid/"} <= flags and "Secure" not in flags


def test_the_login_leads_nowhere_else(server):
    client = client_of(server(password=PASSWORD))
    for link in ("//a.test", "/a.test", "\\a.test", "http://a.test", "../x", "\t/a.test", "?\n"):
        assert log_in(client, path=f"/login?{urlencode({'next': link})}").location == "/"


def test_a_session_ends_by_logout_by_a_new_password_and_by_age(server, monkeypatch):
    app = server(password=PASSWORD)

    def works(cookie, app=app):
        client = client_of(app)
        client.set_cookie(login.SESSION, cookie)
        return is_in(client)

    clients = client_of(app), client_of(app)
    assert [log_in(client).status_code for client in clients] == [303, 303]
    first, second = (client.get_cookie(login.SESSION).value for client in clients)
    assert works(first) and works(first, server(password=PASSWORD))
    assert not works(first[1:]) and not works("é.é.é")
    assert not works(clients[0].get_cookie(login.BROWSER).value)
    assert not works(first, server(password="another one"))
    assert clients[0].post("/logout").location == "/login"
    assert not works(first) and works(second)
    assert clients[0].post("/logout", headers=PAGE).location == "/login"
    later(monkeypatch, login.LIFETIME_S[login.SESSION] + 2)
    assert not works(second)


def test_a_guesser_locks_out_neither_other_addresses_nor_known_browsers(server, monkeypatch):
    app = server(password=PASSWORD)
    guesser, known = client_of(app, "10.1.1.1"), client_of(app, "10.1.1.1")
    log_in(known)
    for n in range(login_attempts.TRIES):
        assert log_in(guesser, "wrong", X_Forwarded_For=f"10.2.2.{n}").status_code == 401
    refusal = log_in(guesser)
    assert refusal.status_code == 429 and not is_in(guesser)
    assert 0 < int(refusal.headers["Retry-After"]) <= login_attempts.WINDOW_S
    assert log_in(known).status_code == log_in(client_of(app, "10.1.1.2")).status_code == 303
    later(monkeypatch, login_attempts.WINDOW_S)
    assert log_in(guesser).status_code == 303


@pytest.mark.parametrize("hops", ["10.9.9.{}, 10.1.1.1", "10.1.1.1:5{}, 10.0.0.5", "fd00::{}"])
def test_tries_count_against_the_address_that_the_proxy_saw(server, hops):
    app = server(password=PASSWORD, trusted_proxies=PROXY)
    proxy = client_of(app, f"::ffff:{PROXY}")
    found = [log_in(proxy, "wrong", X_Forwarded_For=hops.format(n)).status_code for n in range(6)]
    assert found == [401] * 5 + [429]
    assert log_in(proxy, X_Forwarded_For="10.1.1.2").status_code == 303


def test_the_record_of_tries_is_bounded(tmp_path, monkeypatch):
    monkeypatch.setattr(login_attempts, "TRIES_IN_ALL", 10)
    record = login_attempts.LoginAttempts(tmp_path / "logins")
    assert sum(not record.attempt(str(n), False, stranger=True) for n in range(30)) == 10
    assert record.attempt("known", True, stranger=False) == 0
    later(monkeypatch, login_attempts.WINDOW_S)
    assert record.attempt("new", False, stranger=True) == 0
    with closing(sqlite3.connect(tmp_path / "logins")) as database:
        assert database.execute("SELECT source FROM failures").fetchall() == [("new",)]


def test_login_needs_no_run_store_and_says_when_it_cannot_count(server, tmp_path, monkeypatch):
    app = server(password=PASSWORD)
    monkeypatch.delattr(Database, "writing")
    assert log_in(client_of(app)).status_code == 303
    (tmp_path / "logins.sqlite").write_text("damaged " * 100)
    for password in (PASSWORD, "wrong"):
        answer = log_in(client_of(app), password)
        assert answer.status_code == 503 and "logins.sqlite" in answer.text


def test_a_user_header_counts_only_from_the_proxy(server, caplog):
    caplog.set_level(logging.INFO, "edgdash")
    named = {"X-User": "<b>Müller</b>".encode().decode("latin-1")}
    app = server(user_header="X-User", trusted_proxies=PROXY)
    layout = client_of(app, PROXY).get("/_dash-layout", headers=named).json
    assert "'children': '<b>Müller</b>'" in str(layout) and "Log out" not in str(layout)
    assert "login of '<b>Müller</b>'" in caplog.text
    assert not is_in(client_of(app, PROXY))
    refusal = client_of(app).get("/", headers=named | {"X-Forwarded-For": PROXY})
    assert refusal.status_code == 403 and "EDGDASH_TRUSTED_PROXIES" in refusal.text

    app = server(user_header="X-User", trusted_proxies=PROXY, password=PASSWORD)
    direct = client_of(app)
    assert is_in(client_of(app, PROXY), **named) and not is_in(direct, **named)
    log_in(direct)
    assert is_in(direct)


def test_without_a_login_only_this_machine_is_served(server):
    refusal = client_of(server(), "10.1.1.1").get("/", headers={"X-Forwarded-For": "127.0.0.1"})
    assert refusal.status_code == 403 and "EDGDASH_PASSWORD" in refusal.text
    assert not is_in(client_of(server(trusted_proxies="127.0.0.1")), **{"X-Forwarded-For": PROXY})
    assert is_in(client_of(server(allow_anonymous=True), "10.1.1.1"))


def test_serve_refuses_an_open_address_without_a_login(cli, monkeypatch, tmp_path):
    monkeypatch.setenv("EDGDASH_DATA_DIR", str(tmp_path))
    monkeypatch.setattr(
        "edgdash.web.serving.server._check_address", lambda *_: pytest.fail("let through")
    )
    status, _, error = cli("serve", "--host", "0.0.0.0")
    assert (status, error.count("\n")) == (2, 1)
    assert "EDGDASH_PASSWORD" in error and "--allow-anonymous" in error
    for host in ("localhost", "127.0.0.2", "::1"):
        access.check_exposure(Settings(), host)
    for settings in (Settings(password=PASSWORD), Settings(allow_anonymous=True)):
        access.check_exposure(settings, "0.0.0.0")


@pytest.mark.parametrize(
    ("settings", "taken", "refused"),
    [
        ({}, ["localhost:8050", "[::1]:80"], ["a.test", "localhost.a.test", "10.1.1.1"]),
        ({"allow_anonymous": True}, ["10.1.1.1:80", socket.gethostname()], ["a.test"]),
        ({"password": PASSWORD}, ["a.test", "10.1.1.1"], ["a.test@localhost"]),
        ({"password": PASSWORD, "allowed_hosts": "a.test"}, ["A.test.:1", "localhost"], ["b.test"]),
        ({"trusted_proxies": "127.0.0.1"}, ["localhost"], ["a.test"]),
    ],
)
def test_host_names(server, settings, taken, refused):
    client = server(**settings).test_client(use_cookies=False)
    for host in taken + refused:
        headers = {"Host": host, "X-Forwarded-Host": "localhost"}
        answer = client.get("/login", headers=headers)
        assert answer.status_code == (200 if host in taken else 403), host
        assert ("EDGDASH_ALLOWED_HOSTS" in answer.text) == (host in refused)
        assert client.get("/healthz", headers=headers).status_code == 200


def test_other_sites_can_change_nothing(server):
    client = client_of(server(password=PASSWORD))
    assert log_in(client, Origin="http://localhost", Sec_Fetch_Site="same-origin").location == "/"
    foreign = [{"Origin": each} for each in ("http://a.test", "http://localhost:81", "null")]
    foreign += [{"Sec-Fetch-Site": each} for each in ("cross-site", "same-site")]
    for path in ("/login", "/logout", "/_dash-update-component"):
        assert {client.post(path, headers=headers).status_code for headers in foreign} == {403}
    assert is_in(client, **{"Sec-Fetch-Site": "cross-site"})  # as when a link is followed


def test_https_ends_at_a_trusted_proxy(server):
    app = server(password=PASSWORD, trusted_proxies=PROXY, allowed_hosts="a.test")
    sent = {"Origin": "https://a.test", "X_Forwarded_Host": "a.test", "X_Forwarded_Proto": "https"}
    answer = log_in(client_of(app, PROXY), Host="web:8050", **sent)
    assert ["Secure" in cookie for cookie in answer.headers.getlist("Set-Cookie")] == [True, True]
    assert "EDGDASH_TRUSTED_PROXIES" in log_in(client_of(app, "10.1.1.1"), **sent).text


def test_every_answer_carries_the_policy(server):
    client = client_of(server(password=PASSWORD))
    for path in ("/", "/login", "/login/base.css", "/healthz"):
        headers = client.get(path).headers
        policy = dict(part.split(" ", 1) for part in headers["Content-Security-Policy"].split("; "))
        assert re.fullmatch(r"'self'( 'sha256-\S+')+", policy["script-src"])
        assert policy["frame-ancestors"] == "'none'"
        assert headers["X-Content-Type-Options"] == "nosniff"


def test_a_prefix_passed_on_stripped_or_without_its_slash(server):
    client = client_of(server(password=PASSWORD, url_prefix="/tools/grid"))
    assert client.get("/tools/grid?run=1").location == client.get("/?run=1").location
    assert client.get("/?run=1").location == "/tools/grid/?run=1"
    for path in ("/tools/grid/history", "/history"):
        answer = client.get(path, headers=PAGE | {"X-Forwarded-For": "10.1.1.1"})
        assert answer.location == "/tools/grid/login?next=history"


@pytest.fixture(scope="module")
def ask(tmp_path_factory):
    """One request to gunicorn with several workers."""
    settings = {"password": PASSWORD, "url_prefix": "/grid/", "web_workers": 4}
    settings["trusted_proxies"] = "127.0.0.1"  # so that each test can have its own address
    with serving(tmp_path_factory.mktemp("data"), **settings) as url:

        def send(method, path, body=None, headers=None):
            with closing(HTTPConnection(urlsplit(url).netloc, timeout=30)) as connection:
                connection.request(method, path, body, headers or {})
                answer = connection.getresponse()
                return answer.status, answer.getheader("Location"), answer.read()

        yield send


def test_no_route_is_open_but_the_login_and_the_health_checks(ask, server):
    rules = list(server(password=PASSWORD, url_prefix="/grid/").url_map.iter_rules())
    assert {"export", "/grid/_dash-update-component"} <= {rule.endpoint for rule in rules}
    fillers = ["x", "../_dash-layout", "%2e%2e/assets/study.css", "study.css", *login.FILES]
    paths = {re.sub("<.*?>", filler, rule.rule) for rule in rules for filler in fillers}
    paths |= {"/grid/_dash-component-suites/dash/dcc/dash_core_components.js", "/grid/login/x"}
    reached = set()
    for path in paths:
        for method in METHODS:
            for headers in ({}, PAGE):
                status, location, body = ask(method, path, headers=headers)
                refused = status == 401 and body in (b"", b"Log in first.\n")
                sent_away = status == 303 and location.startswith("/grid/login") and not body
                if not (refused or sent_away) and (path, method) != ("/grid/login", "POST"):
                    reached.add(path)
    checks = {base + name for base in ("/", "/grid/") for name in ("healthz", "readyz")}
    files = {"base.css", "favicon.ico", "login.css", "login.js"}
    assert reached == {"/grid/login", *checks, *(f"/grid/login/{name}" for name in files)}


def test_parallel_guesses_at_several_workers_share_one_allowance(ask):
    def guess(password):
        form = {"Content-Type": "application/x-www-form-urlencoded", "X-Forwarded-For": "10.1.1.1"}
        return ask("POST", "/grid/login", urlencode({"password": password}), form)[0]

    with ThreadPoolExecutor(12) as pool:
        assert set(pool.map(guess, [PASSWORD] * 12)) == {303}
        assert Counter(pool.map(guess, range(40))) == {
            401: login_attempts.TRIES,
            429: 40 - login_attempts.TRIES,
        }
    assert guess(PASSWORD) == 429
