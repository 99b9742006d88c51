"""Checks the address of Redis, since Celery refuses a faulty one late, or verifies nothing."""

import os
import re
from urllib.parse import parse_qsl, quote, urlencode, urlsplit

FORM = "must look like redis://host:6379/0, or rediss://host:6379/0 for TLS"
FILES = ("ssl_ca_certs", "ssl_certfile", "ssl_keyfile")
TLS_OPTIONS = (*FILES, "ssl_cert_reqs", "ssl_check_hostname")
RARE_TLS_OPTIONS = ("ssl_ca_data", "ssl_ca_path", "ssl_ciphers", "ssl_password")


def completed(url: str) -> str:
    """With TLS, the certificate and its host name are verified unless the address says otherwise.

    Raises ValueError with the end of a sentence, which never repeats the address's password.
    """
    try:
        parts = urlsplit(url)
        is_sound = parts.port != 0 and re.fullmatch(r"/*\d*/*", parts.path) and not parts.fragment
    except ValueError:
        raise ValueError(FORM) from None
    if parts.scheme not in ("redis", "rediss") or not is_sound:
        raise ValueError(FORM)
    url = parts.scheme + url[len(parts.scheme) :]  # in lower case
    options = dict(parse_qsl(parts.query))
    given = {name for name in options if name.startswith("ssl_")}
    if parts.scheme == "redis":
        if given:
            raise ValueError("must start with rediss:// to take options that begin with ssl_")
        return url
    if given - {*TLS_OPTIONS, *RARE_TLS_OPTIONS}:
        raise ValueError(f"must take its TLS options from {', '.join(TLS_OPTIONS)}")
    for name in FILES:
        if name in given and not _is_readable_file(options[name]):
            raise ValueError(f"must name as {name} a file that this user can read")
    check = options.get("ssl_cert_reqs", "required").lower().removeprefix("cert_")
    if check not in ("required", "optional", "none"):
        raise ValueError("must have required, optional or none as ssl_cert_reqs")
    by_name = options.get("ssl_check_hostname", "true").lower()
    if by_name not in ("true", "false"):
        raise ValueError("must have true or false as ssl_check_hostname")
    options["ssl_cert_reqs"] = check
    options["ssl_check_hostname"] = "false" if check == "none" else by_name
    return f"{url.partition('?')[0]}?{urlencode(options, quote_via=quote)}"


def _is_readable_file(path: str) -> bool:
    return os.path.isfile(path) and os.access(path, os.R_OK)
