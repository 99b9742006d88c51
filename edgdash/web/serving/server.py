"""Starts the dashboard under gunicorn (on threads where nothing may fork), or a Celery worker."""

import gc
import logging
import os
import signal
import socket
from typing import Any

import numpy as np
from flask import Flask, request_started
from werkzeug.serving import make_server

from edgdash.errors import InputError
from edgdash.network.layout import laid_out
from edgdash.powerflow.grid import Grid
from edgdash.powerflow.solver import PowerFlow
from edgdash.quantities import count
from edgdash.runs import lifetime, processes
from edgdash.runs.queue_watchdog import QueueWatchdog
from edgdash.runs.store import RunStore
from edgdash.settings import Settings
from edgdash.solve import solve
from edgdash.study.study import Study
from edgdash.web import access
from edgdash.web.app import create_app
from edgdash.web.pages.training import icep

log = logging.getLogger(__name__)
IDLE_CONNECTION_S = 120


def gunicorn_options(settings: Settings, stop_on_hang_up: bool = False) -> dict[str, Any]:
    """SIGHUP is gunicorn's signal to replace its workers, but also says that a terminal closed."""
    stop_on_hang_up = stop_on_hang_up and signal.SIGHUP in lifetime.stop_signals()

    def when_ready(arbiter: Any) -> None:
        logging.getLogger("gunicorn.error").addFilter(_is_fault)
        _ignore_idle_connections(arbiter)
        if stop_on_hang_up:
            signal.signal(signal.SIGHUP, lambda *_: signal.raise_signal(signal.SIGTERM))

    return {
        "workers": settings.web_workers,
        "worker_class": "sync",  # forking a job from a threaded worker can hang on an SQLite lock
        "preload_app": True,  # so that the solver is warm in every worker and job
        "timeout": 120,
        "graceful_timeout": 5,
        "loglevel": "warning",
        "control_socket_disable": True,  # unused, and it wants a home folder to write to
        # In memory, so that a full or read-only disk does not stop the workers.
        "worker_tmp_dir": "/dev/shm" if os.access("/dev/shm", os.W_OK) else None,
        "when_ready": when_ready,
        # A worker whose master was killed would keep the port for up to a minute.
        "post_worker_init": lambda worker: processes.end_with(worker.ppid, from_main_thread=True),
        "worker_exit": _end_threads,
        "on_exit": lambda _: lifetime.end(),
    }


def _is_fault(record: logging.LogRecord) -> bool:
    """gunicorn logs a traceback for a worker that is told to quit in the middle of an answer."""
    return not (record.exc_info and record.exc_info[0] is SystemExit)


def _end_threads(_: Any, worker: Any) -> None:
    if worker.pid == os.getpid():  # gunicorn also calls this in the master, for a lost worker
        lifetime.end()


def _ignore_idle_connections(arbiter: Any) -> None:
    """Browsers connect ahead of need, and each silent connection would hold a sync worker.

    gunicorn has no setting for this and does not document LISTENERS, so its version is capped.
    """
    for listener in arbiter.LISTENERS:
        if hasattr(socket, "TCP_DEFER_ACCEPT") and listener.sock.family != socket.AF_UNIX:
            listener.sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_DEFER_ACCEPT, IDLE_CONNECTION_S)


def create_server(settings: Settings) -> Flask:
    """The WSGI application, warm, with a watchdog for its queue."""
    server = _prepared(settings)
    watchdog = QueueWatchdog(RunStore(settings), server.extensions["jobs"].send_work)
    server.extensions["watchdog"] = watchdog
    if settings.start_method == "fork":  # a thread must wait, in case gunicorn forks this process
        watchdog.ensure()
    # A signal, since a hook would miss the requests that the guard turns away.
    request_started.connect(lambda _: watchdog.ensure(), server, weak=False)
    return server


def _prepared(settings: Settings) -> Flask:
    logging.basicConfig(format=processes.LOG_FORMAT)
    logging.getLogger("edgdash").setLevel(settings.log_level.upper())
    server = create_app(settings).server
    log.info("Preparing the solver.")
    warm_up()
    icep.warm_up()
    gc.freeze()  # or the collector makes each forked process copy all this memory
    lifetime.begin()
    return server


def warm_up() -> None:
    """Compile and load everything once, before any fork, so that no job pays for it."""
    study = Study(variant="valve-point", scaling="raw")
    solve(study)
    power_flow = PowerFlow(Grid(study.network))
    power_flow.precision = np.float64  # what stiff networks take; no bundled one is stiff
    power_flow.solve_case()
    buses = [bus.replace(x=0, y=0) for bus in study.network.buses]
    laid_out(study.network.replace(buses=buses))


def serve(settings: Settings, host: str, port: int) -> None:
    access.check_exposure(settings, host)
    _check_address(host, port)
    address = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
    server = create_server(settings)
    print(f"edgdash is at http://{address}{settings.url_prefix}  (Ctrl+C stops it)", flush=True)
    if settings.start_method == "spawn":
        _serve_on_threads(server, host, port)
        return

    from gunicorn.app.base import BaseApplication

    options = gunicorn_options(settings, stop_on_hang_up=True) | {"bind": address}

    class Application(BaseApplication):
        def load_config(self) -> None:
            for name, value in options.items():
                self.cfg.set(name, value)

        def load(self) -> Any:
            return server

    Application().run()


def _serve_on_threads(server: Flask, host: str, port: int) -> None:
    logging.getLogger("werkzeug").setLevel(logging.WARNING)  # else a line for every request
    for each in (signal.SIGINT, *lifetime.stop_signals()):
        signal.signal(each, _interrupt_once)
    try:
        server.extensions["watchdog"].ensure()
        make_server(host, port, server, threaded=True).serve_forever()  # until KeyboardInterrupt
    finally:
        lifetime.end()


def _interrupt_once(*_: Any) -> None:
    """A second signal must not cut short the storing of the runs."""
    if not lifetime.stopping():
        lifetime.announce_stop()
        raise KeyboardInterrupt


def serve_jobs(settings: Settings) -> None:
    if not settings.redis_url:
        raise InputError(
            "A worker needs EDGDASH_REDIS_URL and EDGDASH_DATABASE_URL; without them "
            "'edgdash serve' runs the jobs itself."
        )
    manager = _prepared(settings).extensions["jobs"]
    log.info("This worker takes up to %s at once.", count(settings.max_jobs, "job"))
    try:
        manager.serve(settings.max_jobs)
    finally:
        lifetime.end()


def _check_address(host: str, port: int) -> None:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        socket.create_server((host, port), family=family).close()
    except OSError as error:
        raise InputError(
            f"Cannot listen on {host} port {port} ({error.strerror}); "
            "choose another --host or --port."
        ) from None
