"""The password login: its page, its cookies, and logging out."""

import hashlib
import hmac
import logging
import math
import re
import secrets
from ipaddress import ip_network
from pathlib import Path
from urllib.parse import quote, urlencode

from flask import Flask, Response, g, render_template_string, request, send_file
from itsdangerous import BadData, TimestampSigner

from edgdash.resources import ASSETS
from edgdash.settings import Settings
from edgdash.web.access.login_attempts import LedgerError, LoginAttempts
from edgdash.web.access.prefix import see_other

log = logging.getLogger(__name__)
HERE = Path(__file__).parent
FILES = {"base.css": ASSETS, "favicon.ico": ASSETS, "login.css": HERE, "login.js": HERE}
OPEN_ENDPOINTS = ("login", "login_file")

SESSION = "edgdash_session"
# A browser that has logged in before has tries of its own, so no guesser can lock it out.
BROWSER = "edgdash_browser"
LIFETIME_S = {SESSION: 12 * 3600, BROWSER: 365 * 86400}
MAX_FORM_BYTES = 16_384
OWN_LINK = re.compile(r"([\w-]+(/[\w-]+)*)?(\?[!-~]*)?", re.ASCII)  # relative to the prefix


class Login:
    def __init__(self, settings: Settings, secret: str) -> None:
        self._prefix = settings.url_prefix
        self._secret = secret
        self._password = self._digest(settings.password)  # also signs, so a new one ends sessions
        self._attempts = LoginAttempts(settings.data_dir / "logins.sqlite")
        self._template = (HERE / "login.html").read_text(encoding="utf-8")

    def register(self, server: Flask) -> None:
        prefix, names = self._prefix, ", ".join(map(repr, FILES))
        server.add_url_rule(f"{prefix}login", "login", self._log_in, methods=["GET", "POST"])
        server.add_url_rule(f"{prefix}login/<any({names}):name>", "login_file", _file)
        server.add_url_rule(f"{prefix}logout", "logout", self._log_out, methods=["POST"])

    def has_session(self) -> bool:
        session = self._cookie(SESSION)
        return session is not None and not self._attempts.has_ended(session)

    def send_to_page(self) -> Response:
        link = request.path.removeprefix(self._prefix)
        if request.query_string:
            link += "?" + quote(request.query_string, safe="%&=+")
        returnable = link and request.method == "GET" and OWN_LINK.fullmatch(link)
        wanted = f"?{urlencode({'next': link})}" if returnable else ""
        return see_other(f"{self._prefix}login{wanted}")

    def _log_in(self) -> Response:
        link = request.args.get("next", "")
        onward = see_other(self._prefix + (link if OWN_LINK.fullmatch(link) else ""))
        if request.method != "POST":
            return onward if g.caller.user or self.has_session() else self._page()

        request.max_content_length = MAX_FORM_BYTES
        right = hmac.compare_digest(self._digest(request.form.get("password", "")), self._password)
        address, browser = g.caller.address, self._cookie(BROWSER)
        # One IPv6 machine can take any address in its /64.
        source = browser or str(
            address if address.version == 4 else ip_network((address, 64), False)
        )
        try:
            wait_s = self._attempts.attempt(source, right, stranger=browser is None)
        except LedgerError as error:
            log.error("%s", error)
            return self._page(str(error), 503)
        if wait_s:
            minutes = math.ceil(wait_s / 60)
            refusal = self._page(f"Too many wrong passwords; try again in {minutes} min.", 429)
            refusal.headers["Retry-After"] = str(math.ceil(wait_s))
            return refusal
        if not right:
            log.warning("wrong password from %s", address)
            return self._page("That is not the password; try again.", 401)
        log.info("login by password from %s", address)
        for name, lifetime_s in LIFETIME_S.items():
            self._set_cookie(
                onward, name, self._signer(name).sign(secrets.token_hex(16)), lifetime_s
            )
        return onward

    def _log_out(self) -> Response:
        answer = see_other(f"{self._prefix}login")
        self._set_cookie(answer, SESSION, b"", 0)
        if session := self._cookie(SESSION):
            try:
                self._attempts.end(session, LIFETIME_S[SESSION])
            except LedgerError as error:  # this browser forgets the session all the same
                log.error("%s", error)
        log.info("logout from %s", g.caller.address)
        return answer

    def _page(self, error: str = "", status: int = 200) -> Response:
        return Response(render_template_string(self._template, error=error), status)

    def _digest(self, password: str) -> bytes:
        """Of one length for any password, so that comparing takes constant time."""
        text = b"password:" + password.encode(errors="surrogatepass")
        return hmac.digest(self._secret.encode(), text, "sha256")

    def _signer(self, cookie: str) -> TimestampSigner:
        return TimestampSigner(self._password, salt=cookie, digest_method=hashlib.sha256)

    def _cookie(self, name: str) -> str | None:
        try:
            signed = request.cookies.get(name, "")
            return self._signer(name).unsign(signed, LIFETIME_S[name]).decode()
        except BadData:
            return None

    def _set_cookie(self, answer: Response, name: str, value: bytes, lifetime_s: int) -> None:
        answer.set_cookie(
            name,
            value.decode(),
            max_age=lifetime_s,
            path=self._prefix,
            secure=g.caller.scheme == "https",
            httponly=True,
            samesite="Lax",  # Strict would ask again for each link opened from a mail
        )


def _file(name: str) -> Response:
    return send_file(FILES[name] / name)
