"""`/healthz` says that the process lives, `/readyz` that a run could be stored and started."""

import logging
from collections.abc import Callable, Mapping

from flask import Flask, Response, jsonify

log = logging.getLogger(__name__)
ENDPOINTS = ("healthz", "readyz")


def register(server: Flask, prefix: str, checks: Mapping[str, Callable[[], None]]) -> None:
    def healthz() -> Response:
        return jsonify(alive=True)

    def readyz() -> tuple[Response, int]:
        """Open to anyone, so the cause goes to the log alone."""
        passed = dict.fromkeys(checks, True)
        for name, check in checks.items():
            try:
                check()
            except Exception as error:
                log.error("Not ready, because of the %s: %s", name, error)
                passed[name] = False
        return jsonify(passed), 200 if all(passed.values()) else 503

    for path in {"/", prefix}:  # a container's check need not know the prefix
        for view in (healthz, readyz):
            server.add_url_rule(path + view.__name__, view_func=view)
