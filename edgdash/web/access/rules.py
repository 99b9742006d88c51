"""The checks on a request's address, host and origin, and the headers that guard each answer."""

import socket
from collections.abc import Iterable

from flask import Request

from edgdash.settings import Settings
from edgdash.web.access.caller import Caller, address_in, is_loopback, name_in

READ_ONLY = ("GET", "HEAD", "OPTIONS")
DEFAULT_PORTS = {"http": ":80", "https": ":443"}
LOGIN_FIXES = (
    "set EDGDASH_PASSWORD, or EDGDASH_USER_HEADER with EDGDASH_TRUSTED_PROXIES, or let anyone in "
    "with EDGDASH_ALLOW_ANONYMOUS=true (or --allow-anonymous)"
)


def has_login(settings: Settings) -> bool:
    return bool(settings.password or settings.user_header)


def is_local_only(settings: Settings) -> bool:
    return not (has_login(settings) or settings.allow_anonymous)


def objection(request: Request, caller: Caller, settings: Settings) -> str | None:
    """Why this request is refused whoever sends it, with the setting that would allow it."""
    if is_local_only(settings) and not (caller.peer.is_loopback and caller.address.is_loopback):
        return f"This server has no login, so it answers only its own machine; {LOGIN_FIXES}."

    hosts = [caller.host]
    if caller.peer.is_loopback:  # a page in a browser on this machine could pose as the proxy
        hosts.append(request.headers.get("Host", "").lower())
    for host in hosts:
        if not _answers_to(name_in(host), settings):
            return (
                f"This server does not answer to the name {name_in(host) or host!a:.100}; "
                "if that name is right, add it to EDGDASH_ALLOWED_HOSTS."
            )
    return None if request.method in READ_ONLY else _foreign_origin(request, caller)


def _answers_to(name: str, settings: Settings) -> bool:
    """Any site can point its own name at our address (DNS rebinding), and so read our pages."""
    if is_loopback(name):
        return True
    if settings.allowed_hosts:
        return bool(name) and not {name, "*"}.isdisjoint(settings.allowed_hosts)
    if has_login(settings):  # a browser keeps our cookie from other names
        return bool(name)
    own = address_in(name) is not None or name == socket.gethostname().lower()
    return settings.allow_anonymous and own


def _foreign_origin(request: Request, caller: Caller) -> str | None:
    """A request with neither header is from a script, which carries nobody else's cookie."""
    ours = f"{caller.scheme}://{caller.host.removesuffix(DEFAULT_PORTS.get(caller.scheme, ''))}"
    origin = request.headers.get("Origin", ours).lower()
    if origin != ours:
        return (
            f"This request comes from a page at {origin!a:.100}, but the server is {ours!a:.100}. "
            "If a reverse proxy is in between, list it in EDGDASH_TRUSTED_PROXIES and have it send "
            "X-Forwarded-Host and X-Forwarded-Proto."
        )
    if request.headers.get("Sec-Fetch-Site", "none") not in ("same-origin", "none"):
        return "This request comes from a page of another site; open the dashboard itself."
    return None


def safety_headers(script_hashes: Iterable[str]) -> dict[str, str]:
    policy = [
        "default-src 'self'",
        " ".join(["script-src 'self'", *script_hashes]),
        "style-src 'self' 'unsafe-inline'",  # plotly and the grid write their own styles
        "img-src 'self' data: blob:",  # a plot saved as a picture, and the grid's icons
        "font-src 'self' data:",
        "object-src 'none'",
        "base-uri 'none'",
        "form-action 'self'",
        "frame-ancestors 'none'",
    ]
    return {
        "Content-Security-Policy": "; ".join(policy),
        "X-Content-Type-Options": "nosniff",
        "Referrer-Policy": "same-origin",  # under no-referrer, forms would hide their Origin
    }
