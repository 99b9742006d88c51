"""Who may use the dashboard. One guard stands before every route, present or future."""

import logging
from datetime import date
from functools import cache, lru_cache

from dash import Dash, html
from dash.development.base_component import Component
from flask import Flask, Response, g, has_request_context, request

from edgdash.errors import InputError
from edgdash.runs.store import RunStore
from edgdash.settings import Settings
from edgdash.web import health
from edgdash.web.access import rules
from edgdash.web.access.caller import Address, caller_of, is_loopback
from edgdash.web.access.login import OPEN_ENDPOINTS, Login
from edgdash.web.access.login_attempts import LedgerError
from edgdash.web.access.prefix import under_prefix

log = logging.getLogger(__name__)


def check_exposure(settings: Settings, host: str) -> None:
    if rules.is_local_only(settings) and not is_loopback(host.lower()):
        raise InputError(
            f"Other machines could reach {host or 'every address'} without a login; "
            f"{rules.LOGIN_FIXES}."
        )


def protect(server: Flask, store: RunStore) -> None:
    """Call this before Dash gets the server, so that the guard runs ahead of Dash's own hooks."""
    settings = store.settings
    login = Login(settings, store.secret()) if settings.password else None
    if login:
        login.register(server)

    def guard() -> Response | None:
        if request.endpoint in health.ENDPOINTS:
            return None
        g.caller = caller = caller_of(request, settings)
        if objection := rules.objection(request, caller, settings):
            log.warning("refused a request from %s: %s", caller.address, objection)
            return _refusal(objection, 403)
        if caller.user:
            _log_arrival(caller.user, caller.address, date.today())
            return None
        if login:
            return None if request.endpoint in OPEN_ENDPOINTS else _need_session(login)
        if settings.user_header:
            return _refusal(
                "No trusted proxy has said who you are. Open the dashboard through the proxy; it "
                "must be in EDGDASH_TRUSTED_PROXIES and send the header in EDGDASH_USER_HEADER.",
                403,
            )
        return None

    server.before_request(guard)
    server.register_error_handler(LedgerError, lambda error: _refusal(str(error), 503))
    server.wsgi_app = under_prefix(server.wsgi_app, settings.url_prefix)  # type: ignore[assignment]


def add_safety_headers(app: Dash) -> None:
    @cache  # on first use, when every callback has been registered
    def safety_headers() -> dict[str, str]:
        return rules.safety_headers(app.csp_hashes())

    @app.server.after_request
    def add_headers(answer: Response) -> Response:
        answer.headers.update(safety_headers())
        if "Cache-Control" not in answer.headers:
            answer.headers["Cache-Control"] = "no-cache" if "ETag" in answer.headers else "no-store"
        answer.cache_control.private = True  # a proxy's cache would bypass the login
        return answer


def account() -> list[Component]:
    """For the header: the name that the proxy gave, or the way out of a password session."""
    if not has_request_context() or "caller" not in g:
        return []
    if g.caller.user:
        return [html.Span(g.caller.user, id="user", title=g.caller.user)]
    if g.get("has_session"):
        button = html.Button("Log out", type="submit", className="quiet")
        return [html.Form(button, action="./logout", method="POST")]
    return []


def _need_session(login: Login) -> Response | None:
    g.has_session = login.has_session()
    if g.has_session:
        return None
    if "text/html" in request.headers.get("Accept", ""):  # a page or form, and no callback
        return login.send_to_page()
    return _refusal("Log in first.", 401)


@lru_cache(1024)
def _log_arrival(user: str, address: Address, day: date) -> None:
    """The proxy names the user on every request; once a day from each worker is enough."""
    log.info("login of %r from %s", user, address)


def _refusal(message: str, status: int) -> Response:
    return Response(f"{message}\n", status, mimetype="text/plain")
