"""Serves the app under its URL prefix, whether a reverse proxy passes that on or strips it."""

from collections.abc import Iterable
from urllib.parse import quote
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from flask import Response


def see_other(path: str) -> Response:
    """By path alone: the browser knows the scheme and host better than we do."""
    return Response(status=303, headers={"Location": path})


def under_prefix(app: WSGIApplication, prefix: str) -> WSGIApplication:
    def serve(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        path = environ.get("PATH_INFO") or "/"
        proxied = any(name.startswith("HTTP_X_FORWARDED_") for name in environ)
        if path.startswith(prefix):
            return app(environ, start_response)
        if f"{path}/" == prefix or (path == "/" and not proxied):
            query = quote(environ.get("QUERY_STRING", ""), safe="%&=+", encoding="latin-1")
            return see_other(f"{prefix}?{query}" if query else prefix)(environ, start_response)
        if proxied:
            environ["PATH_INFO"] = prefix + path.removeprefix("/")
        return app(environ, start_response)

    return app if prefix == "/" else serve
