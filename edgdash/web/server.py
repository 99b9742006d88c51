"""`edgdash serve`: the dashboard under gunicorn, or under Flask's own server on Windows."""

import os
import socket
from typing import Any

from edgdash.errors import InputError
from edgdash.settings import Settings
from edgdash.web.app import create_app, warm_up

# Sync workers, because forking a job from a threaded one can hang on an SQLite lock.
GUNICORN = {"workers": 3, "worker_class": "sync", "preload_app": True, "timeout": 120}


def serve(host: str, port: int) -> None:
    _check_address(host, port)
    address = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
    server = create_app(Settings.from_environment()).server
    print("Preparing the solver; the very first start takes about half a minute.", flush=True)
    warm_up()
    print(f"edgdash is at http://{address}/  (Ctrl+C stops it)", flush=True)
    if os.name != "posix":
        server.run(host, port)
        return

    from gunicorn.app.base import BaseApplication

    class Application(BaseApplication):
        def load_config(self) -> None:
            for name, value in (GUNICORN | {"bind": address, "loglevel": "warning"}).items():
                self.cfg.set(name, value)

        def load(self) -> Any:
            return server

    Application().run()


def _check_address(host: str, port: int) -> None:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        socket.create_server((host, port), family=family).close()
    except OSError as error:
        raise InputError(
            f"Cannot listen on {host} port {port} ({error.strerror}); "
            "choose another --host or --port."
        ) from None
