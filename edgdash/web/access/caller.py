"""Where a request comes from. Forwarding headers count only from a trusted proxy."""

import re
from dataclasses import dataclass
from ipaddress import IPv4Address, IPv6Address, ip_address

from flask import Request

from edgdash.settings import Settings

Address = IPv4Address | IPv6Address
LONGEST_NAME = 80


@dataclass(frozen=True)
class Caller:
    peer: Address  # the other end of the socket
    address: Address  # the browser's
    scheme: str  # as in the browser's address bar
    host: str  # likewise, with any port
    user: str  # empty unless a trusted proxy names one


def caller_of(request: Request, settings: Settings) -> Caller:
    def trusted(address: Address) -> bool:
        return any(address in network for network in settings.trusted_proxies)

    def listed(header: str) -> list[str]:
        return re.findall(r"[^\s,]+", request.headers.get(header, "").lower())

    # A Unix socket has no address, and only this machine can reach it.
    peer = address_in(request.remote_addr or "127.0.0.1") or ip_address("0.0.0.0")
    host = request.headers.get("Host", "").lower()
    if not trusted(peer):
        return Caller(peer, peer, request.scheme, host, "")

    # Each proxy appends its own peer, so anything left of the first stranger may be made up.
    address, hops = peer, listed("X-Forwarded-For")
    while hops and trusted(address):
        address = address_in(name_in(hops[-1])) or address_in(hops[-1]) or address
        hops.pop()
    scheme = [*listed("X-Forwarded-Proto"), request.scheme][0]
    host = [*listed("X-Forwarded-Host"), host][0]
    user = request.headers.get(settings.user_header, "") if settings.user_header else ""
    return Caller(peer, address, scheme, host, _decoded(user).strip()[:LONGEST_NAME])


def address_in(text: str) -> Address | None:
    try:
        address = ip_address(text.strip("[]"))
    except ValueError:
        return None
    return getattr(address, "ipv4_mapped", None) or address


def name_in(host: str) -> str:
    """The host without its port, or "" if it is malformed."""
    found = re.fullmatch(r"([a-z0-9_.-]+?|\[[0-9a-f:.]+\])\.?(:\d+)?", host)
    return found[1] if found else ""


def is_loopback(name: str) -> bool:
    address = address_in(name)
    return address.is_loopback if address else name.rpartition(".")[2] == "localhost"


def _decoded(value: str) -> str:
    """WSGI reads headers as Latin-1, while most proxies write UTF-8."""
    try:
        return value.encode("latin-1").decode()
    except UnicodeError:
        return value
